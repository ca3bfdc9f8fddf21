"""What the count so far says of the season's total N, and that weighed with the pre-season forecast.

With C the count to a day, and c that of its last few days, past seasons give a regression for that day:

    log(C + e) = k log N + a + b x + error,        x = log((c + e) / (C + e))

- e is 1 fish and 1% of the usual C, so that a count of none has a logarithm.
- k, the mean of C / (C + e), is how far the left side can follow N. It is near 1 once fish are
  passing, and 0 before, when a count of none says nothing.
- x is high while a run is still building. It tells a late run from a weak one, so b is at most 0.

Solved for log N, that is a Student's t. So is the pre-season forecast, and the update is their
product. Each then weighs by its precision, and where the two conflict the interval widens.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

YEARS = 15  # of past seasons in the regression, since timing drifts
_RECENT_DAYS = 0.2  # as a share of the days in which the middle 80% of the run passes
_SHRINKAGE = 3  # b is drawn toward 0 as by this many more seasons with no slope
_LEAST_SD = 0.002
_ERROR_OF_ESTIMATES = 0.5  # the assumed CV of the fish that are estimated for lost days
_STEPS = np.sinh(np.linspace(-3, 3, 201))  # to 10 scales on each side, and closest in the middle


@dataclass(frozen=True)
class LogT:
    """A Student's t distribution for the logarithm of the total."""

    centre: float
    scale: float
    degrees: float

    def log_density(self, log_totals: np.ndarray) -> np.ndarray:
        z = (log_totals - self.centre) / self.scale
        return -(self.degrees + 1) / 2 * np.log1p(z**2 / self.degrees)

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """In fish."""
        return np.exp(self.centre + self.scale * stdtrit(self.degrees, shares))


@dataclass(frozen=True)
class Total:
    """The distribution of the season's total, which is never under the fish already `counted`."""

    log_totals: np.ndarray
    chance_below: np.ndarray
    counted: float

    @classmethod
    def weighed(cls, sources: list[LogT], counted: float) -> "Total":
        """The product of the sources' densities, on a grid that is fine wherever one of them is high."""
        grids = [source.centre + source.scale * _STEPS for source in sources]
        log_totals = np.sort(np.concatenate(grids))
        log_density = np.sum([source.log_density(log_totals) for source in sources], axis=0)
        density = np.exp(log_density - log_density.max())
        areas = np.diff(log_totals) * (density[1:] + density[:-1]) / 2
        return cls(log_totals, np.append(0, areas.cumsum() / areas.sum()), max(counted, 0))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """In fish."""
        fish = np.exp(np.interp(shares, self.chance_below, self.log_totals))
        return np.maximum(fish, self.counted)

    def chance_under(self, goal: float) -> float:
        """That the total falls short of `goal` fish."""
        if self.counted >= goal:
            return 0
        return float(np.interp(np.log(goal), self.log_totals, self.chance_below))


class CountModel:
    """The regression for every day at once, from the past seasons' cumulative counts (by season and day)."""

    def __init__(self, cumulative: np.ndarray) -> None:
        cumulative = cumulative[-YEARS:].clip(min=0)
        seasons = len(cumulative)
        totals = cumulative[:, -1:]
        passed = (cumulative / totals).mean(axis=0)
        middle_days = np.argmax(passed >= 0.9) - np.argmax(passed >= 0.1)
        self._recent_days = max(3, round(_RECENT_DAYS * middle_days))
        self._e = 1 + 0.01 * cumulative.mean(axis=0)
        self._k = (cumulative / (cumulative + self._e)).mean(axis=0)

        y = np.log(cumulative + self._e) - self._k * np.log(totals)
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
        return np.log((recent + self._e) / (cumulative + self._e))

    def total(self, cumulative: np.ndarray, day: int, estimated: float) -> LogT | None:
        """From this season's cumulative counts to `day`, of which some fish are `estimated`.

        It is None while past seasons had next to no fish by that day.
        """
        k = self._k[day]
        if k < 0.05:
            return None
        cumulative = cumulative.clip(min=0)
        so_far = cumulative[day] + self._e[day]
        x = self._building(cumulative)[day] - self._mean_x[day]
        x = np.clip(x, self._lowest_x[day], self._highest_x[day])
        centre = (np.log(so_far) - self._mean_y[day] - self._b[day] * x) / k

        # A new season is off by its own error, and by those of a and b.
        leverage = self._kept * x**2 / self._squares_of_x[day] if self._b[day] < 0 else 0
        variance = self._variance[day] * (1 + 1 / self._seasons + leverage)
        variance += (_ERROR_OF_ESTIMATES * estimated / so_far) ** 2 + _LEAST_SD**2
        return LogT(centre, scale=np.sqrt(variance) / k, degrees=self._degrees[day])
