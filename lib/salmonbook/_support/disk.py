"""Listing, moving and replacing files, by Windows' rules.

There, a file that a scanner, OneDrive or Excel holds cannot be replaced, nor its folder renamed.
Most such holds last a moment, so each step is tried again for a while.
"""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from salmonbook.errors import InputError

PATIENCE = 3.0  # seconds
# What Excel, LibreOffice, macOS, Explorer, Jupyter and Python leave beside a user's files.
_LITTER = re.compile(
    r"(?i)~\$.*|\._.*|\.~lock\..*|~.*\.tmp|\.DS_Store|Thumbs\.db|desktop\.ini|\.ipynb_checkpoints|__pycache__"
)


def patiently(step: Callable[..., Any], *arguments: Any) -> Any:
    waited, pause = 0.0, 0.02
    while True:
        try:
            return step(*arguments)
        except OSError as error:
            if waited >= PATIENCE or not is_held(error):
                raise
        time.sleep(pause)
        waited, pause = waited + pause, min(2 * pause, 0.5)


def is_held(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def move(source: Path, target: Path) -> None:
    patiently(os.replace, source, target)


def discard(path: Path) -> bool:
    """Delete a file or folder of ours, if that can be done now. A failed clean-up fails nothing."""
    with contextlib.suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    return not os.path.lexists(path)


def is_litter(name: str) -> bool:
    return _LITTER.fullmatch(name) is not None


def files(folder: Path) -> dict[str, Path]:
    """The files under a folder, by their names in it. A folder that cannot be listed is an error."""
    found: dict[str, Path] = {}
    for name in sorted(os.listdir(folder)) if os.path.lexists(folder) else []:
        path = folder / name
        if is_litter(name):
            continue
        if path.is_dir():
            found |= {f"{name}/{inner}": file for inner, file in files(path).items()}
        elif path.exists():
            found[name] = path
    return found


def checksum(path: Path) -> str:
    return hashlib.sha256(patiently(path.read_bytes)).hexdigest() if path.is_file() else ""


def checksums(folder: Path) -> dict[str, str]:
    return {name: checksum(path) for name, path in files(folder).items()}


def copy(source: Path, target: Path, names: Iterable[str] | None = None) -> None:
    """Copy a folder's contents alone, so that the copies take the permissions of their new home."""
    target.mkdir(parents=True, exist_ok=True)
    for name in files(source) if names is None else names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        patiently(shutil.copyfile, source / name, target / name)


def target(path: str | os.PathLike[str], *endings: str) -> Path:
    """A place to write to, checked before the work that fills it."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in endings or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {path}. Give a {endings[0]} file, in a folder that exists.")
    return path


@contextlib.contextmanager
def replacing(path: Path, precious: bool = True) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`, whole or not at all.

    If `path` stays open in another program, a `precious` draft is kept beside it.
    """
    path = path.resolve()  # so that a link stays a link
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
        with contextlib.suppress(OSError):
            shutil.copymode(path, draft)
        try:
            move(draft, path)
        except OSError as error:
            if not (precious and is_held(error)):
                raise
            move(draft, spare := unused(path, "new"))
            raise PermissionError(
                errno.EACCES, f'The new one is kept as "{spare.name}"', str(path)
            ) from None
    finally:
        discard(draft)


def unused(path: Path, note: str) -> Path:
    """A free name beside `path`, such as "goals (edited 2).csv"."""
    names = (f"{path.stem} ({note}{f' {n}' * (n > 1)}){path.suffix}" for n in range(1, 10**6))
    return next(spare for name in names if not os.path.lexists(spare := path.with_name(name)))


def explain(error: OSError) -> str:
    """What went wrong with a file, and what to do."""
    remedy = "Close it in other programs, check its permissions"
    if error.errno == errno.ENOSPC:
        remedy = "Free some space"
    where = f"{error.filename}: {error.strerror}" if error.filename else error
    return f"{where}. {remedy}, and try again."
