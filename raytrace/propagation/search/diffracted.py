"""Paths with one diffraction: the stretches of edges that the source's beams light, met by the targets' beams."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, cross, dot, height, minus, moved, vector
from geometry.visibility.beam_queries import TargetBvh, bvh_of_stretches, lit_stretches, seen_from
from raytrace.propagation.records import Kind, Routes, join, spans
from raytrace.propagation.search.beam_tree import Forest
from raytrace.propagation.search.validation import (
    Draft,
    Ends,
    drafted,
    drop_last,
    is_full,
    join_at_bend,
    last_bend,
    stand_on,
)

_BLOCKERS = 1 << 15
_STRETCHES_AT_ONCE = 1 << 14


class LitEdges(NamedTuple):
    """What the source lights, after at most `reflections`."""

    reflections: int
    stretches: np.ndarray  # in order of depth
    direct: TargetBvh  # the first of them, which are lit with no reflection
    by_edge: np.ndarray  # all of them, in order of edge and then depth
    firsts: np.ndarray  # where each edge and depth starts in `by_edge`
    walls: np.ndarray


def light_edges(world: World, forest: Forest, reflections: int) -> LitEdges:
    stretches = lit_stretches(world, forest.beams, forest.windows_to(reflections + 1))
    direct = bvh_of_stretches(stretches[: np.count_nonzero(stretches["depth"] == 0)])
    keys = stretches["edge"] * (reflections + 1) + stretches["depth"]
    firsts = np.r_[0, np.cumsum(np.bincount(keys, minlength=len(world.edges) * (reflections + 1)))]
    by_edge = np.argsort(keys, kind="stable").astype(np.int32)
    return LitEdges(reflections, stretches, direct, by_edge, firsts, stretches["walls"].copy())


def wedge_routes(world: World, ends: Ends, lit: LitEdges, targets: Forest) -> Routes:
    # What stopped a ray for one target mostly stops it for the next.
    blockers = np.full(_BLOCKERS, -1, np.int32)

    def confirmed(pairs: np.ndarray) -> Routes:
        return drafted(
            lambda draft, done: _confirm(world, ends, lit.stretches, pairs[done:], blockers, draft), len(pairs)
        )

    return join([confirmed(pairs) for pairs in _candidates(world, lit, targets, ends.most_walls)])


def _candidates(world: World, lit: LitEdges, targets: Forest, most_walls: int) -> Iterator[np.ndarray]:
    """Pairs of a target's beam and a stretch. The deepest beams are not surveyed, so they take what they point at."""
    if lit.reflections:
        seen = lit_stretches(world, targets.beams, targets.windows_to(lit.reflections))
        for start in range(0, len(seen), _STRETCHES_AT_ONCE):
            some = seen[start : start + _STRETCHES_AT_ONCE]
            firsts = lit.firsts[some["edge"] * (lit.reflections + 1)]
            counts = lit.firsts[some["edge"] * (lit.reflections + 1) + lit.reflections + 1 - some["depth"]] - firsts
            theirs = lit.by_edge[spans(firsts, counts)]
            fits = np.repeat(some["walls"], counts) + lit.walls[theirs] <= most_walls
            yield np.column_stack([np.repeat(some["beam"], counts)[fits], theirs[fits]])
    yield from targets.catch(world, targets.level(lit.reflections), lit.direct)


@inlined
def _azimuth(edge: Record, point: Vector) -> float:
    offset, tangent = minus(point, vector(edge.origin)), vector(edge.tangent)
    angle = math.atan2(dot(offset, cross(vector(edge.direction), tangent)), dot(offset, tangent))
    return min(angle + 2 * math.pi if angle < 0 else angle, math.pi * edge.opening)


@inlined
def _from_outside(world: World, stretch: Record, beam: Record, point: Vector) -> bool:
    """Whether the vertex before the edge is outside its faces' planes. Rounding may have moved them off the edge."""
    vertex = vector(beam.apex)
    if beam.facet >= 0:
        before, after = height(world.facets[beam.facet].plane, point), height(world.facets[beam.facet].plane, vertex)
        vertex = moved(point, minus(vertex, point), before / (before - after))
    for side in range(2):
        plane = world.facets[world.edges[stretch.edge].facets[side]].plane
        if height(plane, vertex) * dot(vector(plane), vector(stretch.normals[side])) > 0:
            return True
    return False


@kernel
def _confirm(
    world: World, ends: Ends, stretches: np.ndarray, pairs: np.ndarray, blockers: np.ndarray, draft: Draft
) -> int:
    for i in range(len(pairs)):
        target, stretch = int64(pairs[i, 0]), stretches[pairs[i, 1]]
        seen, along, radius = seen_from(world, stretch, ends.targets[target])
        # Keller's law: unrolled about the edge, the path is straight.
        place = (stretch.along * radius + along * stretch.radius) / (radius + stretch.radius)
        if not (seen and stretch.start <= place < stretch.stop):
            continue
        if is_full(draft):
            return i
        source, index, direction = int64(stretch.beam), int64(stretch.edge), vector(stretch.direction)
        stand_on(draft.segments[0], -1, direction, -1)
        point = moved(vector(stretch.origin), direction, place)
        segment, slot = draft.segments[0], (pairs[i, 1] + 40503 * ends.targets[target].facet) & (_BLOCKERS - 1)
        segment.blocker = blockers[slot] if blockers[slot] >= 0 else segment.blocker
        if not join_at_bend(world, ends, source, target, Kind.WEDGE, index, point, draft):
            blockers[slot] = segment.blocker
        elif not (
            _from_outside(world, stretch, ends.source[source], point)
            and _from_outside(world, stretch, ends.targets[target], point)
        ):
            drop_last(draft)
        else:
            # From the nudged ends, so that the coefficient puts each ray on the side where the search found it.
            bend = last_bend(draft, Kind.WEDGE)
            bend.azimuth_in = _azimuth(world.edges[index], vector(ends.source[source].apex))
            bend.azimuth_out = _azimuth(world.edges[index], vector(ends.targets[target].apex))
    return len(pairs)
