"""The engine's inner loops, fused so that each year's numbers are touched once.

Arrays end in (scenario, stock or group, trial). One that is the same for all scenarios or all
stocks has length 1 there.
"""

import numba
import numpy as np

_kernel = numba.njit(cache=True, nogil=True, error_model="numpy")


@numba.njit(inline="always")
def _row(array: np.ndarray, scenario: int, unit: int) -> np.ndarray:
    return array[min(scenario, array.shape[0] - 1), min(unit, array.shape[1] - 1)]


@_kernel
def recruit(
    out: np.ndarray,
    spawners: np.ndarray,
    survival: np.ndarray,
    productivity: np.ndarray,
    luck: np.ndarray,
) -> None:
    for n in range(out.shape[0]):
        for s in range(out.shape[1]):
            fish, parents = out[n, s], spawners[n, s]
            a, b, c = survival[n, s], _row(productivity, n, s), _row(luck, n, s)
            for t in range(len(fish)):
                fish[t] = parents[t] * a[t] * b[t] * c[t]


@_kernel
def returns(
    run: np.ndarray,
    error: np.ndarray | None,
    ring: np.ndarray,
    broods: np.ndarray,
    shares: np.ndarray,
    missed: np.ndarray,
) -> None:
    """Add up each age's share of its brood; and if wanted, average their outcome errors."""
    for n in range(run.shape[0]):
        for s in range(run.shape[1]):
            total = run[n, s]
            for age, brood in enumerate(broods):
                fish = ring[brood % len(ring), n, s]
                share = _row(shares[age, min(brood, shares.shape[1] - 1)], n, s)
                if error is None:
                    for t in range(len(total)):
                        total[t] = total[t] + fish[t] * share[t] if age else fish[t] * share[t]
                    continue
                mean, miss, last = error[n, s], _row(missed[brood], n, s), age == len(broods) - 1
                for t in range(len(total)):
                    part = fish[t] * share[t]
                    whole = total[t] + part if age else part
                    weighted = mean[t] + part * miss[t] if age else part * miss[t]
                    total[t], mean[t] = whole, weighted / (whole + 1e-300) if last else weighted


@_kernel
def add_lags(out: np.ndarray, spawners: np.ndarray, years: np.ndarray, slopes: np.ndarray) -> None:
    for n in range(out.shape[0]):
        for s in range(out.shape[1]):
            for lag, year in enumerate(years):
                total, a, b = out[n, s], spawners[year, n, s], _row(slopes[lag], n, s)
                for t in range(len(total)):
                    total[t] = total[t] + a[t] * b[t]


@numba.njit(cache=True)  # too brief to be worth handing the interpreter to another thread
def all_fractions(values: np.ndarray) -> bool:
    inside = True
    for value in values.ravel():
        inside &= (value >= 0) & (value <= 1)
    return inside


@numba.vectorize(["f8(f8, f8, f8, f8, f8, f8)"], cache=True)
def tam_rate(
    run: float, loss: float, cap: float, low: float, steepness: float, floor: float
) -> float:
    mortality = min((1 - low / max(run, low + 1e-300)) * steepness, cap)
    return max(1 - (1 - mortality) / max(1 - loss, 1e-300), floor)


@_kernel
def split(
    fish: np.ndarray,
    share: np.ndarray,
    error: np.ndarray,
    unit: np.ndarray,
    group: np.ndarray,
    taken: np.ndarray,
    left: np.ndarray,
) -> None:
    """Take share x error of the fish, and at most all of them."""
    for n in range(fish.shape[0]):
        for s in range(fish.shape[1]):
            whole, a, b = fish[n, s], _row(share, n, unit[s]), _row(error, n, group[s])
            gone, rest = taken[n, s], left[n, s]
            for t in range(len(whole)):
                part = whole[t] * min(a[t] * b[t], 1.0)
                gone[t], rest[t] = part, whole[t] - part


@_kernel
def group_sum(fish: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    out = np.zeros((fish.shape[0], groups, fish.shape[2]))
    for n in range(fish.shape[0]):
        for s in range(fish.shape[1]):
            total, part = out[n, group[s]], fish[n, s]
            for t in range(len(total)):
                total[t] += part[t]
    return out


@_kernel
def years_above(
    spawners: np.ndarray, first: int, span: int, limit: np.ndarray, geometric: bool, together: bool
) -> np.ndarray:
    """From year `first` on, how often the sum or product of `span` years reaches the limit."""
    years, scenarios, stocks, trials = spawners.shape
    count = np.zeros((scenarios, 1 if together else stocks, trials))
    running, met = np.empty(trials), np.empty(trials)
    for n in range(scenarios):
        for y in range(first, years):
            for s in range(stocks):
                now, needed, before = spawners[y, n, s], limit[s], spawners[y - span + 1, n, s]
                for back in range(span - 2, 0, -1):
                    other = spawners[y - back, n, s]
                    for t in range(trials):
                        running[t] = before[t] * other[t] if geometric else before[t] + other[t]
                    before = running
                total = count[n, 0 if together else s]
                for t in range(trials):
                    value = before[t] * now[t] if geometric else before[t] + now[t]
                    above = 1.0 if (value if span > 1 else now[t]) >= needed else 0.0
                    if together:
                        met[t] = above * met[t] if s else above
                    else:
                        total[t] += above
            if together:
                total = count[n, 0]
                for t in range(trials):
                    total[t] += met[t]
    return count


@_kernel
def overlap(
    rate: np.ndarray, run: np.ndarray, timing: np.ndarray, window: np.ndarray, share: float
) -> np.ndarray:
    """A negative `share` means that the window decides which groups count."""
    scenarios, groups, trials = run.shape
    out, limit, fish = rate.copy(), np.empty(trials), np.empty(trials)
    for n in range(scenarios):
        for day in range(len(timing)):
            limit[:], fish[:] = 1, 0
            for g in range(groups):
                for t in range(trials):
                    fish[t] += run[n, g, t] * timing[day, g]
            for g in range(groups):
                for t in range(trials):
                    counts = (
                        window[day, g]
                        if share < 0
                        else run[n, g, t] * timing[day, g] > share * fish[t]
                    )
                    limit[t] = min(limit[t], rate[n, g, t]) if counts else limit[t]
            for g in range(groups):
                for t in range(trials):
                    out[n, g, t] -= timing[day, g] * max(rate[n, g, t] - limit[t], 0.0)
    return np.maximum(out, 0.0)
