"""The flags of the commands that analyse a table, beside those that say how to read a file."""

import dataclasses
from pathlib import Path

from salmonbook.advice.options import FisheryOptions, ModelOptions, flag_name
from salmonbook.cli._options import AddArgument


def add_options(add: AddArgument, options: ModelOptions | FisheryOptions) -> None:
    """A flag for each of these options, whose values are the defaults."""
    for option in dataclasses.fields(options):
        flag = option.metadata.get("flag")
        if flag is None:
            continue
        if option.type is bool:
            add(flag_name(option.name), action="store_true", help=flag.help)
        else:
            add(
                flag_name(option.name),
                default=getattr(options, option.name),
                metavar=flag.placeholder,
                choices=flag.choices,
                help=flag.help,
            )


def add_fit_flags(add: AddArgument) -> None:
    """Where a fit's results go, and where it runs."""
    add("--csv", action="store_true", help="print the estimates as CSV")
    add("--save", type=Path, metavar="FILE.nc", help="save the fit as NetCDF")
    add_scheduler(add)


def add_scheduler(add: AddArgument) -> None:
    add("--scheduler", metavar="ADDRESS", help="spread the stocks over this Dask scheduler")


def add_report(add: AddArgument) -> None:
    add("--report", type=Path, metavar="FILE.html", help="write one page, to email or print")
