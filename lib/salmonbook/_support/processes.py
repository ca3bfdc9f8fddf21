"""Processes that end when they are told to, and when their parent does."""

import _thread
import contextlib
import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from salmonbook._support import disk

interrupted = threading.Event()  # set from Ctrl-C until the command has tidied up

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is only on Windows
_JOB_FILE = "job.json"
_LOG_FILE = "output.log"


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C, or a request to end, raises KeyboardInterrupt, even inside code that would lose it."""
    finished = threading.Event()
    threading.Thread(target=_repeat_interruption, args=[finished], daemon=True).start()
    with _handling_signals(), _quiet_once_interrupted():
        try:
            yield
            if interrupted.is_set():
                raise KeyboardInterrupt
        except BaseException:
            if interrupted.is_set():  # whatever some library made of it
                raise KeyboardInterrupt from None
            raise
        finally:
            finished.set()
            interrupted.clear()


def _repeat_interruption(finished: threading.Event) -> None:
    """Once is not enough: compilers, callbacks from C and finalizers all swallow exceptions."""
    while not finished.wait(0.5):
        if interrupted.is_set():
            _thread.interrupt_main()


def _on_signal(number: int, frame: object) -> None:
    interrupted.set()
    # A second one must not cut short the tidying after the first.
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt


@contextlib.contextmanager
def _handling_signals() -> Iterator[None]:
    usual_handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        for name in _STOP_SIGNALS:
            if hasattr(signal, name):
                number = getattr(signal, name)
                usual_handlers[number] = signal.signal(number, _on_signal)
    try:
        yield
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _quiet_once_interrupted() -> Iterator[None]:
    """Python would print a traceback for each interruption that a finalizer swallows."""
    usual_hook = sys.unraisablehook

    def hook(event: "sys.UnraisableHookArgs") -> None:
        if not interrupted.is_set():
            usual_hook(event)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook


def collect_seldom() -> None:
    """Collect garbage less often, in a process of our own.

    With large libraries loaded, Python's usual rate wastes a tenth of the time.
    """
    gc.set_threshold(100_000)


class Child:
    """A process that makes ready at once, and then waits for a job, in a scratch folder of its own.

    It runs `module`, which calls `as_child` and then `job`. `settings` are environment variables.
    """

    def __init__(self, module: str, **settings: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="sb"))
        environment = {
            **os.environ,
            # Where file names are in a code page, a child must spell them as this process does.
            "PYTHONUTF8": "1" if sys.getfilesystemencoding() == "utf-8" else "0",
            "PYTHONIOENCODING": "utf-8",
            "PYTHONSAFEPATH": "1",
            "NO_COLOR": "1",
            **settings,
        }
        with (self.folder / _LOG_FILE).open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, str(self.folder), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                # Ctrl-C is the parent's to answer.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    @property
    def has_ended(self) -> bool:
        return self.process.poll() is not None

    def give(self, job: str) -> None:
        with disk.replacing(self.folder / _JOB_FILE, precious=False) as draft:
            draft.write_text(job, encoding="utf-8")

    def log(self) -> str:
        """All that it has printed."""
        return (self.folder / _LOG_FILE).read_text(encoding="utf-8", errors="replace")

    def last_line_of(self, name: str) -> str:
        """That of a log in its folder, or nothing."""
        try:
            return (self.folder / name).read_text("utf-8", "replace").strip().splitlines()[-1]
        except (OSError, IndexError):
            return ""

    def last_words(self) -> str:
        """Why it ended, as far as its output tells."""
        return self.last_line_of(_LOG_FILE) or "its process was killed"

    def stop(self) -> None:
        """End it and its own children, and delete its folder."""
        if not self.has_ended:
            _end_children(self.process.pid)
            self.process.kill()
            self.process.wait()
        disk.discard(self.folder)


def as_child() -> Path:
    """In a `Child`: tie it to its parent, and give its folder."""
    folder = Path(sys.argv[1])
    parent = int(sys.argv[2])
    end_with(parent, folder)
    return folder


def job(folder: Path) -> str:
    """In a `Child`: wait for the job that its parent gives it."""
    path = folder / _JOB_FILE
    while not path.exists():
        time.sleep(0.02)
    text = disk.patiently(path.read_text, encoding="utf-8")
    disk.patiently(path.unlink)  # to make way for another
    return text


def has_job(folder: Path) -> bool:
    """In a `Child`: whether a job is waiting already."""
    return (folder / _JOB_FILE).exists()


def end_with(pid: int, folder: Path | None = None) -> None:
    """End this process and its children when another ends, however it does. `folder` goes too."""
    import psutil

    collect_seldom()

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            while parent.is_running():
                if os.name != "nt" and parent.status() == psutil.STATUS_ZOMBIE:
                    break
                time.sleep(0.2)
        _end_children(os.getpid())
        if folder:
            disk.discard(folder)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def leave(status: int) -> NoReturn:
    """End now, without waiting for threads or for Python to take itself apart."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    _end_children(os.getpid())
    os._exit(status)


def _end_children(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
