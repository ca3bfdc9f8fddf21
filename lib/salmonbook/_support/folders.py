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


def _sources() -> dict[str, tuple[int, int]]:
    found = {}
    for home, inner, names in os.walk(LIBRARY):
        inner[:] = [name for name in inner if name not in ("_book", "__pycache__")]
        for name in (name for name in names if name.endswith(".py") and name[0] not in ".~"):
            facts = os.stat(path := os.path.join(home, name))
            found[path[len(str(LIBRARY)) + 1 :].replace(os.sep, "/")] = (
                facts.st_size,
                facts.st_mtime_ns,
            )
    return found


AT_IMPORT = _sources()


def has_changed() -> bool:
    """Whether the library was edited or upgraded under this process."""
    try:
        return _sources() != AT_IMPORT
    except OSError:
        return True
