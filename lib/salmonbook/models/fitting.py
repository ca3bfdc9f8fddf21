"""`fit`: from a brood table to a posterior, kept on disk."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook import _cache, _parallel, _progress, curves
from salmonbook.curves import Curve, ricker
from salmonbook.errors import InputError, _unknown
from salmonbook.models import exact, likelihood, sampling, spec
from salmonbook.models.result import Fit, FitWarning, _residuals
from salmonbook.models.spec import Covariate, Model
from salmonbook.priors import GammaPrecision, Prior, Shared


def fit(
    broods: pd.DataFrame,
    curve: Curve | str = ricker,
    priors: Mapping[str, Prior] | None = None,
    *,
    residuals: Literal["independent", "ar1", "random_walk"] | str = "independent",
    covariates: Mapping[str, str | Covariate] | None = None,
    lags: Sequence[int] = (),
    error: Literal["lognormal", "normal"] | str = "lognormal",
    pooled: bool = False,
    draws: int = 4000,
    seed: int = 1,
    method: Literal["auto", "nuts"] = "auto",
    name: str | None = None,
    client: Any = None,
) -> Fit:
    """Fit log R = log curve(S) + covariates - sum of beta_k S[t - k] + residual, in fish.

    Rows with zero or unknown spawners, recruits, covariates or lagged spawners are left out.

    Args:
        broods: `stock`, `brood_year`, `spawners` and `recruits`, as from `read_broods`.
        priors: By parameter: `productivity`, `sigma`, the curve's own, a covariate's name,
            `beta_1` for a lag. In place of `beta`, give `scale` (1 / beta), `capacity`, or for
            Ricker `smax` or `seq`. What has none gets a weak prior that is free of scale.
        residuals: "ar1" carries `phi` of each year's residual into the next, and `sigma` is then
            the sd of the new part. With "random_walk", log productivity moves by `walk_sd` a year,
            and `productivity` is that of the year after the last brood.
        covariates: From each coefficient's name to its column, as in `{"gamma": "temperature"}`.
        lags: Earlier years whose spawners also crowd the brood. Ricker with (1, 2, 3) is Larkin.
        error: "normal" adds the residual to recruits, and `sigma` is then in fish.
        pooled: Draw the stocks' productivities from one family. `Pooled` priors give more control.
        draws: Posterior draws, over four chains.
        method: "auto" draws exactly where the model allows, and otherwise uses NUTS.
        name: For result tables. The default is built from the model, as in "ricker_ar1_pooled".
        client: A Dask client, over which to spread stocks that are fitted apart.
    """
    if not isinstance(broods, pd.DataFrame):
        raise InputError("Give `fit` a table. For a file, use fit(read_broods(path)).")
    if method not in ("auto", "nuts"):
        raise _unknown("method", method, ["auto", "nuts"])
    if draws < 100 or seed < 0 or any(lag < 1 for lag in lags):
        raise InputError("Give at least 100 draws, a seed of 0 or more, and lags of 1 or more.")
    named = {k: Covariate(v) if isinstance(v, str) else v for k, v in (covariates or {}).items()}
    model = Model(curves._named(curve), priors or {}, named, tuple(sorted(lags)), residuals, error)
    broods = broods.assign(stock=broods["stock"].astype(str) if "stock" in broods else "stock")
    rows = spec.usable(broods, named, model.lags)
    stocks = broods["stock"].unique().tolist()
    groups = [stocks] if pooled or model.joint or not stocks else [[stock] for stock in stocks]

    jobs = []
    for group in groups:
        own = rows[rows["stock"].isin(group)].reset_index(drop=True)
        if len(own) < spec.FEWEST_BROODS:
            raise InputError(
                f"{', '.join(group) or 'The table'} has {len(own)} usable broods, and a fit needs "
                f"at least {spec.FEWEST_BROODS}. Add years, or leave the stock out."
            )
        complete = spec.complete(model, own, group, pooled)
        jobs.append((complete, own, group, -(-draws // sampling.CHAINS), seed, method))

    made_by = (
        _cache.code("curves.py", "priors.py", "models"),
        _cache.versions("numpy", "scipy", "pandas", "xarray", "pymc", "nutpie", "numba", "arviz"),
    )
    keys = [_cache.key(job, made_by) for job in jobs]
    parts = [_cache.load(key) for key in keys]
    missing = [n for n, part in enumerate(parts) if part is None]
    name = name or _name(model, pooled)
    if missing and len(groups[0]) > 1:
        _progress.report(f"fitting {name} to {len(stocks)} stocks together")
    waiting = [jobs[n] for n in missing]
    done = _parallel.each(_fit_part, waiting, f"fitting {name}", client, threads=1)
    for n, part in zip(missing, done, strict=True):
        _cache.store(keys[n], part)
        parts[n] = part

    # Separate fits share a seed. Shifting each one's draws keeps stocks from moving in step.
    posterior = xr.concat(
        [p[0].roll(draw=7 * n) for n, p in enumerate(parts)], "stock", data_vars="minimal"
    )
    result = Fit(
        name,
        posterior,
        pd.concat([part[1] for part in parts], ignore_index=True),
        pd.DataFrame([{"model": name, **part[2]} for part in parts]),
        _parts=tuple((job[0], job[2]) for job in jobs),
    )
    for row in result.diagnostics[~sampling.passes(result.diagnostics)].itertuples():
        warnings.warn(
            f"The {name} fit for {row.stock} failed its diagnostics: R-hat {row.r_hat:.3f}, "
            f"bulk ESS {row.ess_bulk:.0f}, {row.divergences} divergences. Do not rely on it.",
            FitWarning,
            stacklevel=2,
        )
    return result


def _name(model: Model, pooled: bool) -> str:
    base = "larkin" if model.lags and model.curve == ricker else model.curve.name
    base += f"_{model.residuals}" * (model.residuals != "independent")
    return base + "_pooled" * pooled


def _fit_part(job: tuple) -> tuple[xr.Dataset, pd.DataFrame, dict[str, Any]]:
    model, rows, stocks, per_chain, seed, method = job
    data = spec.arrays(model, rows, stocks)
    if method == "auto" and exact.applies(model):
        drawn = exact.sample(model, data, per_chain * sampling.CHAINS, seed)
        diagnostics = sampling.diagnose(drawn, 0)
    else:
        drawn, diagnostics = sampling.nuts(model, data, per_chain, seed)
    size = per_chain * sampling.CHAINS, len(stocks)
    fixed = {
        n: np.broadcast_to(p, size) for n, p in model.priors.items() if isinstance(p, np.ndarray)
    }
    values = model.natural(drawn | fixed)
    if model.curve.peak:
        with np.errstate(divide="ignore"):
            values["capacity"] = model.curve.peak * values["productivity"] / values["beta"]

    sequential, conditional = likelihood.pointwise(model, values, data)
    elpd, pareto_k = sampling.leave_one_out(conditional)
    at_mean = likelihood.pointwise(model, _posterior_mean(model, values), data)[0]
    rows = rows.assign(
        residual=_residuals(model, values, data).mean(axis=0),
        elpd_loo=elpd,
        pareto_k=pareto_k,
        _deviance=-2 * sequential.mean(axis=0),
        _deviance_at_mean=-2 * at_mean[0],
    )
    posterior = xr.Dataset(coords={"stock": stocks})
    for name, value in values.items():
        common = isinstance(model.priors.get(name), Shared) or name.endswith(
            ("_log_mean", "_log_sd")
        )
        posterior[name] = (
            ("draw", value[:, 0])
            if common
            else (("draw", "stock"), np.broadcast_to(value, size).copy())
        )
    return posterior, rows, {"stock": stocks[0] if len(stocks) == 1 else "all", **diagnostics}


def _posterior_mean(model: Model, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The point at which DIC takes its deviance: means, on the scales that BUGS models use."""
    means = {name: value.mean(axis=0, keepdims=True) for name, value in values.items()}
    means["productivity"] = np.exp(np.log(values["productivity"]).mean(axis=0, keepdims=True))
    # Where recruits level off, productivity and beta trade off along a ridge that is straight
    # only in logarithms. Their plain means would lie far from it.
    linear = (
        model.curve.effect in (ricker.effect, curves.power.effect)
        and "capacity" not in model.priors
    )
    if "beta" in values and not linear and (values["beta"] > 0).all():
        means["beta"] = np.exp(np.log(values["beta"]).mean(axis=0, keepdims=True))
    noise = model.priors["sigma"]
    if isinstance(getattr(noise, "prior", noise), GammaPrecision):
        means["sigma"] = (values["sigma"] ** -2).mean(axis=0, keepdims=True) ** -0.5
    return means
