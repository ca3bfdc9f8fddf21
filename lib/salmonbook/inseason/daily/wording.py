"""An in-season forecast in plain words."""

from collections.abc import Sequence

import numpy as np

from salmonbook import __version__
from salmonbook._support.answer import CAUTIONS, Answer, doubt_of_scale
from salmonbook._support.prose import about, chance, chance_beside, day_and_month, percent, some_of
from salmonbook.inseason.daily import cautions, record
from salmonbook.inseason.daily.findings import Findings
from salmonbook.inseason.daily.river import FEWEST_SEASONS, River
from salmonbook.inseason.daily.timing import Verdict
from salmonbook.inseason.daily.update import Total
from salmonbook.stocks.reading import Source

_AS_IN_PAST_YEARS = (
    "This is of the fish that pass the counting site, which have escaped the fishery below it. So it assumes "
    "fishing as in past years: a closure would raise the total, and more fishing would lower it."
)
_METHOD = (
    "For each day, up to 15 past seasons give a regression of log(fish passed / fish to come) on how much of the "
    "count came in the last few days, with Student's t error. The pre-season forecast is the user's, or a mean of "
    "five simple forecasts from past totals, weighted by their past errors. Each has an assumed 2% chance of being "
    "far out. The update is the product of the two, among totals above the fish already counted. A lost day is "
    "estimated from the days around it and the usual timing, with an assumed log sd of 0.5. A season that stopped "
    "early, or with over a quarter of its fish estimated, is left out. A warning is due when the chance of missing "
    "the goal is over 1 / (1 + the cost ratio). Every past forecast uses only what was known on its day."
)


def methods(source: Source) -> str:
    return (
        f"{_METHOD} This is salmonbook {__version__}, on {source.name} (SHA-256 {source.checksum})."
    )


def too_few_seasons(river: River) -> str:
    """Why a stock has no forecast."""
    whole = len(river.whole)
    seasons = "1 whole past season" if whole == 1 else f"{whole} whole past seasons"
    sentence = f"{river.name} has {seasons}, and a forecast needs {FEWEST_SEASONS}. Add earlier years' counts."
    faults = [
        f"{river.calendar.name(year.season.year)} ({year.fault.value})"
        for year in river.finished
        if year.fault
    ]
    if faults:
        sentence += f" These are left out: {some_of(faults, most=5)}."
    return sentence


def answer(findings: Findings, reading_cautions: Sequence[str]) -> Answer:
    """One stock's headline, cautions, forecast and record."""
    sections = {
        CAUTIONS: [*reading_cautions, *cautions.of(findings)],
        "The answer": [
            *_sources(findings),
            *_timing(findings),
            *_goal(findings),
            _AS_IN_PAST_YEARS,
        ],
        "Its record on this river": [*_errors(findings), *_warnings(findings)],
    }
    filled_sections = {heading: items for heading, items in sections.items() if items}
    usual = np.median([season.total for season in findings.background.past])
    doubt = doubt_of_scale("your goal", findings.options.escapement_goal, usual)
    return Answer(_headline(findings) + doubt, filled_sections)


def _with_interval(total: Total) -> str:
    """With the fewest digits that tell the ends apart, and keep the lower one from falling under the count."""
    low, median, high = total.interval
    digits = 2 if high > 1.25 * low else 3
    while float(f"{low:.{digits}g}") < total.counted and digits < 9:
        digits += 1
    return f"{_fish(median, digits)} (80% interval {_fish(low, digits)} to {_fish(high, digits)})"


def _fish(fish: float, digits: int) -> str:
    return about(fish, digits) if fish >= 10 ** (digits - 1) else f"{fish:.0f}"


def _headline(findings: Findings) -> str:
    if findings.is_still_running:
        return _still_running(findings)
    headline = _this_season(findings) if findings.today else _next_season(findings)
    goal = findings.options.escapement_goal
    if not goal:
        return headline
    if findings.total.counted >= goal:
        return f"{headline} The goal of {goal:,.0f} is already reached."
    limit = findings.options.cost_ratio / (1 + findings.options.cost_ratio)
    reaching = chance_beside(1 - findings.chance_of_falling_short, limit)
    advice = "warn" if findings.warns else "no warning is due"
    whose = "The" if findings.today else "That next season's"
    return f"{headline} {whose} chance of reaching {goal:,.0f} is {reaching}, with fishing as in past years: {advice}."


def _last_date(findings: Findings) -> str:
    return f"{day_and_month(findings.date)} {findings.date.year}"


def _this_season(findings: Findings) -> str:
    assert findings.today
    total = _with_interval(findings.total)
    sentence = f"As of {_last_date(findings)}, the season's total for {findings.river.name} is forecast at {total}."
    so_far = findings.today.so_far
    if so_far.estimated > 0.25 * so_far.total > 0:
        share = percent(min(so_far.estimated / so_far.total, 1), 5)
        sentence += f" But {share} of the fish so far are estimates, for days with no count."
    return sentence


def _next_season(findings: Findings) -> str:
    river = findings.river
    last = river.finished[-1]
    season = f"The {river.calendar.name(last.season.year)} season of {river.name}"
    if last.fault:
        counted = last.filled.total - last.filled.estimated
        sentence = (
            f"{season} has counts to {_last_date(findings)}, of {counted:,.0f} fish, but cannot stand as a "
            f"whole one: {last.fault.value}. Check its dates and counts."
        )
    else:
        sentence = (
            f"{season} is over, with {last.filled.total:,.0f} fish to {_last_date(findings)}."
        )
    return f"{sentence} Before any count, the next is forecast at {_with_interval(findings.total)}."


def _still_running(findings: Findings) -> str:
    last = findings.river.finished[-1].filled
    sentence = (
        f"As of {_last_date(findings)}, {findings.river.name} is past the usual end of its run, yet "
        f"{last.fish[last.last_day]:,.0f} fish passed that day. The total will be over the {last.total:,.0f} "
        "so far, by more than past seasons can tell."
    )
    goal = findings.options.escapement_goal
    if goal:
        sentence += (
            f" The goal of {goal:,.0f} is {'already' if last.total >= goal else 'not yet'} reached."
        )
    return sentence


def _sources(findings: Findings) -> list[str]:
    """The count so far, and the two forecasts that are weighed."""
    origin = "From recent years"
    if findings.options.forecast:
        error = (
            "as you gave it"
            if findings.options.forecast_error
            else "assumed to be that of recent years' forecasts"
        )
        origin = f"From yours, with its error {error}"
    today = findings.today
    if not today:
        whose = "your own" if findings.options.forecast else "from recent years"
        total = _with_interval(findings.total)
        return [
            f"The next season's pre-season forecast, {total}, is {whose}. Add its counts as they come."
        ]
    so_far = today.so_far
    counted = (
        f"{so_far.total:,.0f} fish have passed" if so_far.total > 0 else "No fish have passed yet"
    )
    if so_far.estimated >= 1:
        counted += f", of which {so_far.estimated:,.0f} are estimated"
    sentences = [
        f"{counted}. By this date, {percent(findings.usual_share)} of the run usually has.",
        f"{origin}, the pre-season forecast was {_with_interval(today.preseason)}.",
    ]
    if today.by_count and findings.usual_share >= 0.02:
        sentences[-1] += f" The count alone gives {_with_interval(today.by_count)}."
    else:
        sentences[-1] += " It is too early for the count to add much."
    return sentences


def _timing(findings: Findings) -> list[str]:
    if not findings.today:
        return []
    timing = findings.timing
    if np.isnan(timing.median):
        return ["Whether the run is early or late is unclear, with so few fish due or seen."]
    span = f"{_days(timing.p10)} to {_days(timing.p90)}"
    nearest, furthest = sorted(abs(round(end)) for end in (timing.p10, timing.p90))
    if _days(timing.p10) == _days(timing.p90):
        span = _days(timing.median)
    elif timing.verdict is not Verdict.UNCLEAR:
        span = f"{nearest} to {furthest} days {timing.verdict.value}"
    if timing.verdict is Verdict.UNCLEAR:
        return [
            f"Whether the run is early or late is unclear: against recent seasons, it is {span}."
        ]
    return [f"The run looks {timing.verdict.value}: against recent seasons, it is {span}."]


def _days(days_late: float) -> str:
    days = abs(round(days_late))
    if days == 0:
        return "on time"
    return f"{days} {'day' if days == 1 else 'days'} {'late' if days_late > 0 else 'early'}"


def _goal(findings: Findings) -> list[str]:
    goal = findings.options.escapement_goal
    if not goal:
        return ["For the chance of reaching a goal, and whether to warn, give --escapement-goal."]
    if findings.total.counted >= goal or findings.is_still_running:
        return []
    cost_ratio = findings.options.cost_ratio
    return [
        f"A missed poor year is taken to cost {cost_ratio:g} times as much as a false alarm. So a warning is due "
        f"when the chance of falling short is over {chance(1 / (1 + cost_ratio), 1)}."
    ]


def _errors(findings: Findings) -> list[str]:
    """The typical miss at each stage, as a percent: exp(mean absolute log error) - 1."""
    scores = record.scores(findings.table)
    if scores.empty:
        return ["No past season has five whole ones before it, so the forecast is untested here."]
    updated = scores.query("method == 'updated'")
    before = scores.query("method == 'preseason'")["error"].iloc[0]
    stages = [
        f"{percent(np.expm1(row.error))} at {percent(row.usual_share)}"
        for row in updated.itertuples()
    ]
    years = updated["years"].max()
    seasons = "1 past season" if years == 1 else f"{years} past seasons"
    return [
        f"In {seasons}, each forecast from earlier years alone, it was typically off by {percent(np.expm1(before))} "
        f"before the season; and as the usual run passed, by {some_of(stages)}. Its 80% intervals held the "
        f"total {percent(updated['held'].mean())} of the time."
    ]


def _warnings(findings: Findings) -> list[str]:
    replayed = findings.warnings
    if replayed is None or replayed.by_day.empty:
        return []
    tested = replayed.poor_years + replayed.other_years
    if not replayed.can_be_judged:
        return [
            f"The goal was missed in {replayed.poor_years} of those {tested}. To say when a warning is reliable "
            f"takes {record.FEWEST_OF_EACH} poor years and {record.FEWEST_OF_EACH} others."
        ]
    standard = (
        f"caught at least {percent(record.RELIABLE)} of the {replayed.poor_years} poor years, with a false alarm "
        f"in at most {percent(1 - record.RELIABLE)} of the other {replayed.other_years}"
    )
    first_day = replayed.reliable_from
    if first_day is None:
        return [
            f"A warning has not been reliable from any date: to the end of the run, it has not always {standard}."
        ]
    date = day_and_month(findings.river.calendar.day_and_month(first_day))
    sentence = f"A warning has been reliable from {date}: on each day since, it {standard}."
    sentence += " So few years make that date rough."
    if findings.today and findings.today.so_far.last_day < first_day:
        sentence += " Today is before it."
    return [sentence]
