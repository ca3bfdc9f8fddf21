"""Writing a file whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from salmonbook.errors import InputError


def target(path: str | os.PathLike[str], *endings: str) -> Path:
    """A place to write to, checked before the work that fills it."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in endings or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {path}. Give a {endings[0]} file, in a folder that exists.")
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`."""
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
