"""What the count so far says of the season's total N, and that weighed with the pre-season forecast.

With C the count to a day, and c that of its last few days, past seasons give a regression for that day:

    log(fish that have passed / fish to come) = a + b x + error,        x = log(c / C)

x is high while a run is still building. It tells a late run from a weak one, so b is at most 0. The error
is a Student's t. Each count has one fish and a sliver of the run added, so that none has a logarithm too.

That gives the likelihood of today's count for any N above it. The update is its product with the
pre-season forecast, so each weighs by its precision, and where the two conflict the interval widens.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import gammaln, ndtri, stdtrit

YEARS = 15  # of past seasons in the regression, since timing drifts
ENDS = np.array([0.1, 0.5, 0.9])  # of an 80% interval, with the median between them
_RECENT_DAYS = 0.2  # as a share of the days in which the middle 80% of the run passes
_SHRINKAGE = 3  # b is drawn toward 0 as by this many more seasons with no slope
_SLIVER = 0.01  # of the usual share that has passed, and of that to come
_LEAST_SD = 0.05
_STEPS = np.sinh(np.linspace(-3, 3, 121))  # to 10 scales on each side, and closest in the middle
# The fish of lost days have an assumed lognormal error, of which these are five equally likely values.
_ERRORS_OF_ESTIMATES = np.exp(0.5 * ndtri([0.1, 0.3, 0.5, 0.7, 0.9]))
# A run can be larger, smaller, earlier or later than ever before. These are assumed.
_SURPRISE = 0.02  # the chance
_SCALE_OF_A_SURPRISING_TOTAL = 3  # in logs
_SURPRISING_TIMING = 3  # times the usual error


class Source(Protocol):
    """Something that is known of the logarithm of the total."""

    def grid(self) -> np.ndarray:
        """Log totals, which are closest where its density is high."""

    def log_density(self, log_totals: np.ndarray) -> np.ndarray:
        """Up to a constant."""


@dataclass(frozen=True)
class LogT:
    """A Student's t distribution for a logarithm."""

    centre: float
    scale: float
    degrees: float

    def grid(self) -> np.ndarray:
        return self.centre + self.scale * _STEPS

    def log_density(self, logs: np.ndarray) -> np.ndarray:
        z = (logs - self.centre) / self.scale
        power = (self.degrees + 1) / 2
        constant = gammaln(power) - gammaln(self.degrees / 2) - np.log(np.pi * self.degrees) / 2
        return constant - np.log(self.scale) - power * np.log1p(z**2 / self.degrees)

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """In fish."""
        return np.exp(self.centre + self.scale * stdtrit(self.degrees, shares))


@dataclass(frozen=True)
class OpenToSurprise:
    """A t distribution, with a small chance of one that has the `wider` scale."""

    usual: LogT
    wider: float

    @classmethod
    def in_size(cls, forecast: LogT) -> "OpenToSurprise":
        """A pre-season forecast that a count can overrule, however far from it."""
        return cls(forecast, _SCALE_OF_A_SURPRISING_TOTAL)

    def grid(self) -> np.ndarray:
        return self.usual.grid()

    def log_density(self, logs: np.ndarray) -> np.ndarray:
        surprise = LogT(self.usual.centre, self.wider, self.usual.degrees)
        return np.logaddexp(
            np.log(1 - _SURPRISE) + self.usual.log_density(logs),
            np.log(_SURPRISE) + surprise.log_density(logs),
        )


@dataclass(frozen=True)
class ByCount:
    """The likelihood of one day's count, as a function of the total.

    Attributes:
        counts: The fish that have passed: one number, or if some are estimated, equally likely ones.
        log_odds: What the regression expects of log(passed / to come).
        usual_share: Of the run, by that day.
    """

    counts: np.ndarray
    log_odds: OpenToSurprise
    usual_share: float

    def grid(self) -> np.ndarray:
        counts = self.counts[:, np.newaxis]
        to_come = (counts + 1) * np.exp(-self.log_odds.grid())
        sliver = _SLIVER * (1 - self.usual_share) * counts
        totals = np.hstack([counts + to_come, counts + (to_come - 1 - sliver).clip(min=0)])
        return np.log(totals.ravel() + 1e-3)

    def log_density(self, log_totals: np.ndarray) -> np.ndarray:
        totals = np.exp(log_totals)
        counts = self.counts[:, np.newaxis]
        passed, to_come = _passed_and_to_come(counts, totals, self.usual_share)
        # The density of the log odds, times their slope in the count.
        densities = self.log_odds.log_density(np.log(passed / to_come))
        densities += np.log(1 / passed + 1 / to_come)
        return np.logaddexp.reduce(np.where(totals >= counts, densities, -1e9), axis=0)


def _passed_and_to_come(
    counts: np.ndarray, totals: np.ndarray, usual_share: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    passed = counts + 1 + _SLIVER * usual_share * totals
    to_come = (totals - counts).clip(min=0) + 1 + _SLIVER * (1 - usual_share) * totals
    return passed, to_come


@dataclass(frozen=True)
class Total:
    """The distribution of the season's total, which is never under the fish already `counted`."""

    log_totals: np.ndarray
    chance_below: np.ndarray
    counted: float

    @classmethod
    def weighed(cls, sources: list[Source], counted: float) -> "Total":
        """The product of the sources' densities, among the totals that are still possible."""
        lowest = np.log(max(counted, 0) + 1e-3)
        log_totals = np.concatenate([source.grid() for source in sources])
        if counted > 0:  # in case the count has outrun every source
            log_totals = np.append(log_totals, lowest + _STEPS.clip(min=0) / 4)
        log_totals = np.sort(log_totals[log_totals >= lowest])
        log_density = np.sum([source.log_density(log_totals) for source in sources], axis=0)
        density = np.exp(log_density - log_density.max())
        areas = np.diff(log_totals) * (density[1:] + density[:-1]) / 2
        return cls(log_totals, np.append(0, areas.cumsum() / areas.sum()), max(counted, 0))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """In fish."""
        return np.exp(np.interp(shares, self.chance_below, self.log_totals))

    @property
    def interval(self) -> np.ndarray:
        """The 10th percentile, the median and the 90th percentile (fish)."""
        return self.quantiles(ENDS)

    def chance_under(self, goal: float) -> float:
        """That the total falls short of `goal` fish."""
        return float(np.interp(np.log(goal), self.log_totals, self.chance_below))


class CountModel:
    """The regression for every day at once, from the past seasons' cumulative counts (by season and day)."""

    def __init__(self, cumulative: np.ndarray) -> None:
        cumulative = cumulative[-YEARS:].clip(min=0)
        seasons = len(cumulative)
        totals = cumulative[:, -1:]
        self._usual_share = (cumulative / totals).mean(axis=0).clip(max=1)
        middle_days = np.argmax(self._usual_share >= 0.9) - np.argmax(self._usual_share >= 0.1)
        self._recent_days = max(3, round(_RECENT_DAYS * middle_days))
        self._has_begun = np.median(cumulative, axis=0) >= 3

        passed, to_come = _passed_and_to_come(cumulative, totals, self._usual_share)
        y = np.log(passed / to_come)
        x = self._building(cumulative)
        self._mean_y = y.mean(axis=0)
        self._mean_x = x.mean(axis=0)
        y = y - self._mean_y
        x = x - self._mean_x
        self._squares_of_x = (x**2).sum(axis=0) + 1e-9
        self._kept = seasons / (seasons + _SHRINKAGE)
        self._b = np.minimum(self._kept * (x * y).sum(axis=0) / self._squares_of_x, 0)
        self._degrees = seasons - 1 - self._kept * (self._b < 0)
        self._variance = ((y - self._b * x) ** 2).sum(axis=0) / self._degrees
        self._seasons = seasons
        # The line is not trusted far beyond the seasons that it was fitted to.
        self._lowest_x = x.min(axis=0) - x.std(axis=0)
        self._highest_x = x.max(axis=0) + x.std(axis=0)

    def _building(self, cumulative: np.ndarray) -> np.ndarray:
        """x, for each day."""
        earlier = np.zeros_like(cumulative)
        earlier[..., self._recent_days :] = cumulative[..., : -self._recent_days]
        recent = (cumulative - earlier).clip(min=0)
        return np.log((recent + 1 + _SLIVER * cumulative) / (cumulative + 1))

    def likelihood(self, cumulative: np.ndarray, day: int, estimated: float) -> ByCount | None:
        """From this season's cumulative counts to `day`, of which some fish are `estimated`.

        It is None while most past seasons had next to no fish by that day.
        """
        if not self._has_begun[day]:
            return None
        cumulative = cumulative.clip(min=0)
        x = self._building(cumulative)[day] - self._mean_x[day]
        x = np.clip(x, self._lowest_x[day], self._highest_x[day])

        # A new season is off by its own error, and by those of a and b.
        leverage = self._kept * x**2 / self._squares_of_x[day] if self._b[day] < 0 else 0
        variance = self._variance[day] * (1 + 1 / self._seasons + leverage) + _LEAST_SD**2
        # Few fish are a small sample of the run's timing.
        variance += 1 / (cumulative[day] + 1)
        log_odds = LogT(self._mean_y[day] + self._b[day] * x, np.sqrt(variance), self._degrees[day])

        counts = cumulative[[day]]
        if estimated > 0:
            counts = (counts + estimated * (_ERRORS_OF_ESTIMATES - 1)).clip(min=0)
        timing = OpenToSurprise(log_odds, _SURPRISING_TIMING * log_odds.scale)
        return ByCount(counts, timing, self._usual_share[day])
