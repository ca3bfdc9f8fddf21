"""A chapter's parameters as a form, and a filled form as parameters."""

import csv
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from salmonbook._support import kinds
from salmonbook.errors import InputError
from salmonbook.publish import output, pages, runs
from salmonbook.publish.chapters import PARAMETER_FORMAT, Chapter
from salmonbook.publish.live.uploads import Uploads

Record = Mapping[str, Any]


def published(out: Path, chapter: str) -> Record | None:
    """The run behind the chapter's page."""
    name = output.manifest(out / "html")["runs"].get(chapter)
    return runs.load(out / ".salmonbook" / "runs" / name) if name else None


def headlines(record: Record | None) -> dict[str, float]:
    if not record or "results/headlines.csv" not in record["files"]:
        return {}
    lines = (record["folder"] / "results" / "headlines.csv").read_text("utf-8-sig").splitlines()
    return {
        name: float(value) for name, value in csv.reader(lines[1:]) if "inf" not in value and value
    }


def _choices(kind: Any) -> list[str]:
    parts = typing.get_args(kind)
    if typing.get_origin(kind) is typing.Literal:
        return list(map(str, parts))
    return ["", *own] if type(None) in parts and (own := _choices(parts[0])) else []


def describe(chapter: Chapter, record: Record | None, uploads: Uploads) -> dict[str, Any]:
    """The fields, with the values behind the page; and what would make that page again."""
    values, fields = record["parameters"] if record else {}, []
    for name, parameter in chapter.declared.items():
        value = values.get(name, parameter.default)
        field: dict[str, Any] = {
            "name": name,
            "meaning": parameter.meaning,
            "hint": kinds.describe(parameter.kind),
        }
        if parameter.is_file:
            path = record["paths"].get(value) if record else None
            field |= {"control": "file", "value": path and uploads.known(Path(path))}
        else:
            choices = _choices(parameter.kind)
            control = "switch" if parameter.kind is bool else "list" if choices else "text"
            field |= {
                "control": control,
                "choices": choices,
                "value": value,
                "default": parameter.default,
            }
        fields.append(field)
    found = {"chapter": chapter.name, "fields": fields, "run": record and record["folder"].name}
    if not record:
        return found
    changed = {"format": PARAMETER_FORMAT, **{name: values[name] for name in record["changed"]}}
    return found | {
        "command": pages.command(record, solutions=True),
        "file": yaml.safe_dump(changed, allow_unicode=True, sort_keys=False),
        "results": [
            name.removeprefix("results/") for name in record["files"] if name.startswith("results/")
        ],
    }


def given(chapter: Chapter, form: Mapping[str, Any], uploads: Uploads) -> dict[str, Any]:
    """A form names a file only by the key of an upload, and never by its path."""
    values = dict(form)
    for name, parameter in chapter.declared.items():
        if name not in values:
            continue
        if parameter.is_file:
            values[name] = values[name] and str(uploads.path(values[name]))
        elif parameter.kind is Any:
            value = values[name] = parameter.check(values[name])
            if value != parameter.default and not isinstance(value, int | float):
                raise InputError(
                    f"The parameter {name} has no declared kind, so a form can only give it a number."
                )
    return values
