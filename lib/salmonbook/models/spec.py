"""What a model is: a curve, priors and a structure; and the data in the shape that it needs."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from salmonbook import curves
from salmonbook.curves import Curve
from salmonbook.errors import InputError, _unknown
from salmonbook.priors import HalfNormal, LogNormal, Normal, Pooled, Prior, Shared, Uniform

RESIDUALS = {"independent": (), "ar1": ("phi",), "random_walk": ("walk_sd",)}
SCALES = ("beta", "scale", "smax", "seq", "capacity")  # the ways to put a prior on crowding
FEWEST_BROODS = 3


@dataclass(frozen=True)
class Covariate:
    """A column x that multiplies recruits by exp(coefficient (x - centre)).

    Args:
        column: The column. Or, where each age class meets its own x, a dict from each x column to
            the column of that class's share w: the multiplier is sum of w exp(coefficient (x - centre)).
        centre: The x at which productivity is reported. The default is the mean over the fit.
        prior_at: The x at which the prior on productivity holds. The default is `centre`.
    """

    column: str | Mapping[str, str]
    centre: float | None = None
    prior_at: float | None = None

    @property
    def _columns(self) -> list[str]:
        return [self.column] if isinstance(self.column, str) else list(self.column)

    @property
    def _weights(self) -> list[str]:
        return [] if isinstance(self.column, str) else list(self.column.values())


@dataclass(frozen=True)
class Model:
    curve: Curve
    priors: Mapping[str, Prior]
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    lags: tuple[int, ...] = ()
    residuals: str = "independent"
    error: str = "lognormal"

    @property
    def joint(self) -> bool:
        return any(isinstance(prior, Shared | Pooled) for prior in self.priors.values())

    def natural(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """From the quantities that have priors to those that the curve takes."""
        values = dict(values)
        if (scale := values.pop("scale", values.pop("smax", None))) is not None:
            values["beta"] = 1 / scale
        elif "capacity" in values:
            values["beta"] = self.curve.peak * values["productivity"] / values.pop("capacity")
        elif (seq := values.pop("seq", None)) is not None:
            # Only Ricker's effect is linear in beta, so that R(Seq) = Seq has this solution.
            others = {n: values[n] for n in self.curve.parameters if n != "beta"}
            uncrowded = self.curve.log_effect(seq, beta=0, **others)
            surplus = np.log(values["productivity"]) + uncrowded
            # With no surplus there is no such equilibrium, and beta must not turn negative.
            values["beta"] = (surplus + abs(surplus)) / 2 / seq
        return values

    def log_recruits(self, values: Mapping[str, Any], data: Mapping[str, Any]) -> Any:
        """Predicted log recruits, by stock and slot, for tensors or for arrays of draws."""
        by_slot = {name: value[..., None] for name, value in values.items()}
        own = {name: by_slot[name] for name in self.curve.parameters}
        spawners = data["spawners"]
        predicted = np.log(by_slot["productivity"]) + np.log(spawners)
        predicted = predicted + self.curve.log_effect(spawners, **own)
        for lag in self.lags:
            predicted = predicted - by_slot[f"beta_{lag}"] * data[f"spawners_{lag}"]
        for name, covariate in self.covariates.items():
            effects = [by_slot[name] * data[f"{name}_x{k}"] for k in range(len(covariate._columns))]
            if covariate._weights:
                mixed = sum(data[f"{name}_w{k}"] * np.exp(e) for k, e in enumerate(effects))
                effects = [np.log(mixed)]
            predicted = predicted + effects[0]
        return predicted


def usable(
    broods: pd.DataFrame, covariates: Mapping[str, Covariate], lags: tuple[int, ...]
) -> pd.DataFrame:
    """The rows that can enter a fit, with earlier years' spawners looked up by calendar year."""
    needed = [c for v in covariates.values() for c in (*v._columns, *v._weights)]
    for column in ["brood_year", "spawners", "recruits", *needed]:
        if column not in broods:
            raise _unknown("column in the brood table", column, broods.columns)
        if not pd.api.types.is_numeric_dtype(broods[column]) or np.isinf(broods[column]).any():
            raise InputError(f'"{column}" holds more than numbers. Read it with read_broods.')
    rows = broods[list(dict.fromkeys(["stock", "brood_year", "spawners", "recruits", *needed]))]
    if len(twice := rows[rows.duplicated(["stock", "brood_year"])]):
        raise InputError(
            f"{' '.join(map(str, twice.iloc[0, :2]))} is in the table twice. Keep one."
        )
    if len(negative := rows[(rows[["spawners", "recruits"]] < 0).any(axis=1)]):
        raise InputError(
            f"{' '.join(map(str, negative.iloc[0, :2]))} has a negative count. Correct it."
        )
    for lag in lags:
        earlier = broods[["stock", "spawners"]].assign(brood_year=broods["brood_year"] + lag)
        rows = rows.merge(earlier, on=["stock", "brood_year"], how="left", suffixes=("", f"_{lag}"))
    rows = rows[(rows["spawners"] > 0) & (rows["recruits"] > 0)].dropna()
    order = rows["stock"].map({name: n for n, name in enumerate(broods["stock"].unique())})
    rows = rows.iloc[np.lexsort((rows["brood_year"], order))]
    return rows.astype({"brood_year": int}).reset_index(drop=True)


def complete(model: Model, rows: pd.DataFrame, stocks: list[str], pooled: bool) -> Model:
    """The model with weak, scale-free priors for all that has none, for just these stocks."""
    if model.residuals not in RESIDUALS:
        raise _unknown("kind of residuals", model.residuals, RESIDUALS)
    if model.error not in ("lognormal", "normal"):
        raise _unknown("kind of error", model.error, ["lognormal", "normal"])
    if model.error == "normal" and model.residuals != "independent":
        raise InputError("Normal error needs independent residuals. Use lognormal error.")
    by_stock = rows.groupby("stock")
    most = by_stock["spawners"].max().reindex(stocks).fillna(rows["spawners"].max())
    least = by_stock["spawners"].min().reindex(stocks).fillna(rows["spawners"].min())
    curve, given = model.curve, dict(model.priors)
    is_ricker = curve.effect is curves.ricker.effect
    crowding = HalfNormal((5 if is_ricker else 20) / most)
    weak: dict[str, Prior] = {
        "productivity": Pooled(Normal(1, 2), HalfNormal(1)) if pooled else LogNormal(1, 2),
        "beta": crowding,
        "shape": Uniform(-1, 0) if curve.effect is curves.deriso.effect else Uniform(0, 1),
        "depensation": Uniform(0, least),
        "sigma": HalfNormal(1 if model.error == "lognormal" else by_stock["recruits"].max()),
        "phi": Uniform(-1, 1),
        "walk_sd": HalfNormal(0.25),
        **{f"beta_{lag}": crowding for lag in model.lags},
    }
    if curve.effect is curves.power.effect:
        weak |= {"beta": Uniform(0, 1), "productivity": LogNormal(np.log(most) / 2, 10)}
    covariates = {}
    for name, covariate in model.covariates.items():
        x = rows[covariate._columns].to_numpy()
        if not x.std() > 0:
            raise InputError(f'The covariate "{covariate._columns[0]}" never varies. Leave it out.')
        weak[name] = Normal(0, 1 / x.std())
        centre = x.mean() if covariate.centre is None else covariate.centre
        covariates[name] = dataclasses.replace(covariate, centre=float(centre))

    allowed = {"beta", "scale"} if "beta" in curve.parameters else set()
    allowed |= {"capacity"} if curve.peak else set()
    allowed |= {"smax", "seq"} if is_ricker and curve.depensation != "threshold" else set()
    for name in {"smax", "seq", "capacity"} & given.keys() - allowed - set(curve.parameters):
        remedy = 'Give it as "capacity", the most recruits' if curve.peak else "Leave it out"
        raise InputError(f"The {curve.name} curve takes no prior on {name}. {remedy}.")
    scales = [name for name in SCALES if name in given and name in allowed]
    if len(scales) > 1:
        raise InputError(f"{' and '.join(scales)} each set the same thing. Give one a prior.")
    names = [
        "productivity",
        *[scales[0] if n == "beta" and scales else n for n in curve.parameters],
    ]
    names += [*(f"beta_{lag}" for lag in model.lags), *covariates, "sigma"]
    names += RESIDUALS[model.residuals]
    for name in given.keys() - set(names):
        raise _unknown(f"parameter of this {curve.name} model", name, [*names, *sorted(allowed)])
    for name in set(names) - given.keys() - weak.keys():
        raise InputError(f'The parameter "{name}" has no default prior. Give it one in `priors`.')
    priors = {name: _for_stocks(name, given.get(name, weak.get(name)), stocks) for name in names}
    for name, covariate in covariates.items():
        prior = priors["productivity"]
        pooled_normal = isinstance(getattr(prior, "log_mean", None), Normal) and isinstance(
            priors[name], Shared
        )
        if covariate.prior_at is not None and not (pooled_normal or isinstance(prior, LogNormal)):
            raise InputError(
                "`prior_at` needs a LogNormal prior on productivity, or a Pooled one with a Normal "
                "mean and a Shared coefficient."
            )
    return dataclasses.replace(model, priors=priors, covariates=covariates)


def _for_stocks(name: str, prior: Any, stocks: list[str]) -> Any:
    """The prior with each of its numbers as an array over `stocks`."""
    if prior is None or isinstance(prior, bool):
        return prior
    if dataclasses.is_dataclass(prior):
        among = stocks[:1] if isinstance(prior, Shared | Pooled) else stocks
        parts = {k: _for_stocks(name, v, among) for k, v in vars(prior).items()}
        positive = [v for k, v in parts.items() if k in ("sd", "log_sd", "scale", "shape", "rate")]
        if isinstance(prior, Uniform):
            positive = [parts["upper"] - parts["lower"]]
        if any(isinstance(v, np.ndarray) and (v <= 0).any() for v in positive):
            raise InputError(f'The prior for "{name}" has no width. Give it a positive one.')
        return dataclasses.replace(prior, **parts)  # type: ignore[type-var]
    if isinstance(prior, Mapping | pd.Series):
        prior = [prior.get(stock, np.nan) for stock in stocks]
    numbers = np.broadcast_to(np.asarray(prior, dtype=float), len(stocks)).copy()
    if not np.isfinite(numbers).all():
        missing = stocks[int(np.argmin(np.isfinite(numbers)))]
        raise InputError(f'The prior for "{name}" has no number for {missing}. Add one.')
    return numbers


def arrays(model: Model, rows: pd.DataFrame, stocks: list[str]) -> dict[str, np.ndarray]:
    """The data by stock and slot. Short series are padded with slots that `observed` masks."""
    stock = pd.Index(stocks).get_indexer(rows["stock"])
    slot = rows.groupby("stock").cumcount().to_numpy()

    def padded(values: Any, fill: Any) -> np.ndarray:
        out = np.empty((len(stocks), max(slot.max() + 1, 2)))
        out[:] = fill
        out[stock, slot] = values
        return out

    most = rows.groupby("stock")["spawners"].max().reindex(stocks).fillna(rows["spawners"].max())
    data = {
        "observed": padded(1, 0),
        "year": padded(rows["brood_year"], np.nan),
        "spawners": padded(rows["spawners"], most.to_numpy()[:, None]),
        "log_recruits": padded(np.log(rows["recruits"]), 0),
    }
    for lag in model.lags:
        data[f"spawners_{lag}"] = padded(rows[f"spawners_{lag}"], 0)
    for name, covariate in model.covariates.items():
        for k, column in enumerate(covariate._columns):
            data[f"{name}_x{k}"] = padded(rows[column] - covariate.centre, 0)
        for k, column in enumerate(covariate._weights):
            data[f"{name}_w{k}"] = padded(rows[column], 1)
        if covariate.prior_at is not None and covariate.centre is not None:
            data[f"{name}_shift"] = np.array([covariate.centre - covariate.prior_at])
    return data
