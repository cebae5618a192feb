"""Confirming candidates by images and shadow rays, and noting down those that pass.

A search runs from one source, which may be either end of the links, to its targets. Drafts hold only what a path
touches, in order from the source; `measure` adds where.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, height, minus, moved, put, vector
from geometry.visibility.shadow_rays import BLOCKED, MOST_CROSSINGS, NO_EDGE, SEGMENT, crossings, piece_at
from raytrace.base.limits import MOST_REFLECTIONS, check_memory
from raytrace.propagation.records import INTERACTION, ROUTE, Kind, Routes, join
from raytrace.propagation.search.interactions import reverse_interactions, set_interaction

_MOST_HOPS = MOST_REFLECTIONS + MOST_CROSSINGS + 1
_ROWS = 1 << 13


class Draft(NamedTuple):
    rows: np.ndarray
    hops: np.ndarray
    used: np.ndarray  # rows, hops
    segments: np.ndarray


def drafted(fill: Callable[[Draft, int], int], count: int) -> Routes:
    """Run `fill(draft, done)`, which returns how many more of the `count` candidates it did, until all are done."""
    parts, done, room = [], 0, _ROWS
    segments = np.zeros(1, SEGMENT)
    segments["blocker"] = -1
    while done < count:
        draft = Draft(np.empty(room, ROUTE), np.empty(4 * room, INTERACTION), np.zeros(2, np.int64), segments)
        more = fill(draft, done)
        if more:
            parts.append(Routes(draft.rows[: draft.used[0]], draft.hops[: draft.used[1]]))
        done, room = done + more, room * (1 if more else 4)
        held = sum(part.nbytes for part in parts) + room * (ROUTE.itemsize + INTERACTION.itemsize)
        check_memory(held, "the paths of a few links", "lower the limits or give a larger tile_size")
    return join(parts)


@inlined
def is_full(draft: Draft) -> bool:
    return draft.used[0] == len(draft.rows) or draft.used[1] + _MOST_HOPS > len(draft.hops)


@inlined
def stand_on(segment: Record, facet: int, edge: Vector, cylinder: int) -> None:
    segment.ends[0], segment.cylinder = facet, cylinder
    put(segment.edge, edge)


@routine
def follow(world: World, beams: np.ndarray, index: int, start: Vector, allowed: int, draft: Draft, at: int) -> int:
    """Go from `start`, which is where `stand_on` said, back along a beam to its source, and note the hops from `at` on.

    Returns the end of the hops, or BLOCKED.
    """
    segment = draft.segments[0]
    while True:
        beam = beams[index]
        stop, piece = vector(beam.apex), -1
        if beam.facet >= 0:
            plane = world.facets[beam.facet].plane
            before, after = height(plane, start), height(plane, stop)
            if before * after >= 0:
                return BLOCKED
            stop = moved(start, minus(stop, start), before / (before - after))
            piece = piece_at(world, beam.facet, stop)
            if piece < 0:
                return BLOCKED
        put(segment.start, start)
        put(segment.stop, stop)
        segment.ends[1] = beam.facet
        walls = crossings(world, segment, allowed)
        if walls == BLOCKED:
            return BLOCKED
        for i in range(walls):
            set_interaction(draft.hops[at + i], Kind.TRANSMISSION, segment.crossed[i], start)
        if beam.facet < 0:
            return at + walls
        set_interaction(draft.hops[at + walls], Kind.REFLECTION, piece, stop)
        at, allowed, index, start = at + walls + 1, allowed - walls, beam.parent, stop
        stand_on(segment, beam.facet, NO_EDGE, -1)


@inlined
def keep(draft: Draft, target: int, end: int, spare_walls: int) -> Record:
    """Make a row of the hops from the last row's to `end`, which lead from the target to the source."""
    row, first = draft.rows[draft.used[0]], draft.used[1]
    reverse_interactions(draft.hops, first, end)
    row.rx, row.first_interaction, row.interaction_count, row.spare_walls = target, first, end - first, spare_walls
    row.coherence_weight = row.incoherence = 0.0
    row.profile = row.coherent_group = 0
    draft.used[0], draft.used[1] = draft.used[0] + 1, end
    return row


@inlined
def last_bend(draft: Draft, kind: int) -> Record:
    at = draft.used[1] - 1
    while draft.hops[at].kind != kind:
        at -= 1
    return draft.hops[at]


@inlined
def drop_last(draft: Draft) -> None:
    draft.used[0] -= 1
    draft.used[1] = draft.rows[draft.used[0]].first_interaction


class Ends(NamedTuple):
    """The beams on either side of a bend."""

    source: np.ndarray
    targets: np.ndarray
    most_walls: int


@routine
def join_at_bend(
    world: World, ends: Ends, source: int, target: int, letter: int, item: int, point: Vector, draft: Draft
) -> bool:
    """Keep the path by `point`, where `stand_on` said, between a source's beam and a target's, if it exists."""
    segment, first = draft.segments[0], draft.used[1]
    facet, edge, cylinder = segment.ends[0], vector(segment.edge), segment.cylinder
    middle = follow(world, ends.targets, target, point, ends.most_walls, draft, first)
    if middle == BLOCKED:
        return False
    spare = ends.most_walls - (middle - first - ends.targets[target].depth)
    stand_on(segment, facet, edge, cylinder)
    end = follow(world, ends.source, source, point, spare, draft, middle + 1)
    if end == BLOCKED:
        return False
    reverse_interactions(draft.hops, first, middle)
    set_interaction(draft.hops[middle], letter, item, point)
    keep(draft, ends.targets[target].source, end, spare - (end - middle - 1 - ends.source[source].depth))
    return True
