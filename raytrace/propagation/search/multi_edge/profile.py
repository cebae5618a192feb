"""From a section's skyline to a profile for the wave method.

The skyline is taken to run on sideways along one axis, the mean of its edges. Seen along that axis the problem is flat,
with the wavenumber k·sin β: this is exact for parallel edges, however they slope or slant across the link.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, across, cross, dot, minus, moved, norm, unit, vector
from geometry.section.corners import mean_direction
from geometry.section.simplify import ENOUGH_BLOCKS, NOT_ROUND, thin_blocks
from geometry.section.skyline import CornerKind, are_joined
from geometry.section.slicing import Frame, height_at, in_space, set_ends
from raytrace.propagation.records import MOST_OBSTACLES
from raytrace.propagation.search.multi_edge.records import Section
from raytrace.propagation.search.multi_edge.weights import MATTERING

_PAST_AN_END = 1e-3  # a top that runs under an antenna must not seem to stop just short of it
_LEAST_SINE = 0.02
_ENOUGH_IF_COARSE = 2  # blocks


class View(NamedTuple):
    """The directions of a profile's x and z, and the axis along which it is seen."""

    origin: Vector
    along: Vector
    up: Vector
    axis: Vector


@routine
def seen(view: View, point: Vector) -> tuple[float, float]:
    """A point's x and z in the profile."""
    offset = minus(point, view.origin)
    return dot(offset, view.along), dot(offset, view.up)


@routine
def _view_along(frame: Frame, direction: Vector) -> View:
    axis = unit(direction)
    up = unit(across(frame.up, axis))
    return View(frame.origin, cross(up, axis), up, axis)


@inlined
def first_bend(corners: np.ndarray, dominant: int) -> int:
    """The M path's first corner. It follows the string, or if that is straight goes by the dominant corner."""
    return dominant if corners[0].after == len(corners) - 1 else corners[0].after


@routine
def unroll(view: View, normal: Vector, corners: np.ndarray, dominant: int) -> float:
    """The M path's length in the view. Sets how far Keller's law slides each of its corners along their edges.

    By that law the path, unrolled about the axis, is a straight line: it climbs along the axis at one rate.
    """
    last = len(corners) - 1
    before, at, length = 0, first_bend(corners, dominant), 0.0
    while before < last:
        length += norm(across(minus(vector(corners[at].point), vector(corners[before].point)), view.axis))
        corners[at].unrolled = length
        before, at = at, corners[at].after
    climb = dot(minus(vector(corners[last].point), view.origin), view.axis) / length
    at = first_bend(corners, dominant)
    while at < last:
        corner = corners[at]
        along_axis = climb * corner.unrolled - dot(minus(vector(corner.point), view.origin), view.axis)
        corner.slide = along_axis * dot(view.axis, normal) / dot(vector(corner.direction), normal)
        at = corner.after
    return length


@routine
def choose_view(frame: Frame, corners: np.ndarray, dominant: int) -> View:
    """Along the edges, or nearer the section's normal where the path would slide off their ends."""
    view = _view_along(frame, mean_direction(corners))
    unroll(view, frame.normal, corners, dominant)
    at, trust = first_bend(corners, dominant), 1.0
    while at < len(corners) - 1:
        corner = corners[at]
        room = corner.room_ahead if corner.slide > 0 else corner.room_behind
        trust -= corner.share * max(1 - room / (abs(corner.slide) + 1e-12), 0.0)
        at = corner.after
    slant, facing = across(view.axis, frame.normal), dot(view.axis, frame.normal)
    return _view_along(frame, moved(frame.normal, slant, trust / max(facing, _LEAST_SINE)))


@routine
def _crest(cylinder: Record, frame: Frame, view: View) -> tuple[float, float]:
    """Of a cylinder, in the view; NaN unless the section goes right round it."""
    axis, base = vector(cylinder.axis), vector(cylinder.base)
    facing = dot(axis, frame.normal)
    along = dot(minus(frame.origin, base), frame.normal) / facing
    if not cylinder.radius * math.sqrt(max(1 - facing**2, 0.0)) / abs(facing) < min(along, cylinder.length - along):
        return math.nan, math.nan
    x, z = seen(view, moved(base, axis, along))
    return x, z + cylinder.radius * norm(across(moved(view.up, frame.normal, -dot(view.up, axis) / facing), axis))


@routine
def _tops_that_matter(corners: np.ndarray, top_count: int, limit: float) -> tuple[int, int]:
    """The tops from the first corner within `limit` to the last. The ground before and behind has its own paths."""
    first, last = top_count, -1
    for i in range(1, len(corners) - 1):
        if corners[i].excess < limit:
            first, last = min(first, corners[i].first_top), corners[i].last_top
    return first, last


@routine
def _block_from(world: World, frame: Frame, view: View, tops: np.ndarray, first: int) -> tuple[int, int]:
    """The last top of the block that starts at `first`, and its cylinder. Tops that span a crest are one block."""
    item = tops[first].items[0]
    if item < len(world.pieces):
        return first, NOT_ROUND
    last, cylinder = first, item - len(world.pieces)
    while last + 1 < len(tops) and tops[last + 1].items[0] == item and are_joined(tops[last], tops[last + 1]):
        last += 1
    crest = _crest(world.cylinders[cylinder], frame, view)[0]
    start = seen(view, in_space(frame, tops[first].x0, 0.0))[0] if tops[first].x0 > 0 else -math.inf
    stop = seen(view, in_space(frame, tops[last].x1, 0.0))[0] if tops[last].x1 < frame.span else math.inf
    if start < crest < stop:
        return last, cylinder
    return first, NOT_ROUND


@routine
def choose_blocks(world: World, section: Section, view: View, link: Record, blocks: np.ndarray) -> int:
    """Fill `blocks` with as few as will do for the tops that matter, and count them. Marks those tops as `kept`."""
    tops = section.tops
    first_wanted, last_wanted = _tops_that_matter(section.corners, len(tops), MATTERING[1] * link.zone)
    count = first = 0
    while first < len(tops):
        last, cylinder = _block_from(world, section.frame, view, tops, first)
        is_wanted = first_wanted <= last and first <= last_wanted
        for top in range(first, last + 1):
            tops[top].kept = is_wanted
        if is_wanted:
            block = blocks[count]
            set_ends(block, tops[first].x0, tops[first].y0, tops[last].x1, tops[last].y1)
            block.first, block.last, block.cylinder = first, last, cylinder
            count += 1
        first = last + 1
    enough = _ENOUGH_IF_COARSE if link.coarse else ENOUGH_BLOCKS
    return thin_blocks(blocks, count, tops, section.knots, link.zone, MOST_OBSTACLES, enough)


@routine
def _run_out(frame: Frame, tops: np.ndarray, first: Record, last: Record) -> None:
    """Let a slope that rises from the ground run on beneath the antenna, so that its foot is no edge."""
    has_foot = tops[first.first].kinds[0] == CornerKind.HOLLOW
    if first.x1 > first.x0 and (first.x0 <= 0 or (has_foot and height_at(first, 0.0) < 0)):
        set_ends(first, -_PAST_AN_END, height_at(first, -_PAST_AN_END), first.x1, first.y1)
    has_foot = tops[last.last].kinds[1] == CornerKind.HOLLOW
    if last.x1 > last.x0 and (last.x1 >= frame.span or (has_foot and height_at(last, frame.span) < frame.rise)):
        end = frame.span + _PAST_AN_END
        set_ends(last, last.x0, last.y0, end, height_at(last, end))


@routine
def write_obstacles(
    cylinders: np.ndarray, faces: np.ndarray, section: Section, view: View, blocks: np.ndarray, obstacles: np.ndarray
) -> None:
    """Write each block as the view shows it."""
    assert 0 < len(blocks) <= len(obstacles), "a profile is empty, or has no room"
    frame = section.frame
    _run_out(frame, section.tops, blocks[0], blocks[-1])
    for i in range(len(blocks)):
        block, obstacle = blocks[i], obstacles[i]
        if block.cylinder == NOT_ROUND:
            front = seen(view, in_space(frame, block.x0, block.y0))
            back = seen(view, in_space(frame, block.x1, block.y1))
            obstacle.radius = 0.0
        else:
            front = back = _crest(cylinders[block.cylinder], frame, view)
            obstacle.radius = cylinders[block.cylinder].radius
        obstacle.front_x, obstacle.front_z = front
        obstacle.back_x, obstacle.back_z = back
        obstacle.medium = faces[section.tops[block.first].items[0]].material
