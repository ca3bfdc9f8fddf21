"""`assess`: from a table to advice for each of its stocks."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from salmonbook._support import workers
from salmonbook.advice import checks, one_stock
from salmonbook.advice.assessment import Assessment
from salmonbook.advice.one_stock import Method, Plan
from salmonbook.advice.options import Options, flag_name
from salmonbook.advice.settings import Settings
from salmonbook.errors import InputError
from salmonbook.models import curves, fit
from salmonbook.models.curves import Curve
from salmonbook.stocks import reading as stock_reading
from salmonbook.stocks.reading import Stocks
from salmonbook.tables.remarks import Kind, Remark

if TYPE_CHECKING:
    from distributed import Client

# These remarks are true only of a fit that takes counts as exact: no other leaves broods out.
_ABOUT_BROODS_LEFT_OUT = (Kind.LEFT_OUT_OF_FITS, Kind.EMPTY_COVARIATE)


def assess(
    table: pd.DataFrame | str | os.PathLike[str],
    *,
    stock: str | None = None,
    method: Literal["auto", "counts_exact", "state_space", "percentile"] | str = Options.method,
    curve: Curve | str = Options.curve,
    residuals: Literal["independent", "ar1", "random_walk"] | str = Options.residuals,
    covariate: str | None = None,
    pooled: bool = False,
    capacity_prior: float | None = None,
    capacity_cv: float = Options.capacity_cv,
    capacity_as: Literal["smax", "seq", "capacity"] | str = Options.capacity_as,
    bias_correction: bool = False,
    share_of_maximum: float = Options.share_of_maximum,
    probability: float = Options.probability,
    escapement_goal: float | None = None,
    escapement_goal_upper: float | None = None,
    return_ages: Mapping[int, float] | None = None,
    escapement_cv: float | None = None,
    harvest_cv: float | None = None,
    sample_size: float | None = None,
    count_error: Literal["high", "low"] | str | None = None,
    harvest_rate: float | None = None,
    percentiles: Sequence[float] | None = None,
    whole_unit: bool = False,
    seed: int = Options.seed,
    client: "Client | None" = None,
    **reading: Any,
) -> Assessment:
    """Give each stock an escapement goal, a harvest rate and a status, or the reason why it has none.

    The goal range holds the escapements S (fish) at which
    P(R(S) - S >= share_of_maximum x the largest yield) >= probability. The odd and even lines of
    pink salmon are assessed as two stocks.

    Args:
        table: A file, or a table as from `read_broods`.
        stock: Only this stock. With `pooled`, the others still inform it.
        method: "auto" takes the "state_space" fit for runs with ages and CVs, a "percentile" goal for
            escapements alone, and otherwise a fit with "counts_exact".
        residuals: As in `fit`. The default allows for runs of luck, without which intervals are too narrow.
        covariate: A column that also affects recruits.
        capacity_prior: The median (fish) of a lognormal prior with the CV `capacity_cv`, on Ricker's
            "smax" or "seq", or on "capacity", the most recruits.
        bias_correction: Advise for mean recruits, and not for median ones.
        escapement_goal: A goal of your own to judge, in spawners.
        escapement_goal_upper: Its upper end, if it is a range. It bears only on `goal_record`.
        return_ages: The share of recruits at each age, if the table does not show it.
        escapement_cv: With `harvest_cv` and `sample_size`, as in `fit_state_space`. One that has no
            empty cell to fill is refused.
        count_error: For a percentile goal: "high" (assumed) for surveys, or "low" for weirs and towers.
        harvest_rate: For a percentile goal, the mean rate. The default is the table's, and
            otherwise it is assumed to be under 0.4.
        percentiles: Two, such as (15, 75), in place of the tier's.
        whole_unit: The counts are of fish, and cover the whole conservation unit: see `rapid_status`.
        client: A Dask client, over which to spread the stocks.
        reading: For a file, the options of `read_broods`, such as `columns` and `sheet`.
    """
    return_ages = return_ages or reading.get("ages")
    settings = Settings.checked(locals())  # which picks out the keywords that `Options` lists
    stocks = stock_reading.read(
        assess,
        table,
        stock,
        reading,
        covariate=covariate,
        ages=settings.return_ages,
        need_ages=method != Method.PERCENTILE,
    )
    return of_stocks(stocks, settings, reading, client)


def of_stocks(
    stocks: Stocks, settings: Settings, reading: Mapping[str, Any], client: "Client | None"
) -> Assessment:
    """`assess`, once the options are checked and the table is read."""
    _refuse_clashes(settings, stocks)

    # Choose each stock's method.
    plans = [one_stock.plan(chosen, settings) for chosen in stocks.chosen]
    if all(plan.method is Method.STATE_SPACE and plan.obstacle for plan in plans):
        raise InputError(f"{stocks.source.name}: {plans[0].obstacle}")
    _refuse_unused_options(settings, plans, stocks)
    remarks = _remarks(settings, plans, stocks)
    plans = _with_exact_fits(plans, settings, stocks)

    # Carry each out.
    assess_one = functools.partial(one_stock.assess, settings)
    findings = workers.each(assess_one, plans, "assessing", client, threads=1)
    return Assessment(
        stock_reading.as_sentences(remarks, reading),
        _findings=tuple(findings),
        _settings=settings,
        _source=stocks.source,
        _remarks=tuple(remarks),
    )


def _refuse_clashes(settings: Settings, stocks: Stocks) -> None:
    """Options that cannot go together, or with this table."""
    if len(stocks.chosen) > 1:
        choose = f'Choose it, as with --stock "{stocks.chosen[0].name}".'
        if settings.priors:
            raise InputError(f"A capacity prior is for one stock. {choose}")
        if settings.escapement_goal:
            raise InputError(f"A goal to judge is for one stock. {choose}")
    if settings.pooled and settings.priors:
        raise InputError("A capacity prior is for one stock. Leave out either it or the pooling.")
    asks_for_state_space = settings.method == Method.STATE_SPACE or settings.errors.given
    if settings.pooled and asks_for_state_space:
        raise InputError("A state-space fit is of one stock at a time. Leave out the pooling.")

    may_be_state_space = settings.method in ("auto", Method.STATE_SPACE) and not settings.pooled
    unread_errors = [remark for remark in stocks.remarks if remark.kind is Kind.ERRORS_UNREAD]
    if may_be_state_space and unread_errors:
        raise InputError(f"{unread_errors[0].cause} Or give --method counts_exact.")


def _refuse_unused_options(settings: Settings, plans: list[Plan], stocks: Stocks) -> None:
    """An option that no stock's method can use is never passed over in silence."""
    methods_used = {plan.method for plan in plans}
    given_for = {Method.STATE_SPACE: settings.errors.given, Method.PERCENTILE: settings.proxy.given}
    for method, given in given_for.items():
        if given and method not in methods_used:
            raise InputError(
                f"{flag_name(given[0])} is for --method {method}, which is not used here. Leave it out."
            )
    each_stocks_counts = [plan.counts for plan in plans if plan.counts]
    for option in settings.errors.given:
        overruled = [option in counts.overruled for counts in each_stocks_counts]
        if overruled and all(overruled):
            raise InputError(
                f"{stocks.source.name}: {flag_name(option)} fills empty cells, and the table has its own value in "
                "every year. Leave it out; or to try it in their place, leave their column out with --ignore."
            )
    if methods_used == {Method.PERCENTILE} and _changes_the_model(settings):
        raise InputError(
            "A percentile goal fits no curve. Leave out the model's options, or add catches and ages."
        )


def _changes_the_model(settings: Settings) -> bool:
    return (
        settings.curve != curves.ricker
        or settings.residuals != Options.residuals
        or bool(settings.priors)
        or settings.pooled
        or bool(settings.covariate)
    )


def _changes_the_aim(settings: Settings) -> bool:
    return (
        settings.bias_correction
        or settings.share_of_maximum != Options.share_of_maximum
        or settings.probability != Options.probability
    )


def _remarks(settings: Settings, plans: list[Plan], stocks: Stocks) -> list[Remark]:
    """The reader's remarks that are true of the methods used, and one on options with no effect."""
    exact = {plan.stock.name_in_table for plan in plans if plan.method is Method.COUNTS_EXACT}
    remarks = [
        remark
        for remark in stocks.remarks
        if remark.kind not in _ABOUT_BROODS_LEFT_OUT or remark.stock in exact
    ]
    only_percentiles = all(plan.method is Method.PERCENTILE for plan in plans)
    if only_percentiles and _changes_the_aim(settings):
        text = "The bias correction and the chance of a good yield have no effect on a percentile goal."
        remarks.append(Remark(Kind.OPTION, text))
    return remarks


def _with_exact_fits(plans: list[Plan], settings: Settings, stocks: Stocks) -> list[Plan]:
    """Each plan, with why no fit can take its counts as exact, or with its part of the pooled fit."""
    broods = pd.concat([stock.broods for stock in stocks.every], ignore_index=True)
    why_unfittable = checks.unfittable(broods, settings.covariate)
    pooled_fit = None
    if settings.pooled and len(why_unfittable) < len(stocks.every):
        fittable = broods[~broods["stock"].isin(list(why_unfittable))]
        pooled_fit = fit(fittable, pooled=True, **settings.for_fit())
    completed = []
    for plan in plans:
        reason = why_unfittable.get(plan.stock.name)
        part = None
        if pooled_fit and not reason:
            part = pooled_fit.select(plan.stock.name)
        completed.append(dataclasses.replace(plan, unfittable=reason, pooled=part))
    return completed
