"""Running a job over its links, in this process or on a Dask cluster."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from raytrace.job import Job
from raytrace.progress import Progress
from raytrace.routes import Routes
from raytrace.search.source import Search

Result = TypeVar("Result")
# From a job, a source's index, a number of targets and their routes. Each link's share must depend on that link alone.
Finish = Callable[[Job, int, int, Routes], Result]


def spread(
    job: Job, sources: np.ndarray, targets: np.ndarray, finish: Finish[Result], progress: Progress, client: Any
) -> Iterator[tuple[int, range, Result]]:
    """Each source's index with each run of targets, in order, and what `finish` made of their routes."""
    origin = job.task.prepared.origin
    for index, source in enumerate(sources if len(targets) else ()):
        search = Search(job.task, source - origin, progress)
        for run, result in search.run(
            targets - origin, lambda run, routes, index=index: finish(job, index, len(run), routes)
        ):
            progress.report("links", index * len(targets) + run.stop, len(sources) * len(targets))
            yield index, run, result
