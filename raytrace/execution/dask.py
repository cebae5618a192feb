"""Tasks on the workers of a Dask cluster. Every task can be run again, so a worker may be lost at any time."""

import pickle
import threading
import uuid
import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from raytrace.base.errors import InputError
from raytrace.base.progress import Progress

Part = TypeVar("Part")
Result = TypeVar("Result")
# From a source's index to what solves that source's parts of the work. It can be pickled, and what it gives need not.
Prepare = Callable[[int, Progress], Callable[[Part], Iterable[Result]]]

_TASKS_A_THREAD = 4
_SOLVERS_KEPT = 2

_solvers: OrderedDict[tuple[str, int], Callable[[Any], Iterable[Any]]] = OrderedDict()
_lock = threading.Lock()


def tasks_at_once(client: Any) -> int:
    """How many keep a cluster busy."""
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r:.60}")
    return _TASKS_A_THREAD * max(sum(client.nthreads().values()), 1)


def on_cluster(
    prepare: Prepare[Part, Result], tasks: Iterable[tuple[int, Part]], client: Any
) -> Iterator[tuple[int, Result]]:
    """The results of each task in order, with its source's index."""
    ahead = tasks_at_once(client)
    # The result of a task, unlike scattered data, is made again if the worker that held it dies.
    name, packed = uuid.uuid4().hex, zlib.compress(pickle.dumps(prepare), 1)
    shared, running = client.submit(bytes, packed, key=f"raytrace-scene-{name}"), deque[tuple[int, Any]]()

    def collect() -> Iterator[tuple[int, Result]]:
        index, future = running.popleft()
        return ((index, result) for result in future.result())

    try:
        for index, part in tasks:
            running.append((index, client.submit(_solve, shared, name, index, part, pure=False)))
            if len(running) > 2 * ahead:
                yield from collect()
        while running:
            yield from collect()
    finally:
        client.cancel([shared, *(future for _, future in running)])


def _solve(packed: bytes, name: str, index: int, part: Any) -> list[Any]:
    with _lock:  # a worker prepares each source once, for all its tasks
        if (name, index) not in _solvers:
            _solvers[name, index] = pickle.loads(zlib.decompress(packed))(index, Progress(False))
        solve = _solvers[name, index]
        while len(_solvers) > _SOLVERS_KEPT:
            _solvers.popitem(last=False)
    return list(solve(part))
