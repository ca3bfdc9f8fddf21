"""What to weigh before acting on an in-season forecast."""

import itertools

import numpy as np

from salmonbook._support.prose import about, day_and_month, percent, some_of
from salmonbook.inseason.daily import record, update
from salmonbook.inseason.daily.findings import Findings
from salmonbook.inseason.daily.gaps import Fault, Filled

_MANY_ESTIMATED = 0.05  # of a past season's fish
_FAR_OUT = np.array([0.025, 0.975])
_SPIKE = 8  # times any other day's count in its season
_FEWEST_DAYS_WITH_FISH = 10  # before which a run may well leap


def of(findings: Findings) -> list[str]:
    """The cautions, with those about this season first."""
    sentences = [
        _padding(findings),
        _lone_last_count(findings),
        _odd_counts(findings),
        _sudden_fall(findings),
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


def _odd_day(season: Filled) -> int | None:
    """A day whose count may be a slip: far above all the others, or far below 0 among days with many fish."""
    fish = season.fish
    highest = int(fish.argmax())
    is_mid_run = (fish > 0).sum() >= _FEWEST_DAYS_WITH_FISH
    if is_mid_run and fish[highest] > _SPIKE * max(np.sort(fish)[-2], 10):
        return highest
    lowest = int(fish.argmin())
    if -fish[lowest] > max(0.05 * fish.clip(min=0).sum(), 20):
        return lowest
    return None


def _odd_counts(findings: Findings) -> str:
    counts = []
    for season in _seasons_in_use(findings):
        day = _odd_day(season)
        if day is not None:
            year = findings.river.calendar.date(season.year, day).year
            counts.append(f"{season.fish[day]:,.0f} on {_day(findings, day)} {year}")
    if not counts:
        return ""
    return f"Far out of line with the rest of its season: {some_of(counts, most=4)}. It is used as given, so check it."


def _seasons_in_use(findings: Findings) -> list[Filled]:
    """This season, if one is under way, and then the past ones that its forecast rests on most, the latest first."""
    past = list(reversed(findings.background.past[-update.YEARS :]))
    return [findings.today.so_far, *past] if findings.today else past


def _sudden_fall(findings: Findings) -> str:
    """A weir that is partly under water still gives a count."""
    if not findings.today or not 0.1 < findings.usual_share < 0.8:
        return ""
    so_far = findings.today.so_far
    last_week = so_far.fish[max(so_far.last_day - 7, 0) : so_far.last_day + 1]
    before = np.median(last_week[:-3])
    if not (before >= 100 and 0 < last_week[-2:].max() < before / 10):
        return ""
    return (
        "The last days have under a tenth of the fish of those before, which makes the run look nearly over. "
        "If they are partial counts, leave their cells empty."
    )


def _lone_last_count(findings: Findings) -> str:
    last = findings.river.under_way or findings.river.finished[-1]
    days = last.season.reported_days
    is_alone = len(days) == 1 or days[-1] - days[-2] > 20
    if not (is_alone and last.filled.estimated > 0.1 * last.filled.total):
        return ""
    return f"The last count, of {findings.date.isoformat()}, is far from any other. Check its date."


def _lost_days(findings: Findings) -> str:
    if not (findings.today and findings.today.so_far.is_estimated.any()):
        return ""
    so_far = findings.today.so_far
    days = _days(findings, np.flatnonzero(so_far.is_estimated))
    return (
        f"There is no count for {days}. From the days around them, about {about(round(so_far.estimated))} fish are "
        "estimated to have passed then, and the interval allows for that. If no fish came, enter 0."
    )


def _suspect_zeros(season: Filled) -> np.ndarray:
    """The days with a count of 0 between days with many fish, which may be days that nobody counted."""
    fish = season.fish
    is_suspect = np.zeros(len(fish), dtype=bool)
    with_fish = np.flatnonzero(fish != 0).tolist()
    for before, after in itertools.pairwise([*with_fish, season.last_day + 1]):
        neighbours = fish[[before, after]] if after <= season.last_day else fish[[before]]
        is_suspect[before + 1 : after] = neighbours.min() >= max(30, 0.02 * season.total)
    return np.flatnonzero(is_suspect)


def _zeros(findings: Findings) -> str:
    places = []
    for season in _seasons_in_use(findings):
        days = _suspect_zeros(season)
        is_this_season = findings.today and season is findings.today.so_far
        if len(days) >= (1 if is_this_season else 3):
            places.append(f"{_days(findings, days)} in {findings.river.calendar.name(season.year)}")
    if not places:
        return ""
    return (
        f"The count is 0 beside days with many fish: {'; '.join(places[:4])}. It is taken as no fish. "
        "If nobody could count, leave those cells empty, and they will be estimated."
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
    by_count = today.by_count.interval
    before = today.preseason.interval
    median = today.updated.interval[1]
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
