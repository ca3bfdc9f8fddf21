"""What `forecast_in_season` returns: each stock's findings, offered as tidy tables."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from salmonbook._support import answer
from salmonbook._support.answer import Answer
from salmonbook.inseason.daily import cautions, record, wording
from salmonbook.inseason.daily.findings import Findings
from salmonbook.inseason.daily.river import Year
from salmonbook.stocks.reading import Source, name_among


@dataclass(frozen=True, repr=False)
class InSeasonForecast:
    """Each stock's updated total, as tidy tables. Print it, or end a notebook's cell with it, for the answer.

    Attributes:
        remarks: How the file was read.
    """

    remarks: list[str]
    _findings: tuple[Findings, ...] = field(kw_only=True)
    _too_short: dict[str, str] = field(kw_only=True)
    _reading_cautions: tuple[str, ...] = field(kw_only=True)
    _source: Source = field(kw_only=True)

    def __repr__(self) -> str:
        return answer.as_text(answers(self).values())

    def _repr_markdown_(self) -> str:
        return answer.as_markdown(answers(self).values())

    @property
    def stocks(self) -> list[str]:
        """The stocks that have enough past seasons for a forecast."""
        return [findings.river.name for findings in self._findings]

    def select(self, stock: str) -> "InSeasonForecast":
        """The part about one stock."""
        chosen = self._findings[self.stocks.index(name_among(self.stocks, stock))]
        return dataclasses.replace(self, _findings=(chosen,), _too_short={})

    @property
    def cautions(self) -> list[str]:
        """What to weigh before acting, each with its stock's name."""
        sentences = list(self._too_short.values())
        for findings in self._findings:
            sentences += [f"{findings.river.name}: {caution}" for caution in cautions.of(findings)]
        return sentences

    @property
    def table(self) -> pd.DataFrame:
        """Each `method`'s forecast of the total (fish) on each `date`, from what was known on that day.

        The methods are "preseason", "count_alone" and "updated", which is the one to go by. There are
        rows for each day of a season under way, whose `observed` total is empty; and for up to 15 finished
        seasons, on the days by which a `usual_share` of 0.1, 0.25, 0.5, 0.75 and 0.9 had passed.
        """
        tables = [findings.table for findings in self._findings]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @property
    def today(self) -> pd.DataFrame:
        """A row for each stock, at the `date` of its last count. Unless `under_way`, it is for the next season.

        The fish `so_far` include those `estimated` for lost days. `chance` is that of reaching the
        `escapement_goal`, and `warn` goes by the rule of costs. `timing` is "early", "late" or "unclear".
        """
        rows = []
        for findings in self._findings:
            p10, median, p90 = findings.total.interval
            today = findings.today
            row = {
                "stock": findings.river.name,
                "date": findings.date.isoformat(),
                "under_way": today is not None,
                "so_far": today.so_far.total if today else 0,
                "estimated": today.so_far.estimated if today else 0,
                "usual_share": findings.usual_share,
                "p10": p10,
                "median": median,
                "p90": p90,
                "escapement_goal": findings.options.escapement_goal or np.nan,
                "chance": 1 - findings.chance_of_falling_short,
                "warn": findings.warns,
                "timing": findings.timing.verdict.value,
                "days_late": findings.timing.median,
            }
            rows.append(row)
        return pd.DataFrame(rows)

    @property
    def record(self) -> pd.DataFrame:
        """By `usual_share` and `method`, the `years` tested, the mean absolute log `error`, and the share `held`."""
        return record.scores(self.table)

    @property
    def warnings(self) -> pd.DataFrame:
        """By `day` (month and day), how many of the past `poor_years` a warning `caught`, and its `false_alarms`.

        It is `reliable` from the day after which it always caught 80% of them, and spared 80% of the
        `other_years`. With no goal, the table is empty.
        """
        columns = [
            "stock",
            "day",
            "caught",
            "poor_years",
            "false_alarms",
            "other_years",
            "reliable",
        ]
        findings = self._findings[0]  # a goal is for one stock
        replayed = findings.warnings
        if replayed is None or replayed.by_day.empty:
            return pd.DataFrame(columns=columns)
        days = replayed.by_day["day"]
        first_reliable = replayed.reliable_from
        return replayed.by_day.assign(
            stock=findings.river.name,
            day=[f"{findings.river.calendar.day_and_month(day):%m-%d}" for day in days],
            poor_years=replayed.poor_years,
            other_years=replayed.other_years,
            reliable=first_reliable is not None and days >= first_reliable,
        )[columns]

    @property
    def seasons(self) -> pd.DataFrame:
        """Each `season`'s `total` (fish), those `estimated` for its `days_lost`, and why it may be `left_out`."""
        rows = []
        for findings in self._findings:
            for year in _every_year(findings):
                filled = year.filled
                row = {
                    "stock": findings.river.name,
                    "season": findings.river.calendar.name(filled.year),
                    "total": filled.total,
                    "estimated": filled.estimated,
                    "days_lost": int(filled.is_estimated.sum()),
                    "under_way": year is findings.river.under_way,
                    "left_out": year.fault.value if year.fault else "",
                }
                rows.append(row)
        return pd.DataFrame(rows)

    @property
    def counts(self) -> pd.DataFrame:
        """The `count` (fish) of each `date`, from a season's first to its last, and whether it is `estimated`."""
        rows = []
        for findings in self._findings:
            calendar = findings.river.calendar
            for year in _every_year(findings):
                filled = year.filled
                days = np.flatnonzero(~np.isnan(year.season.fish) | filled.is_estimated)
                absent_day = calendar.absent_day(filled.year)
                for day in days[(days <= filled.last_day) & (days != absent_day)]:
                    date = calendar.date(filled.year, day).isoformat()
                    rows.append(
                        [findings.river.name, date, filled.fish[day], filled.is_estimated[day]]
                    )
        return pd.DataFrame(rows, columns=["stock", "date", "count", "estimated"])

    @property
    def methods(self) -> str:
        """How the forecast was made, in words fit for a review."""
        return wording.methods(self._source)


# The records behind the tables, for the reports. They are functions, and not methods, so that
# the records stay out of the public surface.


def findings_of(forecast: InSeasonForecast) -> tuple[Findings, ...]:
    """All that was found for each stock that has a forecast."""
    return forecast._findings


def answers(forecast: InSeasonForecast) -> dict[str, Answer]:
    """Each stock's answer in words, those with too few seasons last."""
    by_stock = {}
    for findings in forecast._findings:
        by_stock[findings.river.name] = wording.answer(findings, forecast._reading_cautions)
    for stock, reason in forecast._too_short.items():
        by_stock[stock] = Answer(reason, {})
    return by_stock


def _every_year(findings: Findings) -> list[Year]:
    river = findings.river
    return [*river.finished, river.under_way] if river.under_way else river.finished
