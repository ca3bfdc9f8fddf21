"""What was asked of an assessment, and what it found for one stock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from salmonbook.advice import rapid
from salmonbook.advice.checks import Check
from salmonbook.advice.goals import Goal
from salmonbook.advice.percentiles import Proxy
from salmonbook.advice.standing import Ages, Recent
from salmonbook.models import Fit
from salmonbook.models.curves import Curve
from salmonbook.models.priors import Prior


@dataclass(frozen=True)
class Settings:
    curve: Curve
    residuals: str
    covariate: str | None
    priors: Mapping[str, Prior]
    pooled: bool
    bias_correction: bool
    share_of_maximum: float
    probability: float
    return_ages: Mapping[int, float] | None
    seed: int
    escapement_goal: float | None
    method: str
    errors: Mapping[str, Any]  # what to assume, in a state-space fit
    proxy: Mapping[str, Any]  # and for a percentile goal
    whole_unit: bool

    def for_counts(self, pink: bool) -> dict[str, Any]:
        return {**self.errors, "ages": {2: 1} if pink else self.return_ages}

    def for_fit(self, **changes: Any) -> dict[str, Any]:
        covariates = {"gamma": self.covariate} if self.covariate else None
        own = {name: getattr(self, name) for name in ("curve", "residuals", "priors", "seed")}
        return own | {"covariates": covariates, "method": "grid"} | changes


@dataclass(frozen=True)
class Findings:
    """After a state-space fit, `rows` are its medians, and the table itself is `counted`."""

    stock: str
    model: str
    rows: pd.DataFrame
    checks: list[Check]
    fit: Any = None
    rivals: tuple[Fit, ...] = ()
    estimates: Any = None
    comparison: Any = None
    ages: Ages | None = None
    goal: Goal | None = None
    recent: Recent | None = None
    zones: Mapping[str, float] = field(default_factory=dict)
    proxy: Proxy | None = None
    counted: Any = None
    line: Any = None

    @property
    def as_read(self) -> pd.DataFrame:
        return self.rows if self.counted is None else self.counted

    @property
    def range(self) -> Goal | Proxy | None:
        return self.goal or self.proxy

    @property
    def compared(self) -> tuple[Fit, ...]:
        """The fits that are scored on the same broods. The first has the chosen curve and luck."""
        return (self.fit, *self.rivals) if self.counted is None else self.rivals

    def rapid(self, whole_unit: bool) -> pd.DataFrame:
        assert self.ages
        spawners = self.rows.set_index("brood_year")["spawners"].dropna()
        if spawners.empty:
            return pd.DataFrame(columns=rapid.COLUMNS)
        benchmarks = self.median("sgen"), 0.8 * self.median("smsy")
        return rapid.rapid_status(
            spawners, self.ages.generation, *benchmarks, absolute=whole_unit, step=self.ages.step
        )

    def summary(self, quantity: str) -> dict[str, float]:
        return self.estimates.iloc[self.estimates["quantity"].tolist().index(quantity)].to_dict()

    def median(self, quantity: str) -> float:
        """Only a stock with a goal has one."""
        return self.summary(quantity)["median"] if self.goal else np.nan

    def verdicts(self, verdict: str) -> list[Check]:
        return [check for check in self.checks if check[1] == verdict]

    def goals_to_try(self, own_goal: float | None) -> np.ndarray:
        """About sixty round escapements, from few spawners to well past the goal."""
        top = min(1.2 * self.median("seq"), 4 * self.median("smsy"))
        top = max(top, own_goal or 0, 1.1 * self.goal.upper if self.goal else 0)
        step = float(f"{top / 60:.1g}")
        return step * np.arange(1, np.ceil(top / step) + 1)
