"""Beam tracing (Heckbert and Hanrahan, 1984; Funkhouser and others, 1998): the beams of some sources, level by level.

A beam is an apex and the windows through which it shines. Each facet that it lights gives a child, whose apex is the
image in that facet, and whose windows are the lit parts.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from geometry.mesh.world import World
from geometry.visibility.beam_queries import TargetBvh, query_beams
from geometry.visibility.beams import BEAM, NO_FACET, WINDOW, make_child_beams
from geometry.visibility.hidden_surfaces import find_visible_surfaces
from geometry.visibility.shadow_rays import under_the_sky
from raytrace.base.limits import check_memory
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel, worker_count
from raytrace.propagation.records import concatenated, starts_of

_BEAMS_A_TASK = 64
_TASKS_A_HELPING_THREAD = 8
_CANDIDATES_A_BATCH = 1 << 18
_CUBE_FACES = 6


class BeamTree(NamedTuple):
    """Beams in order of depth, the sources' roots first; and their windows in the same order."""

    beams: np.ndarray
    windows: np.ndarray

    def level(self, depth: int) -> range:
        """The indices of the beams with so many reflections."""
        start = bisect_left(self.beams, depth, key=itemgetter("depth"))
        return range(start, bisect_left(self.beams, depth + 1, start, key=itemgetter("depth")))

    def beams_at(self, depth: int) -> np.ndarray:
        level = self.level(depth)
        return self.beams[level.start : level.stop]

    def windows_to(self, depth: int) -> np.ndarray:
        """Those of the beams that are no deeper."""
        last = self.beams[self.level(depth).stop - 1]
        return self.windows[: last["first_window"] + last["window_count"]]

    def query(self, world: World, beams: range, items: TargetBvh, candidate: np.dtype) -> Iterator[np.ndarray]:
        """Batches of `candidate` records, whose two fields are one of these beams and an item that it may meet."""
        assert candidate.names is not None
        beam_field, _ = candidate.names
        start = beams.start
        while start < beams.stop and items.size:
            pairs = np.empty((_CANDIDATES_A_BATCH + items.size, 2), np.int32)
            stamps = np.full(items.size, -1, np.int32)
            done, count = query_beams(world, self.beams[start : beams.stop], self.windows, items, stamps, pairs)
            assert done > 0, "a batch has room for one beam that meets every item"
            candidates = pairs[:count].ravel().view(candidate)
            candidates[beam_field] += start
            start += done
            yield candidates


def grow_beam_tree(
    world: World, sources: np.ndarray, depth: int, most_walls: int, progress: Progress, most_parents: float = np.inf
) -> BeamTree:
    """The beams of up to `depth` reflections, which may pass through `most_walls` on their way.

    The tree also ends at a level of more than `most_parents` beams.
    """
    levels = [_roots(world, sources)]
    held_bytes = first_parent = 0
    for reflection in range(1, depth + 1):
        parents = levels[-1]
        count = len(parents.beams)
        step = _beams_a_task(count, reflection)
        parts = []
        for part in in_parallel(partial(_children, world, parents, step, most_walls), range(0, count, step)):
            parts.append(part)
            held_bytes += part.beams.nbytes + part.windows.nbytes
            check_memory(held_bytes, f"the beams of reflection {reflection}", "lower reflections or transmissions")
            progress.report(f"reflection {reflection}", min(step * len(parts), count), count)
        children = _joined(parts)
        children.beams["parent"] += first_parent
        first_parent += count
        levels.append(children)
        if not 0 < len(children.beams) <= most_parents:
            break
    return _joined(levels)


def _roots(world: World, sources: np.ndarray) -> BeamTree:
    """For each source, a beam whose one window is the whole sphere."""
    roots, windows = np.zeros(len(sources), BEAM), np.zeros(len(sources), WINDOW)
    roots["apex"] = sources
    roots["parent"] = roots["facet"] = -1
    roots["window_count"] = 1
    roots["source"] = roots["first_window"] = windows["beam"] = np.arange(len(sources))
    windows["facet"], windows["outdoors"] = NO_FACET, under_the_sky(world, sources)
    return BeamTree(roots, windows)


def _beams_a_task(count: int, reflection: int) -> int:
    """Shallow beams are few and wide, so they are dealt out in smaller lots."""
    least_tasks = 1 + _TASKS_A_HELPING_THREAD * (worker_count() - 1)
    return max(1, min(_BEAMS_A_TASK * reflection, count // least_tasks))


def _joined(parts: list[BeamTree]) -> BeamTree:
    beams = concatenated([part.beams for part in parts])
    windows = concatenated([part.windows for part in parts])
    beams["first_window"] = starts_of(beams["window_count"])
    windows["beam"] = np.repeat(np.arange(len(beams)), beams["window_count"])
    return BeamTree(beams, windows)


def _children(world: World, level: BeamTree, step: int, most_walls: int, start: int) -> BeamTree:
    """Of `step` beams of a level from `start` on. Their `parent` counts the beams of that level."""
    parents = level.beams[start : start + step]
    # A lone beam is a source's, and worth sharing between threads by the faces of a cube about it.
    shared = len(level.beams) == 1 and worker_count() > 1
    faces = [(face, face + 1) for face in range(_CUBE_FACES)] if shared else [(0, _CUBE_FACES)]
    parts = in_parallel(partial(find_visible_surfaces, world, parents, level.windows, most_walls), faces)
    lit = concatenated([windows for part in parts for windows in part])
    beams, windows = np.empty(len(lit), BEAM), np.empty(len(lit), WINDOW)
    beams = beams[: make_child_beams(world, parents, lit, np.empty(len(world.facets), np.int32), beams, windows)]
    beams["parent"] += start
    return BeamTree(beams, windows)
