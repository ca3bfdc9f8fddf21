"""One stock's seasons in order, each with what was known before it. No forecast here can see a later count."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook.inseason.daily import gaps, seasons, update
from salmonbook.inseason.daily.gaps import Fault, Filled
from salmonbook.inseason.daily.preseason import Preseason
from salmonbook.inseason.daily.seasons import Calendar, Season
from salmonbook.inseason.daily.update import (
    ByCount,
    CountModel,
    LogT,
    OpenToSurprise,
    Source,
    Total,
)

FEWEST_SEASONS = 5
ALL_BUT_OVER = 0.99  # of the usual run
_YEARS_OF_TIMING = 10


@dataclass(frozen=True)
class Update:
    """The forecasts on one day. Each is worked out when it is first asked for.

    Attributes:
        so_far: The season to its last count by that day.
        likelihood: That of the count, or None if it says nothing yet.
    """

    so_far: Filled
    before_the_season: LogT
    likelihood: ByCount | None

    @functools.cached_property
    def preseason(self) -> Total:
        return Total.weighed([self.before_the_season], counted=0)

    @functools.cached_property
    def by_count(self) -> Total | None:
        return Total.weighed([self.likelihood], self._counted) if self.likelihood else None

    @functools.cached_property
    def updated(self) -> Total:
        if self.likelihood is None:
            return Total.weighed([self.before_the_season], self._counted)
        sources: list[Source] = [OpenToSurprise.in_size(self.before_the_season), self.likelihood]
        return Total.weighed(sources, self._counted)

    @property
    def _counted(self) -> float:
        return self.so_far.total - self.so_far.estimated


@dataclass(frozen=True)
class Background:
    """What was known when a season began.

    Attributes:
        past: The earlier seasons that can stand as whole ones.
        daily_shares: Each day's usual share of the run, by which lost days are estimated.
        preseason: The forecast of the total from those seasons' totals.
    """

    past: tuple[Filled, ...]
    daily_shares: np.ndarray
    preseason: LogT

    @functools.cached_property
    def cumulative(self) -> np.ndarray:
        """The past counts, by season and day."""
        return np.array([season.cumulative for season in self.past])

    @functools.cached_property
    def passed_by_season(self) -> np.ndarray:
        """The share of each of the last ten seasons that had passed, by season and day."""
        recent = self.cumulative[-_YEARS_OF_TIMING:]
        return recent / recent[:, -1:]

    @functools.cached_property
    def usually_passed(self) -> np.ndarray:
        """The usual share of the run that has passed by each day: the mean of `passed_by_season`."""
        return self.passed_by_season.mean(axis=0).clip(0, 1)

    def day_of(self, share: float) -> int:
        """The first day by which this share has usually passed."""
        return int(np.argmax(self.usually_passed >= share))

    @functools.cached_property
    def _model(self) -> CountModel:
        return CountModel(self.cumulative)

    def update(self, season: Season, day: int, preseason: LogT | None = None) -> Update:
        """The forecasts from a season's counts to this day, and from the user's `preseason` if there is one."""
        so_far = gaps.fill(season.as_of(day), self.daily_shares)
        likelihood = None
        if so_far.last_day >= 0:
            likelihood = self._model.likelihood(
                so_far.cumulative, so_far.last_day, so_far.estimated
            )
        return Update(so_far, preseason or self.preseason, likelihood)


@dataclass(frozen=True)
class Year:
    """One season, as it was counted and as it is `filled`.

    Attributes:
        background: None if there were too few earlier seasons to forecast it.
        fault: Why it cannot stand as a whole season, if it is over and cannot.
    """

    season: Season
    filled: Filled
    background: Background | None
    fault: Fault | None


@dataclass(frozen=True)
class River:
    """One stock's seasons.

    Attributes:
        finished: Those that are over, in order.
        under_way: The last, if its counts stop before the usual date of 99% of the run.
        coming: What is known for the season after the finished ones, if they are enough.
    """

    name: str
    calendar: Calendar
    finished: list[Year]
    under_way: Year | None
    coming: Background | None

    @property
    def whole(self) -> list[Year]:
        """The finished seasons that can stand as whole ones."""
        return [year for year in self.finished if year.fault is None]


def of(name: str, counts: pd.DataFrame) -> River:
    """From one stock's rows of a daily table."""
    calendar, every_season = seasons.split(counts)
    preseason = Preseason()
    past: list[Filled] = []
    finished: list[Year] = []

    def usual_before(place: int) -> np.ndarray:
        # The first seasons go by each other, since all of them are past before any forecast is made.
        last = max(place, FEWEST_SEASONS)
        return gaps.usual_shares(every_season[max(last - update.YEARS, 0) : last])

    def background_of(year: int, usual: np.ndarray) -> Background | None:
        if len(past) < FEWEST_SEASONS:
            return None
        return Background(tuple(past), usual, preseason.forecast(year))

    for place, season in enumerate(every_season):
        usual = usual_before(place)
        filled = gaps.fill(season, usual)
        background = background_of(season.year, usual)
        if season is every_season[-1] and _is_under_way(filled, background, usual):
            return River(
                name, calendar, finished, Year(season, filled, background, None), background
            )
        fault = gaps.fault(filled, usual)
        if fault is None and season is every_season[-1] and gaps.is_still_running(filled, usual):
            fault = Fault.STILL_RUNNING  # more may come; once a later season begins, none did
        finished.append(Year(season, filled, background, fault))
        if fault is None:
            past.append(filled)
            preseason.learn(season.year, filled.total)

    next_year = every_season[-1].year + _usual_step(every_season)
    coming = background_of(next_year, usual_before(len(every_season)))
    return River(name, calendar, finished, None, coming)


def _is_under_way(last: Filled, background: Background | None, usual: np.ndarray) -> bool:
    if background is None:
        return usual[last.last_day + 1 :].sum() > 1 - ALL_BUT_OVER
    return last.last_day < background.day_of(ALL_BUT_OVER)


def _usual_step(every_season: list[Season]) -> int:
    """The years from one season to the next: 2, for pink salmon that run only in odd years."""
    gaps_in_years = np.diff([season.year for season in every_season])
    return 2 if len(gaps_in_years) and not (gaps_in_years % 2).any() else 1
