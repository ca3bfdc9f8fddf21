"""Each stock of the fishery as draws of its curve, in the long run and at today's productivity."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.advice import equilibrium, trials
from salmonbook.advice.findings import Findings
from salmonbook.advice.mixed_stock import correlation
from salmonbook.advice.mixed_stock.correlation import Correlations
from salmonbook.advice.one_stock import Method
from salmonbook.advice.reference import steady_curve
from salmonbook.advice.wording import REFUSALS_IN_BRIEF
from salmonbook.models import Fit
from salmonbook.models.curves import Curve
from salmonbook.simulation import Population
from salmonbook.stocks import Topic, uses

DRAWS = 2000
# These refusals of a goal leave even the productivity in doubt.
_SPOIL_THE_FIT = (Topic.SAMPLER, Topic.PLAUSIBILITY, Topic.EXTRAPOLATION)


class Period(Enum):
    """Whose productivity is taken to last. The value ends the names of its quantities."""

    LONG_RUN = ""
    RECENT = "_recent"

    @property
    def words(self) -> str:
        return "long-run" if self is Period.LONG_RUN else "recent"


@dataclass(frozen=True)
class Draws:
    """One stock's curve in one period.

    Attributes:
        steady: Its parameters for the reference points, with any bias correction.
        population: The same draws as the trials of a simulation, with no such correction.
    """

    curve: Curve
    steady: dict[str, np.ndarray]
    population: Population

    @property
    def points(self) -> equilibrium.Points:
        return equilibrium.solve(self.curve, self.steady)

    @property
    def sgen(self) -> np.ndarray:
        """It is infinite where the stock cannot replace itself, which is below its benchmark at any abundance."""
        points = self.points
        return np.where(points.cannot_replace, np.inf, points.sgen)

    def take(self, chosen: np.ndarray) -> "Draws":
        """Just these draws, in this order."""
        fish = self.population
        ages = {age: _trials_of(share, chosen) for age, share in fish.ages.items()}
        population = dataclasses.replace(
            fish,
            parameters=_trials_of(fish.parameters, chosen),
            spawners=_trials_of(fish.spawners, chosen),
            deviations=_trials_of(fish.deviations, chosen),
            ages=ages,
        )
        steady = {name: values[chosen] for name, values in self.steady.items()}
        return Draws(self.curve, steady, population)


@dataclass(frozen=True)
class Member:
    """A stock whose curve is known well enough to count in the fishery.

    Attributes:
        share_of_years: Of the fishery's years, those in which it runs: a half, for a pink line beside others.
    """

    findings: Findings
    draws: dict[Period, Draws]
    share_of_years: float

    @property
    def name(self) -> str:
        return self.findings.stock


def why_unknown(findings: Findings) -> str:
    """Why a stock cannot count even by its productivity, in a few words; or nothing, if it can."""
    if findings.model == Method.PERCENTILE and not findings.record.has_only_escapements:
        return "the percentile method fits none"
    if not findings.fits:
        basis = uses.basis(findings.record)
        if basis is uses.Basis.ESCAPEMENTS:
            return "escapements alone"
        if basis is uses.Basis.RUNS_WITHOUT_AGES:
            return "runs with no ages"
        return "too few usable broods"
    if findings.fit.broods.empty:  # it has only its pooled family to go by
        return "no usable broods"
    for check in findings.refusals:
        if check.kind in _SPOIL_THE_FIT:
            return REFUSALS_IN_BRIEF[check.kind]
    return ""


def line_of(findings: Findings) -> int | None:
    """1 for a stock that runs only in odd years, 0 for even ones, and None for one that runs in all."""
    years = findings.record.years
    return years[-1] % 2 if years.step == 2 else None


def correlations(stocks: Sequence[Findings]) -> Correlations:
    """Those of the stocks' residuals, each at its posterior median."""
    residuals = {}
    for findings in stocks:
        by_brood = findings.fit.thin(200).residuals().median("draw")
        residuals[findings.stock] = pd.Series(by_brood.values, by_brood["brood_year"].values)
    return correlation.of(pd.DataFrame(residuals))


def gather(
    stocks: Sequence[Findings], linked: Correlations, bias_correction: bool, seed: int
) -> list[Member]:
    """The stocks' draws, paired so that the n-th of each belong to one possible fishery.

    Stocks that shared their luck have errors of the same sign in their curves. Paired at random, those
    errors would cancel, and the total's interval would be too narrow. So each stock's draws are put
    in the order of correlated normals, by the height of its curve. No stock's own posterior changes.
    """
    rng = np.random.default_rng([seed, 0])
    all_run_together = len({line_of(findings) for findings in stocks}) == 1
    normals = correlation.normals(linked.of_mean_residuals, (DRAWS,), rng)
    members = []
    for findings, own_normals in zip(stocks, normals, strict=True):
        ranks = own_normals.argsort().argsort()
        usual_spawners = findings.fit.broods["spawners"].mean()
        long_run = _long_run(findings, bias_correction)
        recent = _recent(findings, long_run, bias_correction)
        draws = {
            Period.LONG_RUN: _in_order(long_run, ranks, usual_spawners),
            Period.RECENT: _in_order(recent, ranks, usual_spawners),
        }
        every_year = all_run_together or line_of(findings) is None
        members.append(Member(findings, draws, share_of_years=1 if every_year else 0.5))
    return members


def _long_run(findings: Findings, bias_correction: bool) -> Draws:
    fit = findings.fit.thin(DRAWS)
    population = trials.population(fit, findings.record, DRAWS)
    population = dataclasses.replace(population, brood_step=findings.record.life_cycle.step)
    return Draws(fit.curve, _steady(fit, bias_correction), population)


def _recent(findings: Findings, long_run: Draws, bias_correction: bool) -> Draws:
    """The drifting fit's curve, held at its last generation's productivity; or with none, the long run.

    It keeps the long run's luck. Without its drift, the drifting fit would have no runs of bad
    years at all, and the same productivity would look safer here than there.
    """
    if not findings.recent:
        return long_run
    drifting = findings.recent.fit
    posterior = drifting.posterior[[*drifting.curve.parameters, "sigma"]]
    productivity = xr.DataArray(findings.recent.productivity, dims="draw")
    held = dataclasses.replace(drifting, posterior=posterior.assign(productivity=productivity))
    held = held.thin(DRAWS)

    parameters = held.posterior.rename(draw="trial")
    for name in ("sigma", "phi"):
        if name in long_run.population.parameters:
            draws = np.ravel(np.asarray(long_run.population.parameters[name]))
            parameters[name] = ("trial", draws)
    population = dataclasses.replace(long_run.population, parameters=parameters, deviations=None)
    return Draws(held.curve, _steady(held, bias_correction), population)


def _steady(fit: Fit, bias_correction: bool) -> dict[str, np.ndarray]:
    _, parameters = steady_curve(fit, bias_correction, {})
    return {name: values.values.ravel() for name, values in parameters.items()}


def _in_order(draws: Draws, ranks: np.ndarray, spawners: float) -> Draws:
    """The draws, so that the recruits which they give from these spawners have these ranks."""
    recruits = draws.curve(spawners, **draws.steady)
    return draws.take(recruits.argsort(kind="stable")[ranks])


def _trials_of(setting: Any, chosen: np.ndarray) -> Any:
    """Any of a population's settings, for just these trials if it differs by trial."""
    if isinstance(setting, xr.DataArray | xr.Dataset) and "trial" in setting.dims:
        return setting.isel(trial=chosen).drop_vars("trial", errors="ignore")
    return setting
