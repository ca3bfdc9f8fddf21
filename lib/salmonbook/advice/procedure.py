"""`assess`: from a table to advice for each of its stocks."""

import dataclasses
import functools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from salmonbook._support import kinds, workers
from salmonbook._support.kinds import CV, NonNegative, Positive, Probability, Rate, Seed
from salmonbook._support.refusals import no_such
from salmonbook.advice import checks, one_stock
from salmonbook.advice.assessment import Assessment
from salmonbook.advice.findings import Settings
from salmonbook.errors import InputError
from salmonbook.models import curves, fit, spec, stocks
from salmonbook.models.curves import Curve
from salmonbook.models.priors import LogNormal, Prior

METHODS = ("auto", "counts_exact", "state_space", "percentile")
_UNREAD = re.compile(r"The (?:\w+_cv|fish_aged|index\w*) is not read, because of (.*)")


def assess(
    table: pd.DataFrame | str | os.PathLike[str],
    *,
    stock: str | None = None,
    method: Literal["auto", "counts_exact", "state_space", "percentile"] | str = "auto",
    curve: Curve | str = "ricker",
    residuals: Literal["independent", "ar1", "random_walk"] | str = "ar1",
    covariate: str | None = None,
    pooled: bool = False,
    capacity_prior: float | None = None,
    capacity_cv: float = 0.4,
    capacity_as: Literal["smax", "seq", "capacity"] | str = "smax",
    bias_correction: bool = False,
    share_of_maximum: float = 0.9,
    probability: float = 0.7,
    escapement_goal: float | None = None,
    return_ages: Mapping[int, float] | None = None,
    escapement_cv: float | None = None,
    harvest_cv: float | None = None,
    sample_size: float | None = None,
    count_error: Literal["high", "low"] | str | None = None,
    harvest_rate: float | None = None,
    percentiles: Sequence[float] | None = None,
    whole_unit: bool = False,
    seed: int = 1,
    client: Any = None,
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
        return_ages: The share of recruits at each age, if the table does not show it.
        escapement_cv: With `harvest_cv` and `sample_size`, as in `fit_state_space`.
        count_error: For a percentile goal: "high" (assumed) for surveys, or "low" for weirs and towers.
        harvest_rate: For a percentile goal, the mean rate. It is assumed to be under 0.4.
        percentiles: Two, such as (15, 75), in place of the tier's.
        whole_unit: The counts are of fish, and cover the whole conservation unit: see `rapid_status`.
        client: A Dask client, over which to spread the stocks.
        reading: For a file, the options of `read_broods`, such as `columns` and `sheet`.
    """
    if method not in METHODS:
        raise no_such("method", method, METHODS)
    if residuals not in spec.RESIDUALS:
        raise no_such("kind of residuals", residuals, spec.RESIDUALS)
    settings = Settings(
        curves.named(curve),
        residuals,
        covariate,
        capacity_priors(capacity_prior, capacity_cv, capacity_as),
        kinds.checked("pooled", bool, pooled),
        kinds.checked("bias_correction", bool, bias_correction),
        kinds.checked("share_of_maximum", Probability, share_of_maximum),
        kinds.checked("probability", Probability, probability),
        kinds.checked("return_ages", dict[int, Rate] | None, return_ages or reading.get("ages")),
        kinds.checked("seed", Seed, seed),
        kinds.checked("escapement_goal", Positive | None, escapement_goal),
        method,
        errors={
            "escapement_cv": kinds.checked("escapement_cv", CV | None, escapement_cv),
            "harvest_cv": kinds.checked("harvest_cv", CV | None, harvest_cv),
            "sample_size": kinds.checked("sample_size", Positive | None, sample_size),
        },
        proxy={
            "count_error": kinds.checked("count_error", Literal["high", "low"] | None, count_error),
            "harvest_rate": kinds.checked("harvest_rate", Rate | None, harvest_rate),
            "percentiles": kinds.checked("percentiles", list[NonNegative] | None, percentiles),
        },
        whole_unit=kinds.checked("whole_unit", bool, whole_unit),
    )
    read = stocks.read(
        assess,
        table,
        stock,
        reading,
        covariate=covariate,
        ages=settings.return_ages,
        need_ages=method != "percentile",
    )
    chosen = read.chosen
    for option, given in (
        ("A capacity prior", settings.priors),
        ("A goal to judge", escapement_goal),
    ):
        if given and len(chosen) > 1:
            raise InputError(
                f'{option} is for one stock. Choose it, as with --stock "{chosen[0].name}".'
            )
    if settings.priors and pooled:
        raise InputError("A capacity prior is for one stock. Leave out either it or the pooling.")

    if pooled and (method == "state_space" or any(v is not None for v in settings.errors.values())):
        raise InputError("A state-space fit is of one stock at a time. Leave out the pooling.")
    for remark in read.remarks if method in ("auto", "state_space") and not pooled else ():
        if fault := _UNREAD.match(remark):
            raise InputError(f"{fault[1]} Or give --method counts_exact.")
    methods = [one_stock.method(line, settings) for line in chosen]
    if all(how == "state_space" and lacking for how, lacking in methods):
        raise InputError(f"{read.source[0]}: {methods[0][1]}")
    _refuse_idle(settings, {how for how, _ in methods}, read.remarks)

    whole = pd.concat([line.rows for line in read.every], ignore_index=True)
    reasons, together = checks.unfittable(whole, covariate), None
    if pooled and len(reasons) < len(read.every):
        together = fit(
            whole[~whole["stock"].isin(list(reasons))], pooled=True, **settings.for_fit()
        )
    jobs = [
        (
            line,
            *how,
            reasons.get(line.name),
            together.select(line.name) if together and line.name not in reasons else None,
        )
        for line, how in zip(chosen, methods, strict=True)
    ]
    work = functools.partial(one_stock.assess, settings)
    done = workers.each(work, jobs, "assessing", client, threads=1)
    found = tuple(
        dataclasses.replace(own, line=line) for own, line in zip(done, chosen, strict=True)
    )
    return Assessment(read.remarks, _found=found, _settings=settings, _source=read.source)


def capacity_priors(median: float | None, cv: float, on: str) -> dict[str, Prior]:
    median = kinds.checked("capacity_prior", Positive | None, median)
    cv = kinds.checked("capacity_cv", Positive, cv)
    if on not in ("smax", "seq", "capacity"):
        raise no_such("place for a capacity prior", on, ["smax", "seq", "capacity"])
    if median is None and (cv, on) != (0.4, "smax"):
        raise InputError(
            "A capacity prior's CV or place is given, but not its median. Add --capacity-prior FISH."
        )
    return {} if median is None else {on: LogNormal.from_cv(median, cv)}


def _refuse_idle(settings: Settings, used: set[str], remarks: list[str]) -> None:
    """An option that no stock's method can use is never passed over in silence."""
    for method, options in (("state_space", settings.errors), ("percentile", settings.proxy)):
        for name in (
            name for name, value in options.items() if value is not None and method not in used
        ):
            raise InputError(
                f"--{name.replace('_', '-')} is for --method {method}, which is not used here. Leave it out."
            )
    chosen = settings.curve != curves.ricker or settings.residuals != "ar1" or settings.priors
    if used == {"percentile"} and (chosen or settings.pooled or settings.covariate):
        raise InputError(
            "A percentile goal fits no curve. Leave out the model's options, or add catches and ages."
        )
    if used == {"percentile"} and (
        settings.bias_correction or (settings.share_of_maximum, settings.probability) != (0.9, 0.7)
    ):
        remarks.append(
            "The bias correction and the chance of a good yield have no effect on a percentile goal."
        )
