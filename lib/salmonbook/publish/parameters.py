"""A notebook's parameters cell, read and set without running it."""

import ast
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from salmonbook._support import kinds
from salmonbook._support.kinds import Parameter
from salmonbook.errors import InputError

_CELL = re.compile(r'^# %%[^\n]*"parameters"[^\n]*\n(.*?)(?=^# %%|\Z)', re.MULTILINE | re.DOTALL)


def _assignments(cell: str) -> list[tuple[str, Any, Any]]:
    found: list[tuple[str, Any, Any]] = []
    for node in ast.parse(cell).body:
        target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", None)
        if isinstance(target, ast.Name) and (value := getattr(node, "value", None)):
            found.append((target.id, node, value))
    return found


def declared(notebook: Path) -> dict[str, Parameter]:
    match = _CELL.search(notebook.read_text(encoding="utf-8-sig"))
    return in_cell(match[1] if match else "", notebook.name)


def in_cell(cell: str, source: str) -> dict[str, Parameter]:
    found, previous = {}, 0
    try:
        for name, node, value in _assignments(cell):
            above = cell.split("\n")[previous : node.lineno - 1]
            meaning = " ".join(line.lstrip("# ") for line in above if line.startswith("#"))
            # The annotation is the notebook's own code. No value that a user gives is evaluated.
            kind = (
                eval(ast.unparse(node.annotation), vars(kinds))
                if hasattr(node, "annotation")
                else Any
            )
            found[name] = Parameter(name, kind, ast.literal_eval(value), meaning)
            previous = node.end_lineno
    except (SyntaxError, ValueError, NameError) as error:
        raise InputError(
            f"{source}: the parameters cell cannot be read ({error}). Write each parameter "
            "as `name: Kind = value`, with a plain value."
        ) from None
    return found


def with_values(cell: str, values: Mapping[str, Any]) -> str:
    """The cell's text with these values in place of the defaults, written as literals."""
    lines = cell.encode().split(b"\n")
    for name, _, old in reversed(_assignments(cell)):
        if name in values:
            before, after = (
                lines[old.lineno - 1][: old.col_offset],
                lines[old.end_lineno - 1][old.end_col_offset :],
            )
            lines[old.lineno - 1 : old.end_lineno] = [before + repr(values[name]).encode() + after]
    return b"\n".join(lines).decode()
