"""Harvest rules, tried on one assessed stock."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from salmonbook.advice.standing import Ages
from salmonbook.models import Fit, StateSpaceFit
from salmonbook.simulation import (
    FixedEscapement,
    FixedRate,
    Population,
    simulate,
    sweep,
)
from salmonbook.simulation.metrics import Outcome

COLUMNS = ["stock", "rule", "escapement_goal", "exploitation_rate", "catch", "risk", "closed"]


def _start(rows: pd.DataFrame, ages: Ages) -> pd.DataFrame:
    """The last years' spawners. One with no count, or a zero, takes the last generation's mean."""
    counted = rows.set_index("brood_year")["spawners"].loc[lambda fish: fish > 0]
    last = counted.index.max()
    usual = np.exp(np.log(counted[counted.index > last - ages.generation]).mean())
    years = np.arange(last - max(ages.shares) + 1, last + 1)
    fish = counted.reindex(years).fillna(usual).where((last - years) % ages.step == 0, 0)
    return fish.rename_axis("brood_year").reset_index().assign(stock=rows["stock"].iloc[0])


def population(fit: Fit, rows: pd.DataFrame, ages: Ages, trials: int) -> Population:
    start = None if isinstance(fit, StateSpaceFit) else _start(rows, ages)
    return Population.from_fit(fit, start, ages.shares, trials)


def metrics(ages: Ages, sgen: float) -> dict[str, Callable]:
    names, pink = ("catch", "risk", "closed"), ages.step == 2
    return {name: Outcome(name, sgen, ages.generation, pink) for name in names}  # type: ignore[arg-type]


def run(
    fit: Fit,
    rows: pd.DataFrame,
    ages: Ages,
    sgen: float,
    goals: np.ndarray,
    years: int,
    trials: int,
    outcome_error: float,
    seed: int,
) -> pd.DataFrame:
    fish = population(fit, rows, ages, trials)
    rules: dict[str, Callable] = {
        "fixed_escapement": FixedEscapement(sweep("escapement_goal", goals)),
        "fixed_rate": FixedRate(sweep("exploitation_rate", np.arange(1, 19) / 20)),
    }
    tables = [
        simulate(
            fish,
            rule,
            years,
            metrics=metrics(ages, sgen),
            outcome_error=outcome_error,
            error_on="mortality",
            seed=seed,
        )
        .to_dataframe()
        .reset_index()
        .assign(rule=name)
        for name, rule in rules.items()
    ]
    return pd.concat(tables, ignore_index=True)[COLUMNS]
