"""Runs that pass a fishery together cannot be fished at different rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.simulation.layout import check


def run_timing(windows: Mapping[str, tuple[float, float]], share: float = 0.95) -> pd.DataFrame:
    """The share of each group's run that passes on each day: a table of days by groups.

    Each curve is normal, with `share` of the run between its window's first and last day.
    """
    if not 0 < share < 1:
        raise InputError(f"The share within a window is {share:g}. Give a fraction such as 0.95.")
    first, last = np.array(list(windows.values()), dtype=float).T
    if (last <= first).any():
        raise InputError("A run-timing window ends before it starts. Give (first day, last day).")
    peak, sd = (first + last) / 2, (last - first) / 2 / ndtri((1 + share) / 2)
    days = np.arange(int((peak - 4 * sd).min()), int((peak + 4 * sd).max()) + 2)[:, None]
    passing = ndtr((days + 0.5 - peak) / sd) - ndtr((days - 0.5 - peak) / sd)
    return pd.DataFrame(
        passing / passing.sum(axis=0), pd.Index(days[:, 0], name="day"), list(windows)
    )


@dataclass(frozen=True)
class Overlap:
    """On each day, no group is fished harder than the lowest target among those that count.

    A group's realized rate is the sum over days of timing x min(its target, that day's limit).

    Args:
        timing: The share of each run on each day, as from `run_timing`.
        method: By "window", a group counts on the days that hold the middle `share` of its run.
            By "abundance", it counts when it is over `share` of that day's fish.
    """

    timing: pd.DataFrame
    method: Literal["window", "abundance"] | str
    share: float

    def __post_init__(self) -> None:
        if self.method not in ("window", "abundance"):
            raise no_such("overlap method", self.method, ["window", "abundance"])
        check("overlap share", self.share, 1)
        if not np.allclose(self.timing.sum(), 1):
            raise InputError("Each group's run timing must add up to 1 over the days.")

    def __call__(self, rate: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Realized rates, from arrays by scenario, group (in the order of `timing`) and trial."""
        from salmonbook.simulation._kernels import overlap

        timing = np.array(self.timing, dtype=float, order="C")
        passed, tail = timing.cumsum(axis=0), (1 - self.share) / 2
        window = (passed > tail + 1e-12) & (passed - timing < 1 - tail - 1e-12)
        rate = np.array(np.broadcast_to(rate, run.shape), dtype=float, order="C")
        return overlap(
            rate, run, timing, window, self.share if self.method == "abundance" else -1.0
        )
