"""How the forecast, and its warning, would have done in past seasons, each from earlier years alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook.inseason.daily.river import ALL_BUT_OVER, River, Update, Year
from salmonbook.inseason.decision import decide

YEARS = 15
STAGES = (0.1, 0.25, 0.5, 0.75, 0.9)
COLUMNS = ["stock", "date", "usual_share", "method", "p10", "median", "p90", "observed"]
RELIABLE = 0.8  # of the poor years warned of, and of the others left in peace
FEWEST_OF_EACH = 3


def tested_years(river: River) -> list[Year]:
    """The last whole seasons that had enough before them for a forecast."""
    return [year for year in river.whole if year.background][-YEARS:]


def rows(
    river: River, year: int, day: int, share: float, today: Update, observed: float
) -> list[list]:
    """A row of `COLUMNS` for each method. One that has nothing to say yet is empty."""
    methods = {
        "preseason": today.preseason,
        "count_alone": today.by_count,
        "updated": today.updated,
    }
    date = river.calendar.date(year, day).isoformat()
    table = []
    for method, total in methods.items():
        ends = total.interval if total else np.full(3, np.nan)
        table.append([river.name, date, share, method, *ends, observed])
    return table


def past_forecasts(river: River) -> pd.DataFrame:
    """Each tested season's forecasts, on the days by which each of `STAGES` had usually passed."""
    table = []
    for year in tested_years(river):
        assert year.background
        for share in STAGES:
            day = year.background.day_of(share)
            today = year.background.update(year.season, day)
            table += rows(river, year.season.year, day, share, today, year.filled.total)
    return pd.DataFrame(table, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[4:], float))


def scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """By stage and method: the `years` tested, the mean absolute log `error`, and how often the interval `held`."""
    past = forecasts.dropna(subset=["median", "observed"])
    misses = past.assign(
        error=abs(np.log(past["median"] / past["observed"])),
        held=past["observed"].between(past["p10"], past["p90"]),
    )
    by_stage = misses.groupby(["stock", "usual_share", "method"], sort=False)
    table = by_stage.agg(years=("error", "size"), error=("error", "mean"), held=("held", "mean"))
    return table.reset_index()


@dataclass(frozen=True)
class Warnings:
    """The warnings that the tested seasons would have had.

    Attributes:
        by_day: For each `day` of the season, the poor years that were `caught` and the `false_alarms`.
    """

    poor_years: int
    other_years: int
    by_day: pd.DataFrame

    @property
    def can_be_judged(self) -> bool:
        return min(self.poor_years, self.other_years) >= FEWEST_OF_EACH

    @property
    def reliable_from(self) -> int | None:
        """The day from which both kinds of year have always been called rightly often enough, if there is one."""
        if not self.can_be_judged:
            return None
        caught = self.by_day["caught"] / self.poor_years
        left_in_peace = 1 - self.by_day["false_alarms"] / self.other_years
        is_reliable = (np.minimum(caught, left_in_peace) >= RELIABLE - 1e-9).to_numpy()
        from_then_on = np.logical_and.accumulate(is_reliable[::-1])[::-1]
        return int(self.by_day["day"][from_then_on].iloc[0]) if from_then_on.any() else None


def warnings(river: River, goal: float, cost_ratio: float) -> Warnings:
    """Replay each day of the usual run, in each tested season. A poor year is one whose total was under `goal`."""
    assert river.coming
    days = range(river.coming.day_of(1 - ALL_BUT_OVER), river.coming.day_of(ALL_BUT_OVER) + 1)
    years = tested_years(river)
    replayed = []
    for year in years:
        assert year.background
        for day in days:
            p_low = year.background.update(year.season, day).updated.chance_under(goal)
            replayed.append([day, year.filled.total < goal, p_low])
    table = decide(pd.DataFrame(replayed, columns=["day", "is_poor", "p_low"]), cost_ratio)
    warned = table["warned"].astype(bool)
    is_poor = table["is_poor"].astype(bool)
    calls = table.assign(caught=warned & is_poor, false_alarms=warned & ~is_poor)
    by_day = calls.groupby("day", as_index=False)[["caught", "false_alarms"]].sum()
    poor_years = sum(year.filled.total < goal for year in years)
    return Warnings(poor_years, len(years) - poor_years, by_day)
