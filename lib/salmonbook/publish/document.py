"""One HTML file that needs nothing else: its charts are drawn in advance, and it has no scripts.

Each table and chart has a link that saves it. The link holds the file itself, as a `data:` address.
"""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from salmonbook._support import disk, prose
from salmonbook._support.answer import Answer
from salmonbook._support.prose import escaped
from salmonbook.charts import Chart, theme
from salmonbook.publish import chart_engine
from salmonbook.tables import as_csv

MOST_IN_FULL = 12  # a report on more stocks is an overview
UNDRAWN = (
    f"The report has all its text and tables, but no charts. {chart_engine.CAUSE} "
    "For the charts, write the report again where there is no such limit."
)
_DIGITS = 15  # in a saved table: all that a spreadsheet can hold
_WORDS_IN_A_FILE_NAME = 6
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
  max-width: 46rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word;
  counter-reset: figure table; }
h1 { font-size: 1.7rem; line-height: 1.2; }
h2 { font-size: 1.3rem; margin-top: 2.2rem; } h3 { font-size: 1.05rem; margin-bottom: 0; }
.lead { font-size: 1.2rem; font-weight: 600; padding: 0.6rem 0.9rem;
  border-left: 4px solid #2f8fd0; background: #eef6fc; }
figure { margin: 1.5rem 0; } figure svg { max-width: 100%; height: auto; }
text[aria-roledescription="label"] { paint-order: stroke; stroke: #fff; stroke-width: 3px; }
figcaption { font-size: 0.9rem; color: #4b535d; }
.sb-table { overflow-x: auto; margin: 1.2rem 0; } table { border-collapse: collapse; font-size: 0.87rem; }
caption { text-align: left; font-weight: 600; font-size: 1rem; }
th, td { padding: 0.25rem 0.6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #d0d7de; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
th { vertical-align: bottom; } th.number { width: 4.5rem; }
td.note { padding-left: 1.6rem; font-style: italic; color: #4b535d; }
tr:has(+ tr > .note) > td { border-bottom: none; }
figure { counter-increment: figure; } figcaption::before { content: "Figure " counter(figure) ". "; font-weight: 600; }
.sb-table { counter-increment: table; } caption::before { content: "Table " counter(table) ". "; }
.save { display: block; width: fit-content; margin: -1rem 0 1.2rem; font-size: 0.85rem; color: #0b62a4; }
@page { margin: 18mm; @bottom-center { content: counter(page); font: 9pt system-ui, sans-serif; } }
@media print { html { font-size: 10pt; }
  body { font: 1rem/1.4 Arial, sans-serif; margin: 0; max-width: none; padding: 0; }
  h1 { margin-top: 0; } h2 { margin: 1.4rem 0 0.5rem; } table { min-width: 70%; }
  figure svg { zoom: 0.85; } figure, .sb-table { margin: 1rem 0; }
  figure, tr, .sb-table:not(:has(tr:nth-child(8))) { break-inside: avoid; }
  h2, h3, caption, thead, h2 + p, h3 + p { break-after: avoid; break-inside: avoid; }
  tr:has(+ tr > .note), tr:nth-child(-n + 3):not(:last-child) { break-after: avoid; }
  main > :has(~ .page-break):not(.page-break ~ *) { zoom: 0.9; } /* so that the summary fits its page */
  .sb-table { overflow: visible; } .save { display: none; } .page-break + * { break-before: page; } }
"""


class Document:
    """A report, built from the top down. Every method takes plain text, and escapes it."""

    def __init__(self, title: str) -> None:
        self._title = escaped(title)
        self._parts: list[str] = []  # of HTML
        self._tables = 0
        self._figures = 0

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escaped(text)}</h{level}>")

    def say(self, text: str, lead: bool = False) -> None:
        """Add a paragraph. A `lead` stands out."""
        opening = '<p class="lead">' if lead else "<p>"
        self._parts.append(f"{opening}{escaped(text)}</p>")

    def items(self, items: Iterable[str]) -> None:
        """Add a list."""
        bullets = "".join(f"<li>{escaped(item)}</li>" for item in items)
        self._parts.append(f"<ul>{bullets}</ul>")

    def answer(self, answer: Answer, level: int) -> None:
        """Add a stock's headline, and its lists under headings of this level."""
        self.say(answer.headline, lead=True)
        self.lists(answer, level)

    def lists(self, answer: Answer, level: int) -> None:
        """Add an answer's lists alone."""
        for heading, items in answer.lists.items():
            self.heading(heading, level)
            self.items(items)

    def rows(self, header: Sequence[str], rows: Iterable[Sequence[str]], caption: str) -> None:
        """Add a table whose cells are already text."""
        cells = list(rows)
        as_shown = pd.DataFrame(cells, columns=list(header))
        self._add_table(prose.table(header, cells, caption), caption, as_shown)

    def table(
        self,
        table: pd.DataFrame,
        caption: str,
        labels: theme.Labels = None,
        *,
        data: pd.DataFrame | None = None,
    ) -> None:
        """Add a table, with each column in its usual title and format, or in those from `labels`.

        Its link saves the table itself; or the `data` behind it, for one that is already in words.
        """
        saved = table if data is None else data
        self._add_table(theme.html_table(table, caption, labels), caption, saved)

    def _add_table(self, html: str, caption: str, saved: pd.DataFrame) -> None:
        self._tables += 1
        link = _link(
            f"Save table {self._tables} (CSV)",
            file_name=f"table-{self._tables}-{_in_a_file_name(caption)}.csv",
            media_type="text/csv",
            content=as_csv(saved, _DIGITS),
        )
        self._parts.append(html + link)

    def page_break(self) -> None:
        """In print, start whatever comes next on a new page."""
        self._parts.append('<div class="page-break"></div>')

    def figures(self, figures: Iterable[tuple[Chart, str]]) -> None:
        """Draw each (chart, caption)."""
        for chart, caption in figures:
            self._figures += 1
            spec = theme.specification(chart, caption)
            file_stem = f"figure-{self._figures}-{_in_a_file_name(spec['title'])}"
            if chart_engine.can_start():
                self._add_drawing(spec, caption, file_stem)
            else:
                self._add_undrawn(spec, caption, file_stem)

    def _add_drawing(self, spec: dict[str, Any], caption: str, file_stem: str) -> None:
        import vl_convert

        svg = _with_own_ids(vl_convert.vegalite_to_svg(spec), prefix=f"f{self._figures}")
        link = _link(
            f"Save figure {self._figures} (SVG)",
            file_name=f"{file_stem}.svg",
            media_type="image/svg+xml",
            content=svg.encode(),
        )
        self._parts.append(
            f'<figure><div role="img" aria-label="{escaped(spec["description"])}">{svg}</div>'
            f"<figcaption>{escaped(caption)}</figcaption></figure>{link}"
        )

    def _add_undrawn(self, spec: dict[str, Any], caption: str, file_stem: str) -> None:
        """A chart's title and caption, with a link that saves all that it would be drawn from."""
        link = _link(
            f"Save figure {self._figures} (Vega-Lite)",
            file_name=f"{file_stem}.json",
            media_type="application/json",
            content=json.dumps(spec).encode(),
        )
        note = f"Not drawn: {spec['title']}."
        if self._figures == 1:
            note += f" {UNDRAWN}"
        self._parts.append(
            f"<figure><p><em>{escaped(note)}</em></p>"
            f"<figcaption>{escaped(caption)}</figcaption></figure>{link}"
        )

    def write(self, path: Path) -> None:
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self._title}</title><style>{_STYLE}</style>"
        )
        body = "\n".join([f"<main><h1>{self._title}</h1>", *self._parts, "</main>"])
        page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'
        with disk.replacing(path) as draft:
            draft.write_text(page, encoding="utf-8")


def _link(text: str, *, file_name: str, media_type: str, content: bytes) -> str:
    """A link that saves `content` under this name."""
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return f'<a class="save" download="{file_name}" href="{address}">{text}</a>'


def _in_a_file_name(title: str) -> str:
    """Its first words, in letters that are safe in any file system and in HTML."""
    words = re.findall("[a-z0-9]+", title.lower())
    return "-".join(words[:_WORDS_IN_A_FILE_NAME])


def _with_own_ids(svg: str, prefix: str) -> str:
    """Each drawing numbers its clip paths and gradients from 1, and ids must differ within a page."""
    return re.sub(r'(id="|url\(#)(?=(clip|gradient_)\d)', rf"\1{prefix}", svg)
