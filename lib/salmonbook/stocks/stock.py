"""`Stock`: all that a table says of one stock, decided once."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.stocks import returns as returned
from salmonbook.stocks.cells import Yearly
from salmonbook.stocks.life_cycle import LifeCycle, has_two_lines, years_with_fish
from salmonbook.stocks.returns import Returns
from salmonbook.tables.recruits import FINISHED, by_age, run_from_rate
from salmonbook.tables.remarks import CountUnit

# Columns that the reader adds for `Returns` alone.
_DETAIL = "^(brood_class_|run_class_|blank_age|run_fish_age)"
_NEEDED = ("spawners", "recruits")
# Columns in which any number, even 0, says something of its own year.
_OF_THE_YEAR = re.compile(r"(.*_)?spawners|catch|run|exploitation_rate|index.*(?<!_cv)")
_BY_AGE_OR_BROOD = ("recruits", "sampled_age", "run_fish_age")
_ADDS_UP = 0.05  # the usual miss, as a share of the spawners, within which run = spawners + catch


@dataclass(frozen=True)
class Stock:
    """A stock, or one line of a pink stock. Fits, status, forecasts and trials all ask this.

    Each `Yearly` has a cell for every one of `years`. Nothing here is a model's estimate.

    Attributes:
        name: With its line, as in "Twin Creek (odd years)".
        name_in_table: Without it.
        rows: The tidy rows, as they were read.
        unit: Fish per unit of the counts, where the headers say: 1,000 for thousands.
        years: The line's years, from its first row to its last. Empty rows at the end are no years.
        empty_years: The years of those empty rows.
        spawners: All the fish on the spawning grounds, whatever their origin.
        natural_spawners: Those of natural origin, where the table tells them apart.
        hatchery_share: The share of each year's spawners that came from a hatchery, where it is known.
        catch: By return year.
        run: By return year: as given, or spawners plus catch, or from the harvest rate or the ages.
        recruits: By brood year.
        indices: Each index of the spawners, by its column's name.
        harvest_rate: The share of each year's run that did not spawn, where it is known.
        returns: The fish by return year and age.
        reading_cautions: What the reader assumed or left unused, where that could change an answer.
        origin_faults: Why any column on the spawners' origin was not read.
        flagged_years: The years whose rows the file says not to use.
        own_unit: What its counts are, if a column says that they are not plain fish.
    """

    name: str
    name_in_table: str
    rows: pd.DataFrame
    unit: float
    life_cycle: LifeCycle
    years: range
    empty_years: tuple[int, ...]
    spawners: Yearly
    natural_spawners: Yearly
    hatchery_share: pd.Series
    catch: Yearly
    run: Yearly
    recruits: Yearly
    indices: Mapping[str, Yearly]
    harvest_rate: pd.Series
    returns: Returns
    reading_cautions: tuple[str, ...] = ()
    origin_faults: tuple[str, ...] = ()
    flagged_years: tuple[int, ...] = ()
    own_unit: CountUnit | None = None

    @property
    def last_year(self) -> int:
        """The last year with any count or catch. A zero is a count."""
        kinds = [self.spawners, self.natural_spawners, self.catch, *self.indices.values()]
        reported = [year for kind in kinds for year in kind.reported]
        # A run that is only a sum of broods' ages says nothing of that year's spawners.
        if "run" in self.rows:
            reported += self.rows.loc[self.rows["run"] > 0, "brood_year"].tolist()
        reported += self.harvest_rate.dropna().index.tolist()
        on_line = [int(year) for year in reported if year in self.years]
        return max(on_line, default=self.years[-1])

    @property
    def last_reported_year(self) -> int:
        """The last year of which the table reports anything, fish by age included."""
        years = [self.last_year, *self.flagged_years]
        if self.returns.last_year:
            years.append(self.returns.last_year)
        return max(years)

    @property
    def listed_years(self) -> list[int]:
        """`years`, and those of the empty or flagged rows after them."""
        later = [year for year in self.flagged_years if year > self.years[-1]]
        return sorted({*self.years, *self.empty_years, *later})

    @property
    def years_left_uncounted(self) -> list[int]:
        """The rows after `last_year` in whose years the table's recruits show that fish came back."""
        oldest_age = max(self.life_cycle.shares)
        broods_home = [year + oldest_age for year in self.recruits.counted.index]
        last_return = max(self.last_reported_year, self.years[-1], *broods_home)
        last_year = self.last_year
        return [year for year in self.listed_years if last_year < year <= last_return]

    @property
    def whole_runs(self) -> pd.Series:
        """The runs (fish) that are known apart from their ages, or from one set of ages for all years."""
        runs = self.run.counted
        if self.returns.fixed_shares:
            return runs.combine_first(Yearly.of(self.returns.summed).counted)
        return runs

    @property
    def has_errors(self) -> bool:
        """Whether the table says how well its fish were counted, beside its runs."""
        has_cvs = self.rows.filter(regex="_cv$").notna().any(axis=None)
        has_runs = self.rows.filter(["run", "catch"]).notna().any(axis=None)
        return bool(has_cvs and has_runs)

    @property
    def has_only_escapements(self) -> bool:
        """Whether the table gives no recruits, runs or catches. It may give harvest rates."""
        return bool(self.rows.filter(regex="^(recruits.*|run|catch)$").isna().all(axis=None))

    @property
    def broods(self) -> pd.DataFrame:
        """The rows for a fit that takes counts as exact. A count that is zero or unknown is empty."""
        years = self.rows["brood_year"]
        spawners = years.map(self.spawners.counted)
        recruits = years.map(self.recruits.counted)
        return self.rows.assign(spawners=spawners, recruits=recruits)

    def generation_to(self, year: int) -> list[int]:
        """The line's years in the generation that ends in this one."""
        first = year - self.life_cycle.generation + 1
        return sorted(range(year, first - 1, -self.life_cycle.step))


def of(
    rows: pd.DataFrame,
    ages: Mapping[int, float] | None = None,
    *,
    pink: bool = False,
    unit: float = 1,
    name_in_table: str | None = None,
) -> Stock:
    """The record of one line's rows of a tidy table. `ages` are the user's usual shares by age."""
    name = str(rows["stock"].iloc[0])
    _refuse_faults(name, rows)
    life_cycle = LifeCycle.of(rows, ages, pink)
    by_year = _by_year(rows)
    years, empty_years = _years(by_year, life_cycle)
    by_year = by_year.reindex(years)

    spawners = _spawners(by_year)
    natural = _natural_spawners(by_year, spawners)
    run = _run(by_year, spawners)
    catch = _column(by_year, "catch").fillna((run - spawners).clip(lower=0))
    # Were the zero a missed survey, this year's run would lack all its spawners.
    only_catch = (spawners == 0) & (run > 0) & np.isclose(run, catch)
    run = run.mask(only_catch)
    recruits = by_year["recruits"]
    if only_catch.any():
        recruits = recruits.mask(_returned_in(by_year, only_catch))
    return Stock(
        name=name,
        name_in_table=name_in_table or name,
        rows=rows.drop(columns=rows.filter(regex=_DETAIL).columns),
        unit=unit,
        life_cycle=life_cycle,
        years=years,
        empty_years=empty_years,
        spawners=Yearly.of(spawners),
        natural_spawners=Yearly.of(natural),
        hatchery_share=_hatchery_share(by_year, spawners, natural),
        catch=Yearly.of(catch),
        run=Yearly.of(run),
        recruits=_recruits(recruits, life_cycle),
        indices=_indices(by_year),
        harvest_rate=_harvest_rate(by_year, spawners, run),
        returns=returned.of(by_year, run, unsure=only_catch),
    )


def _refuse_faults(name: str, rows: pd.DataFrame) -> None:
    """A table made in Python has not been through the reader's checks."""
    for column in ("brood_year", *_NEEDED):
        if column not in rows:
            raise no_such("column in the brood table", column, rows.columns)
        numeric = is_numeric_dtype(rows[column]) or rows[column].isna().all()
        if not numeric or np.isinf(rows[column].to_numpy(float, na_value=np.nan)).any():
            raise InputError(f'"{column}" holds more than numbers. Read it with read_broods.')
    years = rows["brood_year"].to_numpy(float, na_value=np.nan)
    counts = rows[list(_NEEDED)].to_numpy(float, na_value=np.nan)

    def refuse(at_fault: np.ndarray, fault: str) -> None:
        if at_fault.any():
            raise InputError(f"{name} {years[at_fault][0]:g} {fault}")

    refuse(years % 1 != 0, "is not a whole year. Correct it.")
    refuse(pd.Index(years).duplicated(), "is in the table twice. Keep one.")
    refuse((counts < 0).any(axis=1), "has a negative count. Correct it.")


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns of numbers, in one block of floats, with the years in order as its index."""
    rows = rows.set_index(rows["brood_year"].to_numpy(int)).sort_index()
    names = [
        name for name, kind in rows.dtypes.items() if is_numeric_dtype(kind) or name in _NEEDED
    ]
    by_year = pd.DataFrame(
        rows[names].to_numpy(float, na_value=np.nan),
        index=rows.index,
        columns=[str(name) for name in names],
    )
    if "run" in by_year:
        # A spreadsheet's sum of two empty cells is 0, but is no count.
        no_parts = by_year["spawners"].isna() & _column(by_year, "catch").isna()
        by_year["run"] = by_year["run"].mask(no_parts & (by_year["run"] == 0))
    return by_year


def _column(by_year: pd.DataFrame, name: str) -> pd.Series:
    """The column, or an empty one if the table lacks it."""
    return by_year[name] if name in by_year else pd.Series(np.nan, by_year.index)


def _years(by_year: pd.DataFrame, life_cycle: LifeCycle) -> tuple[range, tuple[int, ...]]:
    """The line's years, and those of the rows after them that say nothing."""
    alive = years_with_fish(by_year).astype(int)
    step = 1
    if life_cycle.step == 2 and len(alive) and not has_two_lines(alive):
        step = 2
        by_year = by_year[by_year.index % 2 == alive.iloc[0] % 2]
    of_the_year = by_year[[name for name in by_year if _OF_THE_YEAR.fullmatch(name)]].to_numpy()
    # Zeros among the recruits or the ages only hold a place for fish that are yet to come.
    later = by_year[[name for name in by_year if name.startswith(_BY_AGE_OR_BROOD)]].to_numpy()
    says_something = np.isfinite(of_the_year).any(axis=1) | (later > 0).any(axis=1)
    filled = by_year.index[says_something]
    first = int(by_year.index[0])
    last = int(filled[-1]) if len(filled) else first
    empty_years = tuple(int(year) for year in by_year.index if year > last)
    return range(first, last + 1, step), empty_years


def _spawners(by_year: pd.DataFrame) -> pd.Series:
    """As given; or the run less the catch, unless the other years show that the run has more parts."""
    given = _column(by_year, "spawners")
    left = _column(by_year, "run") - _column(by_year, "catch")
    misses = (left / given.where(given > 0) - 1).abs().dropna()
    if len(misses) and misses.median() > _ADDS_UP:
        return given
    return given.fillna(left.where(left > 0))


def _run(by_year: pd.DataFrame, spawners: pd.Series) -> pd.Series:
    """As given; or spawners + catch; or spawners / (1 - harvest rate)."""
    run = _column(by_year, "run").fillna(spawners + _column(by_year, "catch"))
    if _column(by_year, "recruits").notna().any():
        return run  # beside recruits, a harvest rate may be the brood's and not the year's
    return run.fillna(run_from_rate(spawners, _column(by_year, "exploitation_rate")))


def _returned_in(by_year: pd.DataFrame, marked: pd.Series) -> np.ndarray:
    """Which broods had over 5% of their usual ages return in the marked years."""
    fish = by_age(by_year, "recruits_age").sum()
    share = np.zeros(len(by_year))
    for age in fish.index:
        returns_then = np.isin(by_year.index + age, marked.index[marked])
        share += returns_then * fish[age] / fish.sum()
    return share > 1 - FINISHED


def _harvest_rate(by_year: pd.DataFrame, spawners: pd.Series, run: pd.Series) -> pd.Series:
    """As given; or 1 - spawners / run, unless that is negative."""
    rate = 1 - spawners.where(spawners > 0) / run.where(run > 0)
    return _column(by_year, "exploitation_rate").fillna(rate.where(rate >= 0))


def _indices(by_year: pd.DataFrame) -> dict[str, Yearly]:
    """Each index of the spawners that has any fish."""
    indices = {}
    for name in by_year:
        is_index = name.startswith("index") and not name.endswith("_cv")
        if is_index and (by_year[name] > 0).any():
            indices[name] = Yearly.of(by_year[name])
    return indices


def _natural_spawners(by_year: pd.DataFrame, spawners: pd.Series) -> pd.Series:
    """As given; or all spawners less the hatchery's, by number or by share."""
    from_number = (spawners - _column(by_year, "hatchery_spawners")).clip(lower=0)
    from_share = spawners * (1 - _column(by_year, "hatchery_share"))
    return _column(by_year, "natural_spawners").fillna(from_number).fillna(from_share)


def _hatchery_share(by_year: pd.DataFrame, spawners: pd.Series, natural: pd.Series) -> pd.Series:
    """hatchery / (hatchery + natural). With no count of the first, it is all the other spawners."""
    hatchery = _column(by_year, "hatchery_spawners").fillna((spawners - natural).clip(lower=0))
    both = hatchery + natural
    return _column(by_year, "hatchery_share").fillna(hatchery / both.where(both > 0)).dropna()


def _recruits(recruits: pd.Series, life_cycle: LifeCycle) -> Yearly:
    """The last broods, whether blank or zero, are at sea until their oldest fish are due."""
    years = recruits.index.to_numpy()
    last_home = max(years[recruits > 0], default=years[0] - 1)
    not_due = years + max(life_cycle.shares) > years[-1]
    return Yearly.of(recruits, at_sea=(years > last_home) & not_due)
