"""Plain-word checks of whether a stock's data can bear the weight of a goal."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook._text import about, chance, percent
from salmonbook.curves import power, ricker
from salmonbook.errors import InputError
from salmonbook.models import Covariate, Fit, spec
from salmonbook.priors import HalfNormal, LogNormal, Uniform
from salmonbook.reference import _by_model_and_stock, predict, reference_points

__all__ = ["check_fit", "fittable"]

_RECENT = 8  # broods, or about two generations


def fittable(
    broods: pd.DataFrame, covariate: str | None = None, remarks: list[str] | None = None
) -> pd.DataFrame:
    """The stocks that have enough usable broods for any fit. `remarks` collects the others."""
    named = {"gamma": Covariate(covariate)} if covariate else {}
    rows = spec.usable(broods, named, ()).groupby("stock")
    reasons = {
        stock: f"it has {count} usable broods, and a fit needs at least {spec.FEWEST_BROODS}"
        for stock, count in rows.size().reindex(broods["stock"].unique(), fill_value=0).items()
        if count < spec.FEWEST_BROODS
    }
    if covariate:
        values = rows[covariate].nunique()
        reasons = dict.fromkeys(values.index[values < 2], "its covariate never varies") | reasons
    messages = [f"{stock} is not fitted: {why}. Add years." for stock, why in reasons.items()]
    kept = broods[~broods["stock"].isin(list(reasons))]
    if kept.empty:
        raise InputError(" ".join(messages[:3]) or "The table has no broods. Add some.")
    if remarks is not None:
        remarks += messages
    return kept


def check_fit(fit: Fit) -> pd.DataFrame:
    """A row for each stock and check: `stock`, `check`, `verdict` and `message`.

    The verdict is "ok", "caution", or "no goal" where the fit cannot support an escapement goal.
    The limits are rules of thumb, and each message states its own.
    """
    rows = [(stock, *row) for stock in fit.stocks for row in _checks(fit.select(stock))]
    return pd.DataFrame(rows, columns=["stock", "check", "verdict", "message"])


def _flagged(estimates: pd.DataFrame, checks: pd.DataFrame, model: str) -> pd.DataFrame:
    """The estimates, with a row `supports_goal` (1 or 0), so that the verdict travels with them."""
    supported = (checks["verdict"] != "no goal").groupby(checks["stock"], sort=False).all() * 1.0
    values = dict.fromkeys(["mean", "p5", "median", "p95"], supported)
    flags = pd.DataFrame({"model": model, "quantity": "supports_goal", "sd": 0.0, **values})
    return _by_model_and_stock(pd.concat([estimates, flags.reset_index()], ignore_index=True))


def _judged(check: str, found: str, caution: str = "", fatal: str = "") -> tuple[str, str, str]:
    verdict = "no goal" if fatal else "caution" if caution else "ok"
    return check, verdict, f"{found} {fatal or caution}".strip()


def _when(condition: object, text: str) -> str:
    return text if condition else ""


def _checks(fit: Fit) -> Iterator[tuple[str, str, str]]:
    spawners, count = fit.broods["spawners"], len(fit.broods)
    points = reference_points(fit).squeeze("stock")
    yield _judged(
        "sampler",
        f"The fit {'passed' if fit.passed else 'FAILED'} its diagnostics.",
        fatal=_when(not fit.passed, "Try a simpler model."),
    )
    yield _judged(
        "years",
        f"There are {count} usable broods.",
        _when(count < 20, "With under 20, a few years can sway the answer."),
        _when(count < 10, "That is too few years: a goal needs at least 10."),
    )
    contrast = spawners.max() / spawners.min()
    yield _judged(
        "contrast",
        f"The most spawners are {about(contrast)} times the fewest.",
        _when(contrast < 4, "That is low contrast: under 4, the curve's shape is hard to see."),
    )
    fails = float(points["cannot_replace"].mean())
    yield _judged(
        "replacement",
        f"The chance that the stock cannot replace itself, even unfished, is {chance(fails, 1)}.",
        _when(fails > 0.05, "Over 5%, the intervals reach down to no harvest at all."),
        _when(fails > 0.25, "Over 25%, no lasting harvest can be counted on."),
    )
    yield from _capacity(fit, points)
    yield from _through_time(fit)


def _capacity(fit: Fit, points: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    least, most = fit.broods["spawners"].agg(["min", "max"])
    with np.errstate(all="ignore"):
        per_spawner = np.log(predict(fit, [least, most]).values.reshape(-1, 2) / [least, most])
    low, middle, high = np.quantile(-np.diff(per_spawner), [0.05, 0.5, 0.95])
    # A tenfold interval is what a slope gives when it is not significant at 5%.
    yield _judged(
        "density dependence",
        f"From the fewest spawners to the most, recruits per spawner fall by "
        f"{percent(-np.expm1(-middle))} (90% interval {percent(-np.expm1(-low))} to "
        f"{percent(-np.expm1(-high))}).",
        fatal=_when(
            not 10 * low > high > 0,
            "That is no clear density dependence, so the data do not show how many spawners are "
            "enough. A prior on capacity from habitat can fill the gap.",
        ),
    )
    if (left := _doubt_left(fit, points)) is not None:
        yield _judged(
            "prior",
            f"Doubt about capacity is {percent(min(left, 1), 5)} of what the prior had.",
            _when(left > 0.6, "Over 60%, capacity is set by the prior more than by the data."),
        )
    smsy = points["smsy"].values[~points["cannot_replace"].values]
    if len(smsy):
        outside = np.mean((smsy < least) | (smsy > most))
        yield _judged(
            "extrapolation",
            f"The chance that Smsy is outside the spawners seen, {about(least)} to {about(most)}, "
            f"is {chance(outside)}.",
            _when(
                outside > 0.5, "So the goal rests on the curve's shape, where there are no data."
            ),
        )


def _doubt_left(fit: Fit, points: xr.Dataset) -> float | None:
    """The posterior's sd of log capacity, over the prior's."""
    priors: Mapping = fit._model.priors
    name = next((name for name in spec.SCALES if name in priors), "")
    prior = None if fit.curve == power else priors.get(name)  # its beta is no capacity
    if isinstance(prior, HalfNormal):
        before = np.pi / np.sqrt(8)
    elif isinstance(prior, LogNormal):
        before = np.mean(prior.log_sd)  # type: ignore[arg-type]
    elif isinstance(prior, Uniform):
        before = np.log(np.linspace(np.min(prior.lower), np.max(prior.upper), 999)[1:]).std()  # type: ignore[arg-type]
    else:
        return None
    if name == "seq":
        draws = points["seq"].values
    else:
        levels_off = name == "capacity" or (fit.curve != ricker and fit.curve.peak)
        draws = fit["capacity" if levels_off else "beta"].values
    draws = draws[(draws > 0) & np.isfinite(draws)]
    return float(np.log(draws).std() / before) if len(draws) > 1 else None


def _through_time(fit: Fit) -> Iterator[tuple[str, str, str]]:
    residual = fit.broods.set_index("brood_year")["residual"]
    step = np.gcd.reduce(np.diff(residual.index))  # 2 for pink salmon
    pairs = pd.concat([residual, residual.set_axis(residual.index + step)], axis=1).dropna()
    if len(pairs) >= 5 and residual.std() > 0:
        correlation = pairs.corr().iloc[0, 1]
        ignored = fit._model.residuals == "independent" and correlation > 2 / np.sqrt(len(pairs))
        yield _judged(
            "autocorrelation",
            f"Each residual correlates with the one before by {correlation:.2f}.",
            _when(ignored, "This model ignores that, so it is too sure. Try the residuals ar1."),
        )
    if len(residual) >= 2 * _RECENT:
        recent, earlier = residual.iloc[-_RECENT:], residual.iloc[:-_RECENT]
        change = recent.mean() - earlier.mean()
        error = np.sqrt(recent.var() / len(recent) + earlier.var() / len(earlier))
        remedy = (
            "The reference points use the latest productivity."
            if fit._model.residuals == "random_walk"
            else "A harvest rate from all years may now be too high. Try the residuals random_walk."
        )
        yield _judged(
            "falling productivity",
            f"For their spawners, the last {_RECENT} broods gave {percent(abs(np.expm1(change)))} "
            f"{'fewer' if change < 0 else 'more'} recruits than earlier ones.",
            _when(change < -2 * error, f"That fall is over two standard errors. {remedy}"),
        )
    sway = (fit.broods["pareto_k"].to_numpy() > 0.7) | (
        abs(residual - residual.mean()) > 3 * residual.std()
    )
    years = ", ".join(map(str, residual.index[sway]))
    yield _judged(
        "influential years",
        f"Broods with a Pareto k over 0.7, or a residual over 3 sd: {years or 'none'}.",
        _when(years, "Check their counts, and see how the answer moves without them."),
    )
