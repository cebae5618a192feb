"""The trees of beams that grow from some sources, level by level."""

import threading
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from geometry.mesh.world import World
from geometry.visibility.beam_queries import TargetBvh, query_beams
from geometry.visibility.beams import BEAM, OUTDOORS, WINDOW, make_child_beams
from geometry.visibility.hidden_surfaces import CRAMPED, find_visible_surfaces, make_workspace
from geometry.visibility.shadow_rays import under_the_sky
from raytrace.base.limits import check_memory
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel, worker_count
from raytrace.propagation.records import concatenated

_BEAMS_A_TASK = 64
_PAIRS = 1 << 18
_desks = threading.local()  # fresh memory costs more than a narrow beam's survey


class Forest(NamedTuple):
    """Beams in order of depth, the sources first; and their windows in the same order."""

    beams: np.ndarray
    windows: np.ndarray

    def level(self, depth: int) -> range:
        return range(*(bisect_left(self.beams, each, key=itemgetter("depth")) for each in (depth, depth + 1)))

    def windows_to(self, depth: int) -> np.ndarray:
        """Those of the beams that are no deeper."""
        last = self.beams[self.level(depth).stop - 1]
        return self.windows[: last["first_window"] + last["window_count"]]

    def catch(self, world: World, beams: range, quarry: TargetBvh) -> Iterator[np.ndarray]:
        """Pairs of one of these beams and an item that it may meet, a batch at a time."""
        start = beams.start
        while start < beams.stop and quarry.size:
            pairs, stamps = np.empty((_PAIRS + quarry.size, 2), np.int32), np.full(quarry.size, -1, np.int32)
            done, count = query_beams(world, self.beams[start : beams.stop], self.windows, quarry, stamps, pairs)
            pairs[:count, 0] += start
            start += done
            yield pairs[:count]


def grow_forest(world: World, sources: np.ndarray, depth: int, most_walls: int, progress: Progress) -> Forest:
    roots, windows = np.zeros(len(sources), BEAM), np.zeros(len(sources), WINDOW)
    roots["apex"], roots["parent"], roots["facet"], roots["window_count"] = sources, -1, -1, 1
    roots["source"] = roots["first_window"] = windows["beam"] = np.arange(len(sources))
    windows["facet"] = np.where(under_the_sky(world, sources), OUTDOORS, -1)
    levels, held, beams_before = [Forest(roots, windows)], 0, 0
    for _ in range(depth):
        last = levels[-1]
        # Shallow beams are few and wide, so they are dealt out in smaller lots.
        step = max(1, min(_BEAMS_A_TASK * len(levels), len(last.beams) // (8 * worker_count() - 7)))
        parts = []
        for part in in_parallel(partial(_children, world, last, step, most_walls), range(0, len(last.beams), step)):
            parts.append(part)
            held += part.beams.nbytes + part.windows.nbytes
            check_memory(held, f"the beams of reflection {len(levels)}", "lower reflections or transmissions")
            progress.report(f"reflection {len(levels)}", min(step * len(parts), len(last.beams)), len(last.beams))
        level = _joined(parts)
        level.beams["parent"] += beams_before
        beams_before += len(last.beams)
        levels.append(level)
        if not len(level.beams):
            break
    return _joined(levels)


def _as_one(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else concatenated(parts)


def _joined(parts: list[Forest]) -> Forest:
    beams = _as_one([part.beams for part in parts])
    windows = _as_one([part.windows for part in parts])
    beams["first_window"] = np.cumsum(beams["window_count"]) - beams["window_count"]
    windows["beam"] = np.repeat(np.arange(len(beams)), beams["window_count"])
    return Forest(beams, windows)


def _children(world: World, level: Forest, step: int, most_walls: int, start: int) -> Forest:
    parents = level.beams[start : start + step]
    # A lone beam is a source's, and worth sharing between threads.
    faces = [(face, face + 1) for face in range(6)] if len(level.beams) == 1 and worker_count() > 1 else [(0, 6)]
    parts = in_parallel(partial(_lit_windows, world, parents, level.windows, most_walls), faces)
    lit = _as_one([windows for part in parts for windows in part])
    beams, windows = np.empty(len(lit), BEAM), np.empty(len(lit), WINDOW)
    beams = beams[: make_child_beams(world, parents, lit, np.empty(len(world.facets), np.int32), beams, windows)]
    beams["parent"] += start
    return Forest(beams, windows)


def _lit_windows(
    world: World, beams: np.ndarray, windows: np.ndarray, most_walls: int, faces: tuple[int, int]
) -> list[np.ndarray]:
    parts, done, room = [], 0, 1 << 15
    desk = _desks.__dict__.pop("spare", None)
    if desk is None or not desk.fits(world):
        desk = make_workspace(world, 1 << 15)
    while done < len(beams):
        lit = np.empty(room, WINDOW)
        count, total = find_visible_surfaces(
            world, beams[done:], windows, most_walls, faces, desk, lit, np.empty(room, bool)
        )
        if count == CRAMPED:
            desk = make_workspace(world, 4 * len(desk.patches))
            continue
        lit["beam"][:total] += done
        parts.append(lit[:total])
        done, room = done + count, room * (2 if count else 4)
    _desks.spare = desk
    return parts
