"""What the panel can ask of the server."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from salmonbook._support import folders
from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.publish import chapters, records
from salmonbook.publish.chapters import Chapter
from salmonbook.publish.live import forms
from salmonbook.publish.live.answers import Answers
from salmonbook.publish.live.jobs import Job, Jobs, News
from salmonbook.publish.live.replies import Request
from salmonbook.publish.live.uploads import Uploads

# Each is a method of `Actions`.
ACTIONS = ("form", "run", "news", "cancel", "answer", "answer_news", "cancel_answer", "report")


@dataclass(frozen=True)
class _Message:
    """What the panel sends. Each action uses only some of it."""

    chapter: str
    job: str
    task: str | None
    values: chapters.Values


class Actions:
    """For one output folder. A *run* builds a chapter's page, and an *answer* comes first, from the library alone."""

    def __init__(self, out: Path) -> None:
        self.uploads = Uploads(out)
        self._out = out
        self._jobs = Jobs(out)
        self._answers = Answers()

    def start(self) -> None:
        self._answers.warm()
        self._jobs.start()

    def stop(self) -> None:
        self._answers.stop()
        self._jobs.stop()

    def take(self, action: str, body: bytes) -> Mapping[str, object] | bytes:
        """Carry out one of `ACTIONS`."""
        try:
            sent = json.loads(body)
            message = _Message(
                chapter=str(sent.get("chapter")),
                job=str(sent.get("job")),
                task=sent.get("task") and str(sent["task"]),
                values=dict(sent.get("values", {})),
            )
        except (ValueError, AttributeError, TypeError, RecursionError):
            raise InputError("That is not a form. Load the page again.") from None
        return getattr(self, action)(message)

    def form(self, message: _Message) -> forms.Form:
        chapter = _chapter(message.chapter)
        return forms.describe(chapter, records.published(self._out, chapter.name), self.uploads)

    def run(self, message: _Message) -> dict[str, str]:
        chapter = _chapter(message.chapter)
        given = forms.given(chapter, message.values, self.uploads)
        checked = chapters.assign({chapter.name: chapter}, [chapter.name], given)
        job = Job(chapter, checked[chapter.name])
        self._jobs.add(job)
        return {"job": job.key}

    def news(self, message: _Message) -> News:
        return self._jobs.find(message.job).report()

    def cancel(self, message: _Message) -> News:
        self._jobs.find(message.job).cancelled.set()
        return self.news(message)

    def answer(self, message: _Message) -> dict[str, str]:
        values = dict(message.values)
        path = self.uploads.path(values.pop("data", None))
        request = Request(
            path=str(path.resolve()), chapter=message.chapter, task=message.task, values=values
        )
        return {"job": self._answers.ask(request).key}

    def answer_news(self, message: _Message) -> Mapping[str, object]:
        return self._answers.find(message.job).news

    def cancel_answer(self, message: _Message) -> Mapping[str, object]:
        self._answers.find(message.job).cancelled.set()
        return {}

    def report(self, message: _Message) -> bytes:
        report = self._answers.find(message.job).report
        if report is None:
            raise InputError("That answer has no report. Press Run.")
        return report


def _chapter(name: str) -> Chapter:
    book = chapters.find(folders.book())
    if name not in book:
        raise no_such("chapter", name, book)
    return book[name]
