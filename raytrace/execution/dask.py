"""Searches on the workers of a Dask cluster. Every task can be run again, so a worker may be lost at any time."""

import pickle
import threading
import uuid
import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.progress import Progress
from raytrace.execution.job import Job
from raytrace.propagation.search.driver import Search, Targets

_TASKS_A_THREAD = 4
_MOST_TARGETS_A_TASK = 8192
_SEARCHES_KEPT = 2

_searches: OrderedDict[tuple[str, int], tuple[Job, Callable[..., Any], Search]] = OrderedDict()
_lock = threading.Lock()


def on_cluster(
    job: Job, sources: np.ndarray, targets: Targets, finish: Callable[..., Any], client: Any
) -> Iterator[tuple[int, range, Any]]:
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r:.60}")
    ahead = _TASKS_A_THREAD * max(sum(client.nthreads().values()), 1)
    step = min(-(-len(targets) * len(sources) // ahead), _MOST_TARGETS_A_TASK)
    # The result of a task, unlike scattered data, is made again if the worker that held it dies.
    name, packed = uuid.uuid4().hex, zlib.compress(pickle.dumps((job, finish)), 1)
    shared, running = client.submit(bytes, packed, key=f"raytrace-scene-{name}"), deque[tuple[int, int, Any]]()

    def collect() -> Iterator[tuple[int, range, Any]]:
        index, start, future = running.popleft()
        return ((index, range(start + run.start, start + run.stop), result) for run, result in future.result())

    try:
        for index, source in enumerate(sources):
            for start in range(0, len(targets), step):
                arguments = shared, name, index, source, targets[start : start + step]
                running.append((index, start, client.submit(_search, *arguments, pure=False)))
                if len(running) > 2 * ahead:
                    yield from collect()
        while running:
            yield from collect()
    finally:
        client.cancel([shared, *(future for _, _, future in running)])


def _search(packed: bytes, name: str, index: int, source: np.ndarray, targets: np.ndarray) -> list[tuple[range, Any]]:
    with _lock:  # a worker grows each source's beams once, for all its tasks
        if (name, index) not in _searches:
            job, finish = pickle.loads(zlib.decompress(packed))
            _searches[name, index] = job, finish, Search(job.settings, source, Progress(False))
        job, finish, search = _searches[name, index]
        while len(_searches) > _SEARCHES_KEPT:
            _searches.popitem(last=False)
    return list(search.run(targets, partial(finish, job, index)))
