"""The fishery through time: from today's spawners, how often is each stock above its lower benchmark?

Under a fixed rate, no stock's fate bears on another's. So each is simulated by itself, with its own
ages and last count, and with its part of one set of correlated shocks. All meet the same outcome error.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from salmonbook.advice import trials as harvest_trials
from salmonbook.advice.mixed_stock import correlation
from salmonbook.advice.mixed_stock.correlation import Correlations
from salmonbook.advice.mixed_stock.members import DRAWS, Member, Period
from salmonbook.advice.mixed_stock.tradeoff import RATES
from salmonbook.advice.options import FisheryOptions
from salmonbook.simulation import FixedRate, Population, simulate, sweep

_YEARS_AT_SEA = 20  # shocks are drawn for so many broods before the first year, which is plenty


@dataclass(frozen=True)
class Job:
    """One stock's simulation in one period.

    Attributes:
        benchmark: Spawners (fish), for each trial.
        generation: The years that a generation's mean spans.
    """

    population: Population
    benchmark: np.ndarray
    generation: int
    years: int
    outcome_error: float
    seed: int


def jobs(
    members: Sequence[Member],
    period: Period,
    linked: Correlations,
    benchmarks: Mapping[str, float],
    options: FisheryOptions,
    seed: int,
) -> Iterator[Job]:
    """A job for each stock. One that is not in `benchmarks` is judged by each draw's own Sgen."""
    chosen = np.arange(options.trials) % DRAWS  # the draws are in a random order already
    draws = [member.draws[period].take(chosen) for member in members]
    phi = np.array([_phi(each.population, options.trials) for each in draws])
    offsets = np.arange(-_YEARS_AT_SEA, options.years) + 1  # from each stock's last count
    rng = np.random.default_rng([seed, 1])
    normals = correlation.normals(linked.of_shocks(phi), (len(offsets), options.trials), rng)

    for member, own_draws, own_normals in zip(members, draws, normals, strict=True):
        findings = member.findings
        last_year = harvest_trials.last_year_known(findings.fit, findings.record)
        shocks = xr.DataArray(own_normals, {"year": last_year + offsets}, ("year", "trial"))
        if member.name in benchmarks:
            benchmark = np.full(options.trials, benchmarks[member.name], dtype=float)
        else:
            benchmark = own_draws.sgen
        yield Job(
            population=dataclasses.replace(own_draws.population, shocks=shocks),
            benchmark=benchmark,
            generation=findings.record.life_cycle.generation,
            years=options.years,
            outcome_error=options.outcome_error,
            seed=seed,
        )


def _phi(population: Population, trials: int) -> np.ndarray:
    if "phi" not in population.parameters:
        return np.zeros(trials)
    return np.ravel(np.asarray(population.parameters["phi"]))


def run(job: Job) -> np.ndarray:
    """Whether the stock is above its benchmark, by rate, year and trial."""
    is_above = _IsAbove(job.benchmark, job.generation, pink=job.population.brood_step == 2)
    result = simulate(
        job.population,
        FixedRate(sweep("exploitation_rate", RATES)),
        job.years,
        metrics={"is_above": is_above},
        outcome_error=job.outcome_error,
        error_on="mortality",
        seed=job.seed,
        block_size=8000,
    )
    packed = result["is_above"].values
    return np.unpackbits(packed, axis=-1, count=len(job.benchmark)).view(bool)


@dataclass(frozen=True)
class _IsAbove:
    """Whether a generation's geometric mean spawners reach `benchmark` (fish), packed eight trials to a byte.

    A pink line's generation is its latest run, which also stands for the year between its runs.
    """

    benchmark: np.ndarray
    years: int
    pink: bool
    flows_read: ClassVar = ()

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        spawners = paths.variables["all_spawners"].values[:, :, 0]  # by year, scenario and trial
        simulated = paths.sizes["year"]
        end = len(spawners)
        generation = [spawners[end - simulated - back : end - back] for back in range(self.years)]
        if self.pink:
            is_above = np.maximum.reduce(generation) >= self.benchmark
        else:
            # Comparing products spares a logarithm for every simulated number.
            is_above = np.multiply.reduce(generation) >= self.benchmark**self.years
        return xr.DataArray(np.packbits(is_above, axis=-1), dims=("year", "scenario", "byte"))
