"""This season's total, updated from the daily counts at a weir, a tower, a sonar or a dam."""

# Read update.py first: it has the method.
#
#     seasons.py      the days of a season, which may cross the new year
#     gaps.py         days that were lost, and seasons that were cut short
#     preseason.py    the forecast before any fish, from recent years
#     update.py       what the count so far says, and the two weighed together
#     river.py        one stock's forecast on any day, from what was known on that day
#     timing.py       whether the run looks early or late
#     record.py       how those forecasts, and their warnings, have done in past years
#
# `procedure.py` reads the table and makes each stock's `findings.py`, which `result.py` offers as
# tables and `wording.py` as sentences.

from salmonbook.inseason.daily.procedure import forecast_in_season
from salmonbook.inseason.daily.result import InSeasonForecast

__all__ = ["InSeasonForecast", "forecast_in_season"]
