"""What a worker says of a dropped file. It goes to `answer.js` as JSON."""

from collections.abc import Mapping
from pathlib import Path
from typing import NotRequired, TypedDict

from salmonbook._support.prose import joined, words
from salmonbook.errors import InputError
from salmonbook.tables import Questions, glimpse

# What a worker leaves in its folder, in this order.
PROGRESS_FILE = "progress.log"
REPLY_FILE = "reply.json"
REPORT_FILE = "report.html"
END_FILE = "end.json"  # why there is no report, or null

_MOST_SHEETS = 4


class Request(TypedDict):
    """A file, what to do with it, and the entries of a chapter's form as they were typed."""

    path: str
    chapter: str
    task: str | None
    values: Mapping[str, object]


class Table(TypedDict):
    caption: str
    header: list[str]
    rows: list[list[str]]


class Choice(TypedDict):
    """Reading options that would settle a question."""

    label: str
    options: Mapping[str, object]


class Question(TypedDict):
    """Why a file cannot be read as it is, with its first rows."""

    text: str
    choices: list[Choice]
    tables: list[Table]


class Task(TypedDict):
    """Something that a table can be used for, and the chapter that does it in full."""

    name: str
    label: str
    chapter: str
    by_stock: bool  # whether it asks which stock, where there are several
    has_overview: bool  # and whether all of them is an answer


class Preview(TypedDict):
    """A table as it was read."""

    roles: list[tuple[str, str]]  # each column's name in the file, and its use
    other_roles: dict[str, str]  # those that a column may be given, each with its words
    remarks: list[str]
    table: Table


class Answer(TypedDict):
    headline: str
    lists: list[tuple[str, list[str]]]  # each under its heading
    cautions: list[str]  # those that bear most on it first
    overview: Table | None
    chart: Mapping[str, object] | None  # as Vega-Lite
    report_name: str


class Reply(TypedDict):
    """It has a `question`; or else the tasks, and for the chosen `task` an `answer`, a `refusal` or neither.

    With neither, the user must first choose among the `stocks`.
    """

    question: NotRequired[Question]
    preview: NotRequired[Preview]
    tasks: NotRequired[list[Task]]
    task: NotRequired[Task]
    stocks: NotRequired[list[str]]
    answer: NotRequired[Answer]
    unused: NotRequired[list[str]]  # the entries that the answer has no use for
    refusal: NotRequired[str]
    needs: NotRequired[str]  # the field that would end the refusal


def question(error: InputError, path: Path, sheet: str | None, encoding: str | None) -> Question:
    """The reader's refusal, with any answers to it in words."""
    try:
        first_rows = glimpse(path, sheet, encoding)
    except InputError:  # it is no table at all, as the error says
        first_rows = {}
    tables = [
        Table(caption=f"The first rows of {name}", header=rows[0], rows=rows[1:])
        for name, rows in list(first_rows.items())[:_MOST_SHEETS]
    ]
    if not isinstance(error, Questions):
        return Question(text=str(error), choices=[], tables=tables)
    choices = [Choice(label=_in_words(choice), options=choice) for choice in error.choices]
    return Question(text=" ".join(error.questions), choices=choices, tables=tables)


def _in_words(choice: Mapping) -> str:
    parts = []
    if "sheet" in choice:
        parts.append(f"read the sheet “{choice['sheet']}”")
    for role, names in choice.get("columns", {}).items():
        parts.append(f"take “{names}” as the {words(role).lower()}")
    parts += [f"leave out “{name}”" for name in choice.get("ignore", [])]
    if "decimal" in choice:
        parts.append(f"take a {choice['decimal']} as the decimal mark")
    if "date_order" in choice:
        parts.append(f"read dates with the {choice['date_order'].replace('-', ' ')}")
    sentence = joined(parts)
    return sentence[:1].upper() + sentence[1:]
