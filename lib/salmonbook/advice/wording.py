"""An assessment in plain words. All is plain text, which each medium escapes in its own way."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from salmonbook._support.prose import about, chance, joined, percent, plain, words
from salmonbook.advice.findings import Findings, Settings
from salmonbook.advice.reference import profiles

IN_FULL = 4  # more stocks than this get a line each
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
    "plausibility",
    "prior conflict",
    "prior",
    "recent counts",
    "yield",
    "falling productivity",
    "replacement",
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
    "yield": "no escapement is a fair bet",
}


@dataclass(frozen=True)
class Answer:
    headline: str
    lists: dict[str, list[str]]  # each under its heading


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
    return (
        f"The model is {words(found.model)}, fitted to {len(years)} broods from {years.min()} to {years.max()}, "
        f"with counts taken as exact. The advice is for {joined(conditions)}, in the table's own unit."
    )


def answer(found: Findings, settings: Settings) -> Answer:
    if not (goal := found.goal):
        reasons = [message for _, _, message in found.verdicts("no goal")]
        return Answer(
            f"These data cannot support an escapement goal for {found.stock}.", {"Why not": reasons}
        )
    cautions = sorted(
        found.verdicts("caution"), key=lambda check: (*_ORDER, check[0]).index(check[0])
    )
    good = f"at least {percent(settings.share_of_maximum)} of the largest lasting catch"
    ends = percent(goal.at_ends) if goal.at_ends == settings.probability else chance(goal.at_ends)
    points = [
        f"The chance of a good yield ({good}) is {chance(goal.at_middle)} in the middle of "
        f"the range, and {ends} at its ends.",
        f"Smsy, the spawners that give the largest lasting catch, is {_interval(found.summary('smsy'))}.",
        f"Umsy, the harvest rate that gives it, is {_interval(found.summary('umsy'), percent)}.",
        *_status(found),
    ]
    if own := settings.escapement_goal:
        judged = profiles(
            found.fit, own, settings.share_of_maximum, bias_correction=settings.bias_correction
        ).squeeze()
        points.append(
            f"At your goal of {own:,.10g}, the chance of a good yield is {chance(judged['optimal_yield'])}, "
            f"and that of overfishing is {chance(judged['overfishing'])}."
        )
    lists = {
        "Weigh these first": [message for _, _, message in cautions],
        "The answer": [*points, basis(found, settings)],
    }
    headline = f"For {found.stock}, the goal range is {span(goal.lower, goal.upper)} spawners."
    return Answer(headline, {heading: items for heading, items in lists.items() if items})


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
        if goal := found.goal:
            cautions = ", ".join(check for check, _, _ in found.verdicts("caution"))
            numbers = (
                span(goal.lower, goal.upper),
                chance(goal.at_middle),
                percent(found.median("umsy")),
            )
            rows.append([found.stock, *numbers, cautions])
        else:
            reasons = ", ".join(
                _REASONS.get(check, check) for check, _, _ in found.verdicts("no goal")
            )
            rows.append([found.stock, "no goal", "", "", reasons])
    sentence = (
        f"Of {len(stocks)} stocks, {sum(found.goal is not None for found in stocks)} can "
        "support a goal, under the model "
        f"{words(stocks[0].model)}, with the bias correction "
        f"{'on' if settings.bias_correction else 'off'}. The chance is "
        f"that of at least {percent(settings.share_of_maximum)} of the largest lasting catch, "
        "in the middle of the range. "
        "Assess a stock alone to read its cautions."
    )
    return (
        sentence,
        ["Stock", "Goal (spawners)", "Chance", "Umsy", "Cautions, or why there is no goal"],
        rows,
    )


def as_text(stocks: Sequence[Findings], settings: Settings) -> str:
    if len(stocks) > IN_FULL:
        sentence, header, rows = overview(stocks, settings)
        widths = [min(max(map(len, column)), 40) for column in zip(header, *rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
        return "\n".join([*table, "", textwrap.fill(sentence, 96)])
    lines = []
    for said in (answer(found, settings) for found in stocks):
        lines += [said.headline, ""]
        for heading, items in said.lists.items():
            wrapped = (
                textwrap.fill(item, 96, initial_indent="  - ", subsequent_indent="    ")
                for item in items
            )
            lines += [f"{heading}:", *wrapped, ""]
    return "\n".join(lines[:-1])


def as_markdown(stocks: Sequence[Findings], settings: Settings) -> str:
    if len(stocks) > IN_FULL:
        sentence, header, rows = overview(stocks, settings)
        table = [" | ".join(["", *map(plain, row), ""]).strip() for row in (header, *rows)]
        return "\n".join([plain(sentence), "", table[0], "|---" * len(header) + "|", *table[1:]])
    lines = []
    for said in (answer(found, settings) for found in stocks):
        lines += [f"**{plain(said.headline)}**", ""]
        for heading, items in said.lists.items():
            lines += [f"{heading}:", "", *(f"- {plain(item)}" for item in items), ""]
    return "\n".join(lines)
