"""weigh one fishery's catch against its weak stocks, and find the rate that protects them"""

import argparse
import dataclasses
import sys
import warnings

from salmonbook.advice.options import FisheryOptions, MethodOptions
from salmonbook.cli import _flags, _options


def options(add: _flags.AddArgument) -> None:
    _options.add_file(add)
    add("--without", action="append", default=[], metavar="NAME", help="leave a stock out")
    add("--keep", action="append", default=[], metavar="NAME", help="it is a stock, and no total")
    _flags.add_options(add, FisheryOptions())
    _flags.add_options(add, MethodOptions())
    add("--csv", action="store_true", help="print each rate's results as CSV")
    _flags.add_scheduler(add)
    _flags.add_report(add)


def run(args: argparse.Namespace) -> None:
    import salmonbook as sb

    _options.check_target(args, args.report, ".html", ".htm")
    fields = [*dataclasses.fields(FisheryOptions), *dataclasses.fields(MethodOptions)]
    given = {option.name: getattr(args, option.name) for option in fields}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.FitWarning)  # the answer names each failed fit
        fishery = sb.assess_mixed_stock(
            args.file, client=_options.client(args), **given, **_options.reading(args)
        )

    _options.say("\n".join([*fishery.remarks, ""]))
    if args.csv:  # a table has no room for the cautions, the status or the limit
        _options.say(f"{fishery}\n")
        sb.write_csv(fishery.table, sys.stdout)
    else:
        print(fishery, flush=True)
    _options.report(args, fishery)
