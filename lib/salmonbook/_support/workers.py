"""Independent jobs, in order: on this machine's threads, or on a Dask cluster."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from salmonbook._support import progress
from salmonbook.errors import InputError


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
            'A scheduler needs Dask. In the salmonbook folder, run: pip install ".[dask]"'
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
        # `work` may hold large arrays, so it is sent once. As a task's result, unlike scattered
        # data, the scheduler can make it again when a worker dies.
        shared = client.submit(_unpack, _pack(work), pure=False)
        futures = [client.submit(_call, shared, _pack(job), pure=False) for job in jobs]
        yield from progress.counted((future.result() for future in futures), len(jobs), label)
    elif min(threads or cores(), len(jobs)) <= 1:
        yield from progress.counted(map(work, jobs), len(jobs), label)
    else:
        with ThreadPoolExecutor(threads or cores()) as pool:
            yield from progress.counted(pool.map(work, jobs), len(jobs), label)


def _pack(value: Any) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(value)


def _unpack(packed: bytes) -> Any:
    import pickle

    return pickle.loads(packed)


def _call(work: Callable[[Any], Any], job: bytes) -> Any:
    return work(_unpack(job))
