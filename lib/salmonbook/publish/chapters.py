"""Which chapters a copy of the book has, and which parameters go to which."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from salmonbook._support import folders, kinds
from salmonbook._support.refusals import check_format, no_such
from salmonbook.errors import InputError
from salmonbook.publish import parameters

BOOK_FORMAT = PARAMETER_FORMAT = 1
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True)
class Chapter:
    name: str
    path: Path
    declared: dict[str, kinds.Parameter]
    others: frozenset[str] = frozenset()  # the book's other chapters

    @property
    def files(self) -> list[Path]:
        """One file for each page: NAME.py, NAME_2.py and so on."""
        later = (self.path.with_stem(f"{self.name}_{n}") for n in itertools.count(2))
        return [
            self.path,
            *itertools.takewhile(
                lambda path: path.is_file() and path.stem not in self.others, later
            ),
        ]

    @property
    def size(self) -> tuple[int, int]:
        """A fair guess at which chapter takes longest."""
        return len(self.files), len(self.declared)

    @property
    def title(self) -> str:
        lines = self.path.read_text(encoding="utf-8-sig").splitlines()
        return next((line[4:] for line in lines if line.startswith("# # ")), self.name)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated name, of which YAML would keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if (name := str(key.value)) in lines:
                raise InputError(
                    f'lines {lines[name]} and {key.start_mark.line + 1}: "{name}" is set twice. Keep one.'
                )
            lines[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


class _AsTyped(_Loader):
    """Keeps each value's text, since YAML would make 3.1 of 3.10, and 448 of 0700."""

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        guess = super().construct_object(node, deep)
        if not isinstance(node, yaml.ScalarNode) or guess is None:
            return guess
        typed = kinds.Typed(node.value)
        typed.guess = guess
        return typed


def read_yaml(path: Path, loader: type[_Loader] = _Loader) -> dict:
    try:
        content = yaml.load(path.read_bytes(), loader)
    except InputError as error:
        raise InputError(f"{path.name}, {error}") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except yaml.reader.ReaderError:
        raise InputError(f"{path.name} is not UTF-8 text. Save it again as UTF-8.") from None
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path.name}{f', line {mark.line + 1}' if mark else ''}: this is not plain YAML. Write "
            "each line as `name: value`, and put single quotation marks around a Windows path."
        ) from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path.name} holds no settings. Write each line as `name: value`.")
    return content or {}


def read_parameters(path: Path) -> dict[str, Any]:
    values = read_yaml(path.expanduser(), _AsTyped)
    check_format(path.name, values.pop("format", 1), PARAMETER_FORMAT)
    return {str(name): value for name, value in values.items()}


def entries(toc: Any) -> list[dict]:
    """Every page of a table of contents, in reading order."""
    found = [toc] if "file" in toc else []
    for level in ("parts", "chapters", "sections"):
        found += [entry for child in toc.get(level, []) for entry in entries(child)]
    return found


def find(root: Path) -> dict[str, Chapter]:
    marker = root / folders.MARKER
    check_format(marker.name, read_yaml(marker).get("format", 1), BOOK_FORMAT)
    paths = {
        e["file"]: root / "notebooks" / f"{e['file']}.py"
        for e in entries(read_yaml(root / "_toc.yml"))
    }
    return {
        name: Chapter(name, path, parameters.declared(path), frozenset(paths))
        for name, path in paths.items()
        if path.is_file()
    }


def assign(
    chapters: Mapping[str, Chapter], names: Sequence[str], given: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each chosen chapter, the checked values that differ from its defaults."""
    for name in names:
        if name not in chapters and (Path(name).suffix.lower() in _TABLES or Path(name).is_file()):
            meant = next((other for other in names if other in chapters), "your_stock")
            if Path(name).suffix.lower() in (".yml", ".yaml"):
                raise InputError(
                    f'{name} is no chapter. To set parameters from it, give -f "{name}".'
                )
            if Path(name).suffix != ".py":
                raise InputError(
                    f'{name} is no chapter. To use it as data, write: salmonbook build {meant} -p data "{name}"'
                )
        if name not in chapters:
            raise no_such("chapter", name, chapters)
    chosen = [chapter for name, chapter in chapters.items() if name in names or not names]
    known = [name for chapter in chosen for name in chapter.declared]
    for name in given:
        if name not in known and name != "quick":
            raise no_such(f"parameter of {', '.join(names) or 'any chapter'}", name, known)
    assigned = {}
    for chapter in chosen:
        values = {n: p.check(given.get(n, p.default)) for n, p in chapter.declared.items()}
        assigned[chapter.name] = {
            n: v for n, v in values.items() if v != chapter.declared[n].default
        }
    return assigned
