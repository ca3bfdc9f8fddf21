"""show how a table is understood, and what each command could do with it"""

import argparse
import sys

from salmonbook.cli import _options
from salmonbook.errors import InputError


def options(add: _options.AddArgument) -> None:
    _options.add_file(add)
    _options.add_date_order(add)


def run(args: argparse.Namespace) -> None:
    from salmonbook.tables import is_daily

    if args.date_order or is_daily(args.file, args.sheet, args.encoding):
        _check_days(args)
    else:
        _check_years(args)


def _check_days(args: argparse.Namespace) -> None:
    from salmonbook.tables import read_daily, write_csv

    reading = read_daily(args.file, **_options.daily_reading(args))
    remarks = [remark.text for remark in reading.remarks]
    possible = [
        "What each command could do with this table:",
        "  in-season can try this season's total.",
    ]
    _options.say("\n".join([*remarks, "", *possible]))
    write_csv(reading.table, sys.stdout, digits=15)


def _check_years(args: argparse.Namespace) -> None:
    from salmonbook.cli import _uses
    from salmonbook.stocks import Topic, uses
    from salmonbook.stocks.reading import of_reading
    from salmonbook.stocks.screening import screen
    from salmonbook.tables import NeedsAges, write_csv

    no_ages = None
    try:
        reading = _options.read(args, need_spawners=False)
    except NeedsAges as error:
        no_ages = error
        reading = _options.read(args, need_spawners=False, need_ages=False)
    stocks = of_reading(reading, _options.reading(args)["ages"])
    remarks = [remark.text for remark in reading.remarks]
    possible = _uses.lines(stocks)
    if no_ages and any(uses.basis(stock) is uses.Basis.RUNS_WITHOUT_AGES for stock in stocks):
        raise InputError("\n".join([*remarks, "", *possible, "", str(no_ages)]))

    checks = [check for stock in stocks for check in screen(stock)]
    # The reader's own cautions are among its remarks.
    concerns = _options.concerns(check for check in checks if check.kind is not Topic.READING)
    _options.say("\n".join([*remarks, *concerns, "", *possible]))
    write_csv(reading.table, sys.stdout, digits=15)
