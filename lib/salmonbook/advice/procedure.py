"""`assess`: from a table to advice for each of its stocks."""

import dataclasses
import functools
import hashlib
import inspect
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from salmonbook._support import kinds, workers
from salmonbook._support.kinds import Positive, Probability, Rate, Seed
from salmonbook._support.refusals import no_such
from salmonbook.advice import checks, comparison, goals, standing
from salmonbook.advice.assessment import Assessment
from salmonbook.advice.findings import Findings, Settings
from salmonbook.advice.reference import _estimates, reference_points
from salmonbook.errors import InputError
from salmonbook.models import Fit, FitWarning, curves, fit, fitting, life_cycle, spec
from salmonbook.models.curves import Curve
from salmonbook.models.priors import LogNormal, Prior
from salmonbook.tables import one_stock, read_broods

METHODS = ("auto", "counts_exact")
_RIVAL_DRAWS = 2000


def assess(
    table: pd.DataFrame | str | os.PathLike[str],
    *,
    stock: str | None = None,
    method: Literal["auto", "counts_exact"] | str = "auto",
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
        residuals: As in `fit`. The default allows for runs of luck, without which intervals are too narrow.
        covariate: A column that also affects recruits.
        capacity_prior: The median (fish) of a lognormal prior with the CV `capacity_cv`, on Ricker's
            "smax" or "seq", or on "capacity", the most recruits.
        bias_correction: Advise for mean recruits, and not for median ones.
        escapement_goal: A goal of your own to judge, in spawners.
        return_ages: The share of recruits at each age, if the table does not show it.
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
    )
    broods, remarks, source = _read(table, covariate, reading)
    lines = _lines(broods, settings.return_ages)
    whole = pd.concat([rows for _, rows, _ in lines], ignore_index=True)
    chosen = lines
    if stock is not None:
        names = [name for base, rows, _ in lines for name in (base, rows["stock"].iloc[0])]
        name = one_stock(pd.DataFrame({"stock": names}), stock)["stock"][0]
        chosen = [line for line in lines if name in (line[0], line[1]["stock"].iloc[0])]
        remarks = remarks_on(remarks, chosen[0][0], broods["stock"].unique())
    for option, given in (
        ("A capacity prior", settings.priors),
        ("A goal to judge", escapement_goal),
    ):
        if given and len(chosen) > 1:
            raise InputError(
                f'{option} is for one stock. Choose it, as with --stock "{chosen[0][1]["stock"].iloc[0]}".'
            )
    if settings.priors and pooled:
        raise InputError("A capacity prior is for one stock. Leave out either it or the pooling.")

    reasons = checks.unfittable(whole, covariate)
    together = None
    if pooled and len(reasons) < len(lines):
        together = fit(
            whole[~whole["stock"].isin(list(reasons))], pooled=True, **settings.for_fit()
        )
    jobs = []
    for _, rows, pink in chosen:
        name = rows["stock"].iloc[0]
        own = together.select(name) if together and name not in reasons else None
        jobs.append((rows, pink, reasons.get(name), own))
    work = functools.partial(_assess_one, settings)
    found = tuple(workers.each(work, jobs, "assessing", client, threads=1))
    return Assessment(remarks, _found=found, _settings=settings, _source=source)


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


def remarks_on(remarks: list[str], stock: str, stocks: Any) -> list[str]:
    """Without those that are about other stocks."""
    names = sorted(stocks, key=len, reverse=True)
    about = (next((n for n in names if r.startswith((f"{n} ", f"{n}:"))), stock) for r in remarks)
    return [remark for remark, name in zip(remarks, about, strict=True) if name == stock]


def _read(
    table: Any, covariate: str | None, reading: dict[str, Any]
) -> tuple[pd.DataFrame, list[str], tuple[str, str]]:
    """The tidy table, the remarks on it, and its name and SHA-256."""
    known = [
        n
        for n in inspect.signature(read_broods).parameters
        if n not in ("source", "covariates", "recruits")
    ]
    for name in reading.keys() - set(known):
        raise no_such("option of assess", name, [*inspect.signature(assess).parameters, *known])
    remarks = reading.pop("remarks", None)
    remarks = [] if remarks is None else remarks
    is_frame = isinstance(table, pd.DataFrame)
    if (
        is_frame
        and {"brood_year", "spawners", "recruits"} <= set(table)
        and not any(reading.values())
    ):
        broods = table.assign(stock=table["stock"].astype(str) if "stock" in table else "stock")
        if covariate in broods and len(empty := broods[broods[covariate].isna()]):
            years = ", ".join(map(str, empty["brood_year"].unique()))
            remarks.append(f'"{covariate}" is empty in {years}, so fits leave those years out.')
    else:
        broods = read_broods(
            table, covariates=[covariate] if covariate else [], remarks=remarks, **reading
        )
    if broods.empty:
        raise InputError("The table has no broods. Add some.")
    content = (
        table.to_csv(index=False, lineterminator="\n").encode()
        if is_frame
        else Path(table).expanduser().read_bytes()
    )
    return (
        broods,
        remarks,
        ("a table" if is_frame else Path(table).name, hashlib.sha256(content).hexdigest()),
    )


def _lines(
    broods: pd.DataFrame, ages: Mapping[int, float] | None
) -> list[tuple[str, pd.DataFrame, bool]]:
    """Each stock or pink line: the name in the table, its rows, and whether it is pink salmon."""
    at_two = [age for age, share in (ages or {}).items() if share > 0] == [2]
    found = []
    for name, rows in broods.groupby("stock", sort=False):
        pink = at_two or life_cycle.is_pink(rows)
        found += [(str(name), line, pink) for line in life_cycle.split_lines(rows, pink)]
    return found


def _assess_one(
    settings: Settings, job: tuple[pd.DataFrame, bool, str | None, Fit | None]
) -> Findings:
    rows, pink, reason, own = job
    stock = rows["stock"].iloc[0]
    if reason:
        name = fitting.name_of(
            spec.Model(settings.curve, {}, residuals=settings.residuals), settings.pooled
        )
        return Findings(
            stock,
            name,
            rows,
            [checks.judged("years", f"It is not fitted: {reason}.", fatal="Add years.")],
        )
    own = own or fit(rows, **settings.for_fit())
    plain = reference_points(own)
    points = reference_points(own, bias_correction=True) if settings.bias_correction else plain
    rivals = _rivals(rows, own.name, settings)
    found = Findings(
        stock,
        own.name,
        rows,
        list(checks.of_fit(own, plain)),
        own,
        rivals,
        _estimates(own, points, settings.bias_correction),
        comparison.compare([own, *rivals], settings.bias_correction),
        ages := standing.return_ages(rows, settings.return_ages, pink, own._model.step()),
    )
    if found.verdicts("no goal"):
        return found
    goal = goals.goal_range(
        own, points, settings.share_of_maximum, settings.probability, settings.bias_correction
    )
    found.checks.append(
        goals.check(goal, settings.probability, points["cannot_replace"].values.mean())
    )
    if found.verdicts("no goal"):
        return found
    found.checks.append(goals.check_size(goal, rows["spawners"]))
    recent = standing.Recent.of(rows, ages.generation)
    found.checks.extend([comparison.check(found.comparison, goal), standing.check(recent, points)])
    return dataclasses.replace(
        found, goal=goal, recent=recent, zones=standing.zones(points, recent.level)
    )


def _rivals(rows: pd.DataFrame, chosen: str, settings: Settings) -> tuple[Fit, ...]:
    """Both usual curves, with each kind of luck. Only Ricker takes a prior on Smax or Seq."""
    shapes = [curves.ricker, curves.beverton_holt][
        : 2 if set(settings.priors) <= {"capacity"} else 1
    ]
    models = [spec.Model(curve, {}, residuals=kind) for curve in shapes for kind in spec.RESIDUALS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the comparison shows each as failed
        return tuple(
            fit(
                rows,
                **settings.for_fit(
                    curve=model.curve, residuals=model.residuals, draws=_RIVAL_DRAWS
                ),
            )
            for model in models
            if fitting.name_of(model, False) != chosen
        )
