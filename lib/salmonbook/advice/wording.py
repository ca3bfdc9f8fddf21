"""An assessment in plain words."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from salmonbook._support.answer import IN_FULL, Answer
from salmonbook._support.prose import about, chance, joined, percent, words
from salmonbook.advice.findings import Findings, Settings
from salmonbook.advice.reference import profiles

POINTS = {
    "productivity": "Productivity (recruits per spawner)",
    "smsy": "Smsy (spawners for the most catch)",
    "umsy": "Umsy (share of the run caught there)",
    "sgen": "Sgen (spawners that rebuild to Smsy)",
    "smax": "Smax (spawners for the most recruits)",
    "seq": "Seq (spawners with no fishing)",
}
# The cautions that bear most on the answer come first.
_ORDER = (
    "proxy",
    "plausibility",
    "prior conflict",
    "prior",
    "recent counts",
    "yield",
    "falling productivity",
    "replacement",
    "assumed",
    "counting error",
    "other models",
)
_REASONS = {
    "sampler": "the fit failed",
    "years": "too few years",
    "plausibility": "implausible counts",
    "replacement": "may not replace itself",
    "density dependence": "no clear density dependence",
    "prior": "the prior sets Smsy",
    "prior conflict": "the data contradict the prior",
    "extrapolation": "the curve has no limit",
    "contrast": "too little contrast",
    "yield": "no escapement is a fair bet",
}


def _interval(summary: Any, show: Callable[[Any], str] = about) -> str:
    return (
        f"{show(summary['median'])} (90% interval {show(summary['p5'])} to {show(summary['p95'])})"
    )


def span(lower: float, upper: float) -> str:
    digits = 2 if upper > 1.25 * lower else 3
    return " to ".join(dict.fromkeys([about(lower, digits), about(upper, digits)]))


def basis(found: Findings, settings: Settings) -> str:
    years = found.fit.broods["brood_year"]
    conditions = [
        "mean recruits (bias correction on)"
        if settings.bias_correction
        else "median recruits (bias correction off)"
    ]
    conditions += ["the latest productivity"] * (settings.residuals == "random_walk")
    conditions += [f"average {settings.covariate}"] * bool(settings.covariate)
    fitted = f"{len(years)} broods from {years.min()} to {years.max()}, with counts taken as exact"
    if found.counted is not None:
        years = found.rows["brood_year"]
        fitted = f"the runs of {years.min()} to {years.max()}, allowing for gaps and for error in counts and ages"
    return (
        f"The model is {words(found.model)}, fitted to {fitted}. The advice is for "
        f"{joined(conditions)}, in the table's own unit."
    )


def _if_exact(found: Findings) -> list[str]:
    if found.counted is None or not found.rivals[0].passed:
        return []
    exact, scaled = (
        found.comparison["smsy"].iloc[0],
        ", and indices scaled to them" * bool(found.fit._counts.indices),
    )
    gap = exact / found.median("smsy") - 1
    return [
        f"With counts taken as exact{scaled}, Smsy would be {about(exact)}: {percent(abs(gap))} "
        f"{'lower' if gap < 0 else 'higher'}."
    ]


def rapid(found: Findings, settings: Settings) -> list[str]:
    assert found.ages
    table = found.rapid(settings.whole_unit)
    if table.empty:
        return []
    last = table.iloc[-1]
    sure = f", with {last['confidence']} confidence" * bool(last["confidence"])
    length = (
        f"{'an assumed' if found.ages.source.startswith('assumed') else 'a'} generation "
        f"of {found.ages.generation} years"
    )
    doubt = ""
    if found.goal and last["confidence"] and max(found.zones.values(), default=1) < 0.8:
        doubt = " Its confidence takes the benchmarks as known, and here they leave the status in doubt."
    return [
        f"The Wild Salmon Policy's rapid status in {last['year']} is {last['status']}{sure}: {last['path']}. "
        f"This is a computed signal, for {length}, and no official designation.{doubt}"
    ]


def _by_proxy(found: Findings, settings: Settings) -> list[str]:
    assert found.proxy
    points = list(found.proxy.basis)
    if own := settings.escapement_goal:
        fish = found.rows["spawners"].dropna()
        points.append(
            f"Your goal of {own:,.10g} was reached in {(fish >= own).sum()} of {len(fish)} years."
        )
    return points


def answer(found: Findings, settings: Settings) -> Answer:
    if not found.range:
        lists = {
            "Why not": [message for _, _, message in found.verdicts("no goal")],
            "Status": rapid(found, settings),
        }
        headline = f"These data cannot support an escapement goal for {found.stock}."
    else:
        cautions = sorted(
            found.verdicts("caution"), key=lambda check: (*_ORDER, check[0]).index(check[0])
        )
        points = _by_proxy(found, settings) if found.proxy else _by_curve(found, settings)
        lists = {
            "Weigh these first": [message for _, _, message in cautions],
            "The answer": points,
            "Status": [*_status(found), *rapid(found, settings)],
        }
        kind = "percentile goal, a proxy," if found.proxy else "goal range"
        headline = f"For {found.stock}, the {kind} is {span(found.range.lower, found.range.upper)} spawners."
    return Answer(headline, {heading: items for heading, items in lists.items() if items})


def _by_curve(found: Findings, settings: Settings) -> list[str]:
    goal = found.goal
    assert goal
    good = f"at least {percent(settings.share_of_maximum)} of the largest lasting catch"
    ends = percent(goal.at_ends) if goal.at_ends == settings.probability else chance(goal.at_ends)
    points = [
        f"The chance of a good yield ({good}) is {chance(goal.at_middle)} in the middle of "
        f"the range, and {ends} at its ends.",
        f"Smsy, the spawners that give the largest lasting catch, is {_interval(found.summary('smsy'))}.",
        *_if_exact(found),
        f"Umsy, the harvest rate that gives it, is {_interval(found.summary('umsy'), percent)}.",
    ]
    if own := settings.escapement_goal:
        judged = profiles(
            found.fit, own, settings.share_of_maximum, bias_correction=settings.bias_correction
        ).squeeze()
        points.append(
            f"At your goal of {own:,.10g}, the chance of a good yield is {chance(judged['optimal_yield'])}, "
            f"and that of overfishing is {chance(judged['overfishing'])}."
        )
    return [*points, basis(found, settings)]


def _status(found: Findings) -> list[str]:
    if found.recent is None or np.isnan(found.recent.level):
        return []
    years = found.recent.counts.index[found.recent.counts > 0]
    when = (
        f"From {years.min()} to {years.max()}, spawners averaged"
        if len(years) > 1
        else f"In {years[0]}, spawners were"
    )
    return [
        f"{when} {about(found.recent.level)}. The chance that this is below the lower benchmark (Sgen, "
        f"{about(found.median('sgen'))}) is {chance(found.zones['below_sgen'])}, and that it is above the upper "
        f"one (80% of Smsy) is {chance(found.zones['above_80_smsy'])}."
    ]


def overview(
    stocks: Sequence[Findings], settings: Settings
) -> tuple[str, list[str], list[list[str]]]:
    """A sentence, and a table's header and rows."""
    rows = []
    for found in stocks:
        status = found.rapid(settings.whole_unit)["status"].tolist()[-1:] or [""]
        if ends := found.range:
            cautions = ", ".join(check for check, _, _ in found.verdicts("caution"))
            odds = (
                (chance(found.goal.at_middle), percent(found.median("umsy")))
                if found.goal
                else ("", "")
            )
            rows.append([found.stock, span(ends.lower, ends.upper), *odds, *status, cautions])
        else:
            reasons = ", ".join(
                _REASONS.get(check, check) for check, _, _ in found.verdicts("no goal")
            )
            rows.append([found.stock, "no goal", "", "", *status, reasons])
    models = " or ".join(dict.fromkeys(words(found.model) for found in stocks))
    sentence = (
        f"Of {len(stocks)} stocks, {sum(found.range is not None for found in stocks)} can "
        f"support a goal, under the model {models}, with the bias correction "
        f"{'on' if settings.bias_correction else 'off'}. The chance is "
        f"that of at least {percent(settings.share_of_maximum)} of the largest lasting catch, "
        "in the middle of the range. The rapid status is a computed signal, and no official designation. "
        "Assess a stock alone to read its cautions."
    )
    return (
        sentence,
        [
            "Stock",
            "Goal (spawners)",
            "Chance",
            "Umsy",
            "Rapid status",
            "Cautions, or why there is no goal",
        ],
        rows,
    )


def said(stocks: Sequence[Findings], settings: Settings) -> Any:
    if len(stocks) > IN_FULL:
        return overview(stocks, settings)
    return [answer(found, settings) for found in stocks]
