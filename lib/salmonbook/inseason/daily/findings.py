"""All that was found for one stock. Its tables, its wording and its report all read this."""

import dataclasses
import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook.inseason.daily import record, timing
from salmonbook.inseason.daily.gaps import Fault
from salmonbook.inseason.daily.record import Warnings
from salmonbook.inseason.daily.river import Background, River, Update
from salmonbook.inseason.daily.timing import Timing
from salmonbook.inseason.daily.update import LogT, Total
from salmonbook.inseason.decision import decide


@dataclass(frozen=True)
class Options:
    """As `forecast_in_season` takes them."""

    forecast: float | None
    forecast_error: float | None
    escapement_goal: float | None
    cost_ratio: float


@dataclass(frozen=True)
class Findings:
    """One stock that has enough seasons for a forecast.

    Attributes:
        background: What was known before the season that is under way, or that comes next.
        preseason: That season's forecast before any count: the user's, or the background's.
        today: Its forecasts at its last count, or None if no season is under way.
        table: The past forecasts, and then each day's of the season under way.
        warnings: None with no goal.
    """

    river: River
    options: Options
    background: Background
    preseason: LogT
    today: Update | None
    table: pd.DataFrame
    warnings: Warnings | None

    @property
    def total(self) -> Total:
        """The forecast to go by."""
        return self.today.updated if self.today else Total.weighed([self.preseason], counted=0)

    @property
    def is_still_running(self) -> bool:
        """Whether the last season is past its usual end, and yet many fish were still passing."""
        return not self.today and self.river.finished[-1].fault is Fault.STILL_RUNNING

    @property
    def date(self) -> datetime.date:
        """That of the last count."""
        last = (self.river.under_way or self.river.finished[-1]).filled
        return self.river.calendar.date(last.year, last.last_day)

    @property
    def usual_share(self) -> float:
        """Of the run, by the last count."""
        return (
            float(self.background.usually_passed[self.today.so_far.last_day]) if self.today else 0
        )

    @property
    def timing(self) -> Timing:
        if not self.today:
            return Timing(np.nan, np.nan, np.nan)
        return timing.of(self.today, self.background)

    @property
    def chance_of_falling_short(self) -> float:
        """Of the goal, or NaN with none. A run that has outlasted the past ones cannot be forecast."""
        goal = self.options.escapement_goal
        return self.total.chance_under(goal) if goal and not self.is_still_running else np.nan

    @property
    def warns(self) -> bool | None:
        """By the rule of costs, or None if there is no such chance."""
        chances = pd.DataFrame({"p_low": [self.chance_of_falling_short]})
        warned = decide(chances, self.options.cost_ratio)["warned"].iloc[0]
        return None if pd.isna(warned) else bool(warned)


def of(river: River, options: Options) -> Findings:
    """For a river whose `coming` season can be forecast."""
    background = river.coming
    assert background
    preseason = background.preseason
    if options.forecast:
        preseason = dataclasses.replace(preseason, centre=np.log(options.forecast))
    if options.forecast_error:
        scale = options.forecast_error * np.sqrt(1 - 2 / preseason.degrees)  # of a t with that sd
        preseason = dataclasses.replace(preseason, scale=scale)

    today = None
    rows = []
    if river.under_way:
        season = river.under_way.season
        absent_day = river.calendar.absent_day(season.year)
        for day in range(season.reported_days[0], river.under_way.filled.last_day + 1):
            today = background.update(season, day, preseason)
            if day != absent_day:
                share = background.usually_passed[day]
                rows += record.rows(river, season.year, day, share, today, observed=np.nan)
    tables = [record.past_forecasts(river), pd.DataFrame(rows, columns=record.COLUMNS)]
    table = pd.concat([part for part in tables if len(part)] or tables[:1], ignore_index=True)

    goal = options.escapement_goal
    warnings = record.warnings(river, goal, options.cost_ratio) if goal else None
    return Findings(
        river=river,
        options=options,
        background=background,
        preseason=preseason,
        today=today,
        table=table,
        warnings=warnings,
    )
