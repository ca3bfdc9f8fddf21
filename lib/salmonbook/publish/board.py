"""A build's progress. On a terminal each chapter has one line, which is rewritten in place."""

import sys
import time
from typing import Any


class Board:
    def __init__(self) -> None:
        self._started: dict[str, float] = {}
        self._lines: dict[str, Any] = {}

    def say(self, message: str) -> None:
        self.close()
        print(message, file=sys.stderr, flush=True)

    def working(self, name: str, news: str = "running") -> None:
        """Called often. Elsewhere than on a terminal, only the start is written."""
        first = name not in self._started
        seconds = int(time.monotonic() - self._started.setdefault(name, time.monotonic()))
        if sys.stderr.isatty():
            self._draw(name, f"{name}: {seconds // 60}:{seconds % 60:02} {news}")
        elif first:
            self.say(f"{name}: running")

    def done(self, name: str) -> None:
        message = f"{name}: done in {time.monotonic() - self._started[name]:.0f} s"
        self._draw(name, message) if sys.stderr.isatty() else self.say(message)

    def check(self) -> None:
        """Raises KeyboardInterrupt if the build should stop. Here only Ctrl-C does that."""

    def _draw(self, name: str, text: str) -> None:
        from tqdm import tqdm

        if name not in self._lines:
            self._lines[name] = tqdm(
                bar_format="{desc}", position=len(self._lines), dynamic_ncols=True
            )
        if self._lines[name].desc != text:
            self._lines[name].set_description_str(text)

    def close(self) -> None:
        for name in list(self._lines):
            self._lines.pop(name).close()
