"""Simulated daily counts with known totals, and the simple reference method. Neither shares code with the library."""

import numpy as np
import pandas as pd
from scipy import stats

STAGES = (0.1, 0.25, 0.5, 0.75, 0.9)


def simulated(
    rng: np.random.Generator,
    years: int = 30,
    size: float = 50_000,
    peak: str = "07-15",
    width: float = 10,
    shift: float = 3.5,
) -> pd.DataFrame:
    """A `date` and a `count` for each day within four widths of the usual `peak`.

    The total has runs of luck. Each year's peak is moved by an sd of `shift` days, and fish come in pulses.
    """
    offsets = np.arange(-4 * width, 4 * width + 1)
    luck = 0.0
    seasons = []
    for year in range(2025 - years, 2025):
        luck = 0.5 * luck + rng.normal(0, 0.45)
        spread = width * rng.lognormal(0, 0.12)
        shape = np.exp(-(((offsets - rng.normal(0, shift)) / spread) ** 2) / 2)
        shape *= np.exp(np.convolve(rng.normal(0, 0.3, len(offsets)), [1, 0.6, 0.3], "same"))
        dates = pd.Timestamp(f"{year}-{peak}") + pd.to_timedelta(offsets, "D")
        counts = rng.poisson(size * np.exp(luck) * shape / shape.sum())
        seasons.append(pd.DataFrame({"date": dates, "count": counts}))
    return pd.concat(seasons, ignore_index=True)


def reference(counts: pd.DataFrame) -> pd.DataFrame:
    """The `error` of each of the last 15 years at each `usual_share`, and whether the 80% interval `held`.

    It weighs, by their precisions, the last five totals' geometric mean and the count over its usual share.
    A day with no count is no fish, and a season is a calendar year.
    """
    dates = counts["date"].dt
    daily = counts.pivot_table("count", dates.year, dates.day_of_year, fill_value=0)
    cumulative = daily.to_numpy(float).cumsum(axis=1)
    logs = np.log(cumulative[:, -1])
    rows = []
    for year in range(max(len(logs) - 15, 8), len(logs)):
        past = cumulative[max(year - 15, 0) : year]
        passed = (past[-10:] / past[-10:, -1:]).mean(axis=0)
        misses = [logs[k] - logs[k - 5 : k].mean() for k in range(5, year)]
        for share in STAGES:
            day = np.argmax(passed >= share)
            count = max(cumulative[year, day], 0)
            e = 1 + 0.01 * past[:, day].mean()
            log_shares = np.log((past[:, day].clip(0) + e) / past[:, -1])
            guesses = [logs[year - 5 : year].mean(), np.log(count + e) - log_shares.mean()]
            precisions = 1 / np.array([np.var(misses, ddof=1), log_shares.var(ddof=1)])
            centre = np.average(guesses, weights=precisions)
            ends = stats.t.ppf([0.1, 0.5, 0.9], 14, centre, precisions.sum() ** -0.5)
            low, median, high = np.maximum(ends, np.log(max(count, 1)))
            rows.append([share, abs(median - logs[year]), low <= logs[year] <= high])
    return pd.DataFrame(rows, columns=["usual_share", "error", "held"])
