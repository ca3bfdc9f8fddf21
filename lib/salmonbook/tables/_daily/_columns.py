"""Which columns of a daily table give the day, the stock and the count."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from salmonbook.tables._1_files._cells import Cell, text
from salmonbook.tables._daily import _dates, _layout
from salmonbook.tables._sheet import Sheet
from salmonbook.tables._words import _names, _numbers
from salmonbook.tables.remarks import Use

ROLES = ("date", "year", "month", "day", "stock", "count", "cumulative")
CUMULATIVE = re.compile(r"\b(cum\w*|accum\w*|running|to date|ytd|so far)\b")
_NAMES_A_STOCK = (
    r"stock|population",
    r"river|riviere|stream|creek|system",
    r"run|race",
    r"species|espece|spp?",
    r"site|location|project|station|dam|weir|tower|name",
)
_COUNTS_FISH = re.compile(
    r"counts?|cnt|fish|adults?|passage|passed|spawner|daily|number|n|total|estimate|nombre|compte|abundance|net"
)
_NO_COUNT = {
    "covariate",
    "share",
    "rate",
    "young",
    "smolt",
    "age",
    "effort",
    "code",
    "week",
    "catch",
}
_NO_COUNT_WORDS = re.compile(
    r"\b(temp\w*|water|gau?ge|stage|turb\w*|secchi|spill|hours?|time|lat\w*|lon\w*|cv|se|sd|var\w*|"
    r"low\w*|upp\w*|av(e|g)\w*|mean|median|min|max|goal|length|unnamed|stat ?week|week)\b"
)


@dataclass(frozen=True)
class When:
    """The columns that date a row. There is a `date`, or else a `day`: of the `month`, or with none of the year."""

    date: int | None
    year: int | None
    month: int | None
    day: int | None

    @property
    def key(self) -> int:
        """The column without which a row is no day."""
        column = self.date if self.date is not None else self.day
        assert column is not None
        return column


def _words(sheet: Sheet, column: int) -> str:
    return _names.plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.header[column]))


def _free(sheet: Sheet) -> list[int]:
    chosen = {column for names in sheet.chosen.values() for column in sheet.parts(names)}
    columns = [column for column in range(len(sheet.header)) if column not in sheet.uses]
    return [column for column in columns if column not in chosen and not sheet.is_empty(column)]


def _take(sheet: Sheet, role: str, columns: list[int]) -> list[int]:
    sheet.uses |= dict.fromkeys(columns, Use.taken(role))
    sheet.taken[role] = columns
    return columns


def _one(sheet: Sheet, role: str, candidates: list[int]) -> int | None:
    """The column that the user named for this role, or else the first candidate."""
    if role in sheet.chosen:
        candidates = [sheet.named(sheet.chosen[role])]
    return _take(sheet, role, candidates[:1])[0] if candidates else None


def _share(sheet: Sheet, column: int, test: Callable[[Cell], object]) -> float:
    """Of a column's distinct cells that are not missing, the share that pass."""
    cells = [cell for cell in set(sheet.cells(column)) if not _numbers.is_missing(cell)]
    return sum(map(bool, map(test, cells))) / max(len(cells), 1)


def _holds_dates(sheet: Sheet, column: int) -> bool:
    if _share(sheet, column, _dates.readings) > 0.5:
        return True
    as_numbers = _share(sheet, column, lambda cell: _dates.of_number(_numbers.whole(cell)))
    return _layout.names_a_day(sheet.header[column]) and as_numbers > 0.5


def when(sheet: Sheet) -> When:
    """Take the columns that date the rows."""
    by_numbers = "day" in sheet.chosen and "date" not in sheet.chosen
    dates = [] if by_numbers else [n for n in _free(sheet) if _holds_dates(sheet, n)]
    # Of two, such as the count's date and that of its entry, the one with more distinct days.
    dates.sort(key=lambda column: -len(set(sheet.cells(column))))
    date = _one(sheet, "date", dates)
    years = [
        n
        for n in _free(sheet)
        if re.search(r"\b(years?|yr|annee|season|saison)\b", _words(sheet, n))
    ]
    years = [n for n in years if not re.search(r"\b(day|avg|average|mean)\b", _words(sheet, n))]
    year = _one(sheet, "year", years)
    if date is not None:
        return When(date=date, year=year, month=None, day=None)

    named = [n for n in _free(sheet) if _layout.names_a_day(sheet.header[n])]
    months = [n for n in named if re.search(r"\b(month|mois)\b", _words(sheet, n))]
    days = [n for n in named if n not in months and _share(sheet, n, _numbers.is_number) > 0.5]
    if not days and not named and years_across(sheet):
        days = _free(sheet)[:1]
    day = _one(sheet, "day", days)
    if day is None:
        raise sheet.error('no column holds dates. Add one, or name it with --column "date=NAME".')
    is_of_a_month = _share(sheet, day, lambda cell: (_numbers.whole(cell) or 0) > 31) == 0
    month = _one(sheet, "month", months if is_of_a_month else [])
    return When(date=None, year=year, month=month, day=day)


def years_across(sheet: Sheet) -> dict[int, int]:
    """Each year's column, if the years head the columns. Of two for a year, the daily one is taken."""
    if "count" in sheet.chosen or "cumulative" in sheet.chosen:
        return {}
    by_year: dict[int, list[int]] = {}
    for column, header in enumerate(sheet.header):
        year = _layout.year_of_heading(header)
        if year and column not in sheet.uses:
            by_year.setdefault(year, []).append(column)
    if len(by_year) < 2:
        return {}
    columns = {}
    for year, candidates in by_year.items():
        daily = [n for n in candidates if not CUMULATIVE.search(_words(sheet, n))] or candidates
        if len(daily) > 1:
            raise sheet.error(
                f"the columns {sheet.quoted(daily[:2])} are both for {year}. Leave one out with --ignore."
            )
        columns[year] = daily[0]
    return columns


def stock(sheet: Sheet) -> list[int]:
    """Take the columns that name the stock: all that vary, or with none the likeliest."""
    if "stock" in sheet.chosen:
        return _take(sheet, "stock", sheet.parts(sheet.chosen["stock"]))
    candidates = []
    for pattern in _NAMES_A_STOCK:
        for column in _free(sheet):
            is_named_so = re.search(rf"\b({pattern})\b", _words(sheet, column))
            is_text = _share(sheet, column, _numbers.is_number) < 0.5
            if is_named_so and is_text and column not in candidates:
                candidates.append(column)
    varying: list[int] = []
    for column in candidates:
        if _names_in(sheet, [*varying, column]) > _names_in(sheet, varying):
            varying.append(column)
    chosen = varying or candidates[:1]
    return _take(sheet, "stock", chosen) if chosen else []


def _names_in(sheet: Sheet, columns: list[int]) -> int:
    """How many stocks these columns tell apart."""
    rows = zip(*map(sheet.cells, columns), strict=True)
    names = {tuple(text(cell).casefold() for cell in row) for row in rows if "" not in row}
    return max(len(names), 1)


def count(sheet: Sheet) -> tuple[list[int], bool]:
    """Take the columns whose sum is the count; and say whether the user or a header calls it cumulative."""
    for role in ("count", "cumulative"):
        if role in sheet.chosen:
            return _take(sheet, role, sheet.parts(sheet.chosen[role])), role == "cumulative"
    numeric = [
        n for n in _free(sheet) if sheet.header[n] and _share(sheet, n, _numbers.is_number) > 0.5
    ]
    candidates = [n for n in numeric if _may_count_fish(sheet, n)]
    daily = [n for n in candidates if not CUMULATIVE.search(_words(sheet, n))]
    candidates = daily or candidates
    candidates = [
        n for n in candidates if "jack" not in _names.words(sheet.header[n])
    ] or candidates
    plainly_named = [
        n for n in candidates if all(map(_COUNTS_FISH.fullmatch, _names.words(sheet.header[n])))
    ]
    if len(plainly_named) == 1:
        candidates = plainly_named
    if len(candidates) == 1:
        return _take(sheet, "count", candidates), not daily
    if not numeric:
        raise sheet.error('no column holds counts. Add one, or name it with --column "count=NAME".')
    offered = [*plainly_named, *(n for n in candidates or numeric if n not in plainly_named)]
    raise sheet.doubt(
        f"which column is the day's count of fish? It could be {sheet.quoted(offered[:6]).replace(' and ', ' or ')}. "
        'To add some up, write "count=A+B".',
        [{"columns": {"count": sheet.label(column)}} for column in offered[:6]],
    )


def _may_count_fish(sheet: Sheet, column: int) -> bool:
    header = sheet.header[column]
    if _layout.names_a_day(header) and not re.search(
        r"\b(count|fish|to date)\b", _words(sheet, column)
    ):
        return False
    concepts = _names.words(header) | _names.concepts(header)
    return not (concepts & _NO_COUNT or _NO_COUNT_WORDS.search(_words(sheet, column)))
