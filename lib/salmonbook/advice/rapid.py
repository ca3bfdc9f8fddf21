"""Rapid status under Canada's Wild Salmon Policy: Learning Tree 3 of Pestal et al. (2023)."""

from typing import Any

import numpy as np
import pandas as pd

from salmonbook._support.prose import about, joined
from salmonbook.errors import InputError

COLUMNS = [
    "year",
    "generational_mean",
    "long_trend",
    "percent_change",
    "node",
    "status",
    "confidence",
    "path",
]


def rapid_status(
    spawners: pd.Series,
    generation: int,
    lower: Any = None,
    upper: Any = None,
    *,
    absolute: bool = False,
    trend_spawners: pd.Series | None = None,
    smooth_long_trend: bool = False,
    smooth_percent_change: bool = False,
    percent_change_years: int | None = None,
    step: int = 1,
) -> pd.DataFrame:
    """Red, amber or green for each year, from that year and earlier ones. It is no official designation.

    `generational_mean` G is the geometric mean of the last generation's spawners (fish).
    `long_trend` is 100 G / the geometric mean of all years so far. `percent_change` is
    100 (exp(slope (n - 1)) - 1), from a line through the logs of the last n years. `path` gives the
    way through the tree, in words. A zero in the last generation is left out of its mean.

    Args:
        spawners: By year.
        generation: Its length, in years.
        lower: The lower benchmark (fish), usually Sgen: a number, or one for each year.
        upper: The upper one, usually 80% of Smsy.
        absolute: The counts are of fish, and cover the whole conservation unit.
        trend_spawners: Another series, for the two trends.
        smooth_long_trend: Take generational means first. So does `smooth_percent_change`, for its own.
        percent_change_years: n. The default is three generations, and at least 10 years.
        step: 2, for one line of pink salmon, which uses its own years.
    """
    if generation < 1 or generation % step or not spawners.index.is_unique or (spawners < 0).any():
        raise InputError(
            "Give one count of 0 or more for each year, and a generation of whole years."
        )
    years = pd.RangeIndex(int(spawners.index.min()), int(spawners.index.max()) + 1, step)
    length, window = (
        generation // step,
        -(-(percent_change_years or max(3 * generation, 10)) // step),
    )
    counts, trend = (
        s.reindex(years).to_numpy(float)
        for s in (spawners, spawners if trend_spawners is None else trend_spawners)
    )
    long, recent = (
        _smoothed(trend, length) if smooth else trend
        for smooth in (smooth_long_trend, smooth_percent_change)
    )
    means, latest = _smoothed(counts, length), _smoothed(long, length)
    low, high = (
        pd.Series(np.nan if b is None else b, years, dtype=float).to_numpy() for b in (lower, upper)
    )
    rows = []
    for n, year in enumerate(years):
        metrics = means[n], _long_trend(latest[n], long[: n + 1]), _change(recent[: n + 1], window)
        rows.append((year, *metrics, *_tree(*metrics, low[n], high[n], absolute)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _smoothed(fish: np.ndarray, length: int) -> np.ndarray:
    """Trailing geometric means. One is missing if a year is, or if half of its years are zeros."""
    windows = np.lib.stride_tricks.sliding_window_view(
        np.append(np.full(length - 1, np.nan), fish), length
    )
    counted = (windows > 0).sum(axis=1)
    means = np.exp(np.log(np.where(windows == 0, 1, windows)).sum(axis=1) / counted.clip(1))
    return np.where(counted > length / 2, means, np.nan)


def _long_trend(latest: float, fish: np.ndarray) -> float:
    fish = fish[~np.isnan(fish)]
    if len(fish) < 15 or np.isnan(latest):
        return np.nan
    # The published method draws a zero from below half of the smallest count.
    return round(100 * latest / np.exp(np.log(fish.clip(fish[fish > 0].min() / 4)).mean()))


def _change(fish: np.ndarray, window: int) -> float:
    seen = np.flatnonzero(fish[-window:] > 0)
    if (
        len(fish) < window
        or len(seen) < max(2 * window / 3, 2)
        or seen[0] > 0
        or seen[-1] < window - 1
    ):
        return np.nan
    return 100 * np.expm1(np.polyfit(seen, np.log(fish[-window:][seen]), 1)[0] * (window - 1))


def _tree(
    mean: float, trend: float, change: float, lower: float, upper: float, absolute: bool
) -> tuple:
    """The node, the status, the confidence and the path."""
    path: list[str] = []

    def end(node: float, status: str, confidence: str, step: str) -> tuple:
        return node, status, confidence, joined([*path, step])

    level, small = f"the last generation's {about(mean, 3)} spawners", absolute and mean < 10_000
    if absolute and mean < 1500:
        return end(3, "red", "high", f"{level} are under 1,500")
    path += ["there are under 10,000 spawners"] * bool(small)
    if not np.isnan(mean + lower + upper):
        if mean < lower:
            return end(23 if small else 19, "red", "high", f"{level} are below the lower benchmark")
        if small:
            return end(22, "amber", "high", f"{level} are not below the lower benchmark")
        if mean >= 1.1 * upper:
            return end(36, "green", "high", f"{level} are at least 10% above the upper benchmark")
        return end(
            37,
            "amber",
            "high",
            f"{level} are above the lower benchmark, but not 10% above the upper",
        )
    path.append("no benchmarks apply")
    if np.isnan(trend):
        return end(
            np.nan,
            "data deficient",
            "",
            "a trend needs 15 years of counts, with all of the last generation",
        )
    long = f"the last generation is {trend:.0f}% of the long-term mean"
    if trend < 79:
        return end(21 if small else 17, "red", "moderate", f"{long}, which is under 79%")
    if small:
        return end(20, "amber", "moderate", f"{long}, which is not under 79%")
    if change < -70:
        path.append(long)
        return end(
            33,
            "red",
            "moderate",
            f"spawners fell by {-change:.0f}% in three generations, which is over 70%",
        )
    if trend >= 233:
        return end(64, "green", "low", f"{long}, which is at least 233%")
    return end(65, "amber", "low", f"{long}, which is from 79% to 233%")
