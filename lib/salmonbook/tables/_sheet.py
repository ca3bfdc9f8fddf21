"""A table's header and rows, found among titles and notes, and read one column at a time."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from salmonbook.errors import InputError, _unknown
from salmonbook.tables import _names, _numbers
from salmonbook.tables._cells import Cell, Grid, grids

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
CHECKSUMS: dict[str, str] = {}  # every file read by this process, for a page's provenance

_SUMMARY = re.compile(
    r"\b(average|avg|mean|geomean|median|total|totals|sum|min|max|minimum|maximum|sd|stdev|cv|"
    r"count|moyenne|mediane|somme|note|notes|source)\b"
)


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


@dataclass
class Sheet:
    grid: Grid
    header: list[str]
    rows: list[tuple[int, list[Cell]]]
    chosen: Mapping[str, str]
    decimal: str | None
    remarks: list[str]
    taken: dict[str, int] = field(default_factory=dict)

    def error(self, message: str, *rows: int) -> InputError:
        places = " and ".join(self.grid.place(self.rows[row][0]) for row in rows)
        return InputError(f"{self.grid.name}{', ' if rows else ''}{places}: {message}")

    def cells(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else "" for _, row in self.rows]

    def named(self, name: str) -> int:
        """The column with this header, as the user spelled it."""
        for same in (str.strip, _names.plain):
            found = [n for n, header in enumerate(self.header) if same(header) == same(name)]
            if len(found) > 1:
                raise self.error(f'two columns are named "{name}". Rename one of them.')
            if found:
                return found[0]
        raise _unknown(f"column in {self.grid.name}", name, filter(None, self.header))

    def find(self, role: str, *, strict: bool = True) -> int | None:
        """The column for a role. Two equal candidates are an error, or if not strict, none."""
        if role in self.taken:
            return self.taken[role]
        if role in self.chosen:
            return self.take(role, self.named(self.chosen[role]))
        used = {*self.taken.values(), *map(self.named, self.chosen.values())}
        ranks = {n: _names.rank(role, h) for n, h in enumerate(self.header) if n not in used}
        ranked = sorted((rank, n) for n, rank in ranks.items() if rank is not None)
        filled = [(r, n) for r, n in ranked if not all(map(_numbers.is_missing, self.cells(n)))]
        ranked = filled or (ranked if _names.ROLES[role].kind != "text" else [])
        if not ranked:
            return None
        best = [n for rank, n in ranked if rank == ranked[0][0]]
        if any(self.cells(n) != self.cells(best[0]) for n in best):
            both = " and ".join(f'"{self.header[n]}"' for n in best)
            doubt = f'{both} could each be the {role}. Choose with --column "{role}=NAME".'
            if strict:
                raise self.error(f"the columns {doubt}")
            self.remarks.append(f"Not read: {doubt}")
            return None
        return self.take(role, best[0], [n for _, n in ranked[1:]])

    def take(self, role: str, column: int, others: Sequence[int] = ()) -> int:
        self.taken[role] = column
        passed = ", ".join(f'"{self.header[n]}"' for n in others)
        self.remarks.append(
            f'The column "{self.header[column]}" is taken as {role}'
            + (f", and not {passed}." if passed else ".")
        )
        return column

    def need(self, role: str) -> int:
        column = self.find(role)
        if column is None:
            headers = ", ".join(f'"{h}"' for h in self.header[:30] if h)
            raise self.error(
                f'no column holds the {role}. Name one "{role}", or choose among {headers} '
                f'with --column "{role}=NAME".'
            )
        return column

    def keep_data_rows(self, key: int) -> None:
        """Drop notes and summaries. A data row has a whole number, such as a year, under `key`."""
        keys = [_whole(cell) for cell in self.cells(key)]
        last = max((n for n, value in enumerate(keys) if value is not None), default=-1)
        kept = []
        for n, (line, row) in enumerate(self.rows):
            cell = row[key] if key < len(row) else ""
            words = " ".join(map(_text, row)).strip()
            others = sum(_numbers.is_number(c) for k, c in enumerate(row) if k != key)
            labels = _names.plain(" ".join(map(_text, row[: key + 1])))
            if keys[n] is not None:
                kept.append((line, row))
            elif not others and _score(row, self.chosen) >= max(2, len(self.taken)):
                if [_text(c) for c in row if c != ""] != [h for h in self.header if h]:
                    raise self.error("a second table starts here. Keep one table in a file.", n)
            elif not others or _SUMMARY.search(labels) or (n > last and cell == ""):
                self.remarks.append(f'Skipped {self.grid.place(line)}, not data: "{words[:60]}"')
            else:
                raise self.error(
                    f'"{_text(cell)}" in the column "{self.header[key]}" is not a year or a '
                    "whole number. Correct it, or remove the row.",
                    n,
                )
        self.rows = kept
        if not kept:
            raise self.error("there are no rows of data under the header. Add some.")
        self._line_up()

    def _line_up(self) -> None:
        """Refuse, or settle by position, a row whose cells may have slid into other columns."""
        width, spans = len(self.header), self.grid.spans
        for n, (line, row) in enumerate(self.rows):
            if any(_numbers.is_number(cell) for cell in row[width:]):
                raise self.error(
                    "this row has more values than the header has columns. Put quotation marks "
                    "around numbers with commas in them, or give the extra column a name.",
                    n,
                )
            if spans and len(row) != width:
                under = [
                    [k for k, (left, right) in enumerate(spans[0]) if left < end and start < right]
                    for start, end in spans[line]
                ]
                columns = [found[0] for found in under if len(found) == 1]
                if len(set(columns)) != len(row):
                    raise self.error(
                        f"this row has {len(row)} values for {width} columns. Write NA for a "
                        "missing value, and put quotation marks around names with spaces.",
                        n,
                    )
                placed = dict(zip(columns, row, strict=True))
                self.rows[n] = (line, [placed.get(k, "") for k in range(width)])

    def read(self, column: int, kind: _names.Kind) -> np.ndarray:
        if kind == "text":
            texts = [re.sub(r"^'(?=[-=+@])", "", _text(cell)) for cell in self.cells(column)]
            return np.array(texts, dtype=object)
        if kind == "whole":
            return self._whole_numbers(column)
        values, name = self._numbers(column), self.header[column]
        if kind == "fraction" and "share" in _names.concepts(name):
            signed = np.array(["%" in str(cell) for cell in self.cells(column)])
            if re.search("%|perc|pct|pourcent", name, re.IGNORECASE):
                if self.grid.sheet and np.nanmax(values, initial=0) <= 1 and not signed.any():
                    raise self.error(
                        f'"{name}" could hold percents, or fractions that are shown as percents. '
                        "Give fractions, and take the percent out of the header."
                    )
                values = np.where(signed, values, values / 100)
        self._refuse(column, (values < 0) & (kind != "number"), "is negative. Correct it")
        self._refuse(
            column,
            (values > 1) & (kind == "fraction"),
            "is over 1. Give a fraction such as 0.05, or write 5%",
        )
        return values

    def _refuse(self, column: int, wrong: np.ndarray, why: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise self.error(
                f'"{_text(self.cells(column)[row])[:60]}" in the column "{self.header[column]}" '
                f"{why}, or leave the cell empty.",
                row,
            )

    def _whole_numbers(self, column: int) -> np.ndarray:
        values = np.array([_whole(cell) for cell in self.cells(column)], dtype=float)
        odd = ~(np.abs(values - np.nanmedian(np.append(values, values[0]))) <= 300)
        if odd.any():
            row = int(np.argmax(odd))
            raise self.error(
                f'"{_text(self.cells(column)[row])}" in the column "{self.header[column]}" is not '
                "a whole number like the others there. Correct it.",
                row,
            )
        return values.astype(int)

    def _numbers(self, column: int) -> np.ndarray:
        cells = self.cells(column)
        mark = self._decimal_mark(column)
        known = {cell: _numbers.parse(cell, mark) for cell in set(cells)}
        parsed = [known[cell] for cell in cells]
        wrong = np.array([value is None for value in parsed])
        if any(str(cell).startswith("=") and known[cell] is None for cell in known):
            formula = wrong & np.array([str(cell).startswith("=") for cell in cells])
            self._refuse(column, formula, "is a formula with no result. Save the file from Excel")
        self._refuse(column, wrong, "is not a number. Correct it")
        for cell in sorted(map(str, filter(_numbers.has_footnote, known))):
            self.remarks.append(
                f'Dropped the footnote mark of "{cell}" in "{self.header[column]}".'
            )
        return np.array(parsed, dtype=float)

    def _decimal_mark(self, column: int) -> str:
        """Whether this column's "1,234" or "1.234" is about one or about a thousand."""
        if self.decimal:
            return self.decimal
        cells = self.cells(column)
        required, either = _numbers.evidence(cells)
        usual = "," if self.grid.separator == ";" else "."
        if either is None or required:
            return required.pop() if len(required) == 1 else usual
        required, _ = _numbers.evidence(cell for _, row in self.rows for cell in row)
        if len(required) == 1:
            return required.pop()
        # Beside a bare 850, a dot in 1.234 more likely parts thousands than decimals.
        mixed = "." in either and any(re.fullmatch(r"\d{3}", _text(cell)) for cell in cells)
        if self.grid.separator == ";" or mixed:
            raise self.error(
                f'"{either}" in the column "{self.header[column]}" could be about one or about a '
                "thousand times that. Name the decimal mark with --decimal point or --decimal comma.",
                cells.index(either),
            )
        if "." in either or self.grid.separator != ",":
            self.remarks.append(
                f'"{either}" in "{self.header[column]}" is read as {_numbers.parse(either, "."):g}. '
                "If that is wrong, give --decimal comma."
            )
        return "."


def _whole(cell: Cell) -> int | None:
    if isinstance(cell, str) and (date := re.fullmatch(r"(\d{4})-\d\d-\d\d([ T].*)?", cell)):
        return int(date[1])
    for mark in ".,":
        value = _numbers.parse(cell, mark)
        if value is not None and value.is_integer():
            return int(value)
    return None


def _score(row: list[Cell], chosen: Mapping[str, str]) -> int:
    """How many of a row's cells look like the header of a known column."""
    named = {_names.plain(name) for name in chosen.values()}
    return sum(
        _names.plain(cell) in named or any(_names.rank(r, cell) is not None for r in _names.ROLES)
        for cell in row
        if isinstance(cell, str) and 0 < len(cell) < 80 and not _numbers.is_number(cell)
    )


def _table(grid: Grid, chosen: Mapping[str, str]) -> tuple[int, list[str], list] | None:
    """The best header among the first rows, with its score and the rows under it."""
    rows = [(line, row) for line, row in grid.rows if any(cell != "" for cell in row)]
    best = None
    for at, (_, row) in enumerate(rows[:100]):
        numeric = [sum(map(_numbers.is_number, under)) for _, under in rows[at + 1 : at + 4]]
        score = _score(row, chosen)
        if grid.spans and not any(len(r) - len(row) in (0, 1) for _, r in rows[at + 1 : at + 4]):
            continue
        if score >= 2 and max(numeric, default=2) >= 2 and (best is None or score >= best[0]):
            best = score, at
        if best and at > best[1] and sum(map(_numbers.is_number, row)) >= 2 > score:
            break
    if best is None:
        return None
    line, header = rows[best[1]][0], [_text(cell) for cell in rows[best[1]][1]]
    body = [(n, row) for n, row in rows[best[1] + 1 :] if not re.match("#(?!N/)", str(row[0]))]
    if grid.spans:
        grid.spans[0] = grid.spans[line]
    if header[0] == "#":
        header = header[1:] if grid.spans else ["", *header[1:]]
    # R's write.table gives each row a name, and that column no header.
    names = [row[0] for _, row in body]
    longer = all(len(row) == len(header) + 1 and row[-1] != "" for _, row in body)
    if body and longer and grid.separator and names == [str(n + 1) for n in range(len(body))]:
        header = ["", *header]
    return best[0], header, body


def open_sheet(
    source: Source,
    remarks: list[str],
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Sheet:
    chosen = dict(columns or {})
    for role in chosen:
        if role not in _names.ROLES:
            raise _unknown("kind of column", role, _names.ROLES)
    marks = {None: None, "point": ".", "comma": ","}
    if decimal not in marks:
        raise _unknown("decimal mark", str(decimal), ["point", "comma"])
    where = source if isinstance(source, pd.DataFrame) else Path(source).expanduser()
    found, fault = [], ""
    for grid in grids(where, sheet, encoding, remarks):
        fault = fault or grid.fault
        if table := _table(grid, chosen):
            found.append((grid, *table))
            if grid.fault:
                raise InputError(grid.fault)
            if grid.separator and table[0] >= 3:
                break
    name = where.name if isinstance(where, Path) else "the table"
    if not found:
        raise InputError(
            fault
            or f"{name}: found no row of column names, such as year, spawners, recruits, with "
            'numbers under it. Add one, or name the columns with --column "spawners=NAME".'
        )
    top = max(score for _, score, _, _ in found)
    best = [table for table in found if table[1] >= (min(top, 3) if table[0].sheet else top)]
    grid, _, header, body = best[0]
    if grid.sheet and len(best) > 1:
        titles = " and ".join(f'"{table[0].sheet}"' for table in best)
        raise InputError(f"{name}: the sheets {titles} each hold a table. Choose with --sheet.")
    if grid.sheet:
        remarks.append(f'The table is on the sheet "{grid.sheet}".')
    if isinstance(where, Path):
        record(where)
    return Sheet(grid, header, body, chosen, marks[decimal], remarks)


def record(path: Path) -> None:
    CHECKSUMS[str(path.resolve())] = hashlib.sha256(path.read_bytes()).hexdigest()
