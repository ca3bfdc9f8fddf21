"""Answers at once, from workers that have the library loaded. Only they read a file, so that can be stopped."""

import json
import secrets
import threading
import time
from typing import Literal, NotRequired, TypedDict

from salmonbook._support import disk, processes
from salmonbook.errors import InputError
from salmonbook.publish.live import replies
from salmonbook.publish.live.replies import Reply, Request

_WORKER = "salmonbook.reports.answering"
_IDLE_WORKERS = 2  # so that one is ready while another writes a report
_MOST_KEPT = 20  # requests, each with its report


class News(TypedDict):
    """How a request is going. The `reply` comes first, and any report after it."""

    state: Literal["working", "answered", "done", "failed", "cancelled"]
    message: str
    reply: NotRequired[Reply]
    has_report: NotRequired[bool]


class Asked:
    """One request, and what has come of it."""

    def __init__(self, request: Request) -> None:
        self.key = secrets.token_hex(8)
        self.request = request
        self.news = News(state="working", message="Reading")
        self.report: bytes | None = None
        self.cancelled = threading.Event()


class Answers:
    """Gives each request a worker of its own. One that finishes waits for the next."""

    def __init__(self) -> None:
        self._by_key: dict[str, Asked] = {}
        self._idle: list[processes.Child] = []
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def warm(self, workers: int = _IDLE_WORKERS) -> None:
        """See that this many are waiting."""
        with self._lock:
            while len(self._idle) < workers:
                self._idle.append(processes.Child(_WORKER))

    def ask(self, request: Request) -> Asked:
        asked = Asked(request)
        self._by_key[asked.key] = asked
        for key in list(self._by_key)[:-_MOST_KEPT]:
            self._by_key.pop(key).cancelled.set()
        thread = threading.Thread(target=self._attend, args=[asked], daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()
        return asked

    def find(self, key: str) -> Asked:
        if key not in self._by_key:
            raise InputError("The server no longer has that answer. Press Run.")
        return self._by_key[key]

    def stop(self) -> None:
        for asked in self._by_key.values():
            asked.cancelled.set()
        for thread in self._threads:
            thread.join()
        while self._idle:
            self._idle.pop().stop()

    def _take(self) -> processes.Child:
        with self._lock:
            while self._idle:
                worker = self._idle.pop(0)
                if not worker.has_ended:
                    return worker
                worker.stop()
        return processes.Child(_WORKER)

    def _attend(self, asked: Asked) -> None:
        try:
            self._use(self._take(), asked)
        except OSError as error:
            asked.news = {**asked.news, "state": "failed", "message": disk.explain(error)}

    def _use(self, worker: processes.Child, asked: Asked) -> None:
        try:
            is_free = self._follow(asked, worker)
        except OSError:
            worker.stop()
            raise
        with self._lock:
            if is_free and len(self._idle) < _IDLE_WORKERS:
                self._idle.insert(0, worker)  # it is the warmest
                return
        worker.stop()
        self.warm(1)

    def _follow(self, asked: Asked, worker: processes.Child) -> bool:
        """Pass on the worker's news until it ends, and tell whether it can take another request."""
        folder = worker.folder
        for name in (
            replies.PROGRESS_FILE,
            replies.REPLY_FILE,
            replies.REPORT_FILE,
            replies.END_FILE,
        ):
            disk.patiently((folder / name).unlink, missing_ok=True)
        worker.give(json.dumps(asked.request))
        while not asked.cancelled.is_set():
            # The end is looked for first, since all else was written before it.
            has_finished = (folder / replies.END_FILE).is_file()
            has_died = worker.has_ended
            if "reply" not in asked.news:
                asked.news = _latest(worker)
            if has_finished:
                _finish(asked, worker)
                return True
            if has_died:
                message = f"The work stopped: {worker.last_words()}."
                asked.news = {**asked.news, "state": "failed", "message": message}
                return False
            time.sleep(0.02)
        asked.news = {**asked.news, "state": "cancelled", "message": "Cancelled."}
        return False


def _latest(worker: processes.Child) -> News:
    reply = worker.folder / replies.REPLY_FILE
    if reply.is_file():
        text = disk.patiently(reply.read_text, encoding="utf-8")
        return News(state="answered", message="Writing the report", reply=json.loads(text))
    progress = worker.last_line_of(replies.PROGRESS_FILE) or "Reading"
    return News(state="working", message=progress[:1].upper() + progress[1:])


def _finish(asked: Asked, worker: processes.Child) -> None:
    report = worker.folder / replies.REPORT_FILE
    if report.is_file():
        asked.report = disk.patiently(report.read_bytes)
    fault = json.loads(
        disk.patiently((worker.folder / replies.END_FILE).read_text, encoding="utf-8")
    )
    asked.news = {
        **asked.news,
        "state": "failed" if fault else "done",
        "message": fault or "",
        "has_report": asked.report is not None,
    }
