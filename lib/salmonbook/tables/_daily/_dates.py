"""From a cell to a day: ISO, month first or day first, with a month's name, or with no year."""

import datetime
import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from salmonbook.tables._1_files._cells import Cell, text
from salmonbook.tables._1_files._number_formats import EPOCH_1900
from salmonbook.tables._words import _names

ORDERS = ("month-first", "day-first")
_MONTHS = (
    "january janvier",
    "february fevrier",
    "march mars",
    "april avril",
    "may mai",
    "june juin",
    "july juillet",
    "august aout",
    "september septembre",
    "october octobre",
    "november novembre",
    "december decembre",
)
_WEEKDAY = re.compile(
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun|lun|mer|jeu|ven|sam|dim|mardi)[a-z]*\.?,? +"
)
_TIME = re.compile(r"(?i)[ T,]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_FOOTNOTE = re.compile(r"^'|[*†‡]+$")
_SERIALS = range(10_000, 80_000)  # Excel's numbers for the days of 1927 to 2119


class Day(NamedTuple):
    """A day as it is written. Its `year` is None if it has none."""

    year: int | None
    month: int
    day: int


def month_named(word: str) -> int | None:
    """The month that this word, of three letters or more, is the start of."""
    word = _names.plain(word)
    for month, names in enumerate(_MONTHS, start=1):
        if len(word) >= 3 and any(name.startswith(word) for name in names.split()):
            return month
    return None


@functools.lru_cache(maxsize=2**16)
def readings(cell: Cell) -> dict[str, Day]:
    """What a cell means under each of `ORDERS` that it allows. It is empty if the cell is no date.

    A bare number is none, since only its column can say that it is one: see `of_number`.
    """
    words = _FOOTNOTE.sub("", text(cell))
    words = _TIME.sub("", _WEEKDAY.sub("", words))
    if isinstance(cell, float) or len(words) > 30:
        return {}
    if re.search(r"[^\W\d_]", words):
        return _in_both_orders(_with_a_named_month(words))
    parts = re.fullmatch(r"(\d{1,4})([-/.])(\d\d?)(?:\2(\d{1,4})|(\.))?", words.replace(". ", "."))
    if not parts:
        return {}
    first, mark, second, third, last_dot = parts.groups()
    if mark == "." and not (third or last_dot):  # 6.5 is a number
        return {}
    if len(first) == 4:
        return _in_both_orders(_checked(int(first), int(second), int(third or 0)))
    if third and len(third) not in (2, 4):
        return {}
    year = with_century(int(third)) if third else None
    days = [_checked(year, int(first), int(second)), _checked(year, int(second), int(first))]
    return {order: day for order, day in zip(ORDERS, days, strict=True) if day}


def _with_a_named_month(words: str) -> Day | None:
    """As in "5-Jun", "June 5th, 2020", "05Jun20" or "2020 Jun 5"."""
    parts = re.findall(
        r"[a-z]+|\d+", re.sub(r"(?<=\d) (st|nd|rd|th|er)\b", "", _names.plain(words))
    )
    names = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if part.isdigit()]
    month = month_named(names[0]) if len(names) == 1 else None
    if month is None or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return _checked(None, month, int(numbers[0]))
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _checked(with_century(int(year)), month, int(day))


def _in_both_orders(day: Day | None) -> dict[str, Day]:
    return dict.fromkeys(ORDERS, day) if day else {}


def _checked(year: int | None, month: int, day: int) -> Day | None:
    if year is not None and not 1800 < year < 2200:
        return None
    try:
        datetime.date(year or 2000, month, day)  # a leap year, for a day that has none
    except ValueError:
        return None
    return Day(year, month, day)


def with_century(year: int) -> int:
    """A year of two digits is the latest such year that is not well into the future."""
    if year >= 100:
        return year
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def of_number(number: int | None) -> Day | None:
    """A date that is written as 20240605, or as a spreadsheet's count of days."""
    if number is None:
        return None
    if number in _SERIALS:
        date = EPOCH_1900 + datetime.timedelta(days=number)
        return Day(date.year, date.month, date.day)
    return _checked(number // 10_000, number // 100 % 100, number % 100)


def first_that_needs(order: str, cells: Iterable[Cell]) -> int | None:
    """The place of the first cell that can be read only in this order."""
    for place, cell in enumerate(cells):
        if list(readings(cell)) == [order]:
            return place
    return None


def first_in_doubt(cells: Iterable[Cell]) -> int | None:
    """The place of the first cell that means another day in each order."""
    for place, cell in enumerate(cells):
        if len(set(readings(cell).values())) > 1:
            return place
    return None
