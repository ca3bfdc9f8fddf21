"""What to weigh before acting on an in-season forecast."""

import itertools

import numpy as np

from salmonbook._support.prose import about, day_and_month, percent, some_of
from salmonbook.inseason.daily import record
from salmonbook.inseason.daily.findings import Findings
from salmonbook.inseason.daily.gaps import Fault

_MANY_ESTIMATED = 0.05  # of a past season's fish
_ENDS = np.array([0.1, 0.5, 0.9])
_FAR_OUT = np.array([0.025, 0.975])
_SPIKE = 8  # times any other day's count, this season or in the past


def of(findings: Findings) -> list[str]:
    """The cautions, with those about this season first."""
    sentences = [
        _padding(findings),
        _spike(findings),
        _lost_days(findings),
        _zeros(findings),
        _users_forecast(findings),
        _conflict(findings),
        _beyond_the_past(findings),
        *_left_out(findings),
        _past_estimates(findings),
        _old_seasons(findings),
        _few_seasons(findings),
        _narrow_intervals(findings),
    ]
    return [sentence for sentence in sentences if sentence]


def _day(findings: Findings, day: int) -> str:
    return day_and_month(findings.river.calendar.day_and_month(day))


def _days(findings: Findings, days: np.ndarray) -> str:
    """As prose, with days in a row as a span."""
    spans = []
    for stretch in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1):
        ends = dict.fromkeys([_day(findings, stretch[0]), _day(findings, stretch[-1])])
        spans.append(" to ".join(ends))
    return some_of(spans, most=5)


def _padding(findings: Findings) -> str:
    under_way = findings.river.under_way
    if not (under_way and under_way.filled.is_padded):
        return ""
    return (
        f"After {_day(findings, under_way.filled.last_day)} the table has no more fish, on days when there "
        "usually are many. Those days are taken as not yet counted. If they were counted, the run has stopped "
        "short, and this forecast is too high."
    )


def _spike(findings: Findings) -> str:
    """One day far above all others may be a slipped digit."""
    if not findings.today:
        return ""
    fish = findings.today.so_far.fish
    day = int(abs(fish).argmax())
    second = np.sort(abs(fish))[-2]
    most_in_the_past = max(season.fish.max() for season in findings.background.past)
    is_unheard_of = abs(fish[day]) > most_in_the_past or findings.usual_share > 0.1
    if not (abs(fish[day]) > _SPIKE * max(second, 10) and is_unheard_of):
        return ""
    return (
        f"The count of {_day(findings, day)}, {fish[day]:,.0f}, is over {_SPIKE} times any other day's this "
        "season. It is used as given, so check it."
    )


def _lost_days(findings: Findings) -> str:
    if not (findings.today and findings.today.so_far.is_estimated.any()):
        return ""
    so_far = findings.today.so_far
    days = _days(findings, np.flatnonzero(so_far.is_estimated))
    return (
        f"There is no count for {days}. From the days around them, about {about(round(so_far.estimated))} fish are "
        "estimated to have passed then, and the interval allows for that. If no fish came, enter 0."
    )


def _zeros(findings: Findings) -> str:
    """Zeros between days with many fish may be days that nobody counted."""
    if not findings.today:
        return ""
    so_far = findings.today.so_far
    days = np.flatnonzero(so_far.fish != 0)
    suspects: list[int] = []
    for before, after in itertools.pairwise([*days, so_far.last_day + 1]):
        neighbours = so_far.fish[[before, after if after <= so_far.last_day else before]]
        if after - before > 1 and neighbours.min() >= max(30, 0.02 * so_far.total):
            suspects += range(before + 1, after)
    if not suspects:
        return ""
    return (
        f"The count is 0 on {_days(findings, np.array(suspects))}, beside days with many fish. It is taken "
        "as no fish. If nobody could count, leave those cells empty, and they will be estimated."
    )


def _users_forecast(findings: Findings) -> str:
    forecast = findings.options.forecast
    if not forecast:
        return ""
    low, high = findings.background.preseason.quantiles(_FAR_OUT)
    if low <= forecast <= high:
        return ""
    return (
        f"Your forecast of {about(forecast)} is far from the {about(low)} to {about(high)} that recent years "
        "suggest. It must be of the fish that will pass this site, after any fishing below it."
    )


def _conflict(findings: Findings) -> str:
    today = findings.today
    if not (today and today.by_count):
        return ""
    by_count = today.by_count.quantiles(_ENDS)
    before = today.preseason.quantiles(_ENDS)
    median = today.updated.quantiles(_ENDS)[1]
    do_overlap = by_count[0] <= before[2] and before[0] <= by_count[2]
    if do_overlap or abs(np.log(median / by_count[1])) < 0.1:
        return ""
    return (
        f"The count alone points to {about(by_count[1])}, and the pre-season forecast to {about(before[1])}. "
        "Their intervals do not overlap, and the answer lies between. One of them is probably wrong this year."
    )


def _beyond_the_past(findings: Findings) -> str:
    if not findings.today or findings.usual_share < 0.1:
        return ""
    so_far = findings.today.so_far
    past = findings.background.cumulative[:, so_far.last_day]
    if past.min() / 2 <= so_far.total <= 2 * past.max():
        return ""
    side = "under half the lowest" if so_far.total < past.min() else "over twice the highest"
    return f"The count is {side} on record for this date, so past seasons are a poor guide."


def _left_out(findings: Findings) -> list[str]:
    river = findings.river
    sentences = []
    for fault in Fault:
        years = [
            river.calendar.name(year.season.year) for year in river.finished if year.fault is fault
        ]
        if years:
            sentences.append(f"Left out, as no whole season: {some_of(years)} ({fault.value}).")
    return sentences


def _past_estimates(findings: Findings) -> str:
    calendar = findings.river.calendar
    seasons = [
        season
        for season in findings.background.past
        if season.estimated > _MANY_ESTIMATED * season.total
    ]
    if not seasons:
        return ""
    years = some_of(calendar.name(season.year) for season in seasons)
    return f"Over {percent(_MANY_ESTIMATED)} of the total is estimated for lost days in {years}."


def _old_seasons(findings: Findings) -> str:
    last_whole = findings.background.past[-1].year
    river = findings.river
    if (river.under_way or river.finished[-1]).season.year - last_whole <= 3:
        return ""
    return f"The last whole season is {river.calendar.name(last_whole)}. The run may have changed since."


def _few_seasons(findings: Findings) -> str:
    seasons = len(findings.background.past)
    if seasons >= 10:
        return ""
    return (
        f"There are only {seasons} whole seasons, so the usual timing and the interval are rough."
    )


def _narrow_intervals(findings: Findings) -> str:
    scores = record.scores(findings.table).query("method == 'updated'")
    if scores.empty or scores["years"].max() < 8 or scores["held"].mean() >= 0.65:
        return ""
    return (
        f"On this river the 80% intervals have held the total only {percent(scores['held'].mean())} "
        "of the time, so take this one as too narrow."
    )
