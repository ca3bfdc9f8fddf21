"""Harvest rules: from the run (fish) to the share of it that may be caught.

A rule of your own is any function of `run`, an array by scenario, stock or group, and trial. If it
has arguments named `loss` or `year`, it gets the expected en-route loss and the year as well.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from salmonbook.errors import InputError
from salmonbook.simulation.layout import Setting, check, labelled


@dataclass(frozen=True)
class FixedRate:
    """Catch the fraction `rate` of every run."""

    rate: Setting

    def __post_init__(self) -> None:
        check("exploitation rate", self.rate, 1)

    def __call__(self, run: np.ndarray) -> Any:
        return self.rate


@dataclass(frozen=True)
class FixedEscapement:
    """Catch all but what `goal` spawners need: rate = max(0, 1 - goal / (run (1 - loss)))."""

    goal: Setting

    def __post_init__(self) -> None:
        check("escapement goal", self.goal)

    def __call__(self, run: np.ndarray, loss: Any = 0) -> np.ndarray:
        goal: Any = self.goal
        return 1 - goal / np.maximum(run * (1 - loss), goal + 1e-300)

    def _moved(self, smsy: np.ndarray) -> dict[str, Any]:
        return {"goal": np.where(np.isnan(smsy), self.goal, smsy)}


@dataclass(frozen=True)
class GoalRange:
    """Aim at escapements from `lower` to `upper` (fish), and higher in the range when the run is larger.

    Of a run N after en-route loss, spawners = min(N, lower + (1 - share) (N - lower), upper). A
    review by `Management` scales the range, so that its middle is the new Smsy.
    """

    lower: Setting
    upper: Setting
    share: Setting = 0.5

    def __post_init__(self) -> None:
        check("lower end of the goal", self.lower)
        check("goal's upper end, less its lower", labelled(self.upper) - labelled(self.lower))
        check("share of the surplus", self.share, 1)

    def __call__(self, run: np.ndarray, loss: Any = 0) -> np.ndarray:
        lower, upper, share = (np.asarray(v) for v in (self.lower, self.upper, self.share))
        arriving = run * (1 - loss)
        aim = np.minimum(lower + (1 - share) * np.maximum(arriving - lower, 0), upper)
        return 1 - aim / np.maximum(arriving, aim + 1e-300)

    def _moved(self, smsy: np.ndarray) -> dict[str, Any]:
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        scale = np.nan_to_num(2 * smsy / np.maximum(lower + upper, 1e-30), nan=1)
        return {"lower": lower * scale, "upper": upper * scale}


@dataclass(frozen=True)
class TotalAllowableMortality:
    """Limit catch and en-route loss together, to a share of the run that grows with its size.

    Mortality m is 0 up to the `no_fishing` point, and `cap` from the `cut_back` point on (fish).
    Between them m = cap (1 - no_fishing / run) / (1 - no_fishing / cut_back). Give one point, and
    the other follows from no_fishing = cut_back (1 - cap): escapement is then fixed between them.
    The exploitation rate is 1 - (1 - m) / (1 - loss), but never less than `floor`.
    """

    cap: Setting
    no_fishing: Setting | None = None
    cut_back: Setting | None = None
    floor: Setting = 0

    def __post_init__(self) -> None:
        check("cap", self.cap, 1)
        check("floor", self.floor, 1)
        points = [point for point in (self.no_fishing, self.cut_back) if point is not None]
        for point in points:
            check("no-fishing or cut-back point", point)
        if not points or (len(points) == 2 and (labelled(points[0]) >= labelled(points[1])).any()):
            raise InputError("Give a no-fishing point, a cut-back point above it, or both.")

    def __call__(self, run: np.ndarray, loss: Any = 0) -> np.ndarray:
        from salmonbook.simulation._kernels import tam_rate

        cap, low, high = (np.asarray(v) for v in (self.cap, self.no_fishing, self.cut_back))
        low = high * (1 - cap) if self.no_fishing is None else low
        both = self.no_fishing is not None and self.cut_back is not None
        steepness = cap / (1 - low / high) if both else 1.0
        return tam_rate(run, loss, cap, low, steepness, np.asarray(self.floor))
