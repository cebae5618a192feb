"""The trees of beams that grow from some sources, level by level."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from geometry.catch import Quarry, catch_items
from geometry.survey import BEAM, CRAMPED, WINDOW, make_desk, survey
from geometry.world import World
from raytrace.limits import check_memory
from raytrace.progress import Progress
from raytrace.routes import concatenated
from raytrace.workers import hands, in_parallel

_BEAMS_A_TASK = 32
_PAIRS = 1 << 18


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

    def catch(self, world: World, beams: range, quarry: Quarry) -> Iterator[np.ndarray]:
        """Pairs of one of these beams and an item that it may meet, a batch at a time."""
        start = beams.start
        while start < beams.stop and quarry.count:
            pairs, stamps = np.empty((_PAIRS + quarry.count, 2), np.int32), np.full(quarry.count, -1, np.int32)
            done, count = catch_items(world, self.beams[start : beams.stop], self.windows, quarry, stamps, pairs)
            pairs[:count, 0] += start
            start += done
            yield pairs[:count]


def matches(keys: np.ndarray, sorted_keys: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The places in each array of all pairs of equal keys, a batch at a time."""
    firsts = np.searchsorted(sorted_keys, keys)
    counts = np.searchsorted(sorted_keys, keys, side="right") - firsts
    ends = np.cumsum(counts)
    for start in range(0, counts.sum(), _PAIRS):
        pair = np.arange(start, min(start + _PAIRS, ends[-1]))
        own = np.searchsorted(ends, pair, side="right")
        yield own, firsts[own] + pair - (ends[own] - counts[own])


def grow_forest(world: World, sources: np.ndarray, depth: int, most_walls: int, progress: Progress) -> Forest:
    roots, windows = np.zeros(len(sources), BEAM), np.zeros(len(sources), WINDOW)
    roots["apex"], roots["parent"], roots["facet"], roots["window_count"] = sources, -1, -1, 1
    roots["source"] = roots["first_window"] = windows["beam"] = np.arange(len(sources))
    windows["facet"] = -1
    levels, held, beams_before = [Forest(roots, windows)], 0, 0
    for _ in range(depth):
        last = levels[-1]
        # Shallow beams are few and wide, so they are dealt out in smaller lots.
        step = max(1, min(_BEAMS_A_TASK * len(levels), len(last.beams) // (8 * hands() - 7)))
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


def _joined(parts: list[Forest]) -> Forest:
    beams = concatenated([part.beams for part in parts])
    windows = concatenated([part.windows for part in parts])
    beams["first_window"] = np.cumsum(beams["window_count"]) - beams["window_count"]
    windows["beam"] = np.repeat(np.arange(len(beams)), beams["window_count"])
    return Forest(beams, windows)


def _children(world: World, level: Forest, step: int, most_walls: int, start: int) -> Forest:
    lit = _lit_windows(world, level.beams[start : start + step], level.windows, most_walls)
    keys = lit["beam"].astype(np.int64) << 32 | lit["facet"]
    order = np.argsort(keys, kind="stable")
    keys, counts = np.unique(keys, return_counts=True)
    parents = level.beams.take(start + (keys >> 32))
    beams = np.zeros(len(keys), BEAM)
    beams["parent"], beams["facet"], beams["window_count"] = start + (keys >> 32), keys & 0xFFFFFFFF, counts
    beams["source"], beams["depth"] = parents["source"], parents["depth"] + 1
    planes, apex = world.facets["plane"][beams["facet"]], parents["apex"]
    heights = planes[:, 0] * apex[:, 0] + planes[:, 1] * apex[:, 1] + planes[:, 2] * apex[:, 2] - planes[:, 3]
    beams["apex"] = apex + planes[:, :3] * (-2 * heights[:, None])
    return Forest(beams, lit.take(order))


def _lit_windows(world: World, beams: np.ndarray, windows: np.ndarray, most_walls: int) -> np.ndarray:
    parts, done, room, desk = [], 0, 1 << 14, make_desk(world, 1 << 15)
    while done < len(beams):
        lit = np.empty(room, WINDOW)
        count, total = survey(world, beams[done:], windows, most_walls, desk, lit, np.empty(room, bool))
        if count == CRAMPED:
            desk = make_desk(world, 4 * len(desk.patches))
            continue
        lit["beam"][:total] += done
        parts.append(lit[:total])
        done, room = done + count, room * (2 if count else 4)
    return parts[0] if len(parts) == 1 else concatenated(parts)
