"""The PyMC model. Every number is data, so that one graph serves many fits."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from salmonbook.curves import ricker
from salmonbook.models import likelihood
from salmonbook.models.spec import Model
from salmonbook.priors import GammaPrecision, HalfNormal, LogNormal, Normal, Pooled, Shared, Uniform

Arrays = Mapping[str, np.ndarray]

_INVERSE = ("scale", "smax")  # these are 1 / beta


def structure(model: Model, inputs: Arrays) -> str:
    """Equal for two fits that can share a graph."""

    def form(prior: Any) -> Any:
        if dataclasses.is_dataclass(prior):
            return type(prior).__name__, [form(part) for part in vars(prior).values()]
        return "number" if isinstance(prior, np.ndarray) else prior

    priors = {name: form(prior) for name, prior in model.priors.items()}
    curve = id(model.curve.effect), model.curve.peak, model.curve.depensation
    return repr(
        (curve, priors, model.residuals, model.error, list(inputs), len(inputs["spawners"]))
    )


def inputs(model: Model, data: Arrays) -> dict[str, np.ndarray]:
    """All that the graph reads: the data, the priors' numbers, and where to start sampling."""
    found = {name: value for name, value in data.items() if name != "year"}
    observed, years = data["observed"] > 0, data["year"]
    if model.residuals == "ar1":
        found["gap"] = np.nan_to_num(np.diff(years), nan=1)
    if model.residuals == "random_walk":
        slots = years.shape[1]
        found["walk_size"] = np.zeros(years.shape)
        found["walk_basis"] = np.zeros((len(years), slots, slots))
        for stock, seen in enumerate(observed):
            if n := seen.sum():
                matrix = likelihood.walk_covariance(years[stock, :n], years[stock, n - 1] + 1)
                size, basis = np.linalg.eigh(matrix)
                found["walk_size"][stock, :n] = size.clip(0)
                found["walk_basis"][stock, :n, :n] = basis.T
    spawners = data["spawners"].mean(axis=1)
    log_ratio = (data["log_recruits"] - np.log(data["spawners"]))[observed]
    productivity = np.full(len(spawners), 1.5 * np.exp(log_ratio.mean()))
    if model.curve.depensation == "threshold":
        found["fewest_spawners"] = data["spawners"].min(axis=1)
    guesses = {
        "productivity": productivity,
        "beta": 0.5 if model.curve.name == "power" else 0.5 / spawners,
        **dict.fromkeys(("scale", "smax", "seq"), 2 * spawners),
        "capacity": productivity * spawners,
        "sigma": 0.5 * (1 if model.error == "lognormal" else productivity * spawners),
        "depensation": data["spawners"].min(axis=1) / 10,
        **{f"beta_{lag}": 0.02 / spawners for lag in model.lags},
    }
    # With normal error small broods carry no weight, and a lag's slope may roam its whole prior.
    steps = {f"beta_{lag}": 0.05 / spawners for lag in model.lags if model.error == "lognormal"}
    if model.curve.effect is ricker.effect:
        steps |= dict.fromkeys(("beta", *_INVERSE), 0.1 / spawners)
    if model.residuals == "random_walk":
        steps |= dict.fromkeys(("sigma", "walk_sd"), np.full(len(spawners), 0.05))
    for name, prior in model.priors.items():
        _add(found, name, prior, guesses.get(name), len(spawners))
        if name in steps and isinstance(prior, Uniform | HalfNormal | LogNormal):
            found[f"{name}_step"] = steps[name]
    return found


def _add(found: dict, name: str, prior: Any, guess: Any, size: int) -> None:
    if isinstance(prior, np.ndarray):
        found[f"{name}_fixed"] = prior
    elif isinstance(prior, Shared):
        _add(found, name, prior.prior, None if guess is None else np.mean(guess), 1)
    elif isinstance(prior, Pooled):
        logs = np.broadcast_to(np.log(1.0 if guess is None else guess), size)
        _add(found, f"{name}_log_mean", prior.log_mean, logs.mean(), 1)
        _add(found, f"{name}_log_sd", prior.log_sd, 0.5, 1)
        found[f"{name}_start"] = logs.copy() if prior.centred else np.zeros(size)
    else:
        numbers = {part: v for part, v in vars(prior).items() if v is not None}
        found |= {f"{name}_{part}": value for part, value in numbers.items()}
        if isinstance(prior, Uniform):
            margin = (prior.upper - prior.lower) / 1e4  # type: ignore[operator]
            low, high = numbers["lower"] + margin, numbers["upper"] - margin
            start = (low + high) / 2 if guess is None else np.clip(guess, low, high)
        elif isinstance(prior, GammaPrecision):
            start = 1 / np.square(0.5 if guess is None else guess)
        elif isinstance(prior, LogNormal):
            start = numbers["log_mean"] if guess is None else np.log(guess)
            start = np.minimum(start, np.log(numbers.get("upper", np.inf)) - 0.5)
        else:
            start = numbers.get("mean", numbers.get("scale")) if guess is None else guess
        found[f"{name}_start"] = np.broadcast_to(start, size).astype(float)


def build(model: Model, arrays: Arrays) -> tuple[pm.Model, dict[Any, Any]]:
    """The model, and the starting value of each of its free variables."""
    stocks = len(arrays["spawners"])
    with pm.Model(check_bounds=False) as graph:
        data = {
            name: pm.Data(name, value, shape=(len(value), *[None] * (value.ndim - 1)))
            for name, value in arrays.items()
        }
        starts: dict[Any, Any] = {}
        values = {n: _variable(n, model.priors[n], stocks, data, starts) for n in model.covariates}
        # A prior that holds at another value of the covariate is carried along to the centre,
        # where productivity and the coefficient are nearly uncorrelated.
        location = "productivity_log_mean" + "_mean" * isinstance(
            model.priors["productivity"], Pooled
        )
        for name in (name for name in model.covariates if f"{name}_shift" in data):
            data[location] = data[location] + values[name] * data[f"{name}_shift"]
        values |= {
            n: _variable(n, p, stocks, data, starts)
            for n, p in model.priors.items()
            if n not in values
        }
        for name, value in values.items():
            if not isinstance(model.priors[name], np.ndarray):
                pm.Deterministic(name, value)
        values = model.natural(values)
        predicted = model.log_recruits(values, data)
        residual, sd = data["log_recruits"] - predicted, values["sigma"][:, None]
        if model.error == "normal":
            residual = pt.exp(data["log_recruits"]) - pt.exp(predicted)
        if model.residuals == "ar1":
            phi = values["phi"][:, None]
            carried = phi ** data["gap"]
            sd = sd / pt.sqrt(1 - phi**2)
            first = pm.logp(pm.Normal.dist(0, sd), residual[:, :1]) * data["observed"][:, :1]
            later = pm.Normal.dist(carried * residual[:, :-1], sd * pt.sqrt(1 - carried**2))
            density = pm.logp(later, residual[:, 1:]) * data["observed"][:, 1:]
            pm.Potential("likelihood", first.sum() + density.sum())
            return graph, starts
        if model.residuals == "random_walk":
            # Along the walk's principal axes the residuals are independent, so the walk itself
            # need not be sampled.
            residual = (data["walk_basis"] * residual[:, None, :]).sum(axis=2)
            sd = pt.sqrt(sd**2 + values["walk_sd"][:, None] ** 2 * data["walk_size"])
        density = pm.logp(pm.Normal.dist(0, sd), residual)
        pm.Potential("likelihood", (density * data["observed"]).sum())
    return graph, starts


def _variable(name: str, prior: Any, size: int, data: Mapping[str, Any], starts: dict) -> Any:
    step = data.get(f"{name}_step")

    def free(distribution: Any, *parts: str, **settings: Any) -> Any:
        settings |= {part: data[f"{name}_{part}"] for part in parts}
        start = data[f"{name}_start"]
        if step is not None:
            start = pt.exp(start) if distribution is pm.LogNormal else start
            bounds = data.get(f"{name}_lower", 0), data.get(f"{name}_upper")
            return _straightened(name, distribution.dist(**settings), step, *bounds, start, starts)
        variable = distribution(f"{name}_raw", shape=size, **settings)
        starts[variable] = start
        return variable

    match prior:
        case Shared():
            return _variable(name, prior.prior, 1, data, starts)
        case Uniform():
            return free(pm.Uniform, "lower", "upper")
        case Normal():
            return free(pm.Normal, mu=data[f"{name}_mean"], sigma=data[f"{name}_sd"])
        case HalfNormal():
            return free(pm.HalfNormal, sigma=data[f"{name}_scale"])
        case GammaPrecision():
            return free(pm.Gamma, alpha=data[f"{name}_shape"], beta=data[f"{name}_rate"]) ** -0.5
        case LogNormal():
            settings = {"mu": data[f"{name}_log_mean"], "sigma": data[f"{name}_log_sd"]}
            if step is not None:
                return free(pm.LogNormal, **settings)
            if prior.upper is None:
                return pt.exp(free(pm.Normal, **settings))
            upper = pt.log(data[f"{name}_upper"])
            return pt.exp(free(pm.TruncatedNormal, **settings, upper=upper))
        case Pooled():
            mean, sd = (
                pm.Deterministic(label, _variable(label, hyperprior, 1, data, starts))
                for label, hyperprior in (
                    (f"{name}_log_mean", prior.log_mean),
                    (f"{name}_log_sd", prior.log_sd),
                )
            )
            if name == "depensation" and "fewest_spawners" in data:
                # A threshold above a brood that had recruits is impossible. Bend the standard
                # score so that it nears that wall and never hits it, with the Jacobian.
                wall = (pt.log(data["fewest_spawners"]) - mean) / sd
                unbent = free(pm.Flat)
                score = wall - pt.softplus(wall - unbent)
                pm.Potential("threshold", (-(score**2) / 2 - pt.softplus(unbent - wall)).sum())
                return pt.exp(mean + sd * score)
            if prior.centred:
                return pt.exp(free(pm.Normal, mu=mean, sigma=sd))
            return pt.exp(mean + sd * free(pm.Normal))
    return data[f"{name}_fixed"]


def _straightened(
    name: str, prior: Any, step: Any, lower: Any, upper: Any, start: Any, starts: dict
) -> Any:
    """The prior, sampled on a scale that is logarithmic near a bound and linear a few steps away.

    Ricker's slopes trade off against log productivity along a straight ridge. The usual log
    transform would bend that ridge, and make the sampler diverge.
    """
    raw = pm.Flat(f"{name}_raw", shape=step.type.shape)
    if name in _INVERSE:
        highest = None if isinstance(lower, int) else 1 / (lower + 1e-100)
        start, lower, upper = 1 / start, 0 if upper is None else 1 / upper, highest
    steps = (start - lower) / step
    starts[raw] = steps + pt.log(-pt.expm1(-steps))
    value, log_slope = lower + step * pt.softplus(raw), -pt.softplus(-raw)
    if upper is not None:
        excess = pt.softplus(raw - (upper - lower) / step)
        value, log_slope = value - step * excess, log_slope - excess
    if name in _INVERSE:
        value, log_slope = 1 / value, log_slope - 2 * pt.log(value)
    pm.Potential(f"{name}_prior", (pm.logp(prior, value) + log_slope).sum())
    return value
