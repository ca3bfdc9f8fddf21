"""Whether a run looks early or late. One count may be a late large run or an early small one."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from salmonbook.inseason.daily.river import Background, Update

_LEAST_SHARE = 0.02  # of the usual run, before which nothing is said
_LEAST_DAYS = 1  # from the usual date, to count as early or late


class Verdict(StrEnum):
    EARLY = "early"
    LATE = "late"
    UNCLEAR = "unclear"


@dataclass(frozen=True)
class Timing:
    """The days by which the run is late, or if negative early, with their 80% interval. They may be NaN."""

    p10: float
    median: float
    p90: float

    @property
    def verdict(self) -> Verdict:
        if self.p10 >= _LEAST_DAYS:
            return Verdict.LATE
        if self.p90 <= -_LEAST_DAYS:
            return Verdict.EARLY
        return Verdict.UNCLEAR


def of(today: Update, background: Background) -> Timing:
    """Compare the date on which this run reached its share so far, or a half, with past runs' dates for that share."""
    so_far = today.so_far
    if so_far.total <= 0 or background.usually_passed[so_far.last_day] < _LEAST_SHARE:
        return Timing(np.nan, np.nan, np.nan)
    days_late = []
    for total in today.updated.interval:
        share = min(so_far.total / total, 0.5)
        reached = so_far.last_day if share < 0.5 else _moment_of(so_far.cumulative / total, share)
        usual = np.mean([_moment_of(passed, share) for passed in background.passed_by_season])
        days_late.append(reached - usual)
    return Timing(*sorted(days_late))


def _moment_of(passed: np.ndarray, share: float) -> float:
    """When a run first reached this share, between the ends of two days."""
    day = int(np.argmax(passed >= share))
    before = passed[day - 1] if day else 0
    return day - 1 + (share - before) / (passed[day] - before)
