"""A model's priors and structure, in words."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from salmonbook.models.priors import LogNormal, Pooled, Shared
from salmonbook.models.spec import Model

_LUCK = {
    "independent": "independent",
    "ar1": "an AR(1) process",
    "random_walk": "independent, beside a random walk",
}


def prior(given: Any) -> str:
    """A complete model's prior. A number that differs among stocks is given as its range."""
    if isinstance(given, np.ndarray):
        return " to ".join(
            dict.fromkeys(
                f"{end:,.0f}" if 1000 <= abs(end) < 1e9 else f"{end:.3g}"
                for end in (given.min(), given.max())
            )
        )
    if isinstance(given, Shared):
        return prior(given.prior)
    if isinstance(given, Pooled):
        return f"LogNormal(μ, τ) across stocks, with μ ~ {prior(given.log_mean)} and τ ~ {prior(given.log_sd)}"
    if isinstance(given, LogNormal):
        limit = "" if given.upper is None else f", at most {prior(given.upper)}"
        return f"LogNormal(median {prior(np.exp(given.log_mean))}, log sd {prior(given.log_sd)}{limit})"
    return f"{type(given).__name__}({', '.join(prior(getattr(given, f.name)) for f in dataclasses.fields(given))})"


def structure(model: Model, stocks: int, broods: int) -> pd.DataFrame:
    rows = [
        (name, 1 if isinstance(p, Shared) else stocks, prior(p)) for name, p in model.priors.items()
    ]
    scale = "log recruits" if model.error == "lognormal" else "recruits"
    observed = f"Normal(the curve, sigma). Residuals are {_LUCK[model.residuals]}."
    return pd.DataFrame(
        [*rows, (f"{scale} (observed)", broods, observed)],
        columns=["variable", "values", "distribution"],
    )
