"""forecast next year's run of each stock in a table"""

import argparse
import sys
from typing import Any

from salmonbook.cli import _options


def options(add: Any) -> None:
    add("file", metavar="FILE", help="a CSV or text file, or a workbook")
    _options.add_reading(add)
    add("--stock", metavar="NAME", help="only this stock")
    add("--csv", action="store_true", help="print each method's forecasts as CSV")
    _options.add_advice(add, "a goal to reach")


def run(args: argparse.Namespace) -> None:
    import salmonbook as sb

    _options.check_target(args, args.report, ".html", ".htm")
    given = {name: getattr(args, name) for name in ("stock", "escapement_goal", "return_ages")}
    found = sb.forecast_run(args.file, **given, **_options.reading(args))
    _options.say("\n".join([*found.remarks, *(found.cautions if args.csv else []), ""]))
    if args.csv:
        sb.write_csv(found.table, sys.stdout)
    else:
        print(found, flush=True)
    _options.report(args, found)
