"""Tasks on the workers of a Dask cluster. Every task can be run again, so a worker may be lost at any time."""

import pickle
import threading
import uuid
import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from raytrace.base.progress import Progress
from raytrace.execution.cluster import Cluster

Part = TypeVar("Part")
Result = TypeVar("Result")
# From a source's index to what solves that source's parts of the work. It can be pickled, and what it gives need not.
Prepare = Callable[[int, Progress], Callable[[Part], Iterable[Result]]]

_TASKS_A_THREAD = 4
_SOLVERS_KEPT = 2

_solvers: OrderedDict[tuple[str, int], Callable[[Any], Iterable[Any]]] = OrderedDict()
_lock = threading.Lock()


def tasks_at_once(client: Any) -> int:
    """How many keep a cluster busy. It waits until there is a worker."""
    return _TASKS_A_THREAD * Cluster(client).threads()


def on_cluster(
    prepare: Prepare[Part, Result], tasks: Iterable[tuple[int, Part]], client: Any
) -> Iterator[tuple[int, Result]]:
    """The results of each task in order, with its source's index."""
    ahead, cluster = tasks_at_once(client), Cluster(client)
    name, running = uuid.uuid4().hex, deque[tuple[int, Any]]()
    cluster.share(zlib.compress(pickle.dumps(prepare), 1), name)

    def collect() -> Iterator[tuple[int, Result]]:
        index, future = running.popleft()
        return ((index, result) for result in cluster.result(future))

    try:
        for index, part in tasks:
            running.append((index, cluster.submit(_solve, name, index, part)))
            if len(running) > 2 * ahead:
                yield from collect()
        while running:
            yield from collect()
    finally:
        cluster.cancel()


def _solve(packed: bytes, name: str, index: int, part: Any) -> list[Any]:
    with _lock:  # a worker prepares each source once, for all its tasks
        if (name, index) not in _solvers:
            _solvers[name, index] = pickle.loads(zlib.decompress(packed))(index, Progress(False))
        solve = _solvers[name, index]
        while len(_solvers) > _SOLVERS_KEPT:
            _solvers.popitem(last=False)
    return list(solve(part))
