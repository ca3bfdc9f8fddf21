"""An answer in plain words, for a terminal or a notebook. Each medium escapes it in its own way."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from salmonbook._support.prose import about, plain

CAUTIONS = "Weigh these first"  # the heading of an answer's cautions
IN_FULL = 4  # more stocks than this get a line each
_FAR_APART = 100
_LINE_WIDTH = 96
_WIDEST_COLUMN = 40  # a longer cell runs on, and does not widen the other rows


@dataclass(frozen=True)
class Answer:
    """The answer for one stock."""

    headline: str
    lists: dict[str, list[str]]  # each under its heading


class Overview(NamedTuple):
    """The answer for many stocks: a sentence, and a table with a row for each stock."""

    sentence: str
    header: list[str]
    rows: list[list[str]]


def doubt_of_scale(what: str, given: float | None, usual: float) -> str:
    """A sentence for a headline, if the user's number of fish is a hundredfold from the usual one; or nothing."""
    if not given or not usual > 0 or 1 / _FAR_APART < given / usual < _FAR_APART:
        return ""
    return (
        f" Check {what}: it was read as {given:,.10g}, where about {about(usual)} is usual. "
        "Give it in the table's unit, with no point to mark thousands."
    )


def as_text(answers: Iterable[Answer] | Overview) -> str:
    """For a terminal."""
    if isinstance(answers, Overview):
        return _overview_as_text(answers)
    paragraphs = []
    for answer in answers:
        paragraphs.append(answer.headline)
        for heading, items in answer.lists.items():
            bullets = [_text_bullet(item) for item in items]
            paragraphs.append("\n".join([f"{heading}:", *bullets]))
    return "\n\n".join(paragraphs)


def as_markdown(answers: Iterable[Answer] | Overview) -> str:
    """For a notebook."""
    if isinstance(answers, Overview):
        return _overview_as_markdown(answers)
    lines = []
    for answer in answers:
        lines += [f"**{plain(answer.headline)}**", ""]
        for heading, items in answer.lists.items():
            bullets = [f"- {plain(item)}" for item in items]
            lines += [f"{heading}:", "", *bullets, ""]
    return "\n".join(lines)


def _text_bullet(item: str) -> str:
    return textwrap.fill(
        item, _LINE_WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )


def _overview_as_text(overview: Overview) -> str:
    table = [overview.header, *overview.rows]
    widths = []
    for column in zip(*table, strict=True):
        longest = max(len(cell) for cell in column)
        widths.append(min(longest, _WIDEST_COLUMN))
    lines = []
    for row in table:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join([*lines, "", textwrap.fill(overview.sentence, _LINE_WIDTH)])


def _overview_as_markdown(overview: Overview) -> str:
    rule = "|---" * len(overview.header) + "|"
    rows = [_markdown_row(row) for row in overview.rows]
    return "\n".join([plain(overview.sentence), "", _markdown_row(overview.header), rule, *rows])


def _markdown_row(cells: list[str]) -> str:
    return "| " + " | ".join(plain(cell) for cell in cells) + " |"
