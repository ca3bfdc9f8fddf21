"""The command line. Each command imports what it needs only when it runs."""

import argparse
import errno
import os
import shutil
import signal
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from salmonbook import __version__, _paths
from salmonbook.errors import InputError


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _reading(args: argparse.Namespace) -> dict[str, Any]:
    """The options that settle how a file is read."""
    from salmonbook.parameters import Rate, _Parameter

    for pair in args.column:
        if "=" not in pair:
            raise InputError(
                f'--column {pair} does not say what the column holds. Write "spawners={pair}".'
            )
    ages = _Parameter("--ages", dict[int, Rate] | None, None, "").check(args.ages)
    columns = {
        role.strip().lower(): name for role, name in (pair.split("=", 1) for pair in args.column)
    }
    return {
        "columns": columns,
        "ages": ages,
        **{n: getattr(args, n) for n in ("sheet", "decimal", "encoding")},
    }


def _build(args: argparse.Namespace) -> None:
    from salmonbook.publish import build, chapters

    given: dict[str, Any] = {}
    for path in args.parameters_file:
        given |= chapters.read_parameters(path)
    given |= {name: value for name, value in _reading(args).items() if value}
    given |= dict(args.parameters) | ({"quick": True} if args.quick else {})
    try:
        site = build.build(
            args.chapters, given, args.out, args.scheduler, not args.no_solutions, _say
        )
    except build.runs.BuildError as error:
        # A full disk also stops a chapter from writing down why it failed.
        full = shutil.disk_usage(args.out.expanduser()).free < 50_000_000
        hint = " The disk is nearly full: free some space, and try again." * full
        raise SystemExit(f"{error}\nThe last good site is as it was.{hint}") from None
    print(f"The site is ready: {site}")


def _chapters(args: argparse.Namespace) -> None:
    from salmonbook.publish import chapters, pages

    for name, chapter in chapters.find(_paths.book()).items():
        print(f"{name}: {chapter.title}")
        for parameter in chapter.declared.values():
            print(f"  {parameter.name} = {pages.as_typed(parameter.default) or None}")
            print(textwrap.indent(textwrap.fill(parameter.meaning, 90), " " * 6))
        print()


def _read(args: argparse.Namespace) -> Any:
    from salmonbook.tables import read_broods

    covariates, remarks = [args.covariate] if args.covariate else [], list[str]()
    table = read_broods(args.file, covariates=covariates, remarks=remarks, **_reading(args))
    return table, remarks


def _check(args: argparse.Namespace) -> None:
    from salmonbook.tables import write_csv

    table, remarks = _read(args)
    _say("\n".join(remarks))
    write_csv(table, sys.stdout, digits=15)


def _fit(args: argparse.Namespace) -> None:
    import warnings

    import salmonbook as sb
    from salmonbook import _fit_report, _parallel
    from salmonbook.checks import _flagged
    from salmonbook.parameters import Positive, Seed, _Parameter

    seed = _Parameter("--seed", Seed, 1, "").check(args.seed)
    capacity = _Parameter("--capacity-prior", Positive | None, None, "").check(args.capacity_prior)
    cv = _Parameter("--capacity-cv", Positive, None, "").check(args.capacity_cv)
    table, remarks = _read(args)
    others = tuple(f"{name}{end}" for name in table["stock"].unique() for end in " :")
    if args.stock is not None:
        chosen = sb.one_stock(table, args.stock)
        own = tuple(f"{chosen['stock'][0]}{end}" for end in " :")
        remarks = [r for r in remarks if r.startswith(own) or not r.startswith(others)]
        table = table if args.pooled else chosen
    if capacity and table["stock"].nunique() > 1:
        raise InputError("A capacity prior is for one stock. Choose it with --stock, unpooled.")
    try:
        table = sb.fittable(table, args.covariate, remarks)
    except InputError as error:
        raise InputError(f"{args.file}: {error}") from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.FitWarning)  # the checks below name each failed fit
        fit = sb.fit(
            table,
            args.curve,
            {args.capacity_as: sb.LogNormal.from_cv(capacity, cv)} if capacity else None,
            residuals=args.residuals,
            covariates={"gamma": args.covariate} if args.covariate else None,
            pooled=args.pooled,
            seed=seed,
            client=_parallel.connect(args.scheduler) if args.scheduler else None,
        )
    if args.stock is not None:
        fit = fit.select(chosen["stock"][0])
    if args.save:
        sb.save_fit(fit, args.save)
    checks, estimates = sb.check_fit(fit), sb.estimates(fit, bias_correction=args.bias_correction)
    remarks += [
        *(_fit_report.concerns(checks) if args.csv else []),
        f"{len(fit.stocks) - len(fit.failed)} of {len(fit.stocks)} fits pass their diagnostics.",
    ]
    _say("\n".join(remarks) + "\n")
    if args.csv:
        sb.write_csv(_flagged(estimates, checks, fit.name), sys.stdout)
    else:
        print(*_fit_report.lines(fit, estimates, checks), sep="\n")
        print(f"The lognormal bias correction is {'on' if args.bias_correction else 'off'}.")


def _init(args: argparse.Namespace) -> None:
    from salmonbook.publish import starter

    starter.copy_book(args.folder)
    print(f"Your copy of the book is in {args.folder}. Its README.md says what to do next.")


def _reading_options(add: Any) -> None:
    add(
        "--column",
        action="append",
        default=[],
        metavar="KIND=NAME",
        help='say which column is which, as in "spawners=Weir count"',
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--ages", metavar="AGE=SHARE,...", help="usual ages for a run table, as in 4=0.6,5=0.4")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where it is in doubt")
    add(
        "--encoding",
        metavar="NAME",
        help="the text's encoding, such as cp1252, where it is not Unicode",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="salmonbook",
        description="Salmon stock assessment as an executable book.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"salmonbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Any, purpose: str) -> Any:
        own = commands.add_parser(
            run.__name__[1:], help=purpose, description=purpose, allow_abbrev=False
        )
        own.set_defaults(run=run)
        return own.add_argument

    build = command(_build, "run chapters and render the site")
    build("chapters", nargs="*", metavar="CHAPTER", help="the chapters to run (default: all)")
    build(
        "-p",
        "--parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, in each chosen chapter that has it",
    )
    build(
        "-f",
        "--parameters-file",
        type=Path,
        action="append",
        default=[],
        metavar="PARAMS.yml",
        help="set parameters from a YAML file; -p wins over it",
    )
    build(
        "--out",
        type=Path,
        default=Path("_build"),
        metavar="DIR",
        help="the output folder (default: _build)",
    )
    build("--quick", action="store_true", help="fewer draws, trials and grid points")
    build("--no-solutions", action="store_true", help="leave the exercises' solutions out")
    build("--scheduler", metavar="ADDRESS", help="spread the work over this Dask scheduler")
    _reading_options(build)
    command(_chapters, "list each chapter's parameters, with defaults and meanings")
    check = command(_check, "show how a table is understood: CSV on stdout, remarks on stderr")
    fit = command(_fit, "fit a curve to each stock in a table, and give its reference points")
    for add in (check, fit):
        add("file", metavar="FILE", help="a CSV, text or xlsx file")
        add("--covariate", metavar="COLUMN", help="a column that also affects recruits")
        _reading_options(add)
    fit("--stock", metavar="NAME", help="only this stock")
    fit("--curve", default="ricker", metavar="NAME", help="ricker (default), beverton_holt...")
    fit("--residuals", default="independent", choices=["independent", "ar1", "random_walk"])
    fit("--pooled", action="store_true", help="draw the stocks' productivities from one family")
    fit("--capacity-prior", metavar="FISH", help="the median of a prior on capacity, from habitat")
    fit("--capacity-cv", default=0.4, metavar="CV", help="that prior's CV (default: 0.4)")
    fit(
        "--capacity-as",
        default="smax",
        choices=["smax", "seq", "capacity"],
        help="what that prior is on: Ricker's Smax (default) or Seq, or the most recruits",
    )
    fit("--bias-correction", action="store_true", help="reference points for mean recruits")
    fit("--seed", default=1, metavar="N", help="the seed of the random numbers (default: 1)")
    fit("--csv", action="store_true", help="print the estimates as CSV")
    fit("--save", type=Path, metavar="FILE.nc", help="save the fit as NetCDF")
    fit("--scheduler", metavar="ADDRESS", help="spread the stocks over this Dask scheduler")
    init = command(_init, "make an editable copy of the book")
    init("folder", type=Path, metavar="DIR", help="a new or empty folder")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 the input is wrong, 1 anything else."""
    if arguments is None and sys.getfilesystemencoding() == "ascii":
        # In such a locale, Python cannot load libraries from a folder with an accent in its name.
        os.execv(sys.executable, [sys.executable, "-Xutf8", "-Pm", "salmonbook", *sys.argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Output that goes to a file is UTF-8 whatever the locale, so that names survive.
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    args = _parser().parse_args(arguments)
    terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args.run(args)
    except InputError as error:
        _say(str(error))
        return 2
    except KeyboardInterrupt:
        _say("Interrupted. The last good results are as they were.")
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has enough
        return 1
    except OSError as error:
        remedy = (
            "Free some space"
            if error.errno == errno.ENOSPC
            else "Close the file in other programs, check its permissions"
        )
        _say(f"{error}. {remedy}, and try again. The last good results are as they were.")
        return 1
    finally:
        signal.signal(signal.SIGTERM, terminate)
    return 0
