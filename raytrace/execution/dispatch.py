"""Running a job over its links, in this process or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from raytrace.base.constants import MOST_REFLECTIONS
from raytrace.base.errors import counted
from raytrace.base.progress import Progress
from raytrace.base.warn import warn
from raytrace.execution.dask import Prepare, on_cluster, tasks_at_once
from raytrace.execution.job import Job
from raytrace.propagation.records import Routes
from raytrace.propagation.search.by_power.links import PowerSearch
from raytrace.propagation.search.driver import Search, Searched, Targets

Result = TypeVar("Result")
Part = TypeVar("Part")
# From a job, a source's index, a number of targets and their routes. Each link's share must depend on that link alone.
Finish = Callable[[Job, int, int, Routes], Result]

_MOST_TARGETS_A_TASK = 8192


def dispatch(
    job: Job, sources: np.ndarray, targets: Targets, finish: Finish[Result], progress: Progress, client: Any
) -> Iterator[tuple[int, range, Result]]:
    """Each source's index with each run of targets, in order, and what `finish` made of their routes."""
    if not (len(targets) and len(sources)):
        return
    parts: Iterable[tuple[int, tuple[int, Targets]]] = [(index, (0, targets)) for index in range(len(sources))]
    if client is not None:
        step = min(-(-len(targets) * len(sources) // tasks_at_once(client)), _MOST_TARGETS_A_TASK)
        starts = range(0, len(targets), step)
        parts = ((index, (start, targets[start : start + step])) for index in range(len(sources)) for start in starts)
    cut_short = 0
    for index, searched in run_tasks(partial(_prepare_search, job, sources, finish), parts, progress, client):
        progress.report("links", index * len(targets) + searched.targets.stop, len(sources) * len(targets))
        cut_short += searched.cut_short
        yield index, searched.targets, searched.result
    warn_of_ceilings(cut_short, "link")


def run_tasks(
    prepare: Prepare[Part, Result], tasks: Iterable[tuple[int, Part]], progress: Progress, client: Any
) -> Iterator[tuple[int, Result]]:
    """The results of each task in order, with its source's index. The tasks of one source follow each other."""
    if client is not None:
        yield from on_cluster(prepare, tasks, client)
        return
    for index, own_tasks in groupby(tasks, key=lambda task: task[0]):
        solve = prepare(index, progress)
        yield from ((index, result) for _, part in own_tasks for result in solve(part))
        del solve  # before the next is made


def warn_of_ceilings(count: int, what: str) -> None:
    if count:
        warn(
            f"power is left out for {counted(count, what)}, where the search reached its ceiling of "
            f"{MOST_REFLECTIONS} reflections or of work, or very many paths lie just out of range. A wider "
            "dynamic_range_db may help, but in a closed room of metal the sum has no end"
        )


def _prepare_search(
    job: Job, sources: np.ndarray, finish: Finish[Result], index: int, progress: Progress
) -> Callable[[tuple[int, Targets]], Iterator[Searched[Result]]]:
    kind = PowerSearch if job.settings.is_by_power else Search
    search = kind(job.settings, sources[index], progress)

    def solve(part: tuple[int, Targets]) -> Iterator[Searched[Result]]:
        start, targets = part
        return (searched.after(start) for searched in search.run(targets, partial(finish, job, index)))

    return solve
