"""The last generation's productivity, beside the long run's, from the fit in which it drifts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook._support.prose import about, chance_beside, percent
from salmonbook.advice.draws import Estimate
from salmonbook.advice.reference import reference_points, status_zones
from salmonbook.models import Fit, StateSpaceFit
from salmonbook.stocks import Stock
from salmonbook.stocks.checks import Check, Topic, judged

FEWEST_BROODS = 10  # for a generation to be told from the long run
POINTS = ("umsy", "smsy", "sgen")
_CLEAR = 0.9  # the chance of a fall that counts as clear
_SMALL_FALL = 0.1  # in productivity; a smaller one can be all but certain, and matter not at all
_LEAST_FALL = 0.02  # in Umsy, for a fall to change the advice


@dataclass(frozen=True)
class Recent:
    """What the drifting fit says of one stock's last generation.

    Attributes:
        model: That fit's name.
        allows_for_error: Whether it is a state-space fit.
        years: The brood years of the last generation that has returned.
        is_mostly_known: Whether those are over half of its broods.
        by_year: For each `brood_year`, the `p5`, `median` and `p95` of productivity.
        productivity: Draws of its geometric mean in `years` (recruits per spawner).
        long_run: Draws of its geometric mean over all the broods.
        points: Draws of the reference points at `productivity`, as from `reference_points`.
        fit: The drifting fit itself.
    """

    model: str
    allows_for_error: bool
    years: list[int]
    is_mostly_known: bool
    by_year: pd.DataFrame
    productivity: np.ndarray
    long_run: np.ndarray
    points: dict[str, np.ndarray]
    fit: Fit

    @property
    def broods(self) -> str:
        """The `years` in words, to follow "the"."""
        if len(self.years) == 1:
            return f"brood of {self.years[0]}"
        return f"broods of {self.years[0]} to {self.years[-1]}"

    @property
    def chance_of_a_fall(self) -> float:
        """That the last generation was less productive than the long run."""
        return float(np.mean(self.productivity < self.long_run))

    @property
    def chance_in_words(self) -> str:
        return chance_beside(self.chance_of_a_fall, _CLEAR, step=1)

    @property
    def fall_is_likely(self) -> bool:
        """Whether a fall is likely, and large enough to speak of."""
        fall = 1 - np.median(self.productivity / self.long_run)
        return bool(self.chance_of_a_fall >= _CLEAR and fall >= _SMALL_FALL)

    @property
    def cannot_replace(self) -> float:
        """The chance that the stock could not replace itself, even unfished, if this went on."""
        return float(self.points["cannot_replace"].mean())

    @property
    def may_not_replace(self) -> bool:
        """Whether that chance is large enough to state."""
        return self.cannot_replace > 0.05

    @property
    def probably_cannot_replace(self) -> bool:
        """Whether it is over a half. The medians of Smsy and Sgen are then 0, and mean nothing."""
        return self.cannot_replace > 0.5

    def draws(self, point: str) -> np.ndarray:
        """One of `POINTS`. As in `estimates`, it is 0 where the stock cannot replace itself."""
        return np.where(self.points["cannot_replace"], 0, self.points[point])

    def estimate(self, point: str) -> Estimate:
        """The median of those `draws`, with its 90% interval."""
        p5, median, p95 = np.quantile(self.draws(point), [0.05, 0.5, 0.95])
        return Estimate(p5=p5, median=median, p95=p95)

    def is_clearly_below(self, umsy: float) -> bool:
        """Whether productivity has clearly fallen, and by enough to lower this harvest rate."""
        is_lower = self.estimate("umsy").median <= umsy - _LEAST_FALL
        return self.fall_is_likely and self.is_mostly_known and is_lower

    def chance_below_sgen(self, spawners: np.ndarray) -> float:
        """For one abundance (fish), or draws of one. A stock that cannot replace itself is below."""
        if np.isnan(spawners).any():
            return np.nan
        one_for_each_draw = np.resize(spawners, len(self.productivity))
        return float(status_zones(self.points, one_for_each_draw)["below_sgen"].mean())


def of(drifting: Fit, stock: Stock, bias_correction: bool, seed: int) -> Recent:
    """From one stock's fit with `residuals="random_walk"`."""
    path = _productivity_by_brood(drifting, seed)
    if isinstance(drifting, StateSpaceFit):  # its last broods are mostly a forecast
        last_return = int(drifting.states["year"].max())
        has_returned = path["brood_year"].values <= last_return - stock.life_cycle.generation
        path = path.isel(brood=has_returned)
    brood_years = path["brood_year"].values
    logs = np.log(path.values)
    generation = stock.generation_to(int(brood_years.max()))
    is_recent = np.isin(brood_years, generation)
    productivity = np.exp(logs[:, is_recent].mean(axis=1))

    given = xr.DataArray(productivity, dims="draw")
    points = reference_points(drifting, bias_correction=bias_correction, productivity=given)
    p5, median, p95 = np.quantile(path.values, [0.05, 0.5, 0.95], axis=0)
    return Recent(
        model=drifting.name,
        allows_for_error=isinstance(drifting, StateSpaceFit),
        years=brood_years[is_recent].tolist(),
        is_mostly_known=is_recent.sum() > len(generation) / 2,
        by_year=pd.DataFrame({"brood_year": brood_years, "p5": p5, "median": median, "p95": p95}),
        productivity=productivity,
        long_run=np.exp(logs.mean(axis=1)),
        points={name: points[name].values.ravel() for name in (*POINTS, "cannot_replace")},
        fit=drifting,
    )


def _productivity_by_brood(drifting: Fit, seed: int) -> xr.DataArray:
    """By draw and brood, with any covariate's effect: a poor ocean lowers productivity like any other cause."""
    path = drifting.productivity_by_year(seed).transpose("draw", "brood")
    for name, covariate in drifting.specification.covariates.items():
        x = drifting.broods[covariate.column].to_numpy() - np.asarray(covariate.centre)
        path = path * np.exp(np.outer(drifting[name].values, x))
    return path


def check(recent: Recent, umsy: float | None, goal_follows: bool) -> Check:
    """Has productivity clearly fallen?

    Args:
        umsy: The median of the fit that the advice rests on, or None if that supports no goal.
        goal_follows: Whether that fit is itself the drifting one.
    """
    finding = (
        f"In the fit that lets it drift, productivity was {about(np.median(recent.productivity))} "
        f"recruits per spawner in the {recent.broods}, and {about(np.median(recent.long_run))} in the "
        f"long run. The chance that it has fallen is {recent.chance_in_words}."
    )
    if recent.fall_is_likely and not recent.is_mostly_known:
        caution = "But most of that generation's broods are unknown, so no rate is advised from it."
    elif umsy is None and recent.fall_is_likely:
        caution = "A harvest rate that this stock once bore may now be too high."
    elif goal_follows and recent.fall_is_likely:
        caution = (
            "With the residuals that you chose, the goal and the benchmarks use the latest "
            "productivity. A benchmark that follows a stock down can hide its decline."
        )
    elif umsy is not None and not goal_follows and recent.is_clearly_below(umsy):
        caution = (
            f"While that lasts, the long run's Umsy of {percent(umsy)} is too high. The goal and "
            "the benchmarks are not lowered for it, since a benchmark that follows a stock down "
            "hides its decline. Check that these broods have all returned."
        )
    else:
        return judged(Topic.FALLING_PRODUCTIVITY, finding)
    return judged(Topic.FALLING_PRODUCTIVITY, finding, caution, years=recent.years)
