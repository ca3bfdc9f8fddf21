"""Days that were not counted. In mid-run they are estimated, and never taken as no fish.

    a lost day's fish = its usual share of the run x the level of the counted days around it

The level is those days' fish over their usual shares, so it is the total that they point to.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from salmonbook.inseason.daily.seasons import DAYS, Season

_NEAR_DAYS = 3  # counted on each side of a gap, at the least
_SMOOTHING = np.ones(7) / 7
_LEAST_SHARE = 1e-4  # of the run in one day, so that a tail's level is never a division by 0
_WHOLE_SEASONS_WEIGHT = 0.02  # as a share of the run, beside that of the days around a gap
_MISSED = 0.05  # a start or an end that usually holds this share of the run may have been missed
_MOST_ESTIMATED = 0.25  # of a season that can stand as a whole one
_HIGH_RATE = 0.02  # of a season's fish in one day
_FEWEST_PADDED_DAYS = 7
_SHORT_GAP = 14  # days


class Fault(Enum):
    """Why a past season cannot stand as a whole one."""

    CUT_SHORT = "counting stopped early"
    MUCH_LOST = "over a quarter of its fish would be estimates"
    STILL_RUNNING = "many fish were still passing at its last count"
    NO_FISH = "it has no fish, which may be a collapse or no counting"


@dataclass(frozen=True)
class Filled:
    """A season to its last count, with its lost days estimated.

    Attributes:
        fish: By day. It is 0 before the counting began, and after `last_day`.
        is_estimated: By day.
        last_day: That of the last count, or -1 if there is none.
        is_padded: Whether zeros after that day were taken as no counts.
    """

    year: int
    fish: np.ndarray
    is_estimated: np.ndarray
    last_day: int
    is_padded: bool

    @property
    def cumulative(self) -> np.ndarray:
        return self.fish.cumsum()

    @property
    def total(self) -> float:
        return float(self.fish.sum())

    @property
    def estimated(self) -> float:
        """The fish of the lost days."""
        return float(self.fish[self.is_estimated].sum())


def usual_shares(seasons: Sequence[Season]) -> np.ndarray:
    """Each day's usual share of the run, smoothed over a week.

    It is from the median of the seasons' cumulative shares, which a few that were cut short do not move.
    """
    cumulative = []
    for season in seasons:
        known = np.flatnonzero(~np.isnan(season.fish))
        fish = np.interp(np.arange(DAYS), known, season.fish[known], left=0, right=0)
        if fish.sum() > 0:
            cumulative.append(fish.cumsum() / fish.sum())
    if not cumulative:
        return np.full(DAYS, 1 / DAYS)
    shares = np.diff(np.median(cumulative, axis=0), prepend=0).clip(min=0)
    return np.convolve(shares, _SMOOTHING, mode="same")


def fill(season: Season, usual: np.ndarray) -> Filled:
    """The season with its lost days estimated, from its own counts and the `usual` shares."""
    fish = _without_padding(season.fish, usual)
    is_padded = np.isnan(fish).sum() > np.isnan(season.fish).sum()
    known = np.flatnonzero(~np.isnan(fish))
    filled = np.nan_to_num(fish)
    is_estimated = np.zeros(DAYS, dtype=bool)
    if len(known) == 0:
        return Filled(season.year, filled, is_estimated, last_day=-1, is_padded=False)

    shares = usual + _LEAST_SHARE
    whole_level = fish[known].sum() / shares[known].sum()
    for before in np.flatnonzero(np.diff(known) > 1):
        gap = slice(known[before] + 1, known[before + 1])
        reach = max(_NEAR_DAYS, (gap.stop - gap.start) // 2)
        near = known[max(before + 1 - reach, 0) : before + 1 + reach]
        weight = min(_WHOLE_SEASONS_WEIGHT, usual[gap].sum())
        level = (fish[near].sum() + weight * whole_level) / (shares[near].sum() + weight)
        # A long gap may reach out of the season, where there are no fish to estimate.
        expected = shares[gap] if gap.stop - gap.start <= _SHORT_GAP else usual[gap]
        filled[gap] = max(level, 0) * expected
        is_estimated[gap] = expected > 0

    # Before the weir went in there are no fish, unless it went in so late that they were passing.
    before_first = slice(known[0])
    if usual[before_first].sum() > _MISSED:
        filled[before_first] = _level(fish, shares, known[:_NEAR_DAYS]) * usual[before_first]
        is_estimated[before_first] = filled[before_first] > 0
    return Filled(season.year, filled, is_estimated, last_day=int(known[-1]), is_padded=is_padded)


def _level(fish: np.ndarray, shares: np.ndarray, days: np.ndarray) -> float:
    return max(fish[days].sum() / shares[days].sum(), 0)


def _without_padding(fish: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """A sheet often has zeros for days that are yet to come, or that came after the weir was pulled.

    They are no counts if they last to the end, and either begin abruptly in mid-run and last a week,
    or cover most of the usual run and all of its end.
    """
    with_fish = np.flatnonzero(np.nan_to_num(fish) != 0)
    if len(with_fish) == 0:
        return fish
    is_after = np.arange(DAYS) > with_fish[-1]
    zeros = np.flatnonzero(is_after & (fish == 0))
    if len(zeros) < _FEWEST_PADDED_DAYS or usual[zeros].sum() < 2 * _MISSED:
        return fish
    last_days = np.nan_to_num(fish[max(with_fish[-1] - _NEAR_DAYS + 1, 0) : with_fish[-1] + 1])
    is_abrupt = last_days.mean() >= max(np.nansum(fish) / 100, 3)
    covers_the_run = usual[zeros].sum() > 0.5 and usual[zeros[-1] + 1 :].sum() < _MISSED
    return np.where(is_after, np.nan, fish) if is_abrupt or covers_the_run else fish


def fault(season: Filled, usual: np.ndarray) -> Fault | None:
    """Why a season that is over cannot stand as a whole one, if it cannot."""
    if season.total <= 0:
        return Fault.NO_FISH
    usually_to_come = usual[season.last_day + 1 :].sum()
    last_days = np.arange(max(season.last_day - _NEAR_DAYS + 1, 0), season.last_day + 1)
    to_come = usually_to_come * _level(season.fish, usual + _LEAST_SHARE, last_days)
    # An early run may well be over by then, but not one that is mostly still to come.
    if usually_to_come > _MISSED and (to_come > _MISSED * season.total or usually_to_come > 0.5):
        return Fault.CUT_SHORT
    if season.estimated > _MOST_ESTIMATED * season.total:
        return Fault.MUCH_LOST
    return None


def is_still_running(season: Filled, usual: np.ndarray) -> bool:
    """Whether its last days had many fish, and far more than is usual for them."""
    last_days = slice(max(season.last_day - _NEAR_DAYS + 1, 0), season.last_day + 1)
    rate = season.fish[last_days].mean() / season.total
    return bool(rate > max(_HIGH_RATE, 3 * usual[last_days].mean()))
