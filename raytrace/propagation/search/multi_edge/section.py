"""One cut of one link: from the scene to its skyline, and from there to an M path."""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import dot, minus, norm, put, vector
from geometry.section.corners import list_corners
from geometry.section.simplify import thin_blocks
from geometry.section.skyline import find_skyline
from geometry.section.slicing import LEFT, OVER, UNDER, Frame, cut_world
from geometry.section.taut_string import LIFT, distance, gather_beneath, pull_clear, raise_to, straighten
from raytrace.propagation.records import MOST_OBSTACLES
from raytrace.propagation.search.multi_edge.double_counting import find_contained, write_veils
from raytrace.propagation.search.multi_edge.profile import View, choose_view, list_blocks, seen, unroll, write_obstacles
from raytrace.propagation.search.multi_edge.vertices import write_vertices
from raytrace.propagation.search.multi_edge.weights import FARTHEST_ASIDE, MATTERING, fading, second_excess

# A link is always cut from its lesser end, so that it is the same from either.
LINK = np.dtype(
    [
        ("start", "f8", 3),  # nudged
        ("stop", "f8", 3),
        ("tx", "f8", 3),
        ("rx", "f8", 3),
        ("wavelength", "f8"),
        ("most_walls", "i8"),
        ("first_row", "i8"),  # of its traced routes
        ("end_row", "i8"),
        ("backwards", "?"),  # whether it starts at the receiver
        ("clear", "?"),  # whether it has a direct ray
    ],
    align=True,
)
ROWS, HOPS, OBSTACLES, VEILS, CONTAINED, OVERFLOW = range(6)
_FIRST_REACH = 0.25


class Scratch(NamedTuple):
    slices: np.ndarray
    knots: np.ndarray
    active: np.ndarray
    tops: np.ndarray
    corners: np.ndarray
    blocks: np.ndarray
    slides: np.ndarray
    pieces: np.ndarray  # one
    segments: np.ndarray  # one


class Found(NamedTuple):
    rows: np.ndarray
    heads: np.ndarray  # one for each row
    hops: np.ndarray
    obstacles: np.ndarray
    veils: np.ndarray
    contained: np.ndarray  # rows of the traced routes
    used: np.ndarray  # how much of each, and whether any was too short


@routine
def survey(
    world: World, frame: Frame, way: int, link: Record, past_x: float, past_y: float, level: float, scratch: Scratch
) -> tuple[int, int, int]:
    """Count the string's knots, and the tops and corners beneath it.

    Unless `past_x` is 0 the string passes that point. What rises above `level` is left out.
    """
    slices, knots, limit = scratch.slices, scratch.knots, MATTERING[1] * link.wavelength
    straight, direct = link.clear and past_x == 0, distance(frame.span, frame.rise)
    depth = 0.5 * math.sqrt(limit * (2 * direct + limit)) * direct / frame.span + LIFT
    reach = 0.0 if straight else 1e20 if way == OVER else _FIRST_REACH * FARTHEST_ASIDE[1]
    if way == UNDER and not straight:
        reach = max(depth, reach) if len(world.cylinders) else depth
    while True:
        count = straighten(frame, knots)
        size = cut_world(world, frame, depth, reach + 2 * LIFT, scratch.pieces[0], slices)
        for i in range(size - 1, -1, -1):
            if max(slices[i].y0, slices[i].y1) > level:
                slices[i], size = slices[size - 1], size - 1
        if size <= 0:
            return 0, 0, 0
        if straight:
            size = gather_beneath(frame, slices, size)
            break
        if past_x > 0:
            count = raise_to(knots, count, past_x, past_y + LIFT)
        count, size, too_far = pull_clear(frame, slices, size, knots, count, reach)
        if count > 2 and not too_far:
            break
        if not too_far or way < LEFT or reach >= FARTHEST_ASIDE[1]:
            return 0, 0, 0
        reach *= 2
    tops = find_skyline(world, frame, slices, size, knots, count, limit, scratch.active, scratch.tops)
    return count, tops, list_corners(world, frame, scratch.tops, tops, straight, scratch.corners)


@routine
def _set_head(head: Record, view: View, link: Record, flat_length: float) -> None:
    """`flat_length` is the M path's in the view."""
    head.receiver[0], head.receiver[1] = seen(view, vector(link.stop))
    span, flat_direct = minus(vector(link.stop), view.origin), distance(head.receiver[0], head.receiver[1])
    unrolled = distance(flat_length, dot(span, view.axis))
    head.sine = flat_length / unrolled
    head.spreading = head.sine / flat_direct
    head.lead = head.sine * (flat_length - flat_direct) - (unrolled - norm(span))
    put(head.axis, view.axis)


@routine
def has_room(found: Found, tops: int, corners: int, traced: int) -> bool:
    used = found.used
    used[OVERFLOW] |= (
        used[HOPS] + corners > len(found.hops)
        or used[OBSTACLES] + tops > len(found.obstacles)
        or used[VEILS] + corners > len(found.veils)
        or used[CONTAINED] + traced > len(found.contained)
    )
    return not used[OVERFLOW]


@routine
def add_path(
    world: World,
    faces: np.ndarray,
    rows: np.ndarray,
    hops: np.ndarray,
    frame: Frame,
    link: Record,
    counts: tuple[int, int, int],
    chief: int,
    weight: float,
    scratch: Scratch,
    found: Found,
) -> bool:
    """Add a surveyed cut's M path, with its hops from the link's start, unless a single diffraction says it all."""
    (knots, size, count), tops, corners, used = counts, scratch.tops, scratch.corners, found.used
    traced = rows[link.first_row : link.end_row]
    if not has_room(found, size, count, len(traced)):
        return False
    view, contained = choose_view(frame, corners, count, chief, scratch.slides), found.contained[used[CONTAINED] :]
    blocks = list_blocks(world, frame, view, tops, size, corners, count, MATTERING[1] * link.wavelength, scratch.blocks)
    blocks = thin_blocks(scratch.blocks, blocks, tops, scratch.knots, knots, link.wavelength, MOST_OBSTACLES)
    shared, has_chief = find_contained(
        world, frame, view.axis, traced, hops, link.backwards, tops, size, corners, count, chief, contained
    )
    if has_chief:
        weight *= fading(second_excess(corners, count, chief) / link.wavelength, MATTERING)
    if weight <= 0 or blocks == 0:
        return False

    row, head, vertices = found.rows[used[ROWS]], found.heads[used[ROWS]], found.hops[used[HOPS] :]
    flat_length = unroll(view, frame.normal, corners, count, chief, scratch.slides)
    bends = write_vertices(world, frame, corners, count, chief, scratch.slides, scratch.segments[0], vertices)
    first, last = (
        minus(vector(vertices[0].point), frame.origin),
        minus(vector(vertices[bends - 1].point), vector(link.stop)),
    )
    if not min(norm(first), norm(last)) > 1e-5:  # an antenna on the edge
        return False
    write_obstacles(world, faces, frame, view, tops, scratch.blocks, blocks, found.obstacles[used[OBSTACLES] :])
    veils = write_veils(
        world, faces, corners, count, chief, link.most_walls, link.wavelength, found.veils[used[VEILS] :]
    )
    _set_head(head, view, link, flat_length)
    head.weight, head.obstacle_count, head.correction_count, head.contained_count = weight, blocks, veils, shared
    for i in range(shared):
        contained[i] += link.first_row
    row.first_interaction, row.interaction_count, row.profile = used[HOPS], bends, used[ROWS] + 1
    for table, more in ((ROWS, 1), (HOPS, bends), (OBSTACLES, blocks), (VEILS, veils), (CONTAINED, shared)):
        used[table] += more
    return True
