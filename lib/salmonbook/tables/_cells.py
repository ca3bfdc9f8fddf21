"""From a file to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from salmonbook.errors import InputError, _unknown

MAX_BYTES = 50_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000

Cell = str | float
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))
_WORDS_APART = {"wide spaces": r'"[^"]*"|\S+(?: \S+)*', "spaces": r'"[^"]*"|[^ \t]+'}


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, or its text split at one separator."""

    name: str
    rows: list[tuple[int, list[Cell]]]
    separator: str = ""
    sheet: str | None = None
    spans: dict[int, list[tuple[int, int]]] | None = None  # where aligned text stands on its line
    fault: str = ""  # why the text could not be split to its end

    def place(self, line: int) -> str:
        return f"{'line' if self.separator else 'row'} {line}"


def grids(
    source: Path | pd.DataFrame, sheet: str | None, encoding: str | None, remarks: list[str]
) -> Iterator[Grid]:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
        yield Grid("the table", [(n, [_cell(v) for v in row]) for n, row in enumerate(rows)])
        return
    content = _content(source)
    if content.startswith(b"PK\x03\x04"):
        yield from _sheets(source.name, content, sheet)
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        raise InputError(
            f"{source.name} is not text or an .xlsx workbook (an old .xls, or one with a "
            "password?). Save it as .xlsx or CSV, with no password."
        )
    elif sheet is not None:
        raise InputError(f"{source.name} is a text file and has no sheets. Leave out --sheet.")
    else:
        yield from _splits(source.name, _decode(source.name, content, encoding, remarks))


def _too_large(name: str, what: str) -> InputError:
    return InputError(f"{name} has over {what}. Save only the stocks and columns that you need.")


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a CSV, text or .xlsx file.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot open {path}: {error.strerror}. Check the path, and close the file in Excel."
        ) from None
    if len(content) > MAX_BYTES:
        raise _too_large(path.name, f"{MAX_BYTES // 10**6} MB")
    return content


def _decode(name: str, content: bytes, encoding: str | None, remarks: list[str]) -> str:
    encoding = encoding or next((e for mark, e in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(
                f'{name} cannot be read as "{encoding}" text. Save it as "CSV UTF-8".'
            ) from None
    import charset_normalizer

    lenient = content.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd"):
        line = lenient[: lenient.index("\ufffd")].count("\n") + 1
        raise InputError(
            f"{name}, line {line}: a character here is not UTF-8, as the rest is. Type it again, and save."
        )
    # A table is mostly digits, which would drown the few words that tell code pages apart.
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", content)[:2000])
    if re.search(
        rb"[\x80-\x9f\xa1-\xff]{4}", words
    ):  # Western words never have four accents in a row
        raise InputError(
            f'{name} is neither Unicode nor in a Western code page. Save it as "CSV UTF-8", or give '
            "--encoding: cp1251 (Cyrillic), cp932 (Japanese), cp949 (Korean) or gbk (Chinese)."
        )
    western = charset_normalizer.from_bytes(
        words, cp_isolation=["cp1252", "mac_roman", "cp850"], threshold=1
    )
    chaos = {page: match.chaos for match in western for page in match.could_be_from_charset}
    encoding = min(chaos, key=lambda page: (chaos[page], page != "cp1252"), default="cp1252")
    if set(words) <= {*range(128), 0xA0}:
        encoding = "cp1252"
    remarks.append(
        f"The file is not Unicode, and was read as {encoding}. "
        'If names look wrong, give --encoding, or save it as "CSV UTF-8".'
    )
    return content.decode(encoding, errors="replace")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.translate(_INVISIBLE).strip()
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, list):  # Rich text: a raised digit is a footnote, not one more digit.
        raised = [getattr(getattr(v, "font", None), "vertAlign", "") for v in value]
        parts = ["*" if r == "superscript" else str(v) for v, r in zip(value, raised, strict=True)]
        return _cell("".join(parts))
    if pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    try:
        return float(value)
    except TypeError:
        return str(value)


def _splits(name: str, text: str) -> Iterator[Grid]:
    text = text.translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS + 1:
        raise _too_large(name, f"{MAX_ROWS:,} rows")
    for separator in "\t;,|":
        if separator not in text:
            continue
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows: list[tuple[int, list[Cell]]] = []
        line, fault = 1, ""
        try:
            for row in reader:
                # An open quotation mark swallows the rows after it without a complaint.
                swallowed = rf"\n[^\n]*\b\d{{4}} *[{separator}] *\d"
                if reader.line_num > line and any(re.search(swallowed, cell) for cell in row):
                    raise csv.Error
                rows.append((line, [cell.strip() for cell in row]))
                line = reader.line_num + 1
        except csv.Error:
            fault = f'{name}, line {line}: a quotation mark (") is never closed. Remove it.'
        yield Grid(name, rows, separator, fault=fault)
    lines = text.expandtabs().split("\n")
    for separator, pattern in _WORDS_APART.items():
        found = {n: list(re.finditer(pattern, line)) for n, line in enumerate(lines, start=1)}
        rows = [(n, [word[0].strip('"') for word in words]) for n, words in found.items()]
        spans = {n: [word.span() for word in words] for n, words in found.items()}
        yield Grid(name, rows, separator, spans=spans)


def _sheets(name: str, content: bytes, sheet: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_large(name, f"{MAX_BYTES // 10**6} MB once unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=computed, rich_text=True
                )
                for computed in (True, False)
            )
            titles = [s.title for s in values.worksheets]
            if sheet is None:
                titles = [t for t in titles if values[t].sheet_state == "visible"]
            elif named := [t for t in titles if t.strip().lower() == str(sheet).strip().lower()]:
                titles = named
            else:
                raise _unknown(f"sheet in {name}", sheet, titles)
            return [_sheet(name, values[title], formulas[title]) for title in titles]
    except InputError:
        raise
    except Exception:  # openpyxl raises many kinds of error for a damaged workbook.
        raise InputError(
            f"{name} is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV."
        ) from None


def _sheet(name: str, values: Any, formulas: Any) -> Grid:
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: list[tuple[int, list[Cell]]] = []
    cells = 0
    for line, (shown, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        cells += len(shown)
        if cells > MAX_CELLS or (line > MAX_ROWS + 1 and any(c.value for c in shown)):
            raise _too_large(name, f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        row = []
        for cell, source in zip(shown, typed, strict=True):
            # A formula that was never calculated must not pass for an empty cell.
            uncalculated = cell.value is None and source.data_type == "f" and cell.data_type == "n"
            row.append(str(source.value) if uncalculated else _cell(cell.value))
        rows.append((line, row))
    return Grid(f'{name}, sheet "{values.title}"', rows, sheet=values.title)
