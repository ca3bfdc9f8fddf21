"""`forecast_in_season`: from a table of daily counts to each stock's updated total."""

import inspect
from typing import Any

from salmonbook._support import kinds
from salmonbook._support.kinds import CV, Positive
from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.inseason.daily import findings, river, wording
from salmonbook.inseason.daily.findings import Options
from salmonbook.inseason.daily.result import InSeasonForecast
from salmonbook.stocks import reading as stock_reading
from salmonbook.stocks.reading import Table
from salmonbook.tables import read_daily
from salmonbook.tables.remarks import Kind


def forecast_in_season(
    table: Table,
    *,
    stock: str | None = None,
    forecast: float | None = None,
    forecast_error: float | None = None,
    escapement_goal: float | None = None,
    cost_ratio: float = 2,
    **reading: Any,
) -> InSeasonForecast:
    """Forecast the season's total count (fish), from past seasons' daily counts and this one's so far.

    The count so far, over the share that has usually passed by then, gives one estimate. It allows
    for whether the run is still building. The pre-season forecast gives another, and the two are
    weighed in logs by their precisions. It assumes fishing below the counting site as in past years.

    Args:
        table: A file or a DataFrame, with a date and a count for each day, or a column for each year.
        stock: Only this stock.
        forecast: Your pre-season forecast of the fish that will pass the counting site. The default
            is from recent years' totals.
        forecast_error: The sd of the log of total over your `forecast`. The default is that of
            the forecasts from recent years.
        escapement_goal: The total to reach (fish).
        cost_ratio: How many false alarms a missed poor year is worth, as in `decide`.
        reading: `columns`, `ignore`, `sheet`, `decimal` and `encoding`, as in `read_broods`; and
            `date_order`, "month-first" or "day-first", where no date shows which.
    """
    options = Options(
        forecast=kinds.checked("forecast", Positive | None, forecast),
        forecast_error=kinds.checked("forecast_error", CV | None, forecast_error),
        escapement_goal=kinds.checked("escapement_goal", Positive | None, escapement_goal),
        cost_ratio=kinds.checked("cost_ratio", Positive, cost_ratio),
    )
    if options.forecast_error is not None and not (options.forecast and options.forecast_error > 0):
        raise InputError(
            "--forecast-error is the error of your own --forecast. Give both, and each above 0."
        )
    known = [*inspect.signature(read_daily).parameters, "remarks"]
    for name in reading:
        if name not in known:
            raise no_such("option of forecast_in_season", name, [*vars(options), "stock", *known])

    daily = read_daily(table, **{name: reading[name] for name in reading if name != "remarks"})
    source = stock_reading.source_of(table)
    names = daily.table["stock"].unique().tolist()
    remarks = list(daily.remarks)
    if stock is not None:
        names = [stock_reading.name_among(names, stock)]
        remarks = stock_reading.remarks_on(remarks, names[0])
    if len(names) > 1 and (options.forecast or options.escapement_goal):
        raise InputError(
            f'A forecast or a goal is for one stock. Choose it, as with --stock "{names[0]}".'
        )

    rivers = [river.of(name, daily.table[daily.table["stock"] == name]) for name in names]
    too_short = {each.name: wording.too_few_seasons(each) for each in rivers if not each.coming}
    if len(too_short) == len(rivers):
        raise InputError(f"{source.name}: {too_short[names[0]]}")
    return InSeasonForecast(
        stock_reading.as_sentences(remarks, reading),
        _findings=tuple(findings.of(each, options) for each in rivers if each.coming),
        _too_short=too_short,
        _reading_cautions=tuple(remark.text for remark in remarks if remark.kind is Kind.CAUTION),
        _source=source,
    )
