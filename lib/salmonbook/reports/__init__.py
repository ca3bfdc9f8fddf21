"""Advice as charts, and as one page that can be emailed and printed."""

import os

import pandas as pd

from salmonbook._support import disk
from salmonbook.advice import Assessment
from salmonbook.advice.mixed_stock import MixedStockAssessment
from salmonbook.forecast import RunForecast
from salmonbook.inseason.daily import InSeasonForecast
from salmonbook.reports import (
    assessment_figures,
    forecast_figures,
    in_season_figures,
    mixed_stock,
    mixed_stock_figures,
    shell,
)
from salmonbook.reports.assessment import AssessmentReport
from salmonbook.reports.figure import Figure
from salmonbook.reports.forecast import ForecastReport
from salmonbook.reports.in_season import InSeasonReport

__all__ = ["figures", "write_report"]

Result = Assessment | RunForecast | MixedStockAssessment | InSeasonForecast


def figures(assessment: Result, *names: str, trials: pd.DataFrame | None = None) -> list[Figure]:
    """The named charts of one stock, each as (Altair chart, caption). What does not apply is left out.

    An assessment has "at_a_glance", "counts", "data", "curve", "residuals", "models", "profiles",
    "productivity", "status", "rapid_status", "kobe", "sensitivity" and "retrospective"; and with a
    state-space fit, "ages", "indices" and "priors".

    Given `harvest_trials` as `trials`, it has "rules", "your_goal" and "goal_slider"; and given
    `management_trials`, "management". "stocks" compares all its stocks. A forecast has "forecast" and "methods".

    A mixed-stock fishery has "tradeoff", "tradeoff_recent", "through_time", "stocks", "status" and "limit".
    An in-season forecast has "season", "day_by_day", "record" and "warnings".
    """
    if isinstance(assessment, InSeasonForecast):
        return in_season_figures.figures(assessment, *names)
    if isinstance(assessment, MixedStockAssessment):
        return mixed_stock_figures.figures(assessment, *names)
    if isinstance(assessment, RunForecast):
        return forecast_figures.figures(assessment, *names)
    return assessment_figures.figures(assessment, *names, trials=trials)


def first_figures(result: Result) -> list[Figure]:
    """The chart that goes with a result's headline: one, or none if it has nothing to draw."""
    if isinstance(result, MixedStockAssessment):
        names = ["tradeoff", "status"]
    elif isinstance(result, Assessment):
        names = ["profiles", "data"] if len(result.stocks) == 1 else ["stocks"]
    elif len(result.stocks) == 1:
        names = ["season"] if isinstance(result, InSeasonForecast) else ["forecast"]
    else:
        names = []
    for name in names:
        drawn = figures(result, name)
        if drawn:
            return drawn[:1]
    return []


def write_report(assessment: Result, path: str | os.PathLike[str]) -> None:
    """Write an assessment, a forecast or a fishery, with its charts and methods, as one self-contained HTML page.

    Of more than 12 stocks it gives an overview, with each one's cautions.
    """
    target = disk.target(path, ".html", ".htm")
    if isinstance(assessment, MixedStockAssessment):
        mixed_stock.write(assessment, target)
    elif isinstance(assessment, InSeasonForecast):
        shell.write(InSeasonReport(assessment), target)
    elif isinstance(assessment, RunForecast):
        shell.write(ForecastReport(assessment), target)
    else:
        shell.write(AssessmentReport(assessment), target)
