"""Paths over the roofs and round a tower, which no one plane holds.

The link is cut over the top without what towers above the rest. The leg that then runs into a tower is cut round either
side, and the two profiles' fields multiply, as they do for crossed straight edges in Fresnel's theory.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, moved, put, vector
from geometry.section.corners import share_out
from geometry.section.simplify import thin_blocks
from geometry.section.slicing import LEFT, OVER, Frame, frame_of
from geometry.section.taut_string import distance, string_length
from geometry.visibility.shadow_rays import crossings
from raytrace.propagation.records import MOST_OBSTACLES, Kind
from raytrace.propagation.search.interactions import set_interaction
from raytrace.propagation.search.multi_edge.profile import View, list_blocks, write_obstacles
from raytrace.propagation.search.multi_edge.section import (
    HOPS,
    OBSTACLES,
    ROWS,
    Found,
    Scratch,
    add_path,
    has_room,
    survey,
)
from raytrace.propagation.search.multi_edge.weights import (
    GRAZING,
    MATTERING,
    fading,
    levelness,
    uprightness,
    weight_aside,
)

_CLEARANCE = 0.1  # wavelengths; the side cut must not graze the roofs that its leg starts and ends on


@routine
def tower_level(frame: Frame, knots: np.ndarray, count: int, wavelength: float) -> float:
    """Half way from the higher end up to the top of the string, or infinity if that is within a Fresnel zone."""
    ends = peak = max(frame.rise, 0.0)
    for i in range(count):
        peak = max(peak, knots[i].y)
    return 0.5 * (ends + peak) if peak - ends > math.sqrt(wavelength * frame.span) else math.inf


@routine
def _blocked_leg(world: World, link: Record, hops: np.ndarray, segment: Record) -> tuple[int, Vector, Vector]:
    """The one leg that runs into something, and its ends. It is −1 if there is none, or more than one."""
    leg, count = (-1, vector(link.start), vector(link.stop)), 0
    put(segment.stop, vector(link.start))
    for i in range(len(hops) + 1):
        put(segment.start, vector(segment.stop))
        if i < len(hops):
            put(segment.stop, moved(vector(hops[i].point), (0.0, 0.0, 1.0), max(_CLEARANCE * link.wavelength, 0.01)))
        else:
            put(segment.stop, vector(link.stop))
        if crossings(world, segment, 0) != 0:
            leg, count = (-1 if count else i, vector(segment.start), vector(segment.stop)), count + 1
    return leg


@routine
def _lead_round(world: World, faces: np.ndarray, link: Record, way: int, scratch: Scratch, found: Found) -> bool:
    """Lead the last path round the side of what blocks it."""
    used, corners, wavelength = found.used, scratch.corners, link.wavelength
    row, head = found.rows[used[ROWS] - 1], found.heads[used[ROWS] - 1]
    leg, start, stop = _blocked_leg(world, link, found.hops[row.first_interaction : used[HOPS]], scratch.segments[0])
    if leg < 0:
        return False
    frame = frame_of(start, stop, way)
    knots, size, count = survey(world, frame, way, link, 0.0, 0.0, math.inf, scratch)
    if share_out(corners, count, wavelength) == 0 or not has_room(found, size, count, 0):
        return False
    head.weight *= uprightness(frame, corners, count) * weight_aside(frame, corners, count, wavelength)
    view, tops, blocks = View(start, frame.along, frame.up, frame.normal), scratch.tops, scratch.blocks
    size = list_blocks(world, frame, view, tops, size, corners, count, MATTERING[1] * wavelength, blocks)
    size = thin_blocks(blocks, size, tops, scratch.knots, knots, wavelength, MOST_OBSTACLES)
    if head.weight <= 0 or size == 0 or head.obstacle_count + size > MOST_OBSTACLES:
        return False
    write_obstacles(world, faces, frame, view, tops, blocks, size, found.obstacles[used[OBSTACLES] :])
    head.aside_count, head.aside_span, head.obstacle_count = size, frame.span, head.obstacle_count + size
    used[OBSTACLES] += size
    at, slot = corners[0].after, row.first_interaction + leg
    while at < count - 1:
        for i in range(used[HOPS], slot, -1):
            found.hops[i] = found.hops[i - 1]
        set_interaction(found.hops[slot], Kind.MULTIPLE, corners[at].item, vector(corners[at].point))
        at, slot, used[HOPS], row.interaction_count = (
            corners[at].after,
            slot + 1,
            used[HOPS] + 1,
            row.interaction_count + 1,
        )
    return True


@routine
def add_tower_path(
    world: World,
    faces: np.ndarray,
    rows: np.ndarray,
    hops: np.ndarray,
    link: Record,
    level: float,
    way: int,
    scratch: Scratch,
    found: Found,
) -> bool:
    """Add the path round one side of what rises above `level`. Returns whether the other side is worth trying."""
    frame, used = frame_of(vector(link.start), vector(link.stop), OVER), found.used
    counts = survey(world, frame, OVER, link, 0.0, 0.0, level, scratch)
    chief = share_out(scratch.corners, counts[2], link.wavelength)
    if chief == 0:
        return False
    # Where the roofs hardly block the link, the plain side cut is this path.
    excess = string_length(scratch.knots, counts[0]) - distance(frame.span, frame.rise)
    weight = (1 - fading(excess / link.wavelength, GRAZING)) * levelness(scratch.corners, counts[2])
    before = used[0], used[1], used[2], used[3], used[4]
    if not add_path(world, faces, rows, hops, frame, link, counts, chief, weight, scratch, found):
        return False
    head = found.heads[before[ROWS]]
    if head.contained_count == 0 and _lead_round(world, faces, link, way, scratch, found):
        found.rows[before[ROWS]].coherent_group = 9 + way - LEFT
    else:
        used[0], used[1], used[2], used[3], used[4] = before
    return True
