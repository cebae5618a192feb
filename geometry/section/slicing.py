"""The segments in which a plane through both ends of a link meets the scene."""

import math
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
PRISM_SIDES = 32  # a cylinder is cut as the prism that encloses it
OVER, UNDER, LEFT, RIGHT = range(4)  # way ^ 1 is the opposite way
SHUT = -1


class Frame(NamedTuple):
    """A cut's plane. The link runs from (0, 0) to (span, rise), and passes obstacles on the side of greater y."""

    origin: Vector
    along: Vector
    up: Vector
    normal: Vector
    span: float
    rise: float


@routine
def frame_of(start: Vector, stop: Vector, way: int) -> Frame:
    link, sign = minus(stop, start), -1.0 if way & 1 else 1.0
    if way < LEFT:
        along, up = unit((link[0], link[1], 0.0)), (0.0, 0.0, sign)
    else:
        along = unit(link)
        up = scaled(perpendicular(along), sign)
    return Frame(start, along, up, cross(along, up), dot(link, along), dot(link, up))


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
def _cut_piece(frame: Frame, piece: Record, item: int, segment: Record) -> bool:
    found, x0, y0, x1, y1 = 0, 0.0, 0.0, 0.0, 0.0
    last = minus(vector(piece.corners[piece.count - 1]), frame.origin)
    before = dot(last, frame.normal)
    for i in range(piece.count):
        corner = minus(vector(piece.corners[i]), frame.origin)
        after = dot(corner, frame.normal)
        if (before > 0) != (after > 0):
            point = moved(last, minus(corner, last), before / (before - after))
            x0, y0, x1, y1, found = x1, y1, dot(point, frame.along), dot(point, frame.up), found + 1
        last, before = corner, after
    if x0 > x1:
        x0, y0, x1, y1 = x1, y1, x0, y0
    if found < 2 or x1 <= 0 or x0 >= frame.span:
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
    radius, piece.count = cylinder.radius / math.cos(math.pi / PRISM_SIDES), 4
    for i in range(2):
        angle = (2 * (side + i) - 1) * math.pi / PRISM_SIDES
        foot = moved(
            moved(vector(cylinder.base), u, radius * math.cos(angle)), cross(axis, u), radius * math.sin(angle)
        )
        put(piece.corners[i], foot)
        put(piece.corners[3 - i], moved(foot, axis, cylinder.length))


@routine
def cut_world(world: World, frame: Frame, depth: float, reach: float, spare: Record, slices: np.ndarray) -> int:
    """List at least the segments between the ends from `depth` below the link to `reach` above it, and count them.

    Gives SHUT if a cylinder holds one end. `spare` is a piece to write on.
    """
    stop, rising = in_space(frame, frame.span, frame.rise), moved(frame.up, frame.along, -frame.rise / frame.span)
    aside, ahead, above = dot(frame.normal, frame.origin), dot(frame.along, frame.origin), dot(rising, frame.origin)
    stack = local_integers(STACK)
    stack[0], top, count = 0, 1, 0
    while top:
        top -= 1
        item = ~stack[top]
        if item < 0:
            node = world.nodes[~item]
            mask = children_above(node, frame.normal, aside) & children_above(node, scaled(frame.normal, -1.0), -aside)
            mask &= children_above(node, frame.along, ahead)
            mask &= children_above(node, scaled(frame.along, -1.0), -ahead - frame.span)
            mask &= children_above(node, rising, above - depth) & children_above(
                node, scaled(rising, -1.0), -above - reach
            )
            top = push_children(node, mask, stack, top)
        elif item < len(world.pieces):
            count += _cut_piece(frame, world.pieces[item], item, slices[count])
        else:
            cylinder = world.cylinders[item - len(world.pieces)]
            if _encloses(cylinder, frame.origin) != _encloses(cylinder, stop):
                return SHUT
            for side in range(PRISM_SIDES):
                _prism_side(cylinder, minus(stop, frame.origin), side, spare)
                count += _cut_piece(frame, spare, item, slices[count])
    return count
