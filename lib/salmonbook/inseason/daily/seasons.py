"""A stock's daily counts as seasons. A season has a place for every day of a leap year, from its first month on."""

import calendar
import datetime
import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

DAYS = 366
_LEAP_YEAR = 2000
_DAYS_BEFORE_MONTH = np.cumsum([0, *(calendar.monthrange(_LEAP_YEAR, m)[1] for m in range(1, 12))])
_LEAP_DAY = 59  # in the calendar year, from 0
_FIRST_YEARS = 4  # they set the season's start, so that no later count can change a past forecast
_FEW_FISH = 0.002  # as a share of the run


@dataclass(frozen=True)
class Calendar:
    """Which month a stock's seasons start in. A season is known by the year of its start."""

    first_month: int

    @classmethod
    def of(cls, dates: pd.Series, counts: pd.Series) -> "Calendar":
        """January, unless fish pass at the new year; and then the month whose start is furthest from any."""
        is_early = dates < dates.min() + pd.DateOffset(years=_FIRST_YEARS)
        fish = counts[is_early].abs().to_numpy()
        days = _day_of_leap_year(dates[is_early])
        apart = abs(days - _DAYS_BEFORE_MONTH[:, np.newaxis])
        apart = np.minimum(apart, DAYS - apart)  # by month and count
        to_each_side = [fish[days >= DAYS - 30].sum(), fish[days < 30].sum()]
        if min(to_each_side) == 0 or sum(to_each_side) <= _FEW_FISH * fish.sum():
            return cls(first_month=1)
        nearness = np.exp(-apart / 20) @ fish
        return cls(first_month=int(nearness.argmin()) + 1)

    @property
    def _start(self) -> int:
        return int(_DAYS_BEFORE_MONTH[self.first_month - 1])

    def places(self, dates: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """Each date's season, and its day in that season, from 0."""
        seasons = dates.dt.year.to_numpy() - (dates.dt.month.to_numpy() < self.first_month)
        return seasons, (_day_of_leap_year(dates) - self._start) % DAYS

    def absent_day(self, season: int) -> int | None:
        """The place of 29 February, in a season that has none."""
        year_of_february = season + (self.first_month > 2)
        return None if calendar.isleap(year_of_february) else (_LEAP_DAY - self._start) % DAYS

    def date(self, season: int, day: int) -> datetime.date:
        """The date of a season's day. A 29 February that is not in its year is the 28th."""
        if day == self.absent_day(season):
            day -= 1
        in_a_leap_year = self.day_and_month(day)
        return in_a_leap_year.replace(year=season + (in_a_leap_year.month < self.first_month))

    def day_and_month(self, day: int) -> datetime.date:
        """A season's day, in a year that is only a stand-in."""
        return datetime.date(_LEAP_YEAR, 1, 1) + datetime.timedelta(int(day + self._start) % DAYS)

    def name(self, season: int) -> str:
        """As "2019", or "2019/20" if it crosses the new year."""
        return str(season) if self.first_month == 1 else f"{season}/{(season + 1) % 100:02}"


def _day_of_leap_year(dates: pd.Series) -> np.ndarray:
    return _DAYS_BEFORE_MONTH[dates.dt.month.to_numpy() - 1] + dates.dt.day.to_numpy() - 1


@dataclass(frozen=True)
class Season:
    """One season as it was counted.

    Attributes:
        fish: By day, or NaN where nothing is known. A count that is of several days is spread over them.
        is_reported: By day, whether a count came in on it.
    """

    year: int
    fish: np.ndarray
    is_reported: np.ndarray

    @functools.cached_property
    def reported_days(self) -> np.ndarray:
        return np.flatnonzero(self.is_reported)

    def as_of(self, day: int) -> "Season":
        """What was known on this day: the counts up to the last that had come in."""
        earlier = self.reported_days[self.reported_days <= day]
        is_known = np.arange(DAYS) <= earlier.max(initial=-1)
        return Season(self.year, np.where(is_known, self.fish, np.nan), self.is_reported & is_known)


def split(counts: pd.DataFrame) -> tuple[Calendar, list[Season]]:
    """One stock's rows of a daily table, with their `date`, `count` and `days`, as its seasons in order."""
    its_calendar = Calendar.of(counts["date"], counts["count"])
    years, days = its_calendar.places(counts["date"])
    values = counts["count"].to_numpy(float)
    spans = counts["days"].to_numpy()
    seasons = []
    for year in np.unique(years).tolist():
        rows = years == year
        fish = np.full(DAYS, np.nan)
        fish[days[rows]] = values[rows]
        is_reported = ~np.isnan(fish)
        absent_day = its_calendar.absent_day(year)
        if (
            absent_day is not None
            and is_reported[:absent_day].any()
            and is_reported[absent_day:].any()
        ):
            fish[absent_day] = 0  # it is no lost day
        for row in np.flatnonzero(rows & (spans > 1)):
            first = max(days[row] - spans[row] + 1, 0)
            fish[first : days[row] + 1] = values[row] / (days[row] + 1 - first)
        seasons.append(Season(year, fish, is_reported))
    return its_calendar, seasons
