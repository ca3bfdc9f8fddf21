"""Metrics: from a block of simulated years to a few numbers for each scenario.

A metric of your own is any function of the block, a Dataset with `run`, `catch`, `losses` and
`spawners` (fish) by `year`, `scenario`, `stock` and `trial`. It must keep the `scenario` dimension.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.errors import InputError, _unknown
from salmonbook.simulation.layout import Setting, check, labelled


def _each(name: str, value: Setting, unit: str, labels: list[str]) -> np.ndarray:
    array = labelled(value, unit)
    if set(array.dims) - {unit}:
        raise InputError(f"The {name} can differ by {unit}, but not by anything else.")
    values = pd.Series(array.values, array[unit].values if array.dims else labels).reindex(labels)
    if values.isna().any():
        raise InputError(f"The {name} has no value for {values.isna().idxmax()}. Add one.")
    return values.to_numpy(dtype=float, copy=True)


def _group_catch(paths: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    from salmonbook.simulation._kernels import group_sum

    group, names = pd.factorize(paths["group"].values)
    catch = paths["catch"].values
    sums = group_sum(catch.reshape(-1, *catch.shape[2:]), group, len(names))
    return sums.reshape(*catch.shape[:2], len(names), -1), names.tolist()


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
            raise _unknown("way to combine stocks", self.of, ["each", "total", "all"])

    def __call__(self, paths: xr.Dataset) -> xr.DataArray:
        from salmonbook.simulation._kernels import group_sum, years_above

        spawners, stocks = paths["all_spawners"].values, paths["stock"].values.tolist()
        first = len(spawners) - paths.sizes["year"]
        if not 1 <= self.years <= first + 1:
            raise InputError(
                f"A running mean here can span 1 to {first + 1} years, not {self.years}."
            )
        if self.of == "total":
            flat = spawners.reshape(-1, *spawners.shape[2:])
            spawners = group_sum(flat, np.zeros(len(stocks), dtype=np.intp), 1)
            spawners, stocks = (
                spawners.reshape(-1, paths.sizes["scenario"], 1, flat.shape[-1]),
                ["total"],
            )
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
