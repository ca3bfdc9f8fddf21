"""A forecast in plain words."""

import numpy as np

from salmonbook._support.answer import Answer
from salmonbook._support.prose import about, chance, joined, percent
from salmonbook.forecast import methods
from salmonbook.forecast.retrospective import FEWEST_ERRORS, SHOWN, Retrospective

WORDS = {
    "five_year_mean": "the five-year mean",
    "last_run": "the last run",
    "same_line": "the same line's last two runs",
    "sibling": "siblings",
    "spawner_recruit": "the spawner-recruit curve",
}
METHOD = (
    "Each method forecast each past year from earlier years alone. The ensemble is their geometric mean, with "
    f"weights of 1 / MSE^2, from past log errors that fade by half in {methods.HALF_LIFE} years. An interval "
    "reaches as far each way as four fifths of that method's own past errors, of which it takes up to 30."
)


def _range(median: float, factor: float, less: float = 0) -> str:
    low, middle, high = (about(max(median * factor**n - less, 0)) for n in (-1, 0, 1))
    return middle if np.isnan(factor) else f"{middle} (80% interval {low} to {high})"


def subject(found: Retrospective) -> str:
    history, year = found.known.history, found.years[-1]
    if history.kind == "broods":
        return f"return from the {year - history.ages[0]} brood"
    return f"{year} {'run' if history.kind == 'runs' else 'escapement'}"


def cautions(found: Retrospective) -> list[str]:
    history, said, skill = found.known.history, [], found.skill().set_index("method")
    if history.kind == "broods":
        said.append(
            "The table has no runs, and no ages from which to build them. So this forecasts a whole brood, which is "
            f"{'taken' if history.usual else 'assumed'} to return at age {history.ages[0]}, in {found.years[-1]}. "
            "It uses the brood before, which in real time is not all home."
        )
    if history.kind == "escapements":
        said.append(
            "The table has no catches, so this forecasts the escapement under past fishing, and not the run."
        )
    if found.last_row >= found.years[-1]:
        said.append(
            f"The table has fish to {found.last_row}, but no whole run after {found.years[-1] - history.step}. "
            "To forecast a later year, add the fish that have returned so far, in unfinished broods too."
        )
    if (tested := len(found.errors().values)) < 10:
        said.append(
            f"Only {tested} past years could be tested, so "
            + (
                f"there is no interval. It needs {FEWEST_ERRORS}."
                if tested < FEWEST_ERRORS
                else "the interval is itself unsure."
            )
        )
    elif skill.loc["ensemble", "held"] < 0.6:
        said.append(
            f"Lately only {percent(skill.loc['ensemble', 'held'])} of these intervals held the run."
        )
    recent = found.errors().values[-5:].round(6)
    if len(recent) == 5 and abs(np.sign(recent).sum()) == 5:
        said.append(f"The last five forecasts were all too {'low' if recent[0] > 0 else 'high'}.")
    return said


def _usual(found: Retrospective) -> str:
    """What to compare it with: in a cyclic stock, its own line."""
    errors = found.skill().set_index("method")["error"]
    line, mean = (
        found.forecasts[-1, list(methods.METHODS).index(n)] for n in ("same_line", "five_year_mean")
    )
    if np.isfinite(line) and errors["same_line"] < 0.8 * errors["five_year_mean"]:
        apart = methods.cycle(found.known)
        return f"Its runs are cyclic, and this line's last two, {apart} years apart, averaged {about(line)}."
    return f"{'This line' if found.known.history.step > 1 else 'The table'}'s last five years averaged {about(mean)}."


def _more(found: Retrospective) -> list[str]:
    history, made = found.known.history, dict(zip(methods.METHODS, found.weights > 0, strict=True))
    if history.kind == "escapements":
        return ["Each year's catch, so that the whole run can be forecast."]
    if history.step > 1:
        return []
    if len(found.known.ages) < 2:
        curve = (
            " With usual ages, as in --ages 4=0.6,5=0.4, the spawner-recruit curve could be tried."
        )
        return [
            "Each year's own ages. Young fish foretell their older siblings, and that is often the best method. "
            "One set of ages for all years cannot."
            + curve
            * (not history.usual and history.kind == "runs")
        ]
    if not made["sibling"]:
        return [
            f"The last run's ages, and {methods.FEWEST_PAIRS + 1} years of ages in a row, for siblings."
        ]
    return ["Ages such as 1.2 and 1.3, if the fish differ in their years in fresh water."] * bool(
        (history.fresh < 0).all()
    )


def answer(found: Retrospective, goal: float | None) -> Answer:
    errors, skill, points = found.errors(), found.skill().set_index("method"), list[str]()
    ages = found.ages().query(f"median > {0.02 * found.median}")
    if len(ages) > 1:
        points.append(
            f"By age: {joined(f'{about(r.median)} at {r.age}' for r in ages.itertuples())}."
        )
    if goal:
        reached = errors.chance_over(goal / found.median)
        if np.isfinite(reached):
            points.append(
                f"The chance that it reaches your goal of {goal:,.10g} is {chance(reached)}."
            )
        if found.known.history.kind != "escapements":
            points.append(
                f"That goal leaves a catch of {_range(found.median, errors.factor, goal)}."
            )
    points.append(_usual(found))
    shares = skill["weight"].dropna().sort_values(ascending=False)
    tested = [
        f"The forecast weighs {joined(f'{WORDS[str(n)]} ({percent(w)})' for n, w in shares.items() if w > 0)}."
    ]
    if years := skill.loc["ensemble", "years"]:
        ours, plain = (np.exp(skill["error"][name]) for name in ("ensemble", "five_year_mean"))
        tested.append(
            f"In the last {min(years, SHOWN)} years it would typically have been off by a factor of {ours:.2f}, "
            f"and the five-year mean by {plain:.2f}."
        )
    lists = {
        "Weigh these first": cautions(found),
        "In detail": points,
        "How it has done": tested,
        "What would help": _more(found),
    }
    headline = f"For {found.stock}, the {subject(found)} is forecast at {_range(found.median, errors.factor)}."
    return Answer(headline, {heading: items for heading, items in lists.items() if items})


def overview(stocks: tuple[Retrospective, ...]) -> tuple[str, list[str], list[list[str]]]:
    rows = [
        [f.stock, subject(f), _range(f.median, f.errors().factor), str(len(cautions(f)) or "")]
        for f in stocks
    ]
    sentence = "These are the ensemble's, in the table's own unit. Forecast a stock alone to read its cautions."
    return sentence, ["Stock", "Of", "Forecast", "Cautions"], rows
