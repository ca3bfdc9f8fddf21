"""What a model is: a curve, priors and a structure; and the data in the shape that it needs."""

import dataclasses
import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.models import curves
from salmonbook.models.curves import Curve
from salmonbook.models.priors import HalfNormal, LogNormal, Normal, Pooled, Prior, Shared, Uniform

RESIDUALS = {"independent": (), "ar1": ("phi",), "random_walk": ("walk_sd",)}
SCALES = ("beta", "scale", "smax", "seq", "capacity")  # the ways to put a prior on crowding
USUAL = ("beta", "shape", "depensation")  # the curves' parameters that have a default prior
RESERVED = ("smsy", "sgen", "umsy", "cannot_replace", "passed", "stock", "draw")
LOG_PRODUCTIVITY = (1, 2)  # the default prior's mean and sd
RICKER_CROWDING = 5  # the scale of beta's default prior, times the most spawners
FEWEST_BROODS = 3
_UNRELATED = 10**6  # a gap, in broods, over which no luck carries


@dataclass(frozen=True)
class Covariate:
    """A column x that multiplies recruits by exp(coefficient (x - centre)).

    Args:
        column: The column. Or, where each age class meets its own x, a dict from each x column to
            the column of that class's share w: the multiplier is sum of w exp(coefficient (x - centre)).
        centre: The x at which productivity is reported. The default is each stock's own mean.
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
    steps: tuple[int, ...] = ()  # for each stock, the years between the broods of one line

    def step(self, stock: int = 0) -> int:
        return self.steps[stock] if self.steps else 1

    def only(self, stock: int) -> "Model":
        """The part of a complete model that is about one of its stocks."""
        own = combine(lambda numbers: numbers.ravel()[[min(stock, numbers.size - 1)]], self)
        return dataclasses.replace(own, steps=(self.step(stock),))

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


def check_names(curve: Curve, given: Mapping[Any, Any], from_a_fit: bool = True) -> None:
    """Refuse a parameter that would have no effect.

    With `from_a_fit`, let through the draws that a posterior holds beside the curve's own, such as
    a covariate's effect, unless their name looks like a slip.
    """
    known = ["productivity", *curve.parameters, "sigma", "phi", "walk_sd"]
    for name in map(str, given):
        if name in known or (name.startswith("beta_") and name[5:].isdigit() and int(name[5:])):
            continue
        slip = difflib.get_close_matches(name.lower(), known, cutoff=0.75)
        drawn = hasattr(given, "data_vars") or {"draw", "trial", "stock"} & {
            *getattr(given[name], "dims", ())
        }
        if from_a_fit and drawn and (not slip or name.endswith(("_log_mean", "_log_sd"))):
            continue
        if name in SCALES and "beta" in known:
            raise InputError(
                f'"{name}" follows from the curve\'s parameters, and cannot be set here. Give '
                '"beta", which for Ricker is 1 / Smax.'
            )
        raise no_such(f"parameter of the {curve.name} curve", name, known)


def combine(join: Callable[..., np.ndarray], *parts: Any) -> Any:
    """One model or prior from several of one form, with `join` applied to their numbers by stock."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return join(*parts)
    if isinstance(first, Mapping):
        return {name: combine(join, *(part[name] for part in parts)) for name in first}
    if dataclasses.is_dataclass(first) and not isinstance(first, Curve):
        return type(first)(**combine(join, *map(vars, parts)))  # type: ignore[misc]
    return first


def usable(
    broods: pd.DataFrame, covariates: Mapping[str, Covariate], lags: tuple[int, ...]
) -> pd.DataFrame:
    """The rows that can enter a fit, with earlier years' spawners looked up by calendar year."""
    needed = [c for v in covariates.values() for c in (*v._columns, *v._weights)]
    for column in ["brood_year", "spawners", "recruits", *needed]:
        if column not in broods:
            raise no_such("column in the brood table", column, broods.columns)
        numeric = pd.api.types.is_numeric_dtype(broods[column])
        if not numeric or np.isinf(broods[column].to_numpy(float)).any():
            raise InputError(f'"{column}" holds more than numbers. Read it with read_broods.')
    rows = broods[list(dict.fromkeys(["stock", "brood_year", "spawners", "recruits", *needed]))]
    stock, (year, spawners, recruits) = (
        pd.factorize(rows["stock"])[0],
        rows.iloc[:, 1:4].to_numpy(float).T,
    )
    order = np.lexsort((year, stock))
    faults = {
        "is in the table twice. Keep one": order[1:][
            (np.diff(stock[order]) == 0) & (np.diff(year[order]) == 0)
        ],
        "is not a whole year. Correct it": np.flatnonzero(year % 1 > 0),
        "has a negative count. Correct it": np.flatnonzero((spawners < 0) | (recruits < 0)),
    }
    for fault, places in faults.items():
        if len(places):
            raise InputError(f"{' '.join(map(str, rows.iloc[places[0], :2]))} {fault}.")
    for lag in lags:
        earlier = broods[["stock", "spawners"]].assign(brood_year=broods["brood_year"] + lag)
        rows = rows.merge(earlier, on=["stock", "brood_year"], how="left", suffixes=("", f"_{lag}"))
    whole = (
        (spawners > 0)
        & (recruits > 0)
        & (stock >= 0)
        & ~np.isnan(rows.iloc[:, 1:].to_numpy(float)).any(axis=1)
    )
    rows = rows.iloc[order[whole[order]]].reset_index(drop=True)
    return rows.assign(brood_year=rows["brood_year"].to_numpy(int))


def by_stock(rows: pd.DataFrame, stocks: list[str], columns: Any, reduce: Callable) -> np.ndarray:
    """One number for each stock. A stock with no rows takes that of all the rows."""
    values, names = rows[columns].to_numpy(), rows["stock"].to_numpy()
    parts = (values[names == stock] for stock in stocks)
    return np.array([reduce(part if len(part) else values) for part in parts], dtype=float)


def complete(model: Model, rows: pd.DataFrame, stocks: list[str], pooled: bool) -> Model:
    """The model with weak, scale-free priors for all that has none, for just these stocks."""
    if model.residuals not in RESIDUALS:
        raise no_such("kind of residuals", model.residuals, RESIDUALS)
    if model.error not in ("lognormal", "normal"):
        raise no_such("kind of error", model.error, ["lognormal", "normal"])
    if model.error == "normal" and model.residuals != "independent":
        raise InputError("Normal error needs independent residuals. Use lognormal error.")
    most, least = (by_stock(rows, stocks, "spawners", end) for end in (np.max, np.min))
    curve, given = model.curve, dict(model.priors)
    is_ricker = curve.effect is curves.ricker.effect
    crowding = HalfNormal((RICKER_CROWDING if is_ricker else 20) / most)
    weak: dict[str, Prior] = {
        "productivity": Pooled(Normal(*LOG_PRODUCTIVITY), HalfNormal(1))
        if pooled
        else LogNormal(*LOG_PRODUCTIVITY),
        "beta": crowding,
        "shape": Uniform(-1, 0) if curve.effect is curves.deriso.effect else Uniform(0, 1),
        "depensation": Uniform(0, least),
        "sigma": HalfNormal(
            1 if model.error == "lognormal" else by_stock(rows, stocks, "recruits", np.max)
        ),
        "phi": Uniform(-1, 1),
        "walk_sd": HalfNormal(0.25),
        **{f"beta_{lag}": crowding for lag in model.lags},
    }
    if curve.effect is curves.power.effect:
        weak |= {"beta": Uniform(0, 1), "productivity": LogNormal(np.log(most) / 2, 10)}
    covariates = {}
    for name, covariate in model.covariates.items():
        if name in {*weak, *SCALES, *curve.parameters, *RESERVED}:
            raise InputError(
                f'"{name}" is taken. Give the covariate another name, such as "gamma".'
            )
        spread, mean = (by_stock(rows, stocks, covariate._columns, f) for f in (np.std, np.mean))
        spread = np.where(spread > 1e-12 * abs(mean), spread, spread.max())
        if not (spread > 1e-12 * abs(mean)).any():
            raise InputError(f'The covariate "{covariate._columns[0]}" never varies. Leave it out.')
        weak[name] = Normal(0, 1 / spread)
        centre: Any = (
            mean if covariate.centre is None else np.array(covariate.centre, dtype=float, ndmin=1)
        )
        family = isinstance(given.get("productivity", weak["productivity"]), Pooled | Shared)
        if covariate.centre is None and covariate.prior_at is not None and family:
            centre = float(rows[covariate._columns].to_numpy().mean())  # one prior, at one x
        covariates[name] = dataclasses.replace(covariate, centre=centre)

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
        raise no_such(f"parameter of this {curve.name} model", name, [*names, *sorted(allowed)])
    for name in set(names) - given.keys() - weak.keys():
        raise InputError(f'The parameter "{name}" has no default prior. Give it one in `priors`.')
    priors = {name: _for_stocks(name, given.get(name, weak.get(name)), stocks) for name in names}
    if pooled and not any(isinstance(prior, Pooled | Shared) for prior in priors.values()):
        raise InputError("With this prior on productivity, nothing is pooled. Give a Pooled one.")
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
    if dataclasses.is_dataclass(prior):
        parts: dict[str, Any] = {
            k: v if v is None or isinstance(v, bool) else _for_stocks(name, v, stocks)
            for k, v in vars(prior).items()
        }
        if isinstance(prior, Shared | Pooled):
            parts = combine(lambda numbers: _for_all(name, numbers), parts)
        positive = [v for k, v in parts.items() if k in ("sd", "log_sd", "scale", "shape", "rate")]
        if isinstance(prior, Uniform):
            positive = [parts["upper"] - parts["lower"]]
        if any(isinstance(v, np.ndarray) and (v <= 0).any() for v in positive):
            raise InputError(f'The prior for "{name}" has no width. Give it a positive one.')
        return dataclasses.replace(prior, **parts)  # type: ignore[type-var]
    if isinstance(prior, Mapping | pd.Series):
        prior = [prior.get(stock, np.nan) for stock in stocks]
    try:
        numbers = np.broadcast_to(np.asarray(prior, dtype=float), len(stocks)).copy()
    except (TypeError, ValueError):
        raise InputError(
            f'"{prior}" is no prior for "{name}". Give one such as Normal(0, 1).'
        ) from None
    if not np.isfinite(numbers).all():
        missing = stocks[int(np.argmin(np.isfinite(numbers)))]
        raise InputError(f'The prior for "{name}" has no number for {missing}. Add one.')
    return numbers


def _for_all(name: str, numbers: np.ndarray) -> np.ndarray:
    if np.ptp(numbers) > 0:
        raise InputError(
            f'The prior for "{name}" is for all stocks at once. Give it single numbers.'
        )
    return numbers[:1]


def arrays(model: Model, rows: pd.DataFrame, stocks: list[str]) -> dict[str, np.ndarray]:
    """The data by stock and slot. Short series are padded with slots that `observed` masks."""
    stock = pd.Index(stocks).get_indexer(rows["stock"])
    slot = np.arange(len(rows)) - np.searchsorted(stock, stock)

    def padded(values: Any, fill: Any) -> np.ndarray:
        out = np.empty((len(stocks), max(slot.max() + 1, 2)))
        out[:] = fill
        out[stock, slot] = values
        return out

    data = {
        "observed": padded(1, 0),
        "year": padded(rows["brood_year"], np.nan),
        "spawners": padded(rows["spawners"], by_stock(rows, stocks, "spawners", np.max)[:, None]),
        "log_recruits": padded(np.log(rows["recruits"]), 0),
    }
    if model.residuals == "ar1":
        steps = np.array([[model.step(n)] for n in range(len(stocks))])
        gap = np.diff(data["year"], prepend=np.nan) / steps
        data["gap"] = np.where((gap > 0) & (gap % 1 == 0), gap, _UNRELATED)
    for lag in model.lags:
        data[f"spawners_{lag}"] = padded(rows[f"spawners_{lag}"], 0)
    for name, covariate in model.covariates.items():
        centre = np.atleast_1d(np.asarray(covariate.centre))
        for k, column in enumerate(covariate._columns):
            data[f"{name}_x{k}"] = padded(rows[column] - centre[stock.clip(max=len(centre) - 1)], 0)
        for k, column in enumerate(covariate._weights):
            data[f"{name}_w{k}"] = padded(rows[column], 1)
        if covariate.prior_at is not None:
            data[f"{name}_shift"] = centre - covariate.prior_at
    return data
