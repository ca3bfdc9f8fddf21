"""Metrics: from a block of simulated years to a few numbers for each scenario.

A metric of your own is any function of the block, a Dataset with `run`, `catch`, `losses` and
`spawners` (fish) by `year`, `scenario`, `stock` and `trial`. It must keep the `scenario` dimension.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.simulation.layout import Setting, check


def _each(name: str, value: Setting, unit: str, labels: list[str]) -> np.ndarray:
    # This runs for every block, so it keeps clear of pandas and xarray.
    if isinstance(value, xr.DataArray):
        if set(value.dims) - {unit}:
            raise InputError(f"The {name} can differ by {unit}, but not by anything else.")
        value = value.to_series() if value.dims else float(value)
    if not isinstance(value, Mapping | pd.Series):
        return np.full(len(labels), float(value))
    given = dict(value.items())
    for label in labels:
        if np.isnan(given.get(label, np.nan)):
            raise InputError(f"The {name} has no value for {label}. Add one.")
    return np.array([given[label] for label in labels], dtype=float)


def _summed(paths: xr.Dataset, name: str, group: np.ndarray) -> np.ndarray:
    """Fish by year, scenario, group and trial. Metrics of one block share the sum."""
    from salmonbook.simulation._kernels import group_sum

    fish = paths.variables[name].values
    if paths.encoding.get(name, [None])[0] is not fish:
        sums = group_sum(fish.reshape(-1, *fish.shape[2:]), group, group.max() + 1)
        paths.encoding[name] = fish, sums.reshape(*fish.shape[:2], -1, fish.shape[-1])
    return paths.encoding[name][1]


def _group_catch(paths: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    group, names = pd.factorize(paths.variables["group"].values)
    return _summed(paths, "catch", group), names.tolist()


@dataclass(frozen=True)
class SpawnersAbove:
    """The share of years in which running-mean spawners reach `benchmark` (fish).

    The result has a `statistic` dimension: the `mean` over trials, and their `p10` and `p90`. The
    first years' running means include observed years.

    Args:
        years: The length of the running mean.
        of: "each" stock on its own, their "total", or "all" of them in the same year.
    """

    benchmark: Setting
    years: int = 1
    geometric: bool = False
    of: Literal["each", "total", "all"] = "each"
    _reads: ClassVar = ()

    def __post_init__(self) -> None:
        check("benchmark", self.benchmark)
        if self.of not in ("each", "total", "all"):
            raise no_such("way to combine stocks", self.of, ["each", "total", "all"])

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        from salmonbook.simulation._kernels import years_above

        spawners, stocks = (
            paths.variables["all_spawners"].values,
            paths.variables["stock"].values.tolist(),
        )
        first = len(spawners) - paths.sizes["year"]
        if not 1 <= self.years <= first + 1:
            raise InputError(
                f"A running mean here can span 1 to {first + 1} years, not {self.years}."
            )
        if self.of == "total":
            spawners = _summed(paths, "all_spawners", np.zeros(len(stocks), dtype=np.intp))
            stocks = ["total"]
        benchmark = _each("benchmark", self.benchmark, "stock", stocks)
        # Comparing products spares a logarithm for every simulated number.
        limit = benchmark**self.years if self.geometric else benchmark * self.years
        count = years_above(spawners, first, self.years, limit, self.geometric, self.of == "all")
        count.sort()
        ends = np.rint(np.array([0.1, 0.9]) * (count.shape[-1] - 1)).astype(int)
        summary = np.concatenate([count.mean(axis=-1, keepdims=True), count[..., ends]], axis=-1)
        summary /= paths.sizes["year"]
        if self.of == "each":
            return xr.DataArray(summary, dims=("scenario", "stock", "statistic"))
        return xr.DataArray(summary[:, 0], dims=("scenario", "statistic"))


@dataclass(frozen=True)
class LowCatch:
    """The share of years and trials in which each group's catch is under `benchmark` (fish)."""

    benchmark: Setting
    _reads: ClassVar = ("catch",)

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        catch, groups = _group_catch(paths)
        low = catch < _each("low-catch benchmark", self.benchmark, "group", groups)[:, None]
        return xr.DataArray(low.mean(axis=(0, 3)), dims=("scenario", "group"))


@dataclass(frozen=True)
class MedianCatch:
    """Each group's median catch (fish), over all years and trials."""

    _reads: ClassVar = ("catch",)

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        catch = np.moveaxis(_group_catch(paths)[0], 0, 2)
        ordered = np.sort(catch.reshape(*catch.shape[:2], -1))
        size = ordered.shape[-1]
        middle = ordered[..., [(size - 1) // 2, size // 2]].mean(axis=-1)
        return xr.DataArray(middle, dims=("scenario", "group"))


@dataclass(frozen=True)
class Outcome:
    """One number for a lone stock, as `Assessment.harvest_trials` defines it. As a class, it can be cached."""

    name: Literal["catch", "risk", "closed"]
    sgen: float
    generation: int
    pink: bool
    _reads: ClassVar = ("catch",)

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        if self.name == "risk" and not self.pink:
            return 1 - SpawnersAbove(self.sgen, self.generation, geometric=True)(paths)[..., 0]
        catch, spawners = (paths.variables[name].values for name in ("catch", "spawners"))
        if self.name == "catch":
            values = np.median(catch.mean(axis=0), axis=-1)
        else:  # a pink stock's other years have no fish to be at risk
            values = (catch == 0 if self.name == "closed" else spawners[1::2] < self.sgen).mean(
                axis=(0, 3)
            )
        return xr.DataArray(values, dims=("scenario", "stock"))
