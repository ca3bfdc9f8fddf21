"""A forecast in plain words."""

from collections.abc import Sequence

import numpy as np

from salmonbook._support.answer import CAUTIONS, Answer, Overview, doubt_of_scale
from salmonbook._support.prose import about, chance, joined, named_years, percent
from salmonbook.forecast import methods, results
from salmonbook.forecast.ensemble import FOLLOWED, SHORT_HALF_LIFE
from salmonbook.forecast.methods import Method
from salmonbook.forecast.outcome import Outcome
from salmonbook.forecast.retrospective import Retrospective
from salmonbook.forecast.siblings import FEWEST_PAIRS, HALF_LIFE
from salmonbook.forecast.spread import DEGREES_OF_FREEDOM, MOST_ERRORS, Distribution
from salmonbook.stocks.checks import Check
from salmonbook.stocks.uses import Subject

WORDS = {
    Method.FIVE_YEAR_MEAN: "the five-year mean",
    Method.LAST_RUN: "the last run",
    Method.SAME_LINE: "the same line's last two runs",
    Method.SIBLING: "siblings",
    Method.SPAWNER_RECRUIT: "the spawner-recruit curve",
}
METHOD = (
    "Each method forecast each past year from earlier years alone. The ensemble is their geometric mean, with "
    f"weights of 1 / MSE^2, from past log errors that fade by half in {HALF_LIFE} years. It then moves by "
    f"{FOLLOWED:.0%} of its recent mean signed error, which fades by half in {SHORT_HALF_LIFE} years. An interval "
    f"reaches as far each way as four fifths of that method's own past errors, of which it takes up to {MOST_ERRORS}. "
    "It is wider where recent runs are missing, and the ensemble's low end is lower where runs have fallen short. "
    f"Chances and catches are from a Student's t with {DEGREES_OF_FREEDOM} degrees of freedom, on the log scale, "
    "that has the same median and interval."
)


def answer(outcome: Outcome, goal: float | None) -> Answer:
    """One stock's forecast, or why it has none."""
    cautions = [check.message for check in outcome.cautions]
    tested = outcome.tested
    if tested is None:
        return Answer(f"For {outcome.stock}, there is no forecast.", {"Why": cautions})
    lists = {
        CAUTIONS: cautions,
        "Your goal": on_goal(tested, goal),
        "In detail": [*_ages(tested), _usual(tested)],
        "How it has done": [_weights(tested), *_errors(tested), _held(tested)],
        "What would help": _what_would_help(tested),
    }
    headline = (
        f"For {tested.stock}, the {_subject(tested)} is forecast at {_range(tested.coming.run)}."
    )
    if outcome.unit != 1:
        numbers = "All numbers, your goal too," if goal else "All numbers"
        headline += f" {numbers} are in units of {outcome.unit:,.0f} fish."
    headline += doubt_of_scale("your goal", goal, tested.coming.run.median)
    return Answer(headline, {heading: items for heading, items in lists.items() if items})


def overview(outcomes: Sequence[Outcome]) -> Overview:
    """A line for each stock, with the topics of its cautions."""
    rows = []
    for outcome in outcomes:
        topics = "; ".join(_topic(check, outcome.step) for check in outcome.cautions)
        tested = outcome.tested
        if tested:
            rows.append([outcome.stock, _subject(tested), _range(tested.coming.run), topics])
        else:
            rows.append([outcome.stock, "", "none", f"{topics}. {outcome.checks[-1].message}"])
    sentence = "These are the ensemble's, in the table's own unit. Forecast a stock alone to read its cautions."
    return Overview(sentence, ["Stock", "Of", "Forecast", "Cautions"], rows)


def on_goal(tested: Retrospective, goal: float | None) -> list[str]:
    """The chance of meeting the goal, with no fishing and with each catch."""
    if not goal:
        return []
    run = results.next_run(tested, goal)
    target = f"your goal of {goal:,.10g}"
    is_escapement = tested.known.history.kind is Subject.ESCAPEMENTS
    if not tested.coming.run.has_interval:
        sentences = [f"With no interval, there is no chance to give of reaching {target}."]
        if not is_escapement:
            sentences.append(f"The median surplus over it is {about(run.catch)}.")
        return sentences
    if is_escapement:
        return [
            f"With fishing as in the past, the chance of reaching {target} is {_chance(run.chance)}."
        ]
    unfished = f"With no fishing, the chance of reaching {target} is {_chance(run.chance)}."
    if not run.catch:
        return [unfished, "There is no surplus: no catch meets it with a chance of 75% or of 90%."]
    return [
        unfished,
        f"The median surplus is {about(run.catch)}. Catch that, and the chance is "
        f"{_chance(run.chance_after_catch)}.",
        f"{_catch(run.catch_75, '75%').capitalize()}, and {_catch(run.catch_90, '90%')}.",
    ]


def _catch(fish: float, wanted: str) -> str:
    if fish:
        return f"a catch of {about(fish)} meets the goal with a chance of {wanted}"
    return f"even no fishing does not give a chance of {wanted}"


def _chance(value: float) -> str:
    """To the nearest 5%, but more finely near the ends, where that would mislead."""
    if value < 0.001:
        return "far under 1%"
    return chance(value, step=5 if 0.1 <= value <= 0.9 else 1)


def _topic(check: Check, step: int) -> str:
    if not check.years:
        return check.kind.value
    if len(check.years) > 4:
        return (
            f"{check.kind.value} ({len(check.years)} years, {check.years[0]} to {check.years[-1]})"
        )
    return f"{check.kind.value} ({named_years(check.years, step)})"


def _range(run: Distribution) -> str:
    if not run.has_interval:
        return about(run.median)
    return f"{about(run.median)} (80% interval {about(run.p10)} to {about(run.p90)})"


def _subject(tested: Retrospective) -> str:
    history = tested.known.history
    if history.kind is Subject.BROODS:
        return f"return from the {history.coming - history.classes[0].age} brood"
    noun = "run" if history.kind is Subject.RUNS else "escapement"
    return f"{history.coming} {noun}"


def _ages(tested: Retrospective) -> list[str]:
    coming = tested.coming
    least = 0.02 * coming.run.median
    parts = [f"{about(fish)} at {age}" for age, fish in coming.by_age.items() if fish > least]
    return [f"By age: {joined(parts)}."] if len(parts) > 1 else []


def _usual(tested: Retrospective) -> str:
    """What to compare it with: in a cyclic stock, its own line."""
    skill = results.skill(tested)
    runs = tested.coming.by_method
    if Method.SAME_LINE in runs and skill["same_line"].error < 0.8 * skill["five_year_mean"].error:
        return (
            f"Its runs are cyclic, and this line's last two, {methods.cycle(tested.known)} years "
            f"apart, averaged {about(runs[Method.SAME_LINE].median)}."
        )
    whose = "This line's" if tested.known.history.step > 1 else "The table's"
    which = "counted years" if tested.coming.staleness.years else "years"
    return f"{whose} last five {which} averaged {about(runs[Method.FIVE_YEAR_MEAN].median)}."


def _weights(tested: Retrospective) -> str:
    coming = tested.coming
    ranked = sorted(coming.by_method, key=lambda method: -coming.weights[method])
    parts = joined(f"{WORDS[method]} ({percent(coming.weights[method])})" for method in ranked)
    change = np.expm1(FOLLOWED * coming.bias)
    if abs(change) < 0.02:
        return f"The forecast weighs {parts}."
    moved = "raised" if change > 0 else "lowered"
    return f"The forecast weighs {parts}. It is {moved} by {percent(abs(change))}, to follow recent errors."


def _errors(tested: Retrospective) -> list[str]:
    if not tested.past:
        return []
    skill = results.skill(tested)
    return [
        f"In the last {len(tested.past)} years tested it would typically have been off by a factor of "
        f"{np.exp(skill[results.ENSEMBLE].error):.2f}, and the five-year mean by "
        f"{np.exp(skill['five_year_mean'].error):.2f}."
    ]


def _held(tested: Retrospective) -> str:
    record = tested.record
    if not record.years:
        return "No past interval could be tested, so how often they held is unknown."
    held = f"Its past 80% intervals held what came in {record.held} of {record.years} years"
    if record.held == record.years:
        return f"{held}."
    return f"{held}, with {record.below} below them and {record.above} above."


def _what_would_help(tested: Retrospective) -> list[str]:
    """The data that would most improve the forecast, if any would."""
    history = tested.known.history
    if history.kind is Subject.ESCAPEMENTS:
        return ["Each year's catch, so that the whole run can be forecast."]
    if history.step > 1:
        return []
    if len(tested.known.ages) < 2:
        advice = (
            "Each year's own ages. Young fish foretell their older siblings, and that is often the "
            "best method. One set of ages for all years cannot."
        )
        if not history.usual and history.kind is Subject.RUNS:
            advice += " With usual ages, as in --ages 4=0.6,5=0.4, the spawner-recruit curve could be tried."
        return [advice]
    if Method.SIBLING not in tested.coming.by_method:
        return [
            f"The last run's ages, and {FEWEST_PAIRS + 1} years of ages in a row, for siblings."
        ]
    if all(age_class.freshwater is None for age_class in history.classes):
        return ["Ages such as 1.2 and 1.3, if the fish differ in their years in fresh water."]
    return []
