"""Independent jobs, in order: on this machine's threads, or on a Dask cluster."""

import contextlib
import functools
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from salmonbook._support import cache, folders, progress
from salmonbook.errors import InputError

PATIENCE = 10  # seconds, in which a worker that died may start again


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def connect(address: str) -> Any:
    """A client of the scheduler at `address`, which must have a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In the salmonbook folder, run: uv sync --extra dask"
        ) from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f'No Dask scheduler answers at "{address}". Start one with '
            '"dask scheduler --host 127.0.0.1", or leave out --scheduler.'
        ) from None
    try:
        client.wait_for_workers(1, timeout=5)
    except TimeoutError:
        client.close()
        raise InputError(f'The scheduler has no workers. Run "dask worker {address}".') from None
    return client


def each(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    label: str,
    client: Any = None,
    threads: int | None = None,
) -> Iterator[Any]:
    """`work(job)` for each job, with progress."""
    if len(jobs) > 1 and client is None and (address := os.environ.get("SALMONBOOK_SCHEDULER")):
        client = connect(address)
    if client is not None and jobs:
        yield from progress.counted(_on_cluster(client, work, jobs), len(jobs), label)
    elif min(threads or cores(), len(jobs)) <= 1:
        yield from progress.counted(map(work, jobs), len(jobs), label)
    else:
        pool = ThreadPoolExecutor(threads or cores())
        try:
            futures = [pool.submit(work, job) for job in jobs]
            yield from progress.counted(map(_result, futures), len(jobs), label)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _result(future: Any, meanwhile: Callable[[], None] = lambda: None) -> Any:
    """A wait in short spells, since on Windows Ctrl-C cannot end a long one."""
    while not future.done():
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=0.3)
        meanwhile()
    return future.result()


def identity() -> tuple:
    """All that a worker must share with this process, to give the same numbers."""
    versions = cache.versions("numpy", "scipy", "pandas", "xarray", "numba", "pymc", "nutpie")
    return cache.code(), folders.has_changed(), versions | {"python": sys.version_info[:2]}


def _on_cluster(client: Any, work: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
    expected, last_seen = identity(), time.monotonic()

    def call(work: Any, job: bytes | None = None) -> Any:
        """Sent as code, so that a worker with an older library runs this check too."""
        import importlib
        import pickle

        try:
            same = importlib.import_module("salmonbook._support.workers").identity() == expected
        except (ImportError, AttributeError):
            same = False
        if not same:
            raise LookupError("another salmonbook")
        return pickle.loads(work) if job is None else work(pickle.loads(job))

    def watch() -> None:
        nonlocal last_seen
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > PATIENCE:
            raise InputError(
                'The scheduler has no workers left. Run "dask worker" again, or leave out --scheduler.'
            )

    # `work` may hold large arrays, so it is sent once. As a task's result, unlike scattered
    # data, the scheduler can make it again when a worker dies.
    shared = client.submit(call, _pack(work), pure=False)
    futures = [client.submit(call, shared, _pack(job), pure=False) for job in jobs]
    try:
        for future in futures:
            yield _result(future, watch)
    except LookupError as error:
        if error.args != ("another salmonbook",):
            raise
        raise InputError(
            "A Dask worker has another version of salmonbook or of its libraries, so its results "
            "are not used. Install the same on every worker, and start them again."
        ) from None
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.cancel([future for future in futures if not future.done()])


def _pack(value: Any) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(value)
