"""The slices in which a plane through both ends of a link meets the scene.

The BVH is walked with the six half-spaces that bound a strip of that plane. Each convex piece that straddles the plane
leaves one straight slice, which is clipped to the span between the link's ends.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import local_integers
from geometry.mesh.world import World
from geometry.primitives.bvh import STACK, children_above, push_children
from geometry.primitives.vectors import (
    Vector,
    across,
    cross,
    dot,
    minus,
    moved,
    norm,
    perpendicular,
    put,
    scaled,
    unit,
    vector,
)

# x0 <= x1. `item` counts the pieces, and after them the cylinders.
SLICE = np.dtype([("x0", "f8"), ("y0", "f8"), ("x1", "f8"), ("y1", "f8"), ("item", "i8")])
PRISM_SIDES = 32  # a cylinder is sliced as the prism that encloses it


class Side(IntEnum):
    """Where a path passes the obstacles. OVER and UNDER share the vertical plane, and LEFT and RIGHT the one across."""

    OVER = 0
    UNDER = 1
    LEFT = 2
    RIGHT = 3


class Frame(NamedTuple):
    """A section's plane. The link runs from (0, 0) to (span, rise), and passes obstacles on the side of greater y."""

    origin: Vector
    along: Vector  # x
    up: Vector  # y
    normal: Vector
    span: float
    rise: float
    side: Side


@inlined
def in_vertical_plane(side: Side) -> bool:
    return side == Side.OVER or side == Side.UNDER


@routine
def frame_of(start: Vector, stop: Vector, side: Side) -> Frame:
    link = minus(stop, start)
    sign = 1.0 if side == Side.OVER or side == Side.LEFT else -1.0
    if in_vertical_plane(side):
        along, up = unit((link[0], link[1], 0.0)), (0.0, 0.0, sign)
    else:
        along = unit(link)
        up = scaled(perpendicular(along), sign)
    return Frame(start, along, up, cross(along, up), dot(link, along), dot(link, up), side)


@inlined
def in_space(frame: Frame, x: float, y: float) -> Vector:
    return moved(moved(frame.origin, frame.along, x), frame.up, y)


@inlined
def height_at(segment: Record, x: float) -> float:
    return segment.y0 + (segment.y1 - segment.y0) * (x - segment.x0) / (segment.x1 - segment.x0)


@inlined
def set_ends(segment: Record, x0: float, y0: float, x1: float, y1: float) -> None:
    segment.x0, segment.y0, segment.x1, segment.y1 = x0, y0, x1, y1


@routine
def swap_slices(a: Record, b: Record) -> None:
    x0, y0, x1, y1, item = a.x0, a.y0, a.x1, a.y1, a.item
    set_ends(a, b.x0, b.y0, b.x1, b.y1)
    set_ends(b, x0, y0, x1, y1)
    a.item, b.item = b.item, item


@routine
def slice_piece(frame: Frame, piece: Record, item: int, segment: Record) -> bool:
    """Write a piece's slice into `segment`. Returns whether it has one between the link's ends."""
    crossed_sides = 0
    x0 = y0 = x1 = y1 = 0.0
    last = minus(vector(piece.corners[piece.count - 1]), frame.origin)
    before = dot(last, frame.normal)
    for i in range(piece.count):
        corner = minus(vector(piece.corners[i]), frame.origin)
        after = dot(corner, frame.normal)
        if (before > 0) != (after > 0):
            point = moved(last, minus(corner, last), before / (before - after))
            x0, y0 = x1, y1
            x1, y1 = dot(point, frame.along), dot(point, frame.up)
            crossed_sides += 1
        last, before = corner, after
    if x0 > x1:
        x0, y0, x1, y1 = x1, y1, x0, y0
    if crossed_sides < 2 or x1 <= 0 or x0 >= frame.span:
        return False
    if x0 < 0:
        x0, y0 = 0.0, y0 - (y1 - y0) * x0 / (x1 - x0)
    if x1 > frame.span:
        x1, y1 = frame.span, y0 + (y1 - y0) * (frame.span - x0) / (x1 - x0)
    set_ends(segment, x0, y0, x1, y1)
    segment.item = item
    return True


@routine
def _encloses(cylinder: Record, point: Vector) -> bool:
    offset, axis = minus(point, vector(cylinder.base)), vector(cylinder.axis)
    return 0 < dot(offset, axis) < cylinder.length and norm(across(offset, axis)) < cylinder.radius


@routine
def _prism_side(cylinder: Record, link: Vector, side: int, piece: Record) -> None:
    """Two of the sides lie along the link, so the prism blocks the direct ray just when the cylinder does."""
    axis = vector(cylinder.axis)
    u = cross(axis, link)
    u = unit(u) if norm(u) > 1e-9 * norm(link) else perpendicular(axis)
    radius = cylinder.radius / math.cos(math.pi / PRISM_SIDES)
    piece.count = 4
    for i in range(2):
        angle = (2 * (side + i) - 1) * math.pi / PRISM_SIDES
        foot = moved(
            moved(vector(cylinder.base), u, radius * math.cos(angle)), cross(axis, u), radius * math.sin(angle)
        )
        put(piece.corners[i], foot)
        put(piece.corners[3 - i], moved(foot, axis, cylinder.length))


@routine
def slice_world(world: World, frame: Frame, depth: float, reach: float, spare: Record, slices: np.ndarray) -> int:
    """List at least the slices between the ends from `depth` below the link to `reach` above it, and count them.

    There are none if a cylinder holds just one end, since no path leads out of it. `spare` is a piece to write on.
    """
    return slice_window(world, frame, (0.0, frame.span), depth, reach, spare, slices)


@routine
def slice_window(
    world: World,
    frame: Frame,
    window: tuple[float, float],
    depth: float,
    reach: float,
    spare: Record,
    slices: np.ndarray,
) -> int:
    """As `slice_world`, for the slices that reach between two values of x."""
    stop = in_space(frame, frame.span, frame.rise)
    rising = moved(frame.up, frame.along, -frame.rise / frame.span)  # measures y from the direct ray
    aside, ahead, above = dot(frame.normal, frame.origin), dot(frame.along, frame.origin), dot(rising, frame.origin)
    stack = local_integers(STACK)
    stack[0] = 0  # the root
    waiting, count = 1, 0
    while waiting:
        waiting -= 1
        item = ~stack[waiting]  # the stack holds nodes, and the complements of items
        if item < 0:
            node = world.nodes[stack[waiting]]
            mask = children_above(node, frame.normal, aside)
            mask &= children_above(node, scaled(frame.normal, -1.0), -aside)
            mask &= children_above(node, frame.along, ahead + window[0])
            mask &= children_above(node, scaled(frame.along, -1.0), -ahead - window[1])
            mask &= children_above(node, rising, above - depth)
            mask &= children_above(node, scaled(rising, -1.0), -above - reach)
            waiting = push_children(node, mask, stack, waiting)
        elif item < len(world.pieces):
            count += slice_piece(frame, world.pieces[item], item, slices[count])
        else:
            cylinder = world.cylinders[item - len(world.pieces)]
            if _encloses(cylinder, frame.origin) != _encloses(cylinder, stop):
                return 0
            for side in range(PRISM_SIDES):
                _prism_side(cylinder, minus(stop, frame.origin), side, spare)
                count += slice_piece(frame, spare, item, slices[count])
    return count
