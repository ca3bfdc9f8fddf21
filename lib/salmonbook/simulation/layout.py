"""From labelled settings to the engine's plain arrays, by year, scenario, stock and trial."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.errors import InputError

Setting = float | Mapping[str, float] | pd.Series | xr.DataArray
OWN_DIMS = ("year", "stock", "group", "trial")


def sweep(name: str, values: Iterable) -> xr.DataArray:
    """Values to try for one setting. Each name becomes a dimension of the simulation's results.

    Settings swept under different names are tried in every combination, and settings that are
    computed from one sweep move together.
    """
    values = np.asarray(list(values))
    if name in (*OWN_DIMS, "scenario", "draw") or not len(values):
        raise InputError(f'A sweep needs values, and a name of its own: "{name}" will not do.')
    return xr.DataArray(values, {name: values})


def labelled(value: Any, unit: str = "stock") -> xr.DataArray:
    if isinstance(value, Mapping | pd.Series):
        series = pd.Series(value, dtype=float)
        unit = "year" if pd.api.types.is_integer_dtype(series.index) else unit
        return xr.DataArray(series.to_numpy(), {unit: series.index.tolist()})
    if not isinstance(value, xr.DataArray) and np.ndim(value):
        raise InputError("A list is ambiguous as a setting. Use sweep(), or a dict by stock.")
    return value if isinstance(value, xr.DataArray) else xr.DataArray(float(value))


def check(name: str, value: Any, highest: float = np.inf) -> None:
    values = labelled(value).values
    if (wrong := ~((values >= 0) & (values <= highest))).any():
        bounds = "0 or more" if highest == np.inf else f"a fraction from 0 to {highest:g}"
        raise InputError(f"The {name} is {values[wrong].flat[0]:g}. Give {bounds}.")


@dataclass(frozen=True)
class Grid:
    """One setting. An axis along which it does not vary has length 1."""

    values: np.ndarray
    scenario: np.ndarray | None = None  # which of its own scenarios each of the sweep's uses

    def block(self, scenarios: slice, trials: slice) -> np.ndarray:
        """The part for one block, with every trial present so that kernels can stride over them."""
        values = self.values if self.scenario is None else self.values[:, self.scenario[scenarios]]
        if values.shape[-1] == 1:
            return np.repeat(values, trials.stop - trials.start, axis=-1)
        return np.ascontiguousarray(values[..., trials])


class Layout:
    """The labels along each axis of one simulation."""

    def __init__(self, settings: Sequence[Any], trials: int | None) -> None:
        self.axes: dict[str, np.ndarray] = {}
        sizes = set() if trials is None else {trials}
        for value in (v for v in settings if isinstance(v, xr.DataArray)):
            sizes |= {value.sizes["trial"]} if "trial" in value.dims else set()
            for dim in (str(d) for d in value.dims if d not in OWN_DIMS):
                if dim == "draw":
                    raise InputError("Turn draws into trials first, with Population.from_fit.")
                if not np.array_equal(self.axes.setdefault(dim, value[dim].values), value[dim]):
                    raise InputError(f'Two sweeps named "{dim}" differ. Give one another name.')
        if len(sizes) > 1 or min(sizes, default=1) < 1:
            raise InputError(f"The settings have {sorted(sizes)} trials. Give all the same number.")
        self.trials = max(sizes, default=1)
        self.shape = tuple(len(values) for values in self.axes.values())
        self.scenarios = int(np.prod(self.shape))

    def grid(
        self, name: str, value: Any, unit: str, labels: Sequence[str], years: Sequence[int]
    ) -> Grid:
        array = labelled(value, unit)
        other = "group" if unit == "stock" else "stock"
        if other in array.dims:
            if not set(labels) <= set(array[other].values.tolist()):
                raise InputError(f"The {name} is given by {other}. Give it by {unit}.")
            array = array.rename({other: unit})
        for dim, wanted in ((unit, labels), ("year", years)):
            if dim in array.dims:
                have = set(array[dim].values.tolist())
                if missing := [label for label in wanted if label not in have]:
                    raise InputError(
                        f"The {name} has no value for the {dim} {missing[0]}. Add one."
                    )
                if array[dim].values.tolist() != list(wanted):
                    array = array.sel({dim: list(wanted)})
        swept = [dim for dim in self.axes if dim in array.dims]
        order = ["year", *swept, unit, "trial"]
        array = array.expand_dims([dim for dim in order if dim not in array.dims]).transpose(*order)
        values = np.array(array.values, dtype=float, order="C")
        if np.isnan(values).any():
            raise InputError(f"The {name} has missing values. Fill them in.")
        values = values.reshape(len(values), -1, *values.shape[-2:])
        if not swept:
            return Grid(values)
        own = [len(labels) if dim in swept else 1 for dim, labels in self.axes.items()]
        return Grid(
            values, np.broadcast_to(np.arange(values.shape[1]).reshape(own), self.shape).ravel()
        )
