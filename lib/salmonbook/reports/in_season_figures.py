"""An in-season forecast's charts, each with a caption that says what to notice."""

import datetime
from collections.abc import Iterable

import numpy as np
import pandas as pd

from salmonbook import charts
from salmonbook._support.prose import about, day_and_month
from salmonbook._support.refusals import no_such
from salmonbook.charts import theme
from salmonbook.errors import InputError
from salmonbook.inseason.daily import InSeasonForecast, record, update
from salmonbook.inseason.daily.findings import Findings
from salmonbook.inseason.daily.gaps import Filled
from salmonbook.inseason.daily.result import findings_of
from salmonbook.reports.figure import Figure

_LABELS = {
    "day": ("Date", theme.DAY),
    "date": "Date",
    "p10": ("10th percentile", theme.COUNT),
    "p90": ("90th percentile", theme.COUNT),
    "series": "",
    "method": "",
}


def figures(forecast: InSeasonForecast, *names: str) -> list[Figure]:
    """The named figures of one stock. Those that do not apply to it are left out."""
    for name in names:
        if name not in _FIGURES:
            raise no_such("figure of an in-season forecast", name, _FIGURES)
    if len(forecast.stocks) > 1:
        raise InputError(
            "An in-season forecast's figures are of one stock. Choose it with select()."
        )
    (findings,) = findings_of(forecast)
    drawn = [_FIGURES[name](findings) for name in names]
    return [figure for figure in drawn if figure]


def _dated(dates: Iterable[datetime.date]) -> pd.DataFrame:
    """Each date as a `day` for the axis, and in words."""
    rows = [(theme.day_number(date), day_and_month(date)) for date in dates]
    return pd.DataFrame(rows, columns=["day", "date"])


def _on_days(findings: Findings, year: int, days: np.ndarray, **columns: object) -> pd.DataFrame:
    dates = [findings.river.calendar.date(year, day) for day in days]
    return _dated(dates).assign(**columns)


def _levels(findings: Findings) -> dict[str, float] | None:
    goal = findings.options.escapement_goal
    return {f"Goal, {goal:,.0f}": goal} if goal else None


def _season(findings: Findings) -> Figure:
    """This season's cumulative count over the band of past ones, with its projection."""
    river = findings.river
    latest = (river.under_way or river.finished[-1]).filled
    background = findings.background
    past = [season.cumulative for season in background.past if season is not latest][
        -update.YEARS :
    ]
    first_day = min(background.day_of(0.001), latest.last_day)
    last_day = background.day_of(0.999)
    days = np.arange(max(first_day - 2, 0), last_day + 1)
    low, median, high = np.quantile(np.array(past)[:, days], update.ENDS, axis=0)
    counted_days = days[days <= latest.last_day]

    name = river.calendar.name(latest.year)
    parts = [
        _on_days(
            findings, latest.year, counted_days, fish=latest.cumulative[counted_days], series=name
        ),
        _on_days(
            findings, latest.year, days, p10=low, fish=median, p90=high, series="Past seasons"
        ),
    ]
    caption = f"The band of past seasons holds eight in ten of the last {len(past)}."
    if findings.today:
        parts.append(_projection(findings, latest, last_day))
        total = findings.total.interval[1]
        caption = f"The projection ends at {about(total)}, in its 80% band. {caption}"
    estimated_days = counted_days[latest.is_estimated[counted_days]]
    points = None
    if len(estimated_days):
        points = _on_days(
            findings, latest.year, estimated_days, fish=latest.cumulative[estimated_days]
        )
        caption += " Grey dots mark days with no count, which are estimated."
    chart = charts.lines(
        pd.concat(parts),
        "day",
        "fish",
        f"{river.name}: the count so far",
        color="series",
        band=("p10", "p90"),
        points=points,
        levels=_levels(findings),
        labels={**_LABELS, "fish": "Cumulative count (fish)"},
    )
    return Figure(chart, caption)


def _projection(findings: Findings, so_far: Filled, last_day: int) -> pd.DataFrame:
    """The fish still to come, spread over the rest of the season by the usual timing."""
    days = np.arange(so_far.last_day, last_day + 1)
    passed = findings.background.usually_passed[days]
    share_of_rest = (passed - passed[0]) / max(passed[-1] - passed[0], 1e-9)
    to_come = (findings.total.interval - so_far.total).clip(min=0)
    low, median, high = so_far.total + np.outer(to_come, share_of_rest)
    return _on_days(
        findings, so_far.year, days, p10=low, fish=median, p90=high, series="Projection"
    )


def _day_by_day(findings: Findings) -> Figure | None:
    """How the forecast of this season's total has moved."""
    if not findings.today:
        return None
    table = findings.table[findings.table["observed"].isna()]
    updated = table[table["method"] == "updated"]
    preseason = table[table["method"] == "preseason"].assign(p10=np.nan, p90=np.nan)
    rows = pd.concat([updated, preseason], ignore_index=True)
    dates = _dated(map(datetime.date.fromisoformat, rows["date"]))
    shown = dates.assign(
        p10=rows["p10"], fish=rows["median"], p90=rows["p90"], method=rows["method"].map(_METHODS)
    )
    chart = charts.lines(
        shown,
        "day",
        "fish",
        "How the forecast has moved",
        color="method",
        band=("p10", "p90"),
        dots=len(updated) < 3,
        levels=_levels(findings),
        labels={**_LABELS, "fish": "Forecast of the total (fish)"},
    )
    caption = (
        f"From {about(preseason['median'].iloc[0])} before the season to {about(updated['median'].iloc[-1])} today. "
        "The band is each day's 80% interval, from what was known on that day."
    )
    return Figure(chart, caption)


def _record(findings: Findings) -> Figure | None:
    """Each method's past error, as the run goes on."""
    scores = record.scores(findings.table)
    if scores.empty:
        return None
    shown = scores[["usual_share", "years"]].assign(
        miss=np.expm1(scores["error"]), method=scores["method"].map(_METHODS)
    )
    chart = charts.lines(
        shown,
        "usual_share",
        "miss",
        "How far off the forecast has been",
        color="method",
        dots=True,
        labels={
            "usual_share": ("Share of the run that has usually passed (%)", theme.SHARE),
            "miss": ("Typical miss (%)", theme.SHARE),
            "years": ("Seasons", "d"),
            "method": "",
        },
    )
    caption = (
        f"Over {scores['years'].max()} past seasons, each forecast from earlier years alone. "
        "A typical miss of 30% is a factor of 1.3, either way."
    )
    return Figure(chart, caption)


def _warnings(findings: Findings) -> Figure | None:
    """How often a warning would have been given, in poor years and in others."""
    replayed = findings.warnings
    if replayed is None or not (replayed.poor_years and replayed.other_years):
        return None
    year = findings.background.past[-1].year
    days = replayed.by_day["day"].to_numpy()
    shares = {
        f"The {replayed.poor_years} under the goal": replayed.by_day["caught"]
        / replayed.poor_years,
        f"The {replayed.other_years} others": replayed.by_day["false_alarms"]
        / replayed.other_years,
    }
    parts = [
        _on_days(findings, year, days, warned=share, series=name) for name, share in shares.items()
    ]
    marks = None
    caption = "A sound warning has the first line high, and the second low."
    if replayed.reliable_from is not None:
        date = findings.river.calendar.date(year, replayed.reliable_from)
        marks = {"Reliable": theme.day_number(date)}
        caption += f" It has been reliable from {day_and_month(date)}."
    chart = charts.lines(
        pd.concat(parts),
        "day",
        "warned",
        "Which past seasons would have had a warning",
        color="series",
        marks=marks,
        labels={**_LABELS, "warned": ("Seasons warned of (%)", theme.SHARE)},
    )
    return Figure(chart, caption)


_METHODS = {
    "preseason": "Before the season",
    "count_alone": "The count alone",
    "updated": "Updated",
}
_FIGURES = {"season": _season, "day_by_day": _day_by_day, "record": _record, "warnings": _warnings}
