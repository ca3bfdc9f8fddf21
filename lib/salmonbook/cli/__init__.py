"""The command line. Each command imports what it needs only when it runs.

A command is a module with its help as its docstring, and two functions: `options` and `run`.
"""

import argparse
import itertools
import os
import sys
from collections.abc import Sequence

from salmonbook import __version__
from salmonbook._support import disk, processes, progress
from salmonbook._support.prose import shell_word
from salmonbook.cli import (
    _options,
    assess,
    build,
    chapters,
    check,
    fit,
    forecast,
    in_season,
    init,
    mixed_stock,
    serve,
)
from salmonbook.errors import InputError

__all__ = ["main"]

_COMMANDS = {
    "assess": assess,
    "forecast": forecast,
    "in-season": in_season,
    "mixed-stock": mixed_stock,
    "check": check,
    "fit": fit,
    "build": build,
    "serve": serve,
    "chapters": chapters,
    "init": init,
}
_MOST_WORDS_SEARCHED = 40  # for a file's name


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command: this process's own, or the one in `arguments`.

    Exit status: 0 done, 2 the input is wrong, 1 anything else.
    """
    is_own_process = arguments is None
    if is_own_process:
        _restart_if_locale_is_ascii()
        processes.collect_seldom()
    _set_output_encoding()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with processes.interruptible(), progress.shown():
            args = _parsed(words)
            args.run(args)
    except InputError as error:
        _options.say(_refusal(error, words))
        return 2
    except KeyboardInterrupt:
        _options.say("Interrupted. The last good results are as they were.")
        if is_own_process:
            processes.leave(1)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _options.say(f"{disk.explain(error)} The last good results are as they were.")
        return 1
    return 0


def _restart_if_locale_is_ascii() -> None:
    """In such a locale, Python cannot load libraries from a folder with an accent in its name."""
    if sys.getfilesystemencoding() == "ascii":
        os.execv(sys.executable, [sys.executable, "-Xutf8", "-Pm", "salmonbook", *sys.argv[1:]])


def _set_output_encoding() -> None:
    """Output that goes to a file is UTF-8 whatever the locale, so that names survive."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="salmonbook",
        description="Salmon stock assessment as an executable book.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"salmonbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        purpose = module.__doc__
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.register("action", None, _options.Once)  # for each option that names no action
        command.set_defaults(run=module.run)
        module.options(command.add_argument)
    return parser


def _parsed(words: list[str]) -> argparse.Namespace:
    """The arguments, or a word on the quotation marks that they seem to lack."""
    parser = _parser()
    args, left_over = parser.parse_known_args(words)
    if left_over or "chapters" in args:  # `build` takes any stray word for a chapter
        _refuse_unquoted_file_name(words)
    if left_over:
        message = f"unrecognized arguments: {' '.join(left_over)}"
        if not left_over[0].startswith("-"):
            message += ". Put quotation marks around a name that has spaces."
        parser.error(message)
    return args


def _refuse_unquoted_file_name(words: list[str]) -> None:
    """Raise if several words in a row, after the command's name, are together a file's name."""
    words = words[1:_MOST_WORDS_SEARCHED]
    for first, last in itertools.combinations(range(len(words)), 2):
        name = " ".join(words[first : last + 1])
        if os.path.isfile(os.path.expanduser(name)):
            raise InputError(
                f'The file\'s name has spaces, so put quotation marks around it: "{name}"'
            )


def _refusal(error: InputError, words: list[str]) -> str:
    """The error's message. Where options would settle it, that ends with the command to paste."""
    from salmonbook.tables import Questions

    if not isinstance(error, Questions):
        return str(error)
    quoted = [shell_word(word) for word in words]
    command = " ".join(["salmonbook", *quoted, error.flags])
    return f"{error.body}\n\nIf that is right, run:\n\n{command}"
