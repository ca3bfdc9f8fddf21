"""From dated cells to one count for each stock and day: repeats, stray years, and running totals."""

import numpy as np
import pandas as pd

from salmonbook.errors import InputError
from salmonbook.tables.remarks import Kind, Remark

_LONGEST_GAP = 120  # days, over which a running total is taken to go on
_FEWEST_DAYS = 8  # in a season, to tell whether it is a running total


def one_a_day(cells: pd.DataFrame, source: str, remarks: list[Remark]) -> pd.DataFrame:
    """`cells` has `stock`, `date`, `count` and each one's `place`. Days with no count are dropped."""
    counted = cells.dropna(subset="count")
    if counted.empty:
        raise InputError(f"{source}: no day has a count. Add some.")
    distinct = counted.drop_duplicates(["stock", "date", "count"])
    clashes = distinct[distinct.duplicated(["stock", "date"], keep=False)]
    if len(clashes):
        _, rows = next(iter(clashes.groupby(["stock", "date"], sort=False)))
        first, second = rows.iloc[0], rows.iloc[1]
        raise InputError(
            f"{source}, {first['place']} and {second['place']}: both are for {first['date']:%Y-%m-%d}, with "
            f"the counts {first['count']:g} and {second['count']:g}. Correct the date, or add the two into one "
            'row. If they are two stocks, name the column that says so, with --column "stock=NAME".'
        )
    repeats = counted.drop(index=distinct.index)
    if len(repeats):
        first = repeats.iloc[0]
        text = (
            f"Skipped {len(repeats)} exact repeat(s) of a day's count, the first on {first['place']} "
            f"({first['date']:%Y-%m-%d}). If those are more fish, add them into one row."
        )
        remarks.append(Remark(Kind.CAUTION, text))
    _refuse_stray_years(distinct, source)
    return distinct.sort_values(["stock", "date"], key=_stocks_as_they_come, kind="stable")


def _stocks_as_they_come(column: pd.Series) -> pd.Series:
    return pd.Series(pd.factorize(column)[0]) if column.name == "stock" else column


def _refuse_stray_years(days: pd.DataFrame, source: str) -> None:
    """A row between two that are two days apart, but itself far from both, has a slip in its date."""
    dates = days["date"]
    neighbours_are_near = (dates.shift(-1) - dates.shift(1)).dt.days.abs() == 2
    is_far = (dates - dates.shift(1)).dt.days.abs() > 25
    same_stock = (days["stock"] == days["stock"].shift(1)) & (
        days["stock"] == days["stock"].shift(-1)
    )
    strays = days[neighbours_are_near & is_far & same_stock]
    if 0 < len(strays) < len(days) / 20:
        stray = strays.iloc[0]
        raise InputError(
            f"{source}, {stray['place']}: {stray['date']:%Y-%m-%d} is far from the days around it. Correct it."
        )


def as_daily(
    days: pd.DataFrame, is_cumulative: bool, source: str, remarks: list[Remark]
) -> pd.DataFrame:
    """One stock's `date` and `count`, with the number of `days` that each count is the fish of.

    That is 1, but where a running total skips some days.
    """
    stock = days["stock"].iloc[0]
    days_apart = days["date"].diff().dt.days
    previous = days["count"].shift()
    fell_back = days["count"] < previous / 2
    starts_season = ~(days_apart <= _LONGEST_GAP) | (fell_back & _may_start_anew(days, days_apart))
    _refuse_mixed_forms(days, days_apart, source)
    if not (is_cumulative or _looks_cumulative(days["count"], days_apart)):
        usual_step = days_apart[days_apart <= _LONGEST_GAP].median()
        if usual_step >= 4:
            raise InputError(
                f"{source}: the counts of {stock} are {usual_step:g} days apart. Give one for each day; or "
                'give running totals, and name their column with --column "cumulative=NAME".'
            )
        return days.assign(days=1)

    text = f"{stock}: the counts are read as running totals, and each day's fish as their rise."
    remarks.append(Remark(Kind.ASSUMED, text, stock))
    slips = days[fell_back & ~starts_season & (previous > 20)]
    if len(slips):
        slip = slips.iloc[0]
        raise InputError(
            f"{source}, {slip['place']}: the running total falls by over half on {slip['date']:%Y-%m-%d}. "
            "Correct it or the one before, or leave the cell empty."
        )
    rises = days["count"] - previous.mask(starts_season, 0)
    return days.assign(count=rises, days=days_apart.mask(starts_season, 1).astype(int))


def _refuse_mixed_forms(days: pd.DataFrame, days_apart: pd.Series, source: str) -> None:
    """One season that only rises, far above any day of another that often falls, is a running total beside days."""
    rising = []
    falling = []
    for _, season in days.groupby((days_apart > 60).cumsum()):
        changes = season["count"].diff().dropna()
        changes = changes[changes != 0]
        if len(changes) >= _FEWEST_DAYS and (changes < 0).mean() < 0.05:
            rising.append(season)
        elif (changes < 0).sum() >= 4 and (changes < 0).mean() > 0.2:
            falling.append(season)
    if not (rising and falling):
        return
    totals = max(rising, key=lambda season: season["count"].max())
    daily = max(falling, key=lambda season: season["count"].max())
    if totals["count"].max() > 3 * daily["count"].max():
        raise InputError(
            f"{source}: the counts from {totals['date'].iloc[0]:%Y-%m-%d} ({totals['place'].iloc[0]}) look like "
            f"running totals, and those from {daily['date'].iloc[0]:%Y-%m-%d} ({daily['place'].iloc[0]}) like each "
            "day's fish. Write all seasons one way."
        )


def _may_start_anew(days: pd.DataFrame, days_apart: pd.Series) -> pd.Series:
    """After a break, or where the next total is as low. A slip lasts one day."""
    stays_low = ~(days["count"].shift(-1) >= days["count"].shift() / 2)
    was_a_spike = days["count"].shift(2) < days["count"].shift() / 2
    return (days_apart > 20) | (
        stays_low & ~was_a_spike & (days["count"] < days["count"].shift() / 20)
    )


def _looks_cumulative(counts: pd.Series, days_apart: pd.Series) -> bool:
    """A running total hardly ever falls, and daily counts do on about half of the days when they change."""
    changes = counts.diff()[days_apart <= 20]
    changes = changes[changes != 0].to_numpy()
    return len(changes) >= _FEWEST_DAYS and bool(np.mean(changes < 0) < 0.12)
