"""The whole search from one source, by every mechanism."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from geometry.primitives.hashing import nudged
from geometry.visibility.beam_queries import bvh_of_points
from raytrace.base.limits import Limits
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel, worker_count
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.beam_tree import grow_forest
from raytrace.propagation.search.cylinders import glint_routes
from raytrace.propagation.search.diffracted import light_edges, wedge_routes
from raytrace.propagation.search.diffuse import Tiling, tile_routes
from raytrace.propagation.search.multi_edge.links import links_of, with_over_routes
from raytrace.propagation.search.specular import specular_routes
from raytrace.propagation.search.validation import Ends
from raytrace.propagation.search.vertices import measured

Result = TypeVar("Result")

# Specular paths are sought for a large block of targets at once, since each block reads all the source's beams.
_TARGETS_A_BLOCK = 1 << 13
_ROUTES_A_BLOCK = 1 << 17
_LONGEST_RUN = 2048
_WINDOWS_A_RUN = 1 << 19
_BEAMS_A_TASK = 2048
_LEAST_SHARED_WORK = 20_000  # beams times targets


class Task(NamedTuple):
    """What all the searches of one call share."""

    prepared: Prepared
    limits: Limits
    rough: np.ndarray  # for each face, whether it scatters
    tiling: Tiling
    from_receiver: bool
    wavelength: float  # it says which obstacles matter to an M path


class Targets(Protocol):
    """An (N, 3) array, or something that makes its slices when asked."""

    def __len__(self) -> int: ...
    def __getitem__(self, some: slice, /) -> np.ndarray: ...


class _Block(NamedTuple):
    targets: np.ndarray  # about the prepared origin
    decided: np.ndarray  # the same, nudged
    specular: Routes
    order: np.ndarray  # of the specular routes, by target
    firsts: np.ndarray  # each target's place in `order`


class _CrowdedError(Exception):
    """A block of targets has more paths than should be held at once."""


class Search:
    """The beams of one source and the edges that they light."""

    def __init__(self, task: Task, source: np.ndarray, progress: Progress) -> None:
        limits, world, source = task.limits, task.prepared.world, source - task.prepared.origin
        self._task, self._world, self._source = task, world, source
        diffracts = limits.diffractions > 0 and len(world.edges) > 0
        self._scatters = limits.scattering and bool(task.rough.any())
        self._glints = limits.reflections > 0 and len(world.cylinders) > 0
        self._target_depth = max(limits.diffraction_reflections * diffracts, int(self._scatters))
        depth = max(limits.reflections, self._target_depth, (limits.diffraction_reflections + 1) * diffracts)
        self._forest = grow_forest(world, nudged(source[None]), depth, limits.transmissions, progress)
        self._lit = light_edges(world, self._forest, limits.diffraction_reflections) if diffracts else None

    def run(self, targets: Targets, finish: Callable[[int, Routes], Result]) -> Iterator[tuple[range, Result]]:
        """Give runs of targets, in order, with what `finish` makes of their number and their routes.

        The routes are in order of target and length. Their `rx` counts the targets, from the start of the run.
        """
        start, size = 0, _TARGETS_A_BLOCK
        if self._targets_a_run(len(targets)) == _LONGEST_RUN and len(targets) > size:
            # With specular paths alone, and few of them, a thread does best to take a whole block.
            blocks = [range(i, min(i + _LONGEST_RUN, len(targets))) for i in range(0, len(targets), _LONGEST_RUN)]
            with suppress(_CrowdedError):
                for run, result in zip(blocks, in_parallel(partial(self._whole, targets, finish), blocks), strict=True):
                    yield run, result
                    start = run.stop
        while start < len(targets):
            try:
                block = self._block(targets[start : start + size])
            except _CrowdedError:
                size = max(min(size, len(targets) - start) // 4, 1)
                continue
            count = len(block.targets)
            step = self._targets_a_run(count)
            runs = [range(i, min(i + step, count)) for i in range(0, count, step)]
            for run, result in zip(runs, in_parallel(partial(self._complete, block, finish), runs), strict=True):
                yield range(start + run.start, start + run.stop), result
            start += count
            del block

    def _whole(self, targets: Targets, finish: Callable[[int, Routes], Result], run: range) -> Result:
        return self._complete(self._block(targets[run.start : run.stop]), finish, range(len(run)))

    def _block(self, positions: np.ndarray) -> _Block:
        targets = positions - self._task.prepared.origin
        # A target at the source is nudged another way, or the ray between them would meet every corner exactly.
        decided, at_source = nudged(targets), (targets == self._source).all(axis=1)
        decided[at_source] = nudged(targets[at_source], salt=1)
        specular = self._specular(decided)
        order = np.argsort(specular.rows["rx"], kind="stable")
        firsts = np.searchsorted(specular.rows["rx"][order], np.arange(len(targets) + 1))
        return _Block(targets, decided, specular, order, firsts)

    def _complete(self, block: _Block, finish: Callable[[int, Routes], Result], run: range) -> Result:
        specular = block.specular.take(block.order[block.firsts[run.start] : block.firsts[run.stop]])
        specular.rows["rx"] -= run.start
        part = slice(run.start, run.stop)
        return finish(len(run), self._with_bends(specular, block.targets[part], block.decided[part]))

    def _targets_a_run(self, count: int) -> int:
        limits = self._task.limits
        if not (self._lit or self._scatters or self._glints or limits.over_obstacles):
            return _LONGEST_RUN
        # A target is taken to see as much as the source does.
        fitting = _WINDOWS_A_RUN // len(self._forest.windows_to(self._target_depth))
        return max(min(count // (32 * worker_count()), fitting, 4 if self._scatters else 64), 1)

    def _specular(self, targets: np.ndarray) -> Routes:
        limits, quarry = self._task.limits, bvh_of_points(targets)
        beams = range(self._forest.level(limits.reflections).stop)
        shared = worker_count() > 1 and len(beams) * len(targets) >= _LEAST_SHARED_WORK
        step = min(_BEAMS_A_TASK, len(beams) // 16 + 1) if shared else len(beams)
        limited = partial(_gathered, most=_ROUTES_A_BLOCK if len(targets) > 1 else np.inf)

        def along(some: range) -> Routes:
            return limited(specular_routes(self._world, self._forest, some, targets, quarry, limits.transmissions))

        return limited(in_parallel(along, [beams[i : i + step] for i in range(0, len(beams), step)]))

    def _with_bends(self, specular: Routes, targets: np.ndarray, decided: np.ndarray) -> Routes:
        task, world, parts = self._task, self._world, [specular]
        if self._lit or self._scatters or self._glints:
            forest = grow_forest(world, decided, self._target_depth, task.limits.transmissions, Progress(False))
            ends = Ends(self._forest.beams, forest.beams, task.limits.transmissions)
            if self._lit:
                parts.append(wedge_routes(world, ends, self._lit, forest))
            if self._scatters:
                parts.append(tile_routes(world, task.rough, task.tiling, ends, self._forest, forest))
            if self._glints:
                parts.append(glint_routes(world, ends, len(targets)))
        routes = measured(world, join(parts), self._source, targets, task.from_receiver).ordered()
        if not task.limits.over_obstacles:
            return routes
        pairs = [(self._source, nudged(self._source[None])), (targets, decided)][:: -1 if task.from_receiver else 1]
        return with_over_routes(
            task.prepared, routes, links_of(*pairs[0], *pairs[1], task.wavelength, task.limits.transmissions)
        )


def _gathered(parts: Iterator[Routes], most: float) -> Routes:
    held, count = [], 0
    for part in parts:
        held.append(part)
        if (count := count + len(part.rows)) > most:
            raise _CrowdedError
    return join(held)
