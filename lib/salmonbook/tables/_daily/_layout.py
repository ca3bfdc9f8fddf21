"""From a file to a table of days: which sheet or separator, which row is the header, and which way it runs."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from salmonbook.errors import InputError
from salmonbook.tables._1_files import _cells, _files
from salmonbook.tables._1_files._cells import Cell, Grid, at, text
from salmonbook.tables._2_layout._header import Row
from salmonbook.tables._2_layout._opening import Source
from salmonbook.tables._daily import _dates
from salmonbook.tables._doubt import Doubt
from salmonbook.tables._words import _names, _numbers
from salmonbook.tables.remarks import Kind, Remark

_DAY = re.compile(
    r"\b(\w*date|day|days|doy|julian|jday|yday|jd|jour|dayofyear|dayofyr|mmdd|month|mois|timestamp|datetime)\b"
)
_YEAR_HEADING = re.compile(r"(?<![\d.])(1[89]\d\d|2[01]\d\d)(?: ?[-/–_] ?(?:\d{4}|\d\d))?(?![\d.])")
_ROWS_SEARCHED = 60
_FEWEST_DAYS_ACROSS = 10


@dataclass(frozen=True)
class Table:
    """A grid, parted into the names of its columns and the rows under them."""

    grid: Grid
    header_line: int
    header: list[str]
    rows: list[Row]

    @property
    def is_plainly_daily(self) -> bool:
        """Whether its first rows step from one day to the next, as no table by year does."""
        rows = self.rows[:_ROWS_SEARCHED]
        for column, name in enumerate(self.header):
            years = {at(row, column) for _, row in rows if _numbers.is_year(at(row, column))}
            is_by_year = _names.is_year(name) and len(years) > len(rows) / 4
            if is_by_year or "recruit" in _names.concepts(name):
                return False
        for column, name in enumerate(self.header):
            cells = list(dict.fromkeys(at(row, column) for _, row in rows))
            if _steps_by_days(cells, is_named=names_a_day(name)):
                return True
        return False


def names_a_day(header: str) -> bool:
    return bool(_DAY.search(_names.plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


def year_of_heading(header: str) -> int | None:
    """The year that heads a column, as in "2019", "X2019" or "Count 2019/20". A span of years is none."""
    matches = list(_YEAR_HEADING.finditer(header))
    if len(matches) != 1 or _dates.readings(header):
        return None
    is_a_summary = re.search(r"(?i)av(e|g)|mean|median|moy|min|max|total|%|prop", header)
    return None if is_a_summary else _numbers.whole(matches[0].group())


def _steps_by_days(cells: Sequence[Cell], is_named: bool) -> bool:
    """Whether most of these distinct cells are dates, or under such a name numbers, one after the other."""
    for order in _dates.ORDERS:
        days = [_dates.readings(cell).get(order) for cell in cells]
        pairs = [pair for pair in itertools.pairwise(days) if pair[0] and pair[1]]
        steps = [abs(b.day - a.day) for a, b in pairs if a and b and a[:2] == b[:2]]
        if steps.count(1) >= max(5, len(cells) / 2):
            return True
    numbers = [_numbers.whole(cell) or 0 for cell in cells if not _numbers.is_year(cell)]
    steps = [abs(b - a) for a, b in itertools.pairwise(numbers)]
    return is_named and steps.count(1) >= max(10, 0.8 * len(cells))


def find(
    source: Source,
    sheet: str | None,
    encoding: str | None,
    remarks: list[Remark],
    head: bool = False,
) -> list[Table]:
    """The file's table of days; or one for each sheet, where the sheets are named for years.

    With `head`, only the first rows are loaded, and the list is empty if there is no such table.
    """
    if isinstance(source, pd.DataFrame):
        name = "the table"
        tables = _tables([_cells.of_frame(source)])
    else:
        file = _files.opened(Path(source).expanduser(), encoding)
        name = file.name
        remarks += file.remarks
        tables = _tables(list(file.heads(sheet)))
        if isinstance(file, _files.TextFile):
            tables = sorted(tables, key=_fit_of_separator, reverse=True)[:1]
        elif not head:
            tables = _chosen_sheets(name, tables, sheet is not None, remarks)
        if not head:
            tables = _tables([file.whole(t.grid) if t.grid.partial else t.grid for t in tables])
    if not tables and not head:
        raise InputError(
            f"{name}: found no table of daily counts. Give a row of column names, with a date and a "
            "count under it for each day; or a column of days, and a column of counts for each year."
        )
    for table in tables:
        if table.grid.fault and not head:
            raise InputError(table.grid.fault)
        remarks += table.grid.notes
    return tables


def _fit_of_separator(table: Table) -> tuple[bool, int]:
    """A true separator gives each row as many cells as the header has. Spaces are the last resort."""
    fitting = sum(len(row) == len(table.header) for _, row in table.rows[:_ROWS_SEARCHED])
    return table.grid.spans is None and fitting > 0, fitting


def _chosen_sheets(
    name: str, tables: list[Table], asked: bool, remarks: list[Remark]
) -> list[Table]:
    visible = [table for table in tables if asked or not table.grid.hidden]
    by_year = [table for table in visible if year_of_heading(table.grid.sheet or "")]
    if len(by_year) > 1:
        chosen = by_year
        remarks.append(Remark(Kind.LAYOUT, f"Each of {len(chosen)} sheets is read as one season."))
    elif len(visible) > 1:
        choices = [{"sheet": table.grid.sheet} for table in visible]
        raise Doubt(f"{name}: several sheets hold a table of days.", choices)
    else:
        chosen = visible
    for table in tables:
        if table not in chosen:
            remarks.append(Remark(Kind.SKIPPED, f'Left out the sheet "{table.grid.sheet}".'))
    return chosen


def _tables(grids: list[Grid]) -> list[Table]:
    tables = [_table_in(_turned_if_days_run_across(grid)) for grid in grids]
    return [table for table in tables if table]


def _turned_if_days_run_across(grid: Grid) -> Grid:
    """Where a row holds the days, and each row under it is a year."""
    if grid.across:
        return grid
    for place, (_, row) in enumerate(grid.rows[:_ROWS_SEARCHED]):
        is_named = _names.is_year(text(at(row, 0)))
        if len(row) > _FEWEST_DAYS_ACROSS and _steps_by_days(row[1:], is_named):
            below = [cells for _, cells in grid.rows[place + 1 :]]
            if sum(_numbers.is_year(at(cells, 0)) for cells in below) > len(below) / 2:
                columns = itertools.zip_longest(["day", *row[1:]], *below, fillvalue="")
                rows = [(number, list(column)) for number, column in enumerate(columns)]
                return dataclasses.replace(grid, rows=rows, across=True, spans=None)
    return grid


def _table_in(grid: Grid) -> Table | None:
    """The header is the row over the first rows of data, with the row over it if that is a part of it."""
    rows = [row for row in grid.rows if any(cell != "" for cell in row[1])]
    is_data = [_is_data(row) for _, row in rows[: _ROWS_SEARCHED + 2]]
    for first in range(1, min(len(rows), _ROWS_SEARCHED)):
        if is_data[first - 1] or not all(is_data[first : first + 3]):
            continue
        above = rows[first - 2][1] if first > 1 else []
        header = _header(above, rows[first - 1][1])
        has_days = any(map(names_a_day, header)) or any(map(_dates.readings, rows[first][1]))
        has_years_across = sum(year_of_heading(name) is not None for name in header) > 1
        if sum(map(bool, header)) + (not header[0]) > 1 and (has_days or has_years_across):
            return Table(grid, rows[first - 1][0], header, rows[first:])
    return None


def _is_data(row: list[Cell]) -> bool:
    if any(map(_dates.readings, row)):
        return True
    numbers = [cell for cell in row if _numbers.is_number(cell)]
    return bool(numbers) and not _is_a_row_of_years(row)


def _is_a_row_of_years(row: list[Cell]) -> bool:
    """Years in order, with no other number beside them."""
    filled = [cell for cell in row if cell != ""]
    years = [year for cell in filled if (year := year_of_heading(text(cell)))]
    others = [cell for cell in filled if not year_of_heading(text(cell))]
    in_order = years in (sorted(years), sorted(years, reverse=True))
    return len(years) > 1 and in_order and not any(map(_numbers.is_number, others))


def _header(above: list[Cell], row: list[Cell]) -> list[str]:
    """Years may stand over pairs such as "Daily" and "Cumulative", and names over their units."""
    names = [text(cell) for cell in row]
    upper = [text(at(above, column)) for column in range(max(len(names), len(above)))]
    names += [""] * (len(upper) - len(names))
    if _is_a_row_of_years(above) and not _is_a_row_of_years(row):
        for column in range(1, len(upper)):
            if not upper[column] and names[column] and year_of_heading(upper[column - 1]):
                upper[column] = upper[column - 1]
    elif (
        any(map(names_a_day, names))
        or not any(map(names_a_day, upper))
        or sum(map(bool, upper)) < 2
    ):
        return [text(cell) for cell in row]
    return [f"{over} {name}".strip() for over, name in zip(upper, names, strict=True)]
