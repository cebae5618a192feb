"""Work on every core: kernels free the GIL, so plain threads serve."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from raytrace.base.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_here = threading.local()


def thread_count() -> int:
    given = os.environ.get("RAYTRACE_THREADS", "").strip()
    if not given:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise InputError(f"RAYTRACE_THREADS must be a whole number from 1, not {given!r}")
    return int(given)


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process has its own pool."""
    return ThreadPoolExecutor(threads, "raytrace", setattr, (_here, "in_pool", True))


def worker_count() -> int:
    """How many threads `in_parallel` would use here: one, within its own work."""
    return 1 if getattr(_here, "in_pool", False) else thread_count()


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """A lazy `map`, in order. Few items run ahead, so memory is bounded and Ctrl-C is prompt."""
    threads = worker_count()
    if threads == 1 or (isinstance(items, list | range) and len(items) < 2):
        yield from map(function, items)
        return
    pool, running = _pool(os.getpid(), threads), deque[Future[Result]]()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 4 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
