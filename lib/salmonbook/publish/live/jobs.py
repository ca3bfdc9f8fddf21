"""The server's builds, one at a time, on processes that are started ahead of time."""

import queue
import secrets
import threading
import time
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

from salmonbook._support import disk, folders
from salmonbook.errors import InputError
from salmonbook.publish import build, manifest, records
from salmonbook.publish.chapters import Chapter, Values
from salmonbook.publish.display import ProgressDisplay
from salmonbook.publish.errors import BuildError
from salmonbook.publish.live.comparison import HEADLINES_FILE, Comparison, compare
from salmonbook.publish.process_pool import ProcessPool
from salmonbook.publish.records import RunRecord


class News(TypedDict):
    """How a job is going. It goes to the panel as JSON. It has a `comparison` once the headlines are known."""

    state: Literal["waiting", "running", "done", "failed", "cancelled"]
    message: NotRequired[str]
    comparison: NotRequired[Comparison]
    run: NotRequired[str]  # once it is done, the name of its run's folder
    seconds: NotRequired[int]


class Job(ProgressDisplay):
    """One run of a chapter. It stands in for the terminal, and keeps its build's latest news."""

    def __init__(self, chapter: Chapter, values: Values) -> None:
        super().__init__()
        self.key = secrets.token_hex(8)
        self.chapter = chapter
        self.values = values
        self.cancelled = threading.Event()
        self.news = News(state="waiting", message="Waiting for another run")
        self.earlier: RunRecord | None = None  # the run behind the page, when this one starts
        self._comparison: Comparison | None = None
        self._start_time = time.monotonic()
        self._end_time: float | None = None

    def report(self) -> News:
        if self.cancelled.is_set() and self.news["state"] == "waiting":
            return News(state="cancelled")
        news: News = {
            **self.news,
            "seconds": int((self._end_time or time.monotonic()) - self._start_time),
        }
        if self._comparison and news["state"] in ("running", "done"):
            news["comparison"] = self._comparison
        return news

    def compare(self, results: Path) -> None:
        """Take the headlines from this folder of results."""
        self._comparison = compare(self.chapter, self.earlier, self.values, results)

    def end(self, news: News) -> None:
        self._end_time = time.monotonic()
        self.news = news

    def results_so_far(self, results: Path) -> None:
        if self._comparison is None and (results / HEADLINES_FILE).is_file():
            self.compare(results)

    def say(self, message: str) -> None:
        self.news = News(state="running", message=message)

    def working(self, step: str, news: str = "running") -> None:
        self.say(news.capitalize() if step == self.chapter.name else step)

    def done(self, step: str) -> None:
        self.say("Finishing")

    def stop_if_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise KeyboardInterrupt


class Jobs:
    """A queue of jobs for one output folder, and the thread that runs them."""

    def __init__(self, out: Path) -> None:
        self._by_key: dict[str, Job] = {}
        self._out = out
        self._pool = ProcessPool(folders.book(), warm_up=True)
        self._queue: queue.Queue[Job | None] = queue.Queue()  # None ends the thread
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        if not (self._out / "html" / manifest.FILE_NAME).is_file():
            display = ProgressDisplay()
            display.say(f"{self._out} has no site yet, so this draws one with no chapters run.")
            build.build(None, {}, self._out, solutions=True, pool=self._pool, display=display)
            display.close()
        self._pool.start_all()
        self._thread.start()

    def add(self, job: Job) -> None:
        self._by_key[job.key] = job
        self._queue.put(job)

    def find(self, key: str) -> Job:
        if key not in self._by_key:
            raise InputError("The server knows no such run. Load the page again.")
        return self._by_key[key]

    def stop(self) -> None:
        for job in list(self._by_key.values()):
            job.cancelled.set()
        self._queue.put(None)
        if self._thread.is_alive():
            self._thread.join()
        self._pool.stop()

    def _work(self) -> None:
        while True:
            job = self._queue.get()
            if job is None:
                return
            try:
                job.end(self._run(job))
            except KeyboardInterrupt:
                job.end(News(state="cancelled"))
            except Exception as error:  # the next job must still run
                job.end(News(state="failed", message=_explained(error)))
            if self._queue.empty():
                self._pool.start_all()

    def _run(self, job: Job) -> News:
        job.say("Starting")
        job.stop_if_cancelled()
        name = job.chapter.name
        job.earlier = records.published(self._out, name)
        solutions = manifest.read(self._out / "html").edition.solutions
        build.build(
            [name], job.values, self._out, solutions=solutions, pool=self._pool, display=job
        )
        record = records.published(self._out, name)
        assert record, "the build has just published it"
        job.compare(record.folder / "results")
        return News(state="done", run=record.folder.name)


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        return disk.explain(error)
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, BuildError):
        return error.summary
    return f"{type(error).__name__}: {error}"
