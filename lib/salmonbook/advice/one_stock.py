"""The method that suits one stock's data, and what it finds."""

import dataclasses
import warnings

import pandas as pd

from salmonbook.advice import checks, comparison, goals, percentiles, standing
from salmonbook.advice.findings import Findings, Settings
from salmonbook.advice.reference import _estimates, reference_points
from salmonbook.models import (
    Fit,
    FitWarning,
    StateSpaceFit,
    counts,
    curves,
    fit,
    fit_state_space,
    fitting,
    life_cycle,
    spec,
)
from salmonbook.models.stocks import Line

_RIVAL_DRAWS = 2000


def method(line: Line, settings: Settings) -> tuple[str, str]:
    """The method, and why a table that has CVs does not get the state-space fit."""
    if settings.method in ("counts_exact", "percentile"):
        return settings.method, ""
    asked = settings.method == "state_space" or any(v is not None for v in settings.errors.values())
    if not asked and percentiles.applies(line.rows):
        return "percentile", ""
    if not asked and not counts.has_errors(line.rows):
        return "counts_exact", ""
    if settings.pooled:
        return "counts_exact", "A pooled fit cannot use them."
    try:
        counts.of(line.rows, **settings.for_counts(line.pink))
    except counts.Lacking as error:
        return "state_space" if asked else "counts_exact", str(error)
    return "state_space", ""


def assess(settings: Settings, job: tuple[Line, str, str, str | None, Fit | None]) -> Findings:
    line, how, lacking, unfittable, pooled = job
    rows, stock = line.rows, line.name
    step = life_cycle.step(rows, rows["brood_year"].to_numpy())
    ages = standing.return_ages(rows, settings.return_ages, line.pink, step)
    if how == "percentile":
        proxy, judged = percentiles.goal(rows, **settings.proxy)
        return Findings(stock, how, rows, judged, ages=ages, proxy=proxy)
    name = fitting.name_of(
        spec.Model(settings.curve, {}, residuals=settings.residuals), settings.pooled
    )
    if how == "state_space" and lacking:
        return Findings(stock, f"{name}_{how}", rows, [("years", "no goal", lacking)], ages=ages)
    noted = [
        checks.judged(
            "counting error", "The table has CVs, yet counts are taken as exact.", lacking
        )
    ] * bool(lacking)
    if how == "state_space":
        options = settings.for_fit()
        del options["method"]
        estimated = fit_state_space(rows, **options, **settings.for_counts(line.pink))
        exact = (
            rows if unfittable is None and not estimated._counts.indices else estimated._as_counted
        )
        table = estimated._table()
        ages = standing.return_ages(table, settings.return_ages, line.pink, step)
        rivals = (fit(exact, **settings.for_fit()), *_rivals(exact, name, settings))
        return _advised(
            Findings(stock, estimated.name, table, [], estimated, rivals, ages=ages, counted=rows),
            settings,
        )
    if unfittable:
        refused = checks.judged("years", f"It is not fitted: {unfittable}.", fatal="Add years.")
        return Findings(stock, name, rows, [refused, *noted], ages=ages)
    own = pooled or fit(rows, **settings.for_fit())
    ages = standing.return_ages(rows, settings.return_ages, line.pink, own._model.step())
    return _advised(
        Findings(stock, own.name, rows, noted, own, _rivals(rows, own.name, settings), ages=ages),
        settings,
    )


def _advised(found: Findings, settings: Settings) -> Findings:
    own, corrected = found.fit, settings.bias_correction
    plain = reference_points(own)
    points = reference_points(own, bias_correction=True) if corrected else plain
    found = dataclasses.replace(
        found,
        checks=[*checks.of_fit(own, plain), *found.checks],
        estimates=_estimates(own, points, corrected),
        comparison=comparison.compare(found.compared, corrected),
    )
    if isinstance(own, StateSpaceFit) and own.assumed:
        found.checks.append(
            checks.judged("assumed", " ".join(own.assumed), "Try other values, if you doubt these.")
        )
    if found.verdicts("no goal"):
        return found
    goal = goals.goal_range(own, points, settings.share_of_maximum, settings.probability, corrected)
    found.checks.append(
        goals.check(goal, settings.probability, points["cannot_replace"].values.mean())
    )
    if found.verdicts("no goal"):
        return found
    assert found.ages
    recent = standing.Recent.of(found.rows, found.ages.generation)
    check, verdict, message = comparison.check(found.comparison, goal)
    if found.counted is not None:
        message = f"With counts taken as exact: {message[0].lower()}{message[1:]}"
    found.checks.extend(
        [
            goals.check_size(goal, found.as_read["spawners"]),
            (check, verdict, message),
            standing.check(recent, points),
        ]
    )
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
