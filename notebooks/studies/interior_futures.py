"""Interior Fraser coho: the forward simulations, and the highest rate that they allow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from studies import beside, tidy
from studies.interior_data import Units
from studies.interior_fits import BASE, SIMULATED_MODELS, Models

# The rows and columns of the report's tables of results.
RATES = sb.sweep("exploitation_rate", np.arange(15) / 20)
SURVIVALS = sb.sweep(
    "survival", [0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05]
)
CELL_KEYS = ["objective", "model", "exploitation_rate", "survival"]
STATUSES = np.array(["Low", "Moderate", "Abundant"])

Metric = Callable[[xr.Dataset], xr.DataArray]


class Settings(TypedDict, total=False):
    """The options of `sb.simulate` that the notebook sets."""

    years: int
    trials: int
    seed: int
    outcome_error: float | xr.DataArray
    error_by: str


@dataclass(frozen=True)
class Simulator:
    """The report's operating model, with the notebook's objectives and settings."""

    models: Models
    units: Units
    objectives: Mapping[str, sb.SpawnersAbove]
    settings: Settings

    def population(
        self,
        curve: sb.Curve,
        parameters: Mapping[str, xr.DataArray | float] | xr.Dataset,
        residuals: xr.DataArray,
        survival: xr.DataArray | float,
    ) -> sb.Population:
        """The units at a constant marine `survival`, with deviations like these `residuals`.

        In the report's Appendix B.3, a unit's deviation is rho d_all + sqrt(1 - rho^2) d_own.
        There d_own is normal with the mean and sd of the unit's residuals, d_all likewise for the
        units' mean residual, and rho is the correlation of the two series. The sum is normal too:
        its mean goes into productivity, and its sd is sigma.

        Args:
            residuals: Of log recruits, by `stock` and `year`, and perhaps by `trial`.
        """
        common = residuals.mean("stock")
        rho = xr.corr(residuals, common, "year")
        own_weight = np.sqrt((1 - rho**2).clip(min=0))
        shared_sd = rho * common.std("year", ddof=1)
        own_sd = own_weight * residuals.std("year", ddof=1)
        sigma = np.hypot(shared_sd, own_sd)
        mean_deviation = rho * common.mean("year") + own_weight * residuals.mean("year")
        ocean_effect = self.models.ocean_effect(survival, parameters["gamma"])
        share_age3 = self.models.base.broods.groupby("stock")["share_age3"].mean()
        return sb.Population(
            curve,
            parameters={**parameters, "sigma": sigma},
            spawners=self.units.spawners,
            ages={3: share_age3, 4: 1 - share_age3},
            productivity_scale=np.exp(mean_deviation) * ocean_effect,
            shared=shared_sd / sigma,
        )

    def from_posterior(
        self, model: str, survival: xr.DataArray | float, trials: int | None = None
    ) -> sb.Population:
        """A population in which each trial is one draw of a model's posterior."""
        fit = self.models.fits[model].thin(trials or self.settings["trials"])
        parameters = fit.posterior.rename(draw="trial")
        residuals = fit.residuals(by_year=True).rename(draw="trial")
        return self.population(fit.curve, parameters, residuals, survival)

    def run(
        self,
        population: sb.Population,
        rule: Callable[..., object],
        metrics: Mapping[str, Metric] | None = None,
        **changes: Unpack[Settings],
    ) -> xr.Dataset:
        """Simulate a harvest rule. Unless other `metrics` are given, it is judged by the objectives."""
        settings = self.settings | changes
        return sb.simulate(population, rule, metrics=metrics or self.objectives, **settings)

    @property
    def advice_trials(self) -> int:
        """Advice is read from where a line crosses a level, so it takes more trials than a heat map."""
        return min(4 * self.settings["trials"], 20_000)


@dataclass(frozen=True)
class Futures:
    """The report's grid of results, as `grid_cells` lays it out, and the simulator behind it."""

    simulator: Simulator
    cells: pd.DataFrame


@dataclass(frozen=True)
class Advice:
    """What each exploitation rate would bring, at the survivals that a manager plans for.

    Attributes:
        outcomes: The `probability` of meeting the objective in a year, and the mean `catch` (fish
            a year), by `model`, `survival` and `exploitation_rate`.
        limits: The highest rate that meets it often enough, by survival (rows) and model
            (columns). It is NaN where even no fishing would not.
    """

    outcomes: pd.DataFrame
    limits: pd.DataFrame


def total_catch(paths: xr.Dataset) -> xr.DataArray:
    """A metric: the mean catch of all the units, in fish a year."""
    return paths["catch"].sum("stock", skipna=False).mean(["year", "trial"], skipna=False)


def share_table(results: xr.Dataset, metric_column: str) -> pd.DataFrame:
    """Shares of good years as a table: their mean (`probability`), `p10` and `p90` over trials."""
    by_statistic = results.to_dataarray(metric_column).to_dataset("statistic")
    return tidy(by_statistic.rename(mean="probability"))


def grid_cells(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Each model's results in one table, with a row for each cell of the report's tables."""
    table = share_table(beside("model", results).transpose("model", ...), "objective")
    by_model = pd.concat(table[table["model"] == model] for model in results)
    return by_model[[*CELL_KEYS, "probability", "p10", "p90"]]


def simulate_grid(simulator: Simulator) -> Futures:
    """Simulate the three models at each of the report's rates and survivals."""
    results = {}
    for model in SIMULATED_MODELS:
        population = simulator.from_posterior(model, SURVIVALS)
        results[model] = simulator.run(population, sb.FixedRate(RATES))
    return Futures(simulator, grid_cells(results))


def crossing_rates(cells: pd.DataFrame, objective: str, probability: float) -> pd.Series:
    """By survival and model, the rate at which a grid's share of good years crosses `probability`.

    It is interpolated between the grid's rates, and is NaN where none meets the objective so often.
    """

    def crossing(line: pd.DataFrame) -> float:
        line = line.sort_values("exploitation_rate", ascending=False)
        never_falling = line["probability"].cummax()  # as interpolation needs
        return np.interp(probability, never_falling, line["exploitation_rate"], right=np.nan)

    lines = cells[cells["objective"] == objective].groupby(["survival", "model"])
    return lines[["exploitation_rate", "probability"]].apply(crossing)


def planning_survivals(breakpoints: list[float], chosen: float) -> xr.DataArray:
    """A typical marine survival for each status, and the user's own."""
    lower, upper = breakpoints
    low = lower / 2
    moderate = (lower + upper) / 2
    abundant = min(1, upper + (upper - lower) / 2)
    # Rounded, so that a typical survival that is also the user's stands only once.
    typical = {round(survival, 8) for survival in (low, moderate, abundant)}
    return sb.sweep("survival", sorted(typical | {chosen}))


def find_limits(
    simulator: Simulator, survivals: xr.DataArray, objective: str, probability: float
) -> Advice:
    """Try every rate from 0 to 90%, and find the highest that meets the objective often enough."""
    rates = sb.sweep("exploitation_rate", np.arange(91) / 100)
    metrics = {"probability": simulator.objectives[objective], "catch": total_catch}
    trials = simulator.advice_trials
    results = {}
    for model in SIMULATED_MODELS:
        population = simulator.from_posterior(model, survivals, trials)
        results[model] = simulator.run(population, sb.FixedRate(rates), metrics, trials=trials)
    outcomes = beside("model", results).sel(statistic="mean", drop=True)
    limits = sb.highest_rate(outcomes["probability"], probability)
    return Advice(tidy(outcomes), limits.transpose("survival", "model").to_pandas())


def limits_by_status(advice: Advice, breakpoints: list[float]) -> pd.DataFrame:
    """The limits, with a row for each survival and model, and the status of that survival."""
    table = advice.limits.reset_index()
    table["status"] = STATUSES[np.searchsorted(breakpoints, table["survival"], side="right")]
    return table.melt(["survival", "status"], var_name="model", value_name="exploitation_rate")


def simulate_each_unit(simulator: Simulator, survival: float) -> pd.DataFrame:
    """How often each unit meets its own benchmarks under the base model, at three outcome errors."""
    metrics = {}
    for term, benchmarks in simulator.units.benchmarks.items():
        name = term.replace("_", " ").capitalize()
        metrics[name] = sb.SpawnersAbove(benchmarks, years=3, geometric=True)
    population = simulator.from_posterior(BASE, survival)
    errors = sb.sweep("outcome_error", [0, 0.2, 0.4])
    results = simulator.run(population, sb.FixedRate(RATES), metrics, outcome_error=errors)
    return share_table(results, "benchmark")


def judge_rate(simulator: Simulator, rate: float, survival: float) -> xr.Dataset:
    """How often one exploitation rate meets each objective, under the base model."""
    trials = simulator.advice_trials
    population = simulator.from_posterior(BASE, survival, trials)
    return simulator.run(population, sb.FixedRate(rate), trials=trials)
