"""The simulator's speed beside its baselines, all measured in one run. Needs Linux."""

import math
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

import salmonbook as sb
from salmonbook._support import cache

YEARS, TRIALS, ERROR, SIGMA, AGE3 = 50, 500, 0.2, 0.5, 0.88
RATES, SCALES = np.arange(15) / 20, np.linspace(0.5, 2.3, 10)
UNITS = sb.load("interior_fraser/units").set_index("stock")["short_term_benchmark"]
CORES = os.sched_getaffinity(0)


def best(work: Callable[[], Any], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def draws(trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Simulated parameters of the Interior Fraser's size, by unit and trial."""
    spread = np.exp(np.random.default_rng(0).normal(0, 0.15, (2, len(UNITS), trials)))
    return 2.4 * spread[0], 1.2e-4 * spread[1]


def library(rates: np.ndarray = RATES, trials: int = TRIALS) -> np.ndarray:
    alpha, beta = (
        xr.DataArray(v, {"stock": list(UNITS.index)}, ("stock", "trial")) for v in draws(trials)
    )
    parameters = {"productivity": alpha, "beta": beta, "sigma": SIGMA}
    fish = sb.Population(
        sb.ricker, parameters, 5000, {3: AGE3, 4: 1 - AGE3}, sb.sweep("scale", SCALES)
    )
    metrics = {
        "low": sb.SpawnersAbove(20_000, 3, True, "total"),
        "units": sb.SpawnersAbove(UNITS, 3, True, "all"),
        "high": sb.SpawnersAbove(40_000, 3, True, "total"),
    }
    rule = sb.FixedRate(sb.sweep("rate", rates))
    result = sb.simulate(fish, rule, YEARS, metrics=metrics, outcome_error=ERROR, error_by="brood")
    return result.sel(statistic="mean").to_dataarray().transpose("variable", "rate", "scale").values


def luck_and_error() -> tuple[np.ndarray, np.ndarray]:
    luck = np.random.default_rng([1, 0]).standard_normal((YEARS + 1, len(UNITS), TRIALS))
    error = np.random.default_rng([1, 3]).standard_normal((YEARS + 1, len(UNITS), TRIALS))
    return SIGMA * luck, np.exp(ERROR * error - ERROR**2 / 2)


def whole_array() -> np.ndarray:
    (alpha, beta), (luck, error) = draws(TRIALS), luck_and_error()
    rate, scale = RATES[:, None, None, None], SCALES[:, None, None]
    spawners = np.full((YEARS + 4, len(RATES), len(SCALES), *alpha.shape), 5000.0)
    recruits = np.zeros_like(spawners)
    for t, now in enumerate(spawners):
        if t >= 4:
            young = AGE3 * recruits[t - 3] * (1 - rate * error[t - 3])
            now[:] = np.maximum(young + (1 - AGE3) * recruits[t - 4] * (1 - rate * error[t - 4]), 0)
        if t <= YEARS:
            recruits[t] = scale * alpha * now * np.exp(luck[t] - beta * now)

    def geometric(fish: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            logs = np.log(fish)
        return np.exp((logs[4:] + logs[3:-1] + logs[2:-2]) / 3)

    total = geometric(spawners.sum(axis=3))
    units = (geometric(spawners) >= UNITS.to_numpy()[:, None]).all(axis=3)
    return np.array([met.mean(axis=(0, 3)) for met in (total >= 20_000, units, total >= 40_000)])


def plain_loop() -> np.ndarray:
    alpha, beta, luck, error = (v.T.tolist() for v in (*draws(TRIALS), *luck_and_error()))
    needed, met = UNITS.tolist(), np.zeros((3, len(RATES), len(SCALES)))
    for i, j, trial in np.ndindex(len(RATES), len(SCALES), TRIALS):
        rate, scale, total, safe = (
            float(RATES[i]),
            float(SCALES[j]),
            [0.0] * (YEARS + 4),
            [True] * YEARS,
        )
        for unit, benchmark in enumerate(needed):
            spawners, recruits = [5000.0] * 4, []
            for t in range(YEARS + 4):
                if t >= 4:
                    young = AGE3 * recruits[t - 3] * (1 - rate * error[trial][unit][t - 3])
                    old = (1 - AGE3) * recruits[t - 4] * (1 - rate * error[trial][unit][t - 4])
                    spawners.append(max(young + old, 0))
                    safe[t - 4] &= math.prod(spawners[-3:]) ** (1 / 3) >= benchmark
                if t <= YEARS:
                    effect = luck[trial][unit][t] - beta[trial][unit] * spawners[t]
                    recruits.append(scale * alpha[trial][unit] * spawners[t] * math.exp(effect))
                total[t] += spawners[t]
        means = [math.prod(total[t - 2 : t + 1]) ** (1 / 3) for t in range(4, YEARS + 4)]
        met[:, i, j] += sum(m >= 20_000 for m in means), sum(safe), sum(m >= 40_000 for m in means)
    return met / TRIALS / YEARS


def exp_floor() -> None:
    values, out = np.linspace(-3, 0, 10_000), np.empty(10_000)
    for _ in range(len(RATES) * len(SCALES) * len(UNITS) * TRIALS * YEARS // len(values)):
        np.exp(values, out=out)


def sockeye_sweep() -> Callable[[], Any]:
    broods, stocks = (
        sb.load("fraser_sockeye/spawner_recruit"),
        sb.load("fraser_sockeye/stocks").set_index("stock"),
    )
    fish = sb.Population.from_fit(sb.fit(broods, lags=(1, 2, 3)), broods, {4: 0.9, 5: 0.1})
    record = (
        sb.load("fraser_sockeye/en_route_loss")
        .fillna(0)
        .rename(columns={"management_group": "group"})
    )
    rule = sb.TotalAllowableMortality(sb.sweep("cap", np.arange(1, 73) / 80), cut_back=500_000)
    metrics = {
        "safe": sb.SpawnersAbove(stocks["benchmark_2"], 4),
        "low": sb.LowCatch(1e5),
        "catch": sb.MedianCatch(),
    }
    return lambda: sb.simulate(
        fish,
        rule,
        48,
        metrics=metrics,
        groups=stocks["management_group"],
        loss=sb.EnRouteLoss(record),
    )


def scaled(rates: int, trials: int) -> tuple[float, float]:
    """Seconds and peak GB, in a process of its own."""
    words = [sys.executable, __file__, str(rates), str(trials)]
    seconds, peak = subprocess.run(words, capture_output=True, check=True).stdout.split()
    return float(seconds), float(peak)


def main() -> None:
    # A child's peak memory starts from its parent's, so these come before anything large.
    base = scaled(15, TRIALS)[0]
    for label, size in {"trials": (15, 10 * TRIALS), "scenarios": (150, TRIALS)}.items():
        seconds, peak = scaled(*size)
        print(
            f"10 times the {label}: {seconds:.2f} s against {base:.2f} s, "
            f"{seconds / base:.1f} times (target 11); {peak:.2f} GB (target 2)"
        )

    sweep = sockeye_sweep()
    two = one = math.inf
    for _ in range(9):  # in turns, so that a busy spell on the machine hits both
        os.sched_setaffinity(0, CORES)
        two = min(two, best(sweep, 1))
        os.sched_setaffinity(0, {min(CORES)})
        one = min(one, best(sweep, 1))
    print(
        f"Sockeye sweep: {two:.2f} s on {len(CORES)} cores, {one:.2f} s on one: "
        f"{one / two:.2f} times as fast (target 1.6)"
    )

    ours, expected = best(library, 20), library()
    print(f"Interior Fraser grid, one core: {ours:.3f} s")
    for baseline, repeats, target in ((whole_array, 3, 3), (plain_loop, 1, 50)):
        seconds = best(
            lambda work=baseline: np.testing.assert_allclose(work(), expected, atol=1e-4), repeats
        )
        print(
            f"  {baseline.__name__}: {seconds:.2f} s, so {seconds / ours:.1f} times as fast (target {target})"
        )
    floor, kernel = (
        best(exp_floor),
        np.lib.introspect.opt_func_info("^exp$", "float64")["exp"]["dd"]["current"],
    )
    print(
        f"  np.exp alone ({kernel}): {floor:.3f} s, so {ours / floor:.1f} times the floor (target 2 on AVX2)"
    )


if __name__ == "__main__":
    cache.load = lambda name: None  # time the work, never the cache
    if sys.argv[1:]:
        count, trials = map(int, sys.argv[1:])
        seconds = best(lambda: library(np.linspace(0, 0.7, count), trials))
        print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
    else:
        main()
