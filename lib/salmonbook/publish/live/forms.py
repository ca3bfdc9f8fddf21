"""A chapter's parameters as a form, and a filled form as parameters."""

import typing
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

import yaml

from salmonbook._support import kinds, prose
from salmonbook._support.kinds import Parameter
from salmonbook.errors import InputError
from salmonbook.publish import provenance
from salmonbook.publish.chapters import PARAMETER_FORMAT, Chapter, Values
from salmonbook.publish.live.uploads import Uploads
from salmonbook.publish.parameters import as_typed
from salmonbook.publish.records import RunRecord

# Where a parameter's name, or one word of it, would not do as its label.
_LABELS = {
    "data": "Your file",
    "quick": "Quick draft",
    "columns": "Which column is which",
    "ignore": "Columns to leave out",
    "decimal": "Decimal mark",
    "ages": "Usual ages",
    "without": "Stocks to leave out",
    "keep": "Stocks that are no total",
    "every": "Years between reviews",
    "missing": "Chance of a lost count",
    "pooled": "Pool the stocks",
    "capacity_as": "Capacity measured as",
    "escapement_goal_upper": "Upper end of the goal",
    "reports": "Keep the reports with the results",
}
_WORDS = {"cv": "CV", "sd": "SD", "smax": "Smax", "seq": "Seq", "ar1": "AR(1)", "age5": "age-5"}


# These go to the panel as JSON.
class Field(TypedDict):
    """One parameter. The `value` of a file is an `Upload`, and it has no choices or default."""

    name: str
    label: str
    meaning: str
    hint: str
    control: Literal["file", "switch", "list", "text"]
    value: object
    choices: NotRequired[list[tuple[str, str]]]  # each with its words
    default: NotRequired[object]


class Form(TypedDict):
    """A chapter's fields; and if it has been run, what would make that page again."""

    chapter: str
    fields: list[Field]
    run: str | None  # the name of the run's folder
    command: NotRequired[str]
    file: NotRequired[str]  # the text of a parameter file
    results: NotRequired[list[str]]


def describe(chapter: Chapter, record: RunRecord | None, uploads: Uploads) -> Form:
    """The chapter's form, filled with the values of the run behind its page."""
    fields = [_field(parameter, record, uploads) for parameter in chapter.declared.values()]
    if record is None:
        return Form(chapter=chapter.name, fields=fields, run=None)
    changed = {name: record.parameters[name] for name in record.changed}
    settings = {"format": PARAMETER_FORMAT, **changed}
    return Form(
        chapter=chapter.name,
        fields=fields,
        run=record.folder.name,
        command=provenance.command(record, solutions=True),
        file=yaml.safe_dump(settings, allow_unicode=True, sort_keys=False),
        results=record.result_names,
    )


def _field(parameter: Parameter, record: RunRecord | None, uploads: Uploads) -> Field:
    values = record.parameters if record else {}
    field = Field(
        name=parameter.name,
        label=label(parameter.name),
        meaning=parameter.meaning,
        hint=kinds.describe(parameter.kind),
        control="text",
        value=values.get(parameter.name, parameter.default),
    )
    if parameter.is_file:
        path = record.paths.get(str(field["value"])) if record else None
        field["control"] = "file"
        field["value"] = uploads.allow(Path(path)) if path else None
        return field
    field["choices"] = [
        (choice, _as_words(choice) or "Not given") for choice in _choices(parameter.kind)
    ]
    field["default"] = parameter.default
    if parameter.kind is bool:
        field["control"] = "switch"
    elif field["choices"]:
        field["control"] = "list"
    return field


def label(name: str) -> str:
    """A parameter's name in words."""
    return _LABELS.get(name) or _as_words(name)


def _as_words(name: str) -> str:
    return prose.words("_".join(_WORDS.get(word, word) for word in name.split("_")))


def in_words(value: object) -> str:
    """A parameter's value, for a sentence."""
    if value is None:
        return "not given"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}"
    return as_typed(value).replace("_", " ")


def _choices(kind: object) -> list[str]:
    """The entries of a list for this kind, if it has a few fixed values. "" stands for None."""
    parts = typing.get_args(kind)
    if typing.get_origin(kind) is Literal:
        return [str(choice) for choice in parts]
    is_optional = type(None) in parts
    if is_optional and _choices(parts[0]):
        return ["", *_choices(parts[0])]
    return []


def given(chapter: Chapter, form: Values, uploads: Uploads) -> Values:
    """The parameters in a filled form. It names a file only by the key of an upload, never by a path."""
    values = dict(form)
    for name, parameter in chapter.declared.items():
        if name not in form:
            continue
        if parameter.is_file and form[name]:
            values[name] = str(uploads.path(form[name]))
        elif parameter.has_no_kind:  # any text might be a path
            value = parameter.check(form[name])
            if value != parameter.default and not isinstance(value, int | float):
                raise InputError(
                    f"The parameter {name} has no declared kind, so a form can only give it a number."
                )
            values[name] = value
    return values
