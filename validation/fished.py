"""Simulated Ricker stocks with known truth, by a plain loop that shares no code with the library."""

import numpy as np
import pandas as pd

SMAX, AGES, WARM_UP = 10_000, {3: 0.2, 4: 0.5, 5: 0.3}, 30


def _table(stock: str, spawners: np.ndarray, recruits: np.ndarray) -> pd.DataFrame:
    years = 1970 + np.arange(len(spawners))
    return pd.DataFrame(
        {"stock": stock, "brood_year": years, "spawners": spawners, "recruits": recruits}
    )


def _history(
    rng: np.random.Generator,
    broods: int,
    log_a: float,
    smax: float,
    sigma: float,
    phi: float,
    rate: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Spawners that come from past recruits, less a harvest that varies around `rate`."""
    years = WARM_UP + broods
    spawners, recruits, luck = np.full(years, SMAX / 2), np.zeros(years), 0.0
    for t in range(years):
        if t >= max(AGES):
            run = sum(share * recruits[t - age] for age, share in AGES.items())
            spawners[t] = run * (1 - rng.beta(15 * rate, 15 * (1 - rate)))
        luck = phi * luck + rng.normal(0, sigma)
        recruits[t] = spawners[t] * np.exp(log_a - spawners[t] / smax + luck)
    return spawners[-broods:], recruits[-broods:]


def with_runs_of_luck(count: int, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Broods, and each stock's true productivity. Every Smax is `SMAX`."""
    rng, tables, productivity = np.random.default_rng(seed), [], {}
    for stock in map(str, range(count)):
        log_a, *others = rng.uniform([0.8, 0.3, 0, 0.15], [2, 0.7, 0.8, 0.6])
        tables.append(_table(stock, *_history(rng, rng.integers(20, 46), log_a, SMAX, *others)))
        productivity[stock] = np.exp(log_a)
    return pd.concat(tables, ignore_index=True), pd.Series(productivity)


def uncrowded(count: int, seed: int, linked: bool) -> pd.DataFrame:
    """Stocks of 16 broods with R = 2 S and a sigma of 0.5, so that no Smsy exists.

    With `linked`, spawners come from the stock's own recruits, fished so that it has no trend.
    """
    rng, tables = np.random.default_rng(seed), []
    for stock in map(str, range(count)):
        if linked:
            spawners, recruits = _history(rng, 16, np.log(2), np.inf, 0.5, 0, 0.5)
        else:
            spawners = rng.lognormal(np.log(4000), 0.6, 16)
            recruits = 2 * spawners * rng.lognormal(0, 0.5, 16)
        tables.append(_table(stock, spawners, recruits))
    return pd.concat(tables, ignore_index=True)


def miscounted(broods: pd.DataFrame, cv: float, seed: int) -> pd.DataFrame:
    """The table, with independent lognormal error in each count."""
    sd = np.sqrt(np.log1p(cv**2))
    error = np.random.default_rng(seed).lognormal(0, sd, (2, len(broods)))
    return broods.assign(
        spawners=broods["spawners"] * error[0], recruits=broods["recruits"] * error[1]
    )


def run_table(
    rng: np.random.Generator,
    years: int = 35,
    log_a: float = 1.4,
    sigma: float = 0.45,
    phi: float = 0.4,
    rate: float = 0.4,
    cvs: tuple[float, float] = (0.2, 0.2),
    aged: int = 100,
    gaps: float = 0,
    ages: dict[int, float] = AGES,
) -> pd.DataFrame:
    """Runs as an agency would count them, with the CVs of spawners and catch, beside the truth."""
    span, rows, luck = WARM_UP + years, [], 0.0
    fish = np.zeros((span + max(ages), len(ages)))
    fish[: max(ages)] = SMAX * np.array(list(ages.values()))
    for t in range(span):
        run = fish[t].sum()
        catch = run * rng.beta(15 * rate, 15 * (1 - rate))
        luck = phi * luck + rng.normal(0, sigma)
        recruits = (run - catch) * np.exp(log_a - (run - catch) / SMAX + luck)
        for n, share in enumerate(rng.dirichlet(25 * np.array(list(ages.values())))):
            fish[t + list(ages)[n], n] = recruits * share
        errors = rng.lognormal(0, np.sqrt(np.log1p(np.square(cvs))))
        seen = np.where(rng.random(3) < gaps, np.nan, 1)
        sample = rng.multinomial(aged, fish[t] / run) * seen[2]
        rows.append(
            {
                "return_year": 1950 + t,
                "escapement": (run - catch) * errors[0] * seen[0],
                "escapement_cv": cvs[0] * seen[0],
                "harvest": catch * errors[1] * seen[1],
                "harvest_cv": cvs[1] * seen[1],
                **{f"sampled_age_{age}": n for age, n in zip(ages, sample, strict=True)},
                "true_spawners": run - catch,
            }
        )
    return pd.DataFrame(rows[WARM_UP:])
