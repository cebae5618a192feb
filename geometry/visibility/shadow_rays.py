"""What a straight segment runs into."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import at_most, larger, load, local_integers, smaller
from geometry.mesh.edges import lies_in
from geometry.mesh.pieces import contains
from geometry.mesh.world import World
from geometry.primitives.bvh import HIGH, LOW, STACK, items_in_box, items_near, push_children
from geometry.primitives.cylinders import pierces
from geometry.primitives.vectors import Vector, dot, height, minus, moved, vector

MOST_CROSSINGS = 32
BLOCKED = -1
NO_EDGE = (0.0, 0.0, 0.0)
_TOUCH = 2e-6
_ABOVE_EVERYTHING = 1e9

# One segment's question and answer.
SEGMENT = np.dtype(
    [
        ("start", "f8", 3),
        ("stop", "f8", 3),
        ("edge", "f8", 3),  # the direction of the edge that it starts on, or NO_EDGE
        ("ends", "i8", 2),  # the facets that it starts and stops on, or -1
        ("cylinder", "i8"),  # the cylinder that it starts on, or -1
        ("blocker", "i8"),  # the opaque piece that last stopped it, or -1: the first to try next time
        ("crossed", "i8", MOST_CROSSINGS + 1),  # pieces, nearest first
        ("fractions", "f8", MOST_CROSSINGS + 1),
    ]
)


@routine
def piece_at(world: World, facet: int, point: Vector) -> int:
    """The winning piece of a facet at a point of its plane, or -1."""
    first, count = world.facets[facet].first_piece, world.facets[facet].piece_count
    if count > 16:
        found, best = local_integers(256), -1
        size = items_in_box(world.nodes, point, point, found, 256)
        for i in range(size):
            if first <= found[i] < (first + count if best < 0 else best) and contains(world.pieces[found[i]], point):
                best = found[i]
        if size < 256:
            return best
    for index in range(first, first + count):
        if contains(world.pieces[index], point):
            return index
    return -1


@inlined
def hit_fraction(piece: Record, start: Vector, stop: Vector) -> float:
    """How far along the segment it meets the piece, or -1."""
    before, after = height(piece.plane, start), height(piece.plane, stop)
    if (before > 0) == (after > 0):
        return -1.0
    fraction = before / (before - after)
    return fraction if contains(piece, moved(start, minus(stop, start), fraction)) else -1.0


@inlined
def _fraction_unless_own(piece: Record, segment: Record, start: Vector, stop: Vector) -> float:
    fraction = hit_fraction(piece, start, stop)
    if fraction < 0 or piece.facet == segment.ends[0] or piece.facet == segment.ends[1]:
        return -1.0
    edge = vector(segment.edge)
    return -1.0 if dot(edge, edge) > 0 and lies_in(piece.plane, start, edge) else fraction


@inlined
def _slope(span: float) -> float:
    return 1 / span if abs(span) > 1e-30 else 1e30


@inlined
def children_on_segment(node: Record, start: Vector, slope: Vector) -> int:
    x, y, z = LOW if slope[0] > 0 else HIGH, LOW if slope[1] > 0 else HIGH, LOW if slope[2] > 0 else HIGH
    enter = larger(
        larger((load(node.box, x) - start[0]) * slope[0], (load(node.box, 8 + y) - start[1]) * slope[1]),
        larger((load(node.box, 16 + z) - start[2]) * slope[2], 0.0),
    )
    leave = smaller(
        smaller((load(node.box, 24 - x) - start[0]) * slope[0], (load(node.box, 32 - y) - start[1]) * slope[1]),
        smaller((load(node.box, 40 - z) - start[2]) * slope[2], 1.0),
    )
    return at_most(enter, leave)


@routine
def crossings(world: World, segment: Record, allowed: int) -> int:
    """How many walls the segment passes through, or BLOCKED if one is opaque or they are more than `allowed`."""
    start, stop, pieces = vector(segment.start), vector(segment.stop), world.pieces
    if segment.blocker >= 0 and _fraction_unless_own(pieces[segment.blocker], segment, start, stop) >= 0:
        blocker = pieces[segment.blocker]
        if allowed == 0 or not (blocker.penetrable or blocker.overlapped):
            return BLOCKED
    span = minus(stop, start)
    if not dot(span, span) < math.inf:  # a NaN would enter every box, the empty ones too
        return BLOCKED
    slope = _slope(span[0]), _slope(span[1]), _slope(span[2])
    stack = local_integers(STACK)
    stack[0], top, count = 0, 1, 0
    while top:
        top -= 1
        if stack[top] >= 0:
            node = world.nodes[stack[top]]
            top = push_children(node, children_on_segment(node, start, slope), stack, top)
            continue
        index = ~stack[top]
        if index >= len(pieces):
            if index - len(pieces) != segment.cylinder and pierces(world.cylinders[index - len(pieces)], start, span):
                return BLOCKED
            continue
        fraction = _fraction_unless_own(pieces[index], segment, start, stop)
        if fraction < 0:
            continue
        facet = pieces[index].facet
        if allowed > 0 and pieces[index].overlapped:
            winner = piece_at(world, facet, moved(start, span, fraction))
            index = winner if winner >= 0 else index
        counted = False
        for i in range(count):
            counted |= pieces[segment.crossed[i]].facet == facet
        if counted:
            continue
        if count == allowed or not pieces[index].penetrable:
            segment.blocker = index
            return BLOCKED
        slot = count
        while slot and segment.fractions[slot - 1] > fraction:
            segment.fractions[slot], segment.crossed[slot] = segment.fractions[slot - 1], segment.crossed[slot - 1]
            slot -= 1
        segment.fractions[slot], segment.crossed[slot] = fraction, index
        count += 1
    return count


def touching(world: World, points: np.ndarray) -> np.ndarray:
    """For each point, a piece that it lies on, or -1."""
    pieces = np.full(len(points), -1)
    _find_touching(world, points, np.empty(len(world.pieces) + len(world.cylinders), np.int64), pieces)
    return pieces


@kernel
def _find_touching(world: World, points: np.ndarray, found: np.ndarray, pieces: np.ndarray) -> None:
    for i in range(len(points)):
        point = vector(points[i])
        for index in found[: items_near(world.nodes, point, point, _TOUCH, found)]:
            if index < len(world.pieces) and abs(height(world.pieces[index].plane, point)) <= _TOUCH:
                pieces[i] = index if contains(world.pieces[index], point) else pieces[i]


def under_the_sky(world: World, points: np.ndarray) -> np.ndarray:
    return unobstructed(world, points, points + np.array([0, 0, _ABOVE_EVERYTHING]))


def unobstructed(world: World, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """For each pair of points, whether nothing lies between them."""
    starts, stops = (np.array(each, dtype=np.float64, order="C") for each in np.broadcast_arrays(starts, stops))
    segment = np.zeros(1, SEGMENT)
    segment["ends"] = segment["cylinder"] = segment["blocker"] = -1
    clear = np.empty(len(starts), bool)
    _mark_clear(world, starts, stops, segment, clear)
    return clear


@kernel
def _mark_clear(world: World, starts: np.ndarray, stops: np.ndarray, segments: np.ndarray, clear: np.ndarray) -> None:
    segment = segments[0]
    for i in range(len(starts)):
        for axis in range(3):
            segment.start[axis], segment.stop[axis] = starts[i, axis], stops[i, axis]
        clear[i] = crossings(world, segment, 0) == 0
