"""What the morning's report of an in-season forecast says, and the tables that it shares with the chapter."""

import datetime

from salmonbook._support.prose import day_and_month
from salmonbook.charts.theme import SHARE
from salmonbook.inseason.daily import InSeasonForecast
from salmonbook.inseason.daily.result import answers, findings_of
from salmonbook.publish.document import Document
from salmonbook.reports.in_season_figures import figures
from salmonbook.reports.table import LabelledTable

_FISH = ",.0f"
_LAST_DAYS = 7


class InSeasonReport:
    """An in-season forecast as a `shell.Report`."""

    def __init__(self, forecast: InSeasonForecast) -> None:
        self.forecast = forecast
        self.answers = answers(forecast)
        self.stocks = list(self.answers)
        self.remarks = forecast.remarks

    def title(self) -> str:
        date = max(findings.date for findings in findings_of(self.forecast))
        subject = self.stocks[0] if len(self.stocks) == 1 else f"{len(self.stocks)} stocks"
        return f"In-season update for {subject}, to {day_and_month(date)} {date.year}"

    def add_overview(self, page: Document) -> None:
        page.items(answer.headline for answer in self.answers.values())

    def add_stock(self, page: Document, stock: str, level: int) -> None:
        answer = self.answers[stock]
        page.say(answer.headline, lead=True)
        if stock not in self.forecast.stocks:  # its headline says why it has no forecast
            return
        one_stock = self.forecast.select(stock)
        page.figures(figures(one_stock, "season"))
        page.lists(answer, level)
        page.figures(figures(one_stock, "day_by_day"))
        if one_stock.today["under_way"].item():
            page.table(*last_days(one_stock))
        if not one_stock.record.empty:
            page.table(*errors(one_stock), data=one_stock.record)
        page.figures(figures(one_stock, "warnings"))

    def add_cautions(self, page: Document) -> None:
        page.items(self.forecast.cautions)

    def closing_methods(self, in_full: bool) -> list[str]:
        return [self.forecast.methods]


def last_days(one_stock: InSeasonForecast) -> LabelledTable:
    """The last week's counts of a season under way, each with that day's forecast."""
    forecasts = one_stock.table.query("method == 'updated' and observed.isna()").tail(_LAST_DAYS)
    days = forecasts.merge(one_stock.counts, on=["stock", "date"])
    days["date"] = days["date"].map(datetime.date.fromisoformat).map(day_and_month)
    labels = {
        "count": ("Fish", _FISH),
        "usual_share": ("Usually passed by then", SHARE),
        "median": ("Forecast of the total", ",.3r"),
        "p10": ("10th percentile", ",.3r"),
        "p90": ("90th percentile", ",.3r"),
    }
    return LabelledTable(
        days[["date", "count", "estimated", *list(labels)[1:]]], "The last days", labels
    )


def errors(one_stock: InSeasonForecast) -> LabelledTable:
    """Each method's past error at each stage, and how often the update's interval held."""
    scores = one_stock.record
    table = scores.pivot(index="usual_share", columns="method", values="error")
    table = table.reindex(columns=["preseason", "count_alone", "updated"])
    table["held"] = scores.query("method == 'updated'").set_index("usual_share")["held"]
    labels = {
        "usual_share": ("Usually passed", SHARE),
        "preseason": ("Before the season", ".2f"),
        "count_alone": ("The count alone", ".2f"),
        "updated": ("Updated", ".2f"),
        "held": ("Its 80% intervals that held", SHARE),
    }
    caption = f"Mean absolute log errors, in {scores['years'].max()} past seasons"
    return LabelledTable(table.reset_index(), caption, labels)
