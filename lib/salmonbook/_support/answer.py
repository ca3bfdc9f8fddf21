"""An answer in plain words, for a terminal or a notebook. Each medium escapes it in its own way."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from salmonbook._support.prose import plain

IN_FULL = 4  # more stocks than this get a line each
Overview = tuple[str, list[str], list[list[str]]]  # a sentence, a header and rows


@dataclass(frozen=True)
class Answer:
    headline: str
    lists: dict[str, list[str]]  # each under its heading


def as_text(answers: Iterable[Answer] | Overview) -> str:
    if isinstance(answers, tuple):
        sentence, header, rows = answers
        widths = [min(max(map(len, column)), 40) for column in zip(header, *rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
        return "\n".join([*table, "", textwrap.fill(sentence, 96)])
    lines = []
    for said in answers:
        lines += [said.headline, ""]
        for heading, items in said.lists.items():
            wrapped = (
                textwrap.fill(
                    item,
                    96,
                    initial_indent="  - ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                )
                for item in items
            )
            lines += [f"{heading}:", *wrapped, ""]
    return "\n".join(lines[:-1])


def as_markdown(answers: Iterable[Answer] | Overview) -> str:
    if isinstance(answers, tuple):
        sentence, header, rows = answers
        table = [" | ".join(["", *map(plain, row), ""]).strip() for row in (header, *rows)]
        return "\n".join([plain(sentence), "", table[0], "|---" * len(header) + "|", *table[1:]])
    lines = []
    for said in answers:
        lines += [f"**{plain(said.headline)}**", ""]
        for heading, items in said.lists.items():
            lines += [f"{heading}:", "", *(f"- {plain(item)}" for item in items), ""]
    return "\n".join(lines)
