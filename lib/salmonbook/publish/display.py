"""A build's progress. On a terminal each step has one line, which is rewritten in place."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm


class ProgressDisplay:
    """Shows a build's steps on stderr. A step is a chapter's run, or the rendering of the site."""

    def __init__(self) -> None:
        self._start_times: dict[str, float] = {}
        self._lines: dict[str, tqdm] = {}

    def say(self, message: str) -> None:
        """Write a line that stays."""
        self.close()
        print(message, file=sys.stderr, flush=True)

    def working(self, step: str, news: str = "running") -> None:
        """Show that a step goes on. Elsewhere than on a terminal, only its start is written."""
        is_new = step not in self._start_times
        if is_new:
            self._start_times[step] = time.monotonic()
        if sys.stderr.isatty():
            minutes, seconds = divmod(int(self._seconds_in(step)), 60)
            self._draw(step, f"{step}: {minutes}:{seconds:02} {news}")
        elif is_new:
            self.say(f"{step}: running")

    def done(self, step: str) -> None:
        message = f"{step}: done in {self._seconds_in(step):.0f} s"
        if sys.stderr.isatty():
            self._draw(step, message)
        else:
            self.say(message)

    def results_so_far(self, results: Path) -> None:
        """A running chapter writes its tables in this folder. A terminal shows none of them."""

    def stop_if_cancelled(self) -> None:
        """Raise KeyboardInterrupt if the user has cancelled. At a terminal, Ctrl-C does that itself."""

    def close(self) -> None:
        """Leave the steps' lines as they are, and go on below them."""
        for line in self._lines.values():
            line.close()
        self._lines.clear()

    def _seconds_in(self, step: str) -> float:
        return time.monotonic() - self._start_times[step]

    def _draw(self, step: str, text: str) -> None:
        from tqdm import tqdm

        if step not in self._lines:
            position = len(self._lines)
            self._lines[step] = tqdm(bar_format="{desc}", position=position, dynamic_ncols=True)
        if self._lines[step].desc != text:
            self._lines[step].set_description_str(text)
