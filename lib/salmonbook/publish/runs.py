"""Running chapters, each in a process of its own."""

import dataclasses
import json
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from salmonbook import __version__
from salmonbook._support import cache, disk, workers
from salmonbook._support.processes import Child
from salmonbook.errors import InputError
from salmonbook.publish import execute, records
from salmonbook.publish.chapters import Chapter, Values
from salmonbook.publish.display import ProgressDisplay
from salmonbook.publish.errors import BuildError
from salmonbook.publish.process_pool import ProcessPool, Task
from salmonbook.publish.records import RunRecord

_MOST_AT_ONCE = 3
# A kernel gives only the name of an error's class.
_INPUT_ERRORS = ("InputError", "Doubt", "Lacking", "NeedsAges", "Questions")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")


@dataclass(frozen=True)
class Request:
    """A chapter to run, the values that differ from its defaults, and that run's fingerprint."""

    chapter: Chapter
    values: Values
    key: str


def run_all(
    requests: Sequence[Request], store: Path, pool: ProcessPool, display: ProgressDisplay
) -> dict[str, RunRecord]:
    """Run chapters, one to a core, and keep them in the `store`. Give their records, by chapter."""
    if requests:
        pool.start_all()  # so that Sphinx loads while the chapters run
    at_once = min(workers.cores(), _MOST_AT_ONCE)
    waiting = sorted(requests, key=lambda request: request.chapter.size)
    running: list[_Run] = []
    finished = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                longest = waiting.pop()
                running.append(_Run(longest, pool))
                running[-1].start()
            for run in list(running):
                display.working(run.chapter.name, run.news())
                display.results_so_far(run.child.folder / execute.RUN_FOLDER / "results")
                if run.child.has_ended:
                    finished[run.chapter.name] = run.keep(store)
                    run.child.stop()
                    running.remove(run)
                    display.done(run.chapter.name)
            display.stop_if_cancelled()
            time.sleep(0.03)
    finally:
        for run in running:
            run.child.stop()
    return finished


class _Run:
    """A chapter's run, while its process lasts."""

    def __init__(self, request: Request, pool: ProcessPool) -> None:
        self.chapter = request.chapter
        self.values = request.values
        self.key = request.key
        self.paths = {given: records.full_path(given) for given in _files_named(request)}
        # Taken now, so that a file which is saved during the run does not pass for the one that was read.
        self.inputs = {path: disk.checksum(Path(path)) for path in self.paths.values()}
        self.child: Child = pool.take(Task.EXECUTE)

    def start(self) -> None:
        notebooks = [str(path) for path in self.chapter.files]
        job = execute.Job(notebooks=notebooks, values=repr(self.values))
        self.child.give(json.dumps(job))

    def news(self) -> str:
        """The last progress that the chapter reported."""
        return self.child.last_line_of(execute.PROGRESS_FILE) or "running"

    def keep(self, store: Path) -> RunRecord:
        """Copy the run into the store. Its record is written last, and marks it complete."""
        if self.child.process.returncode:
            raise self._failure()
        made = self.child.folder / execute.RUN_FOLDER
        summary = records.read_summary(made / "results")
        files = disk.checksums(made)
        files.pop(f"results/{records.SUMMARY_FILE}", None)
        defaults = {name: parameter.default for name, parameter in self.chapter.declared.items()}
        record = RunRecord(
            folder=records.new_folder(store, self.key, [self.inputs, summary, files]),
            key=self.key,
            chapter=self.chapter.name,
            parameters={**defaults, **self.values},
            changed=list(self.values),
            paths=self.paths,
            versions={"salmonbook": __version__, **cache.versions(*records.PACKAGES)},
            files=files,
            summary=dataclasses.replace(summary, inputs=self.inputs | summary.inputs),
        )
        disk.copy(made, record.folder, files)
        records.save(record)
        return records.read(record.folder)  # as JSON gives it back to any later build

    def _failure(self) -> InputError | BuildError:
        name = self.chapter.name
        report = self.child.folder / execute.FAILURE_FILE
        if not report.is_file():
            return BuildError(f"The chapter {name} stopped: {self.child.last_words()}.")
        failure: execute.Failure = json.loads(report.read_text(encoding="utf-8"))
        if failure["kind"] in _INPUT_ERRORS:
            return InputError(f"{name}: {failure['message']}")
        trace = _TERMINAL_COLOURS.sub("", "\n".join(failure["traceback"]))
        return BuildError(
            f"The chapter {name} failed. {failure['kind']}: {failure['message']}", trace
        )


def _files_named(request: Request) -> list[str]:
    """The given values that are paths of files. A parameter with no kind may hold one too."""
    paths = []
    for name, value in request.values.items():
        parameter = request.chapter.declared[name]
        may_be_path = parameter.is_file or parameter.has_no_kind
        if may_be_path and isinstance(value, str) and os.path.isfile(os.path.expanduser(value)):
            paths.append(value)
    return paths
