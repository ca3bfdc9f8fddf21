"""An assessment in plain words: one stock's answer in full, or many stocks in a line each."""

from collections.abc import Callable, Sequence

from salmonbook._support.answer import CAUTIONS, IN_FULL, Answer, Overview, doubt_of_scale
from salmonbook._support.prose import (
    about,
    chance,
    in_units,
    joined,
    named_years,
    percent,
    words,
)
from salmonbook.advice import quantities, status_wording
from salmonbook.advice.draws import Estimate
from salmonbook.advice.findings import Findings
from salmonbook.advice.goals import Goal
from salmonbook.advice.settings import Settings
from salmonbook.stocks import Cell, Topic, screening

ADVICE = "The answer"  # the heading of the list that gives the goal's numbers in sentences
REFERENCE_POINTS = {
    "productivity": "Productivity (recruits per spawner)",
    "smsy": "Smsy (spawners for maximum sustained yield)",
    "umsy": "Umsy (harvest rate for that yield)",
    "sgen": "Sgen (spawners that rebuild to Smsy)",
    "smax": "Smax (spawners for the most recruits)",
    "seq": "Seq (spawners with no fishing)",
}
REFUSALS_IN_BRIEF = {
    Topic.SAMPLER: "the fit failed",
    Topic.YEARS: "too few years",
    Topic.PLAUSIBILITY: "implausible counts",
    Topic.REPLACEMENT: "may not replace itself",
    Topic.DENSITY_DEPENDENCE: "no clear density dependence",
    Topic.PRIOR: "the prior sets Smsy",
    Topic.PRIOR_CONFLICT: "the data contradict the prior",
    Topic.EXTRAPOLATION: "the curve has no limit",
    Topic.CONTRAST: "too little contrast",
    Topic.YIELD: "no escapement is likely enough to give a good yield",
    Topic.HARVEST_RATE: "fished too hard for percentiles",
}
_OVERVIEW_HEADER = [
    "Stock",
    "Goal (spawners)",
    "Chance",
    "Umsy",
    "Rapid status",
    "Cautions, or why there is no goal",
]


def answers_or_overview(stocks: Sequence[Findings], settings: Settings) -> list[Answer] | Overview:
    """Each stock's answer in full; or of many stocks, a line each."""
    if len(stocks) > IN_FULL:
        return overview(stocks, settings)
    return [answer(findings, settings) for findings in stocks]


def span(lower: float, upper: float) -> str:
    """A range of fish in words. A narrow one gets a third digit, and is one number if its ends still round alike."""
    digits = 2 if upper > 1.25 * lower else 3
    start = about(lower, digits)
    end = about(upper, digits)
    return start if start == end else f"{start} to {end}"


def answer(findings: Findings, settings: Settings) -> Answer:
    """One stock's headline, cautions, goal and status."""
    cautions = [check for check in findings.cautions if check.kind not in status_wording.TOPICS]
    if not findings.range:  # with no goal to qualify, only those about the data still matter
        cautions = [check for check in cautions if check.kind in screening.TOPICS]

    sections = {CAUTIONS: [check.message for check in cautions]}
    if findings.goal:
        sections[ADVICE] = _goal_from_curve(findings, findings.goal, settings)
    elif findings.proxy:
        sections[ADVICE] = [*findings.proxy.basis, *_users_goal(findings, settings)]
    else:
        sections["Why not"] = [check.message for check in findings.refusals]
        sections["Your goal"] = _users_goal(findings, settings)
    sections["Status"] = status_wording.in_full(findings)

    filled_sections = {heading: items for heading, items in sections.items() if items}
    usual = findings.record.spawners.counted.median()
    doubt = doubt_of_scale("your goal", settings.escapement_goal, usual)
    return Answer(_headline(findings) + doubt, filled_sections)


def _headline(findings: Findings) -> str:
    """The goal; but first, zeros that leave the stock with no status."""
    if findings.range:
        kind = "percentile goal, a proxy," if findings.proxy else "goal range"
        headline = f"For {findings.stock}, the {kind} is {_goal_range(findings)} spawners."
    else:
        headline = f"These data cannot support an escapement goal for {findings.stock}."
    if findings.has_fallen:
        headline = f"{_lower_rate(findings)} {headline}"

    generation = findings.record.generation_to(findings.status.year)
    zeros = findings.record.spawners.years(Cell.ZERO, among=generation)
    if zeros and not findings.status.given:
        return f"With counts of zero in {named_years(zeros)}, there is no status. {headline}"
    return headline


def _lower_rate(findings: Findings) -> str:
    """What a clear fall in productivity means for the harvest rate."""
    assert findings.recent
    long_run = percent(findings.median("umsy"))
    if findings.recent.probably_cannot_replace:
        return (
            "Productivity has fallen so far that the stock probably cannot replace itself: while "
            f"that lasts, it can bear no harvest, and not the long run's {long_run}."
        )
    rate = percent(findings.recent_estimate("umsy").median)
    return (
        f"Productivity has fallen: while that lasts, the best harvest rate is {rate}, "
        f"and not the long run's {long_run}."
    )


def _goal_range(findings: Findings) -> str:
    """The range in its unit, as in "1.1 to 2.1 million"."""
    if not findings.range:
        return "no goal"
    return span(findings.range.lower, findings.range.upper) + in_units(findings.record.unit)


def chance_at_middle(goal: Goal, settings: Settings) -> str:
    """That of a good yield, in words."""
    return goal.in_words(goal.at_middle, settings.probability)


def _goal_from_curve(findings: Findings, goal: Goal, settings: Settings) -> list[str]:
    """The chances that go with the range, the reference points, and what they rest on."""
    good_yield = f"at least {percent(settings.share_of_maximum)} of the maximum sustained yield, or lasting catch"
    at_ends = percent(goal.at_ends)
    at_middle = chance_at_middle(goal, settings)
    smsy = _with_interval(findings.estimate("smsy"), about)
    umsy = _with_interval(findings.estimate("umsy"), percent)
    when = (
        "at the latest productivity" if settings.residuals == "random_walk" else "in the long run"
    )
    of_long_run = [
        f"The chance of a good yield ({good_yield}) is {at_middle} in the middle of "
        f"the range, and {at_ends} at its ends.",
        f"Smsy, the escapement that gives that maximum, is {smsy}.",
        *_if_counts_were_exact(findings),
        f"Umsy, the harvest rate that gives it {when}, is {umsy}.",
    ]
    if findings.has_fallen:
        points = [*_recent_points(findings), *of_long_run]
    else:
        points = [*of_long_run, *_recent_points(findings)]
    return [*points, *_users_goal(findings, settings), _basis(findings, settings)]


def _recent_points(findings: Findings) -> list[str]:
    """A paragraph on the reference points at the last generation's productivity."""
    if not findings.recent:
        return []
    umsy = _with_interval(findings.recent_estimate("umsy"), percent)
    sentences = [
        f"At the productivity of the last generation (the {findings.recent.broods}), "
        f"Umsy is {umsy}."
    ]
    if not findings.recent.probably_cannot_replace:
        smsy = _with_interval(findings.recent_estimate("smsy"), about)
        sgen = _with_interval(findings.recent_estimate("sgen"), about)
        sentences.append(f"Smsy is then {smsy}, and Sgen is {sgen}.")
    if findings.recent.may_not_replace:
        sentences.append(
            "The chance that the stock could not replace itself at that productivity is "
            f"{chance(findings.recent.cannot_replace, 1)}."
        )
    if findings.fit.specification.covariates:
        sentences.append("That productivity includes the covariate's effect on those broods.")
    if findings.recent.model != findings.model:
        exact = ", with counts taken as exact" if findings.recent_takes_counts_as_exact else ""
        sentences.append(f"These come from a second fit, in which productivity drifts{exact}.")
    return [" ".join(sentences)]


def _with_interval(estimate: Estimate, show: Callable[[float], str]) -> str:
    return f"{show(estimate.median)} (90% interval {show(estimate.p5)} to {show(estimate.p95)})"


def _users_goal(findings: Findings, settings: Settings) -> list[str]:
    """A sentence on the user's own goal, if they gave one."""
    verdict = quantities.judge_goal(findings, settings)
    if not verdict:
        return []
    goal = f"{verdict.goal:,.10g}{in_units(findings.record.unit)}"
    reached = f"reached in {verdict.years_met} of {verdict.years_counted} years with a count"
    if verdict.years_counted == 0:
        return [f"There is no count by which to judge your goal of {goal}."]
    if findings.goal:
        return [
            f"At your goal of {goal}, the chance of a good yield is {chance(verdict.optimal_yield)}, "
            f"and that of overfishing is {chance(verdict.overfishing)}. It was {reached}."
            + _at_upper_end(findings, settings)
        ]
    return [f"Your goal of {goal} was {reached}."]


def _at_upper_end(findings: Findings, settings: Settings) -> str:
    upper = settings.escapement_goal_upper
    if not upper:
        return ""
    verdict = quantities.judge_goal(findings, settings.with_goal(upper, None))
    assert verdict
    return (
        f" At its upper end of {upper:,.10g}, the chance of a good yield is "
        f"{chance(verdict.optimal_yield)}."
    )


def _if_counts_were_exact(findings: Findings) -> list[str]:
    """For a state-space fit, a sentence on how much allowing for counting error has moved Smsy."""
    if not (findings.fits and findings.state_space_fit):
        return []
    same_model = findings.fits.comparison.iloc[0]  # with counts taken as exact
    if not same_model["passed"]:
        return []
    difference = same_model["smsy"] / findings.median("smsy") - 1
    direction = "lower" if difference < 0 else "higher"
    on_indices = ", and indices scaled to them" if findings.record.indices else ""
    return [
        f"With counts taken as exact{on_indices}, Smsy would be {about(same_model['smsy'])}: "
        f"{percent(abs(difference))} {direction}."
    ]


def _basis(findings: Findings, settings: Settings) -> str:
    """The model, the years and the conditions that the advice rests on."""
    if findings.state_space_fit:
        years = findings.state_space_fit.states["year"].values
        data = (
            f"the runs of {years.min()} to {years.max()}, "
            "allowing for gaps and for error in counts and ages"
        )
    else:
        years = findings.fit.broods["brood_year"].to_numpy()
        data = (
            f"{len(years)} broods from {years.min()} to {years.max()}, with counts taken as exact"
        )

    if settings.bias_correction:
        conditions = ["mean recruits (bias correction on)"]
    else:
        conditions = ["median recruits (bias correction off)"]
    if settings.residuals == "random_walk":
        conditions.append("the latest productivity")
    if settings.covariate:
        conditions.append(f"average {settings.covariate}")

    fish_per_unit = findings.record.unit
    unit = "the table's own unit" if fish_per_unit == 1 else f"units of {fish_per_unit:,.0f} fish"
    return (
        f"The model is {words(findings.model)}, fitted to {data}. The advice is for "
        f"{joined(conditions)}, in {unit}."
    )


def overview(stocks: Sequence[Findings], settings: Settings) -> Overview:
    """Many stocks as a table with a row for each, and a paragraph on how to read it."""
    with_a_goal = [findings for findings in stocks if findings.range]
    distinct_models = dict.fromkeys(words(findings.model) for findings in stocks)
    on_or_off = "on" if settings.bias_correction else "off"
    explanation = (
        f"Of {len(stocks)} stocks, {len(with_a_goal)} can support a goal, under the model "
        f"{' or '.join(distinct_models)}, with the bias correction {on_or_off}. "
        f"The chance is that of at least {percent(settings.share_of_maximum)} of the maximum "
        "sustained yield, in the middle of the range. "
        "Where productivity has clearly fallen, Umsy is for the last generation's, and what it "
        '"was" is for the long run. '
        "The rapid status is for each stock's last year with a count or a catch. "
        "It is a computed signal, and no official designation. "
        "Assess a stock alone to read its cautions."
    )
    rows = [_overview_row(findings, settings) for findings in stocks]
    return Overview(explanation, _OVERVIEW_HEADER, rows)


def _overview_row(findings: Findings, settings: Settings) -> list[str]:
    """One stock's cells, in the order of `_OVERVIEW_HEADER`."""
    return [
        findings.stock,
        _goal_range(findings),
        chance_at_middle(findings.goal, settings) if findings.goal else "",
        _rate_in_brief(findings),
        status_wording.in_brief(findings.status),
        ", ".join(_concerns_in_brief(findings)),
    ]


def _rate_in_brief(findings: Findings) -> str:
    if not findings.goal:
        return ""
    long_run = percent(findings.median("umsy"))
    if findings.has_fallen:
        return f"{percent(findings.recent_estimate('umsy').median)} (was {long_run})"
    return long_run


def _concerns_in_brief(findings: Findings) -> list[str]:
    """The topics of a goal's cautions; or why there is no goal, and the cautions on the data and the status."""
    if findings.range:
        return [check.kind.value for check in findings.cautions]
    reasons = [REFUSALS_IN_BRIEF.get(check.kind, check.kind.value) for check in findings.refusals]
    still_matter = (*screening.TOPICS, *status_wording.TOPICS)
    cautions = [check.kind.value for check in findings.cautions if check.kind in still_matter]
    return reasons + cautions
