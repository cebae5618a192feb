"""Running a job over its links, in this process or on a Dask cluster."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np

from raytrace.base.progress import Progress
from raytrace.execution.dask import on_cluster
from raytrace.execution.job import Job
from raytrace.propagation.records import Routes
from raytrace.propagation.search.driver import Search, Targets

Result = TypeVar("Result")
# From a job, a source's index, a number of targets and their routes. Each link's share must depend on that link alone.
Finish = Callable[[Job, int, int, Routes], Result]


def dispatch(
    job: Job, sources: np.ndarray, targets: Targets, finish: Finish[Result], progress: Progress, client: Any
) -> Iterator[tuple[int, range, Result]]:
    """Each source's index with each run of targets, in order, and what `finish` made of their routes."""

    def in_process() -> Iterator[tuple[int, range, Result]]:
        for index, source in enumerate(sources):
            for run, result in Search(job.settings, source, progress).run(targets, partial(finish, job, index)):
                yield index, run, result

    if len(targets) and len(sources):
        for index, run, result in in_process() if client is None else on_cluster(job, sources, targets, finish, client):
            progress.report("links", index * len(targets) + run.stop, len(sources) * len(targets))
            yield index, run, result
