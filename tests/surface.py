"""Lists the public surface. Run it, with a built book's folder, to print the lines to pin."""

import argparse
import importlib
import inspect
import sys
from pathlib import Path

from helpers import ROOT

from salmonbook import cli
from salmonbook.publish import chapters

MODULES = ["salmonbook", "salmonbook.charts", "salmonbook.page", "salmonbook.parameters"]


def chapter_names():
    return list(chapters.find(ROOT))


def _arguments(name, value):
    yield name
    if getattr(value, "__module__", "").startswith("salmonbook") and (
        inspect.isfunction(value) or inspect.isclass(value)
    ):
        if inspect.isclass(value) and issubclass(value, Exception):
            return
        for place, argument in enumerate(inspect.signature(value).parameters.values()):
            if not argument.name.startswith("_") and argument.name != "self":
                where = "keyword" if argument.kind >= argument.KEYWORD_ONLY else place
                yield f"{name} {where} {argument.name}{'=' * (argument.default is not argument.empty)}"
        bases = [c for c in getattr(value, "__mro__", ()) if c.__module__.startswith("salmonbook")]
        for member in dict.fromkeys(member for base in bases for member in vars(base)):
            if not member.startswith("_") and member not in getattr(
                value, "__dataclass_fields__", ()
            ):
                yield from _arguments(f"{name}.{member}", getattr(value, member))


def code():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield from _arguments(f"{module.__name__}.{name}", getattr(module, name))
    commands = next(a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        yield from (
            f"command {name} {flag}" for action in parser._actions for flag in action.option_strings
        )
    for name, chapter in chapters.find(ROOT).items():
        yield from (f"parameter {name} {parameter}" for parameter in chapter.declared)


def columns(site):
    for path in sorted((site / "results").rglob("*.csv")):
        header = path.read_text("utf-8-sig").split("\n")[0]
        yield f"table {path.relative_to(site / 'results').as_posix()} {header}"


if __name__ == "__main__":
    print(*code(), *columns(Path(sys.argv[1])), sep="\n")
