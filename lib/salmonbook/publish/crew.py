"""The processes that a build needs. A server starts them ahead of time, so that they are warm."""

from pathlib import Path

from salmonbook._support.processes import Child

JOBS = ("execute", "typeset")


class Crew:
    def __init__(self, root: Path, scheduler: str | None = None, rehearse: bool = False) -> None:
        self._settings = {
            "SALMONBOOK_BOOK": str(root),
            "SALMONBOOK_NOTEBOOKS": str(root / "notebooks"),
        }
        self._settings |= {"SALMONBOOK_SCHEDULER": scheduler} if scheduler else {}
        self._settings |= {"SALMONBOOK_REHEARSE": "1"} if rehearse else {}
        self._waiting: dict[str, Child] = {}

    def warm(self, *jobs: str) -> None:
        for job in jobs or JOBS:
            if job in self._waiting and self._waiting[job].process.poll() is not None:
                self._waiting.pop(job).stop()
            if job not in self._waiting:
                self._waiting[job] = Child(f"salmonbook.publish.{job}", **self._settings)

    def take(self, job: str) -> Child:
        """A process for one job. Whoever takes it stops it."""
        self.warm(job)
        return self._waiting.pop(job)

    def stop(self) -> None:
        while self._waiting:
            self._waiting.popitem()[1].stop()
