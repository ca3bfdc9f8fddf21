"""The stages in order: from any shape of daily table to a count for each stock and date."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.tables._1_files._cells import text
from salmonbook.tables._2_layout._opening import Source
from salmonbook.tables._3_rows import _rows
from salmonbook.tables._6_questions import _asking
from salmonbook.tables._6_questions._search import Trial
from salmonbook.tables._daily import _columns, _counts, _dates, _days, _layout
from salmonbook.tables._daily._columns import When
from salmonbook.tables._daily._dates import Day
from salmonbook.tables._doubt import Doubt
from salmonbook.tables._request import Request
from salmonbook.tables._sheet import Sheet
from salmonbook.tables._words import _names
from salmonbook.tables.remarks import Fate, Kind, Remark, Use

_MARKS = {None: None, "point": ".", "comma": ","}


@dataclass(frozen=True)
class DailyReading:
    """Daily counts, and how they were read.

    Attributes:
        table: `stock`, `date` and `count` (fish), for the days that were counted. A count is the
            fish of that many `days`, which is 1 but where a running total skips some.
    """

    table: pd.DataFrame
    remarks: tuple[Remark, ...]


def is_daily(source: Source, sheet: str | None = None, encoding: str | None = None) -> bool:
    """Whether a file is plainly of daily counts, by its first rows."""
    try:
        tables = _layout.find(source, sheet, encoding, [], head=True)
    except InputError:
        return False
    return bool(tables) and all(table.is_plainly_daily for table in tables)


def read_daily(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> DailyReading:
    """Read daily counts from text, a workbook or a DataFrame. The options are those of `read_broods`.

    Args:
        columns: Its kinds are "date", "count", "cumulative", "stock", "year", "month" and "day".
        date_order: "month-first" or "day-first", where no date shows which.
    """
    for role in columns or {}:
        if role not in _columns.ROLES:
            raise no_such("kind of column in a daily table", role, _columns.ROLES)
    if decimal not in _MARKS:
        raise no_such("decimal mark", str(decimal), ["point", "comma"])
    if date_order not in (None, *_dates.ORDERS):
        raise no_such("order of a date", str(date_order), _dates.ORDERS)
    request = Request(
        source=source,
        columns=columns,
        ignore=ignore,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
    )
    try:
        return _read_once(request)
    except Doubt as doubt:
        raise _asking.all_questions(doubt, request, _trial) from None


def _trial(request: Request) -> Trial:
    reading = _read_once(request)
    shown = reading.table.drop(columns="days").astype({"date": str})
    return Trial(shown, _asking.uses(reading.remarks))


def _read_once(request: Request) -> DailyReading:
    remarks: list[Remark] = []
    tables = _layout.find(request.source, request.sheet, request.encoding, remarks)
    sheets = [_as_sheet(table, request, remarks) for table in tables]
    cells = pd.concat([_dated_cells(sheet, request) for sheet in sheets], ignore_index=True)
    name = sheets[0].grid.name if len(sheets) == 1 else sheets[0].grid.name.split(", sheet")[0]
    days = _counts.one_a_day(cells, name, remarks)
    stocks = []
    for _, rows in days.groupby("stock", sort=False):
        stocks.append(_counts.as_daily(rows, rows["is_cumulative"].all(), name, remarks))
    table = pd.concat(stocks, ignore_index=True)[["stock", "date", "count", "days"]]
    return DailyReading(table, tuple(dict.fromkeys(remarks)))


def _as_sheet(table: _layout.Table, request: Request, remarks: list[Remark]) -> Sheet:
    grid = table.grid.copy()
    if grid.spans:  # as `line_up` expects, the header's place is under 0
        grid.spans[0] = grid.spans[table.header_line]
    rows = [(line, list(row)) for line, row in table.rows]
    places = list(range(len(table.header)))
    chosen = dict(request.columns or {})
    sheet = Sheet(
        grid=grid,
        header=table.header,
        rows=rows,
        places=places,
        chosen=chosen,
        decimal=_MARKS[request.decimal],
        remarks=remarks,
    )
    for unwanted in request.given.get("ignore", []):
        for column in sheet.all_named(unwanted):
            sheet.uses[column] = Use(Fate.IGNORED, "is ignored, as asked")
    return sheet


def _dated_cells(sheet: Sheet, request: Request) -> pd.DataFrame:
    """Each count with its `stock`, `date` and `place`, and whether its column `is_cumulative` by name."""
    when = _columns.when(sheet)
    _days.keep_data(sheet, when)
    days = _days.written_days(sheet, when, request.date_order)
    by_year = _columns.years_across(sheet) if when.year is None else {}
    stocks = _stock_names(sheet, request.source)
    places = [sheet.grid.place(line) for line, _ in sheet.rows]

    def cells(
        dates: list[datetime.date | None], counts: np.ndarray, is_cumulative: bool
    ) -> pd.DataFrame:
        table = pd.DataFrame({"stock": stocks, "date": pd.to_datetime(dates), "count": counts})
        impossible = table["date"].isna() & (table["count"].abs() > 0)
        if impossible.any():
            raise sheet.error("this day is not in its year. Correct it.", int(impossible.argmax()))
        return table.assign(place=places, is_cumulative=is_cumulative).dropna(subset="date")

    parts = []
    for year, column in by_year.items():
        is_cumulative = bool(_columns.CUMULATIVE.search(_names.plain(sheet.header[column])))
        dates = _days.in_years(sheet, days, [year] * len(days))
        parts.append(cells(dates, _fish(sheet, [column]), is_cumulative))
    if by_year:
        sheet.say(Kind.LAYOUT, f"Each of {len(by_year)} columns is read as one year's counts.")
    else:
        columns, is_cumulative = _columns.count(sheet)
        parts.append(cells(_dates_of_rows(sheet, when, days), _fish(sheet, columns), is_cumulative))
    _tell_of_columns(sheet, skipped=set(by_year.values()))
    return pd.concat(parts)


def _fish(sheet: Sheet, columns: list[int]) -> np.ndarray:
    """The sum of these columns, in fish. It is unknown on a day when any of them is."""
    parts = [sheet.read(n, "number") * _unit(sheet.header[n]) for n in columns]
    in_part = np.isnan(parts).any(axis=0) & ~np.isnan(parts).all(axis=0)
    if in_part.any():
        place = sheet.grid.place(sheet.rows[np.flatnonzero(in_part)[-1]][0])
        sheet.say(
            Kind.CAUTION,
            f"On {in_part.sum()} day(s), the last on {place}, only some of {sheet.quoted(columns)} have a "
            "count. Those days are taken as not counted. Enter 0 or an estimate for the others, to use them.",
        )
    return np.sum(parts, axis=0)


def _unit(header: str) -> float:
    return 1 if _layout.year_of_heading(header) else _names.unit(header)


def _dates_of_rows(
    sheet: Sheet, when: When, days: Sequence[Day | int]
) -> list[datetime.date | None]:
    """By their own years; or, if they have none or all share a stand-in, by the year's column or the sheet."""
    own_years = [day.year if isinstance(day, Day) else None for day in days]
    if when.year is not None and len(set(own_years)) <= 2:
        years = _days.row_years(sheet, when.year)
        if None in own_years or len(set(years)) > 2:
            return _days.in_years(sheet, days, years)
    year_of_sheet = _layout.year_of_heading(sheet.grid.sheet or "")
    if None in own_years and year_of_sheet:
        return _days.in_years(sheet, days, [year_of_sheet] * len(days))
    if None in own_years:
        raise sheet.error(
            f'the day "{text(sheet.cells(when.key)[own_years.index(None)])}" has no year. Add it, or add a '
            "column of years, or give each year a column of its own.",
            own_years.index(None),
        )
    if when.year is not None:
        sheet.uses[when.year] = Use.unused("the dates have their own years")
    return [
        datetime.date(day.year or 0, day.month, day.day) for day in days if isinstance(day, Day)
    ]


def _stock_names(sheet: Sheet, source: Source) -> np.ndarray:
    columns = _columns.stock(sheet)
    if not columns:
        is_a_file = not isinstance(source, pd.DataFrame)
        return (
            _rows.stock_names(sheet, source)
            if is_a_file
            else np.full(len(sheet.rows), "the stock", object)
        )
    for column in columns:
        if sheet.cells(column)[0] == "":
            raise sheet.error(f'the column "{sheet.header[column]}" is empty. Name the stock.', 0)
        if _rows.fill_down(sheet, column):
            sheet.say(
                Kind.ASSUMED, "A row with no stock name takes the name from the row above it."
            )
    parts = [sheet.read(column, "text") for column in columns]
    names = pd.Series([" ".join(words) for words in zip(*parts, strict=True)], dtype=object)
    return names.groupby(names.str.casefold()).transform("first").to_numpy(dtype=object)


def _tell_of_columns(sheet: Sheet, skipped: set[int]) -> None:
    for column, header in enumerate(sheet.header):
        if header and column not in skipped:
            use = sheet.uses.get(column, Use.unused())
            sheet.add(Remark(Kind.COLUMN, f'The column "{header}" {use}.', column=header, use=use))
