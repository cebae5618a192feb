"""From a cut's skyline to a profile for the wave method.

The skyline is taken to run on sideways along one axis, the mean of its edges. Seen along that axis the problem is flat,
with the wavenumber k·sin β: this is exact for parallel edges, however they slope or slant across the link.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, across, cross, dot, minus, moved, norm, unit, vector
from geometry.section.corners import mean_direction
from geometry.section.skyline import HOLLOW, are_joined
from geometry.section.slicing import Frame, height_at, in_space, set_ends

_PAST_AN_END = 1e-3  # a top that runs under an antenna must not seem to stop just short of it
_LEAST_SINE = 0.02


class View(NamedTuple):
    """The directions of a profile's x and z, and the axis along which it is seen."""

    origin: Vector
    along: Vector
    up: Vector
    axis: Vector


@routine
def seen(view: View, point: Vector) -> tuple[float, float]:
    offset = minus(point, view.origin)
    return dot(offset, view.along), dot(offset, view.up)


@routine
def _view_along(frame: Frame, direction: Vector) -> View:
    axis = unit(direction)
    up = unit(across(frame.up, axis))
    return View(frame.origin, cross(up, axis), up, axis)


@inlined
def next_bend(corners: np.ndarray, count: int, chief: int, at: int) -> int:
    """The corner after `at` on the M path. That follows the string, or if this is straight goes by the chief."""
    return chief if at == 0 and corners[0].after == count - 1 else corners[at].after


@routine
def unroll(view: View, normal: Vector, corners: np.ndarray, count: int, chief: int, slides: np.ndarray) -> float:
    """The M path's length in the view. Sets how far Keller's law moves each of its corners along their edges."""
    at, length = 0, 0.0
    while at < count - 1:
        following = next_bend(corners, count, chief, at)
        length += norm(across(minus(vector(corners[following].point), vector(corners[at].point)), view.axis))
        at, slides[following] = following, length
    climb = dot(minus(vector(corners[count - 1].point), view.origin), view.axis) / length
    at = next_bend(corners, count, chief, 0)
    while at < count - 1:
        slide = climb * slides[at] - dot(minus(vector(corners[at].point), view.origin), view.axis)
        slides[at] = slide * dot(view.axis, normal) / dot(vector(corners[at].direction), normal)
        at = corners[at].after
    return length


@routine
def choose_view(frame: Frame, corners: np.ndarray, count: int, chief: int, slides: np.ndarray) -> View:
    """Along the edges, or nearer the cut's normal where the path would slide off their ends."""
    view = _view_along(frame, mean_direction(corners, count))
    unroll(view, frame.normal, corners, count, chief, slides)
    at, trust = next_bend(corners, count, chief, 0), 1.0
    while at < count - 1:
        room = corners[at].room[1 if slides[at] > 0 else 0]
        trust -= corners[at].share * max(1 - room / (abs(slides[at]) + 1e-12), 0.0)
        at = corners[at].after
    slant, facing = across(view.axis, frame.normal), dot(view.axis, frame.normal)
    return _view_along(frame, moved(frame.normal, slant, trust / max(facing, _LEAST_SINE)))


@routine
def _crest(world: World, frame: Frame, view: View, index: int) -> tuple[float, float]:
    """Of a cylinder, in the view; NaN unless the cut goes right round it."""
    cylinder = world.cylinders[index]
    axis, base = vector(cylinder.axis), vector(cylinder.base)
    facing = dot(axis, frame.normal)
    along = dot(minus(frame.origin, base), frame.normal) / facing
    if not cylinder.radius * math.sqrt(max(1 - facing**2, 0.0)) / abs(facing) < min(along, cylinder.length - along):
        return math.nan, math.nan
    x, z = seen(view, moved(base, axis, along))
    return x, z + cylinder.radius * norm(across(moved(view.up, frame.normal, -dot(view.up, axis) / facing), axis))


@routine
def _span_of_tops(tops: np.ndarray, corners: np.ndarray, count: int, limit: float) -> tuple[int, int]:
    """The tops from the first corner within `limit` to the last. The ground before and behind has its own paths."""
    first, last = len(tops), -1
    for i in range(1, count - 1):
        if corners[i].excess < limit:
            first, last = min(first, corners[i].tops[0]), corners[i].tops[1]
    return first, last


@routine
def list_blocks(
    world: World,
    frame: Frame,
    view: View,
    tops: np.ndarray,
    size: int,
    corners: np.ndarray,
    count: int,
    limit: float,
    blocks: np.ndarray,
) -> int:
    """Make a block of each top that matters, or of all a round cylinder's, and mark those tops as `kept`."""
    first, last = _span_of_tops(tops, corners, count, limit)
    found, i = 0, 0
    while i < size:
        item, end, cylinder = tops[i].items[0], i, -1
        if item >= len(world.pieces):
            while end + 1 < size and tops[end + 1].items[0] == item and are_joined(tops[end], tops[end + 1]):
                end += 1
            crest = _crest(world, frame, view, item - len(world.pieces))[0]
            start = seen(view, in_space(frame, tops[i].x0, 0.0))[0] if tops[i].x0 > 0 else -math.inf
            stop = seen(view, in_space(frame, tops[end].x1, 0.0))[0] if tops[end].x1 < frame.span else math.inf
            cylinder, end = (item - len(world.pieces), end) if start < crest < stop else (-1, i)
        kept = first <= end and i <= last
        for top in range(i, end + 1):
            tops[top].kept = kept
        if kept:
            block = blocks[found]
            set_ends(block, tops[i].x0, tops[i].y0, tops[end].x1, tops[end].y1)
            block.first, block.last, block.cylinder, found = i, end, cylinder, found + 1
        i = end + 1
    return found


@routine
def _run_out(frame: Frame, tops: np.ndarray, blocks: np.ndarray, size: int) -> None:
    """Let a slope that rises from the ground run on beneath the antenna, so that its foot is no edge."""
    block = blocks[0]
    if block.x1 > block.x0 and (block.x0 <= 0 or (tops[block.first].edges[0] == HOLLOW and height_at(block, 0.0) < 0)):
        set_ends(block, -_PAST_AN_END, height_at(block, -_PAST_AN_END), block.x1, block.y1)
    block, end = blocks[size - 1], frame.span + _PAST_AN_END
    hollow = tops[block.last].edges[1] == HOLLOW
    if block.x1 > block.x0 and (block.x1 >= frame.span or (hollow and height_at(block, frame.span) < frame.rise)):
        set_ends(block, block.x0, block.y0, end, height_at(block, end))


@routine
def write_obstacles(
    world: World,
    faces: np.ndarray,
    frame: Frame,
    view: View,
    tops: np.ndarray,
    blocks: np.ndarray,
    size: int,
    obstacles: np.ndarray,
) -> None:
    _run_out(frame, tops, blocks, size)
    for i in range(size):
        block, obstacle = blocks[i], obstacles[i]
        front, back = seen(view, in_space(frame, block.x0, block.y0)), seen(view, in_space(frame, block.x1, block.y1))
        obstacle.radius, obstacle.medium = 0.0, faces[tops[block.first].items[0]].material
        if block.cylinder >= 0:
            front = back = _crest(world, frame, view, block.cylinder)
            obstacle.radius = world.cylinders[block.cylinder].radius
        obstacle.front_x, obstacle.front_z = front
        obstacle.back_x, obstacle.back_z = back
