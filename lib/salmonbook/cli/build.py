"""run chapters and render the site"""

import argparse
import shutil
from pathlib import Path
from typing import Any

from salmonbook.cli import _options


def options(add: Any) -> None:
    add("chapters", nargs="*", metavar="CHAPTER", help="the chapters to run (default: all)")
    add(
        "-p",
        "--parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, in each chosen chapter that has it",
    )
    add(
        "-f",
        "--parameters-file",
        type=Path,
        action="append",
        default=[],
        metavar="PARAMS.yml",
        help="set parameters from a YAML file; -p wins over it",
    )
    add(
        "--out",
        type=Path,
        default=Path("_build"),
        metavar="DIR",
        help="the output folder (default: _build)",
    )
    add("--quick", action="store_true", help="fewer draws, trials and grid points")
    add("--no-solutions", action="store_true", help="leave the exercises' solutions out")
    add("--scheduler", metavar="ADDRESS", help="spread the work over this Dask scheduler")
    _options.add_reading(add)


def run(args: argparse.Namespace) -> None:
    from salmonbook._support import folders
    from salmonbook.publish import build, chapters
    from salmonbook.publish.board import Board
    from salmonbook.publish.crew import Crew

    given: dict[str, Any] = {}
    for path in args.parameters_file:
        given |= chapters.read_parameters(path)
    flags = [(name, value) for name, value in _options.reading(args).items() if value]
    given |= _options.unrepeated("The command", [*flags, *args.parameters])
    given |= {"quick": True} if args.quick else {}
    if client := _options.client(args):
        client.close()
    crew, board = Crew(folders.book(), args.scheduler), Board()
    try:
        site = build.build(args.chapters, given, args.out, not args.no_solutions, crew, board)
    except build.runs.BuildError as error:
        # A full disk also stops a chapter from writing down why it failed.
        full = shutil.disk_usage(args.out.expanduser()).free < 50_000_000
        hint = " The disk is nearly full: free some space, and try again." * full
        raise SystemExit(f"{error}\nThe last good site is as it was.{hint}") from None
    finally:
        crew.stop()
        board.close()
    print(f"The site is ready: {site}")
