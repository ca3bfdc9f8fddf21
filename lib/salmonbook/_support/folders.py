"""Where the book's sources are: a user's copy, or the one that came with the library."""

import os
from pathlib import Path

MARKER = "salmonbook.yml"
LIBRARY = Path(__file__).resolve().parents[1]


def bundled() -> Path:
    """The book inside the wheel, or the checkout that holds this library."""
    packed = LIBRARY / "_book"
    return packed if packed.is_dir() else LIBRARY.parents[1]


def book() -> Path:
    """The copy of the book that holds the working directory, or else the bundled one."""
    if chosen := os.environ.get("SALMONBOOK_BOOK"):
        return Path(chosen)
    here = Path.cwd()
    return next((f for f in (here, *here.parents) if (f / MARKER).is_file()), bundled())
