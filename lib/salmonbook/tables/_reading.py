"""The stages in order: from any shape of table to spawners and recruits by brood year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from salmonbook.tables._2_layout._opening import Source
from salmonbook.tables._3_rows import _one_a_year, _rows
from salmonbook.tables._4_columns import (
    _ages,
    _origins,
    _stock_units,
    _tidy,
    _units,
)
from salmonbook.tables._5_broods import _checks, _each_stock
from salmonbook.tables._6_questions import _asking
from salmonbook.tables._6_questions._search import Trial
from salmonbook.tables._doubt import Doubt, NeedsAges
from salmonbook.tables._request import Needs, Request
from salmonbook.tables._sheet import Sheet
from salmonbook.tables.remarks import Kind, Remark, about_years


@dataclass(frozen=True)
class Reading:
    """A tidy table, and how it was read.

    Attributes:
        unit: Fish per unit of the table's counts: 1,000 if they are in thousands.
    """

    table: pd.DataFrame
    remarks: tuple[Remark, ...]
    unit: float


def read_broods(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    sheet: str | None = None,
    ages: Mapping[int, float] | None = None,
    covariates: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    recruits: str = "recruits",
    remarks: list[str] | None = None,
    need_ages: bool = True,
    need_spawners: bool = True,
) -> pd.DataFrame:
    """Read a brood table, a run table or escapements alone, from text, a workbook or a DataFrame.

    The result has `stock`, `brood_year`, `spawners` and `recruits` (fish; empty where unknown or
    unfinished), then any other columns that were recognized. `spawners` is all of them. Where the
    file divides them by origin, it also has `natural_spawners`, `hatchery_spawners` or
    `hatchery_share` (a fraction).

    If the file could mean several things, one `InputError` shows the likeliest reading, and lists
    every open question with the options that settle it.

    Args:
        columns: Settles doubt about a column, as in `{"spawners": "Weir count"}`. Parts are added
            up: `{"catch": "Sport+Commercial"}`.
        ignore: Headers of columns to leave out.
        sheet: The workbook's sheet, if several hold a table.
        ages: Shares by age, such as `{4: 0.6, 5: 0.4}`, for a run table that has none.
        covariates: Headers of other number columns to keep.
        decimal: "point" or "comma", where the file leaves it in doubt.
        encoding: The text's encoding, where it is not Unicode.
        recruits: "smolts", to take a smolt column as the recruits.
        remarks: A list to collect what was assumed and left out. Otherwise it goes to stderr.
        need_ages: Refuse runs that have no ages, and so give no recruits.
        need_spawners: Refuse runs, or returns by age, that have no spawners. Otherwise `spawners`
            is empty.
    """
    request = Request(source, columns, ignore, sheet, decimal, encoding)
    needs = Needs(ages, covariates, recruits, need_ages, need_spawners, classes=False)
    with _rows.remarking(remarks) as notes:
        return _read_or_ask(request, needs, notes).table


def read_with_remarks(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    sheet: str | None = None,
    ages: Mapping[int, float] | None = None,
    covariates: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    recruits: str = "recruits",
    need_ages: bool = True,
    classes: bool = False,
    need_spawners: bool = True,
) -> Reading:
    """Read as `read_broods` does, but print nothing, and return the remarks as records.

    With `classes`, the table also has each European age's share of its total age, in columns such
    as `brood_class_1.3` and `run_class_1.3`. Where a run is only the sum of its ages, it has
    their fish too, as `run_fish_age4`: a blank cell leaves the run unknown, but not the other ages.
    """
    request = Request(source, columns, ignore, sheet, decimal, encoding)
    needs = Needs(ages, covariates, recruits, need_ages, need_spawners, classes)
    return _read_or_ask(request, needs, [])


def _read_or_ask(request: Request, needs: Needs, remarks: list[Remark]) -> Reading:
    """The table; or, at the first doubt, one refusal that holds every open question."""
    try:
        return _read_once(request, needs, remarks)
    except Doubt as doubt:
        raise _asking.all_questions(doubt, request, lambda tried: _trial(tried, needs)) from None


def _trial(request: Request, needs: Needs) -> Trial:
    """Read with some answers. Ages that the table lacks are one more question, and no failure."""
    lacks_ages = False
    try:
        reading = _read_once(request, needs, [])
    except NeedsAges:
        reading = _read_once(request, replace(needs, need_ages=False), [])
        lacks_ages = bool(reading.table["spawners"].notna().any())
    _asking.check_plausible(reading.table, adult_recruits=needs.recruits == "recruits")
    return Trial(reading.table, _asking.uses(reading.remarks), lacks_ages)


def _read_once(request: Request, needs: Needs, remarks: list[Remark]) -> Reading:
    sheet = request.open(remarks)
    start = len(sheet.remarks)
    year, dated = _one_a_year.arrange(sheet, needs.covariates)
    age_sets = _ages.find(sheet)
    _tidy.find_spawners(sheet, age_sets, dated, needs.need_spawners)
    table = _tidy.columns(sheet, request.source, year, dated, age_sets, needs)
    sets = _ages.read_all(sheet, age_sets)
    unit = _units.make_alike(sheet, table, sets)
    origins = _origins.read(sheet, table, unit)
    _stock_units.tell(sheet, table["stock"])
    layout = _each_stock.Layout(year, dated, age_sets, sets)
    table = _each_stock.broods(sheet, table, layout, needs)
    table = table.join(origins.set_index(_origins.KEYS), on=_origins.KEYS)
    for name in needs.covariates:
        _tell_empty_years(sheet, table, name)
    _checks.tell(sheet, start)
    return Reading(table, tuple(sheet.remarks), unit)


def _tell_empty_years(sheet: Sheet, table: pd.DataFrame, covariate: str) -> None:
    lost = table[table[covariate].isna() & (table["spawners"] > 0)]
    for stock, years in lost.groupby("stock", sort=False)["brood_year"]:
        listed = ", ".join(map(str, years))
        text = f'{stock}: "{covariate}" is empty in {listed}, so fits leave those years out.'
        sheet.add(about_years(Kind.EMPTY_COVARIATE, text, str(stock), years))
