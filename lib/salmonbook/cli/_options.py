"""The options that several commands share."""

import argparse
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from salmonbook._support import disk
from salmonbook._support.kinds import Rate, checked
from salmonbook.errors import InputError

if TYPE_CHECKING:  # these take a while to load, and --help needs none
    from distributed import Client

    from salmonbook.reports import Result
    from salmonbook.stocks import Check
    from salmonbook.tables import Reading

Value = TypeVar("Value")
AddArgument = Callable[..., argparse.Action]  # a parser's `add_argument`


class ReadingOptions(TypedDict):
    """As `read_broods` takes them."""

    columns: dict[str, str]
    ignore: list[str]
    ages: dict[int, float] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None


def say(message: str) -> None:
    """Write to stderr, so that stdout holds nothing but the result."""
    print(message, file=sys.stderr, flush=True)


class Once(argparse.Action):
    """Stores an option's value, and refuses a second, of which argparse would keep the last."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        args: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        given = vars(args).setdefault("_given", {})  # apart from the defaults, which `args` has too
        if self.dest in given and given[self.dest] != value:
            raise InputError(f"{flag} is given twice. Keep one.")
        given[self.dest] = value
        setattr(args, self.dest, value)


def unrepeated(flag: str, pairs: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    """The (name, value) pairs from `flag` as a dict, unless one name has two values."""
    values: dict[str, Value] = {}
    for name, value in pairs:
        if name in values and values[name] != value:
            raise InputError(f"{flag} sets {name} twice. Keep one.")
        values[name] = value
    return values


def add_reading(add: AddArgument) -> None:
    """The options that settle how a file is read."""
    add(
        "--column",
        action="append",
        default=[],
        metavar="KIND=NAME",
        help='say which column is which, as in "spawners=Weir count" or "catch=Sport+Commercial"',
    )
    add("--ignore", action="append", default=[], metavar="COLUMN", help="leave a column out")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--ages", metavar="AGE=SHARE,...", help="usual ages for a run table, as in 4=0.6,5=0.4")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where it is in doubt")
    add(
        "--encoding",
        metavar="NAME",
        help="the text's encoding, such as cp1252, where it is not Unicode",
    )


def reading(args: argparse.Namespace) -> ReadingOptions:
    """The values of the options from `add_reading`."""
    roles_and_names = []
    for pair in args.column:
        if "=" not in pair:
            raise InputError(
                f'--column {pair} does not say what the column holds. Write "spawners={pair}".'
            )
        role, name = pair.split("=", 1)
        roles_and_names.append((role.strip().lower(), name))
    return ReadingOptions(
        columns=unrepeated("--column", roles_and_names),
        ignore=args.ignore,
        ages=checked("--ages", dict[int, Rate] | None, args.ages),
        sheet=args.sheet,
        decimal=args.decimal,
        encoding=args.encoding,
    )


def add_date_order(add: AddArgument) -> None:
    add(
        "--date-order",
        choices=["month-first", "day-first"],
        help="for daily counts, how to read 6/7/2024, where it is in doubt",
    )


def daily_reading(args: argparse.Namespace) -> dict[str, Any]:
    """The values of the options from `add_reading` and `add_date_order`, as `read_daily` takes them."""
    options: dict[str, Any] = {**reading(args), "date_order": args.date_order}
    if options.pop("ages"):
        raise InputError("Daily counts need no --ages. Leave it out.")
    return options


def add_file(add: AddArgument) -> None:
    """A table of spawners and recruits, and how to read it."""
    add("file", metavar="FILE", help="a CSV or text file, or a workbook")
    add("--covariate", metavar="COLUMN", help="a column that also affects recruits")
    add_reading(add)


def read(
    args: argparse.Namespace, *, need_ages: bool = True, need_spawners: bool = True
) -> "Reading":
    """The table that the options from `add_file` name."""
    from salmonbook.tables import read_with_remarks

    return read_with_remarks(
        args.file,
        covariates=[args.covariate] if args.covariate else [],
        need_ages=need_ages,
        need_spawners=need_spawners,
        **reading(args),
    )


def check_target(args: argparse.Namespace, path: Path | None, *endings: str) -> None:
    """Refuse a file to write, if one is given, before the work that fills it."""
    if path is None:
        return
    target = disk.target(path, *endings)
    if target.resolve() == Path(args.file).expanduser().resolve():
        raise InputError(f"{path} is the table itself. Choose another name.")


def report(args: argparse.Namespace, result: "Result") -> None:
    """Write the page that --report asks for, if it does."""
    if args.report:
        from salmonbook.publish import chart_engine, document
        from salmonbook.reports import write_report

        write_report(result, args.report)
        say(f"\nThe report is ready: {args.report}")
        if not chart_engine.can_start():
            say(document.UNDRAWN)


def client(args: argparse.Namespace) -> "Client | None":
    """A connection to the Dask scheduler that --scheduler names, if it does."""
    from salmonbook._support import workers

    return workers.connect(args.scheduler) if args.scheduler else None


def concerns(checks: Iterable["Check"]) -> list[str]:
    """A line for each check that is not ok."""
    from salmonbook.stocks import Verdict

    failed = [check for check in checks if check.verdict is not Verdict.OK]
    return [f"{check.stock}: {check.verdict.upper()}. {check.message}" for check in failed]
