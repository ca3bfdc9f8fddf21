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
from typing import Any

from salmonbook._support import disk

interrupted = threading.Event()


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C, or a request to end, raises KeyboardInterrupt, even inside code that would lose it."""

    def stop(*_: Any) -> None:
        interrupted.set()
        # A second one must not cut short the tidying after the first.
        if not isinstance(sys.exc_info()[1], KeyboardInterrupt):
            raise KeyboardInterrupt

    def insist() -> None:
        # Compilers, callbacks from C and finalizers all swallow exceptions.
        while not done.wait(0.5):
            if interrupted.is_set():
                _thread.interrupt_main()

    def unraisable(event: Any) -> None:
        if not interrupted.is_set():
            usual(event)

    done, usual = threading.Event(), sys.unraisablehook
    kinds = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
    ]
    in_main = threading.current_thread() is threading.main_thread()
    before = {kind: signal.signal(kind, stop) for kind in kinds if in_main}
    sys.unraisablehook = unraisable
    threading.Thread(target=insist, daemon=True).start()
    try:
        yield
        if interrupted.is_set():
            raise KeyboardInterrupt
    except BaseException:
        if interrupted.is_set():  # whatever some library made of it
            raise KeyboardInterrupt from None
        raise
    finally:
        done.set()
        interrupted.clear()
        sys.unraisablehook = usual
        for kind, handler in before.items():
            signal.signal(kind, handler)


def collect_seldom() -> None:
    """For a process of our own. With large libraries loaded, Python's usual rate wastes a tenth of the time."""
    gc.set_threshold(100_000)


class Child:
    """A process that makes ready at once, and then waits for one job, in a scratch folder of its own."""

    def __init__(self, module: str, **settings: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="sb"))
        # Where file names are in a code page, a child must spell them as this process does.
        utf8 = str(int(sys.getfilesystemencoding() == "utf-8"))
        own = {
            "PYTHONUTF8": utf8,
            "PYTHONIOENCODING": "utf-8",
            "PYTHONSAFEPATH": "1",
            "NO_COLOR": "1",
        }
        with (self.folder / "output.log").open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, str(self.folder), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **own, **settings},
                # Ctrl-C is the parent's to answer.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def give(self, job: str) -> None:
        with disk.replacing(self.folder / "job.json", precious=False) as draft:
            draft.write_text(job, encoding="utf-8")

    def log(self) -> str:
        return (self.folder / "output.log").read_text(encoding="utf-8", errors="replace")

    def stop(self) -> None:
        if self.process.poll() is None:
            _end_children(self.process.pid)
            self.process.kill()
            self.process.wait()
        disk.discard(self.folder)


def _end_children(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()


def end_with(pid: int, folder: Path | None = None) -> None:
    """End this process and its children when another ends, however it does."""
    import psutil

    collect_seldom()

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            while parent.is_running() and (
                os.name == "nt" or parent.status() != psutil.STATUS_ZOMBIE
            ):
                time.sleep(0.2)
        _end_children(os.getpid())
        if folder:
            disk.discard(folder)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def as_child() -> Path:
    """In a `Child`: tie it to its parent, and give its folder."""
    end_with(int(sys.argv[2]), folder := Path(sys.argv[1]))
    return folder


def job(folder: Path) -> str:
    while not (folder / "job.json").exists():
        time.sleep(0.02)
    return disk.patiently((folder / "job.json").read_text, "utf-8")


def leave(status: int) -> None:
    """End now, without waiting for threads or for Python to take itself apart."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    _end_children(os.getpid())
    os._exit(status)
