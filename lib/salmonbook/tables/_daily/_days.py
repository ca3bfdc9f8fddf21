"""Every row of a daily table accounted for: a note, or a day with its date."""

import calendar
import datetime
import re
from collections.abc import Sequence

from salmonbook.tables._1_files._cells import Cell, at, text
from salmonbook.tables._3_rows import _rows
from salmonbook.tables._daily import _dates
from salmonbook.tables._daily._columns import When
from salmonbook.tables._daily._dates import Day
from salmonbook.tables._sheet import Sheet
from salmonbook.tables._words import _names, _numbers
from salmonbook.tables.remarks import Kind

_SUMMARY = re.compile(
    r"\b((sub)?totals?|sums?|somme|ave?g?|average|mean|median|moyenne|min|max|goals?|notes?|source|ytd)\b"
)
_MOST_SKIPS_NAMED = 5


def keep_data(sheet: Sheet, when: When) -> None:
    """Drop notes, totals and repeats of the header. A row with numbers and no day is refused."""
    kept = []
    skipped = []
    for place, (line, row) in enumerate(sheet.rows):
        cell = at(row, when.key)
        if _is_a_day(cell, when):
            kept.append((line, row))
            continue
        labels = _names.plain(" ".join(text(other) for other in row[: when.key + 1]))
        is_the_header = text(cell) == sheet.header[when.key] != ""
        others = [other for column, other in enumerate(row) if column != when.key]
        if any(map(_numbers.is_number, others)) and not (is_the_header or _SUMMARY.search(labels)):
            raise sheet.error(
                f'"{text(cell)[:40]}" in the column "{sheet.header[when.key]}" is not a date. '
                "Correct it, as in 2024-06-05, or remove the row.",
                place,
            )
        skipped.append(
            f'Skipped {sheet.grid.place(line)}, not a day: "{" ".join(map(text, row))[:60]}"'
        )
    for sentence in skipped[:_MOST_SKIPS_NAMED]:
        sheet.say(Kind.SKIPPED, sentence)
    if len(skipped) > _MOST_SKIPS_NAMED:
        sheet.say(Kind.SKIPPED, f"Skipped {len(skipped) - _MOST_SKIPS_NAMED} more such rows.")
    if not kept:
        raise sheet.error("there are no days under the header. Add some.")
    sheet.rows = kept
    _rows.line_up(sheet)


def _is_a_day(cell: Cell, when: When) -> bool:
    if when.date is None:
        return _numbers.is_number(cell)
    return bool(_dates.readings(cell) or _dates.of_number(_numbers.whole(cell)))


def written_days(sheet: Sheet, when: When, date_order: str | None) -> Sequence[Day | int]:
    """Each row's day as it is written: a `Day`, or the number of a day of the year."""
    if when.date is not None:
        cells = sheet.cells(when.date)
        order = _order(sheet, when.date, date_order)
        days = []
        for cell in cells:
            day = _dates.readings(cell).get(order) or _dates.of_number(_numbers.whole(cell))
            assert day, cell
            days.append(day)
        return days
    numbers = [_numbers.whole(cell) or 0 for cell in sheet.cells(when.key)]
    highest = 366 if when.month is None else 31
    for place, number in enumerate(numbers):
        if not 1 <= number <= highest:
            raise sheet.error(
                f'"{text(sheet.cells(when.key)[place])}" in the column "{sheet.header[when.key]}" is not '
                f"a day from 1 to {highest}. Correct it.",
                place,
            )
    if when.month is None:
        sheet.say(
            Kind.ASSUMED,
            f'"{sheet.header[when.key]}" is read as the day of the year, from 1 January.',
        )
        return numbers
    return [
        Day(None, month, day)
        for month, day in zip(_months(sheet, when.month), numbers, strict=True)
    ]


def _months(sheet: Sheet, column: int) -> list[int]:
    _rows.fill_down(sheet, column)
    months = []
    for place, cell in enumerate(sheet.cells(column)):
        month = _dates.month_named(text(cell)) or _numbers.whole(cell) or 0
        if not 1 <= month <= 12:
            message = (
                f'"{text(cell)}" in the column "{sheet.header[column]}" is not a month. Correct it.'
            )
            raise sheet.error(message, place)
        months.append(month)
    return months


def _order(sheet: Sheet, column: int, given: str | None) -> str:
    """Whether the month or the day comes first: as the user says, or as some date shows."""
    cells = sheet.cells(column)
    proofs = {order: _dates.first_that_needs(order, cells) for order in _dates.ORDERS}
    needed = {order: place for order, place in proofs.items() if place is not None}
    if len(needed) > 1:
        first, second = (text(cells[place]) for place in needed.values())
        raise sheet.error(
            f'"{first}" has the month first, and "{second}" the day. Write all dates one way, as in 2024-06-05.',
            *needed.values(),
        )
    for order, place in needed.items():
        if given not in (None, order):
            raise sheet.error(
                f'"{text(cells[place])}" is not {given}. Correct it, or --date-order.', place
            )
        _refuse_half_converted(sheet, cells, place)
        return order
    in_doubt = _dates.first_in_doubt(cells)
    if given or in_doubt is None:
        return given or _dates.ORDERS[0]
    raise sheet.doubt(
        f'"{text(cells[in_doubt])}" in the column "{sheet.header[column]}" could have the month first, or the day.',
        [{"date_order": order} for order in _dates.ORDERS],
        in_doubt,
    )


def _refuse_half_converted(sheet: Sheet, cells: list[Cell], place: int) -> None:
    """A spreadsheet that expects the other order swaps the days up to 12 into dates, and leaves the rest as text."""
    iso = [cell for cell in map(text, cells) if re.match(r"\d{4}-\d\d-\d\d", cell)]
    if (
        len(iso) > 12
        and _dates.first_in_doubt(cells) is None
        and max(int(cell[8:10]) for cell in iso) <= 12
    ):
        raise sheet.error(
            f'"{text(cells[place])}" is text, while all days up to the 12th are dates, such as {iso[0]}. A '
            "spreadsheet has probably swapped their days and months. Import the original again.",
            place,
        )


def row_years(sheet: Sheet, column: int) -> list[int]:
    """Each row's year, from its column. An empty cell takes the year above it."""
    _rows.fill_down(sheet, column)
    years = []
    for place, cell in enumerate(sheet.cells(column)):
        year = _numbers.whole(cell)
        if year is None or not 1800 < _dates.with_century(year) < 2200:
            message = (
                f'"{text(cell)}" in the column "{sheet.header[column]}" is not a year. Correct it.'
            )
            raise sheet.error(message, place)
        years.append(_dates.with_century(year))
    return years


def in_years(
    sheet: Sheet, days: Sequence[Day | int], years: list[int]
) -> list[datetime.date | None]:
    """The dates of days that have no year of their own. It is None for 29 February in a common year.

    Where a season's rows run on from December into January, the later ones are in the next year.
    """
    dates = []
    last_year = None
    last_month = 0
    has_wrapped = False
    for day, year in zip(days, years, strict=True):
        month = day.month if isinstance(day, Day) else min(day // 31 + 1, 12)
        if year != last_year or month >= 10 > last_month + 6:
            has_wrapped = False
        elif month <= 3 and last_month >= 11:
            has_wrapped = True
            sheet.say(
                Kind.ASSUMED, "Days that follow on from December are read as the next year's."
            )
        dates.append(_date(day, year + has_wrapped))
        last_year = year
        last_month = month
    return dates


def _date(day: Day | int, year: int) -> datetime.date | None:
    if isinstance(day, int):
        is_in_year = day <= 365 + calendar.isleap(year)
        return datetime.date(year, 1, 1) + datetime.timedelta(day - 1) if is_in_year else None
    try:
        return datetime.date(year, day.month, day.day)
    except ValueError:
        return None
