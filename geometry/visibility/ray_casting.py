"""What a ray meets in turn: the walls that it passes through, and the one that stops it. It ignores cylinders."""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import at_most, larger, local_floats, local_integers, lowest_bit, smaller, store
from geometry.mesh.edges import lies_in
from geometry.mesh.pieces import contains
from geometry.mesh.world import World
from geometry.primitives.bvh import HIGH, LOW, STACK, child_bounds
from geometry.primitives.vectors import Vector, dot, height, moved, vector
from geometry.visibility.shadow_rays import MOST_CROSSINGS, piece_at

FARTHEST = 1e9

CAST = np.dtype(
    [
        # The question.
        ("origin", "f8", 3),
        ("direction", "f8", 3),  # a unit vector
        ("facet", "i8"),  # that it starts on, or -1
        ("edge", "f8", 3),  # the direction of the edge that it starts on, or zeros
        # The answer, nearest first.
        ("count", "i8"),
        ("pieces", "i8", MOST_CROSSINGS + 2),
        ("distances", "f8", MOST_CROSSINGS + 2),
        ("reach", "f8"),  # the last distance if the ray ends there, and else FARTHEST
    ]
)


@inlined
def reciprocals(direction: Vector) -> Vector:
    x, y, z = direction
    return 1 / x if abs(x) > 1e-30 else 1e30, 1 / y if abs(y) > 1e-30 else 1e30, 1 / z if abs(z) > 1e-30 else 1e30


@inlined
def boxes_on_ray(node: Record, origin: Vector, inverse: Vector, reach: float, entries: Any) -> int:
    """The mask of a node's boxes that a ray enters within `reach`. `entries` gets the eight distances."""
    enter, leave = child_bounds(node, LOW, 0) * 0.0, child_bounds(node, LOW, 0) * 0.0 + reach
    for axis in range(3):
        near, far = (LOW, HIGH) if inverse[axis] > 0 else (HIGH, LOW)
        enter = larger(enter, (child_bounds(node, near, axis) - origin[axis]) * inverse[axis])
        leave = smaller(leave, (child_bounds(node, far, axis) - origin[axis]) * inverse[axis])
    store(entries, 0, enter)
    return at_most(enter, leave)


@inlined
def _insert(world: World, cast: Record, index: int, distance: float, most_walls: int) -> None:
    """Put a hit in its place, and forget those that the ray no longer reaches."""
    for i in range(cast.count):
        if abs(cast.distances[i] - distance) < 1e-9:
            return  # another piece of the same facet
    slot = cast.count
    while slot and cast.distances[slot - 1] > distance:
        cast.distances[slot], cast.pieces[slot] = cast.distances[slot - 1], cast.pieces[slot - 1]
        slot -= 1
    cast.distances[slot], cast.pieces[slot] = distance, index
    if not world.pieces[index].penetrable:
        cast.count, cast.reach = slot + 1, distance
    elif cast.count >= most_walls:
        cast.count, cast.reach = most_walls + 1, cast.distances[most_walls]
    else:
        cast.count += 1


@inlined
def _try_piece(world: World, cast: Record, index: int, most_walls: int) -> None:
    piece, origin, direction = world.pieces[index], vector(cast.origin), vector(cast.direction)
    distance = -height(piece.plane, origin) / dot(vector(piece.plane), direction)
    if not 0 < distance < cast.reach or piece.facet == cast.facet:
        return
    point, edge = moved(origin, direction, distance), vector(cast.edge)
    if not contains(piece, point) or (dot(edge, edge) > 0 and lies_in(piece.plane, origin, edge)):
        return
    winner = piece_at(world, piece.facet, point) if piece.overlapped else index
    _insert(world, cast, winner if winner >= 0 else index, distance, most_walls)


@routine
def cast_ray(world: World, cast: Record, most_walls: int) -> None:
    """Answer a cast. The ray ends on an opaque piece, or on the one after `most_walls`."""
    origin, inverse = vector(cast.origin), reciprocals(vector(cast.direction))
    cast.count, cast.reach = 0, FARTHEST
    if not abs(origin[0] + origin[1] + origin[2] + dot(vector(cast.direction), vector(cast.direction))) < math.inf:
        return  # a NaN would enter every box, the empty ones too
    stack, stack_entries, entries = local_integers(STACK), local_floats(STACK), local_floats(8)
    stack[0], stack_entries[0], top = 0, 0.0, 1
    while top:
        top -= 1
        item = stack[top]
        if stack_entries[top] >= cast.reach:
            continue
        if item < 0:
            if ~item < len(world.pieces):
                _try_piece(world, cast, ~item, most_walls)
            continue
        node, bottom = world.nodes[item], top
        mask = boxes_on_ray(node, origin, inverse, cast.reach, entries)
        while mask:  # the nearest child ends up on top
            lane, slot = lowest_bit(mask), top
            while slot > bottom and stack_entries[slot - 1] < entries[lane]:
                stack[slot], stack_entries[slot] = stack[slot - 1], stack_entries[slot - 1]
                slot -= 1
            stack[slot], stack_entries[slot] = node.child[lane], entries[lane]
            mask, top = mask & (mask - 1), top + 1
