"""Progress of long fits and sweeps: to the build that runs the notebook, or to a terminal."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def report(message: str) -> None:
    # A build reads this file as it grows. Printing would put the message on the page.
    if path := os.environ.get("SALMONBOOK_PROGRESS"):
        with open(path, "a", encoding="utf-8") as log:
            print(message, file=log)
    elif sys.stderr.isatty():
        print(message, file=sys.stderr)


def counted(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield `items`, reporting the count every few seconds."""
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        if total > 1 and time.monotonic() - last > 5:
            report(f"{label}: {done} of {total}")
            last = time.monotonic()
        yield item
