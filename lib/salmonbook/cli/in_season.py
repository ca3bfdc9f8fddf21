"""update this season's total from the daily counts so far, and say whether to warn"""

import argparse
import sys

from salmonbook.cli import _flags, _options


def options(add: _flags.AddArgument) -> None:
    add("file", metavar="FILE", help="daily counts, past and present, as CSV, text or a workbook")
    _options.add_reading(add)
    _options.add_date_order(add)
    add("--stock", metavar="NAME", help="only this stock")
    add("--forecast", metavar="FISH", help="your pre-season forecast of the season's count")
    add("--forecast-error", metavar="SD", help="the sd of the log of its error")
    add("--escapement-goal", metavar="FISH", help="a goal to reach")
    add(
        "--cost-ratio",
        default=2,
        metavar="N",
        help="the cost of a missed poor year, in false alarms (default: %(default)s)",
    )
    add("--csv", action="store_true", help="print each day's forecasts, and past years', as CSV")
    _flags.add_report(add)


def run(args: argparse.Namespace) -> None:
    import salmonbook as sb

    _options.check_target(args, args.report, ".html", ".htm")
    forecast = sb.forecast_in_season(
        args.file,
        stock=args.stock,
        forecast=args.forecast,
        forecast_error=args.forecast_error,
        escapement_goal=args.escapement_goal,
        cost_ratio=args.cost_ratio,
        **_options.daily_reading(args),
    )

    _options.say("\n".join([*forecast.remarks, ""]))
    if args.csv:  # a table has no room for the cautions or the warning
        _options.say(f"{forecast}\n")
        sb.write_csv(forecast.table, sys.stdout)
    else:
        print(forecast, flush=True)
    _options.report(args, forecast)
