"""Simple forecasts of one run, each by total age. They are given only the years before it."""

from dataclasses import dataclass

import numpy as np

from salmonbook.forecast.history import History
from salmonbook.models.many import ricker_draws
from salmonbook.tables.recruits import FINISHED

RECENT, FEWEST_PAIRS = 5, 8
HALF_LIFE = 15  # years in which an old year's weight halves, since stocks drift


@dataclass(frozen=True)
class Known:
    """The past, worked out once for all methods. `fish` is by year and total age."""

    history: History
    runs: np.ndarray
    classes: np.ndarray
    ages: np.ndarray
    fish: np.ndarray

    @classmethod
    def of(cls, history: History) -> "Known":
        runs, classes, ages = history.runs(), history.by_class(), np.unique(history.ages)
        fish = classes @ (history.ages[:, None] == ages)
        return cls(history, runs, classes, ages, fish)

    def split(self, years: np.ndarray) -> np.ndarray | None:
        """The mean run of these years, by the ages of those that have any; and then its total."""
        if not len(years := years[np.isfinite(self.runs[years])]):
            return None
        aged = np.flatnonzero(np.isfinite(self.fish).all(axis=1))
        shares = self.fish[own if len(own := np.intersect1d(years, aged)) else aged[-RECENT:]].sum(
            axis=0
        )
        return self.runs[years].mean() * np.append(shares / max(shares.sum(), 1e-300), 1)


def five_year_mean(known: Known) -> np.ndarray | None:
    counted = np.flatnonzero(np.isfinite(known.runs))
    return known.split(counted[-RECENT:]) if len(counted) >= RECENT else None


def last_run(known: Known) -> np.ndarray | None:
    return known.split(np.array([len(known.runs) - 1]))


def cycle(known: Known) -> int:
    """The years between a run and its offspring: the main age, or else the lag at which runs are most alike."""
    if len(known.ages):
        return int(known.ages[np.nansum(known.fish, axis=0).argmax()])
    logs, gaps = np.log(known.runs), {}
    for lag in (2, 3, 4, 5):
        if np.isfinite(gap := abs(logs[lag:] - logs[:-lag])).sum() >= 3:
            gaps[lag] = np.nanmean(gap)
    return min(gaps, key=gaps.__getitem__, default=4)


def same_line(known: Known) -> np.ndarray | None:
    """The mean of the runs one and two cycles ago. A pink line's other methods are that already."""
    years = len(known.runs) - cycle(known) * np.array([1, 2])
    return None if known.history.step > 1 else known.split(years[years >= 0])


def sibling(known: Known) -> np.ndarray | None:
    """log fish[a, t] = c + d log fish[a - 1, t - 1], within each freshwater age.

    A class with no younger sibling takes its recent median.
    """
    history, fish = known.history, known.classes
    whole = np.flatnonzero(np.isfinite(fish).all(axis=1))
    pairs = whole[np.isin(whole - 1, whole)]
    if len(known.ages) < 2 or len(pairs) < FEWEST_PAIRS or whole[-1] < len(fish) - 1:
        return None
    weight = 0.5 ** ((len(fish) - pairs) / HALF_LIFE)
    weight /= weight.sum()
    # Zero has no logarithm, and a very few fish are mostly sampling error.
    floor = 0.02 * np.array([np.median(own[own > 0]) if own.any() else 1 for own in fish[whole].T])
    logs = np.log(fish + floor)
    expected = np.median(fish[whole[-RECENT:]], axis=0)
    for n, (age, fresh) in enumerate(zip(history.ages, history.fresh, strict=True)):
        for k in np.flatnonzero((history.ages == age - 1) & (history.fresh == fresh)):
            if (fish[pairs - 1, k] > 0).mean() < 0.5:
                continue
            x, y = logs[pairs - 1, k], logs[pairs, n]
            off = x - weight @ x
            slope = np.clip(weight @ (off * y) / max(weight @ off**2, 1e-12), 0, 1.5)
            expected[n] = max(np.exp(weight @ y + slope * (logs[-1, k] - weight @ x)) - floor[n], 0)
    by_age = expected @ (history.ages[:, None] == known.ages)
    return np.append(by_age, by_age.sum()) if by_age.sum() > 0 else None


def spawner_recruit(known: Known) -> np.ndarray | None:
    """Each parent year's Ricker recruits, with the last residual fading by AR(1), times the usual ages."""
    history, ages, fish = known.history, known.ages, known.fish
    if not len(ages) and history.usual and history.kind == "runs":
        ages = np.array(list(history.usual))
        fish = np.outer(known.runs, list(history.usual.values()))
    if not np.nansum(fish) > 0 or (ages % history.step).any():
        return None
    shares, lags, now = np.nansum(fish, axis=0) / np.nansum(fish), ages // history.step, len(fish)
    padded = np.vstack([fish, np.full((lags.max(), len(ages)), np.nan)])
    by_brood = padded[np.arange(now)[:, None] + lags, np.arange(len(ages))]
    finished = np.isfinite(by_brood) @ shares >= FINISHED
    recruits, spawners = np.nansum(by_brood, axis=1) * finished, history.spawners
    used = np.flatnonzero((recruits > 0) & (spawners > 0))
    if len(used) < FEWEST_PAIRS:
        return None
    parents = spawners[now - lags]
    if shares[np.isfinite(parents)].sum() < FINISHED:
        return None
    log_a, beta = map(np.median, ricker_draws(spawners[:, None], recruits[:, None]))
    luck = np.log(recruits[used] / spawners[used]) - log_a + beta * spawners[used]
    phi = np.clip(
        (luck[1:] * luck[:-1])[np.diff(used) == 1].sum() / max(luck @ luck, 1e-12), 0, 0.95
    )
    carried = luck[-1] * phi ** np.maximum(now - lags - used[-1], 0)
    by_age = np.nan_to_num(shares * parents * np.exp(log_a - beta * parents + carried))
    return np.append(by_age[: len(known.ages)], by_age.sum()) if by_age.sum() > 0 else None


METHODS = {
    method.__name__: method
    for method in (five_year_mean, last_run, same_line, sibling, spawner_recruit)
}
