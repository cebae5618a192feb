"""An end under a roof, in the ground's shadow: the M path reaches it through the walls of its own building."""

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.world import World
from geometry.primitives.ground import SKIN
from geometry.primitives.vectors import Vector, minus, moved, put, vector
from geometry.section.slicing import swap_slices
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE, crossings
from raytrace.propagation.records import Kind
from raytrace.propagation.search.ground.cut import Cut
from raytrace.propagation.search.interactions import set_interaction

_JOINED = 0.01  # metres between slices of one building
_UP = 0.0, 0.0, 1.0
_LIFT = 10 * SKIN


@routine
def without_own_buildings(cut: Cut, slices: np.ndarray) -> int:
    """Move to the front the slices beyond what stands over either end without a break, and count them."""
    left, right, has_grown = 0.0, cut.span, True
    while has_grown:
        has_grown = False
        for each in slices:
            if each.x0 < left + _JOINED and each.x1 > left and min(each.y0, each.y1) > 0:
                left, has_grown = each.x1, True
            if each.x1 > right - _JOINED and each.x0 < right and min(each.y0, each.y1) > cut.rise:
                right, has_grown = each.x0, True
    count = 0
    for each in slices:
        if (left == 0 or each.x0 > left + _JOINED) and (right == cut.span or each.x1 < right - _JOINED):
            swap_slices(each, slices[count])
            count += 1
    return count


@routine
def _cast(world: World, start: Vector, stop: Vector, most_walls: int, segment: Record) -> int:
    put(segment.start, start)
    put(segment.stop, stop)
    put(segment.edge, NO_EDGE)
    segment.ends[0] = segment.ends[1] = segment.cylinder = segment.blocker = -1
    return crossings(world, segment, most_walls)


@routine
def _lifted(vertex: Record) -> Vector:
    return moved(vector(vertex.point), _UP, _LIFT)


@routine
def _write_walls(segment: Record, walls: int, out: np.ndarray) -> None:
    start, stop = vector(segment.start), vector(segment.stop)
    for wall in range(walls):
        point = moved(start, minus(stop, start), segment.fractions[wall])
        set_interaction(out[wall], Kind.TRANSMISSION, segment.crossed[wall], point)


@routine
def add_walls(world: World, link: Record, path: np.ndarray, count: int, most_walls: int, segment: Record) -> int:
    """Put the walls of its first and its last leg round a path's `count` vertices. Returns its count, or BLOCKED."""
    for at in range(1, count):
        if _cast(world, _lifted(path[at - 1]), _lifted(path[at]), 0, segment) == BLOCKED:
            return BLOCKED
    last = _cast(world, _lifted(path[count - 1]), vector(link.nudged_rx), most_walls, segment)
    if last == BLOCKED:
        return BLOCKED
    _write_walls(segment, last, path[count:])
    first = _cast(world, vector(link.nudged_tx), _lifted(path[0]), most_walls - last, segment)
    if first == BLOCKED:
        return BLOCKED
    for at in range(count + last - 1, -1, -1):
        path[at + first] = path[at]
    _write_walls(segment, first, path)
    return first + count + last
