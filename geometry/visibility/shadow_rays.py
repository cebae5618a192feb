"""Shadow rays: what a straight segment runs into.

The scene's BVH is walked with the slab test (Kay and Kajiya, 1986). The piece that stopped the last segment is tried
first, as in the shadow cache of Haines and Greenberg (1986).
"""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import at_most, int64, larger, local_integers, smaller
from geometry.mesh.edges import lies_in
from geometry.mesh.facets import CONTACT, FLATNESS
from geometry.mesh.pieces import contains
from geometry.mesh.world import World
from geometry.primitives.bvh import HIGH, LOW, ROOT, STACK, child_bounds, items_in_box, items_near, push_children
from geometry.primitives.cylinders import pierces
from geometry.primitives.vectors import Vector, cross, dot, height, minus, moved, scaled, vector

MOST_CROSSINGS = 32
BLOCKED = -1
NO_EDGE = (0.0, 0.0, 0.0)
NO_PIECE = -1
_MISSED = -1.0  # in place of a fraction of a segment
_FEW_PIECES = 16  # a facet with no more is searched without the BVH
_MOST_FOUND = 256
_TOUCH = 2e-6
# A face whose border was so near to an edge, before it was sealed, ends on it. The face that adjoins that border may
# lie another flatness off, and must still be in contact with the edge.
_SLACK = CONTACT - FLATNESS
_ABOVE_EVERYTHING = 1e9

# One segment's question and answer.
SEGMENT = np.dtype(
    [
        ("start", "f8", 3),
        ("stop", "f8", 3),
        ("edge", "f8", 3),  # the direction of the edge that it starts on, or NO_EDGE
        ("ends", "i8", 2),  # the facets that it starts and stops on, or -1
        ("cylinder", "i8"),  # the cylinder that it starts on, or -1
        ("blocker", "i8"),  # the opaque piece that last stopped it, or NO_PIECE: the first to try next time
        ("crossed", "i8", MOST_CROSSINGS + 1),  # pieces, nearest first
        ("fractions", "f8", MOST_CROSSINGS + 1),  # how far along it each of them lies
    ]
)


@routine
def piece_at(world: World, facet: int, point: Vector) -> int:
    """The winning piece of a facet at a point of its plane, which is the first that holds it; or NO_PIECE."""
    first = world.facets[facet].first_piece
    stop = first + world.facets[facet].piece_count
    if stop - first > _FEW_PIECES:
        found = local_integers(_MOST_FOUND)
        count = items_in_box(world.nodes, point, point, found, _MOST_FOUND)
        if count < _MOST_FOUND:  # or else some may be missing
            winner = stop
            for i in range(count):
                if first <= found[i] < winner and contains(world.pieces[found[i]], point):
                    winner = found[i]
            return winner if winner < stop else NO_PIECE
    for index in range(first, stop):
        if contains(world.pieces[index], point):
            return index
    return NO_PIECE


@routine
def _is_part_of_the_edge(world: World, piece: Record, start: Vector, edge: Vector, hit: Vector) -> bool:
    """Whether a ray from an edge meets a piece only because rounding or sealing has moved a face that ends there.

    A wall that goes on past the edge is no such face, nor is a neighbour's roof in the same plane, beyond a gap.
    """
    if not lies_in(piece.plane, start, edge):
        return False
    sideways = cross(vector(piece.plane), edge)
    offset = dot(minus(hit, start), sideways)
    foot, sideways = moved(hit, sideways, -offset), scaled(sideways, 1.0 if offset > 0 else -1.0)
    facet, reach = int64(piece.facet), _SLACK + piece.overhang
    is_ahead = piece_at(world, facet, moved(foot, sideways, reach)) != NO_PIECE
    is_behind = piece_at(world, facet, moved(foot, sideways, -reach)) != NO_PIECE
    if not is_ahead and abs(offset) > reach:
        return False
    if is_ahead == is_behind:  # it goes on to both hands, or is as narrow as the rim of a thin plate
        return not is_ahead
    border = (_SLACK - piece.overhang) * (1.0 if is_ahead else -1.0)
    return piece_at(world, facet, moved(foot, sideways, border)) != NO_PIECE


@inlined
def _hit_fraction(world: World, piece: Record, segment: Record, start: Vector, stop: Vector) -> float:
    """How far along the segment it meets a piece, or _MISSED. It never meets what it starts or stops on."""
    before, after = height(piece.plane, start), height(piece.plane, stop)
    if (before > 0) == (after > 0):
        return _MISSED
    fraction = before / (before - after)
    hit = moved(start, minus(stop, start), fraction)
    if not contains(piece, hit):
        return _MISSED
    if piece.facet == segment.ends[0] or piece.facet == segment.ends[1]:
        return _MISSED
    edge = vector(segment.edge)
    if dot(edge, edge) > 0 and _is_part_of_the_edge(world, piece, start, edge, hit):
        return _MISSED
    return fraction


@inlined
def _reciprocal(span: float) -> float:
    return 1 / span if abs(span) > 1e-30 else 1e30


@inlined
def _slab(node: Record, axis: int, start: float, inverse_span: float) -> tuple[Any, Any]:
    """The fractions of a segment at which it enters and leaves each box's range along one axis."""
    front, back = (LOW, HIGH) if inverse_span > 0 else (HIGH, LOW)
    enter = (child_bounds(node, front, axis) - start) * inverse_span
    leave = (child_bounds(node, back, axis) - start) * inverse_span
    return enter, leave


@inlined
def _children_on_segment(node: Record, start: Vector, inverse_span: Vector) -> int:
    enter_x, leave_x = _slab(node, 0, start[0], inverse_span[0])
    enter_y, leave_y = _slab(node, 1, start[1], inverse_span[1])
    enter_z, leave_z = _slab(node, 2, start[2], inverse_span[2])
    enter = larger(larger(enter_x, enter_y), larger(enter_z, 0.0))
    leave = smaller(smaller(leave_x, leave_y), smaller(leave_z, 1.0))
    return at_most(enter, leave)


@inlined
def _insert_crossing(segment: Record, count: int, piece: int, fraction: float) -> None:
    """Add a piece to the `count` that are crossed, keeping them nearest first."""
    slot = count
    while slot and segment.fractions[slot - 1] > fraction:
        segment.fractions[slot] = segment.fractions[slot - 1]
        segment.crossed[slot] = segment.crossed[slot - 1]
        slot -= 1
    segment.fractions[slot] = fraction
    segment.crossed[slot] = piece


@inlined
def crossings(world: World, segment: Record, allowed: int) -> int:
    """How many walls the segment passes through, or BLOCKED if one is opaque or they are more than `allowed`.

    The walls are left in `segment.crossed`, and a piece that blocks it in `segment.blocker`.
    """
    return crossings_past_cylinders(world, segment, allowed, np.bool_(False))  # type: ignore[arg-type]


@routine
def crossings_past_cylinders(world: World, segment: Record, allowed: int, ignores_cylinders: bool) -> int:
    """As `crossings`. If it `ignores_cylinders`, their round walls are left for the caller to judge."""
    start, stop, pieces = vector(segment.start), vector(segment.stop), world.pieces
    if segment.blocker != NO_PIECE:
        blocker = pieces[segment.blocker]
        would_block = allowed == 0 or not (blocker.penetrable or blocker.overlapped)
        if would_block and _hit_fraction(world, blocker, segment, start, stop) >= 0:
            return BLOCKED
    span = minus(stop, start)
    if not dot(span, span) < math.inf:  # a NaN would enter every box, the empty ones too
        return BLOCKED
    inverse_span = _reciprocal(span[0]), _reciprocal(span[1]), _reciprocal(span[2])
    stack = local_integers(STACK)
    stack[0] = ROOT
    top, count = 1, 0
    while top:
        top -= 1
        child = stack[top]
        if child >= 0:
            node = world.nodes[child]
            top = push_children(node, _children_on_segment(node, start, inverse_span), stack, top)
            continue
        index = ~child
        if index >= len(pieces):
            cylinder = index - len(pieces)
            is_ignored = ignores_cylinders or cylinder == segment.cylinder
            if not is_ignored and pierces(world.cylinders[cylinder], start, span):
                return BLOCKED
            continue
        fraction = _hit_fraction(world, pieces[index], segment, start, stop)
        if fraction < 0:
            continue
        facet = pieces[index].facet
        if allowed > 0 and pieces[index].overlapped:
            winner = piece_at(world, facet, moved(start, span, fraction))
            if winner != NO_PIECE:
                index = winner
        is_counted = False  # a facet is one wall, however many of its pieces are met
        for i in range(count):
            is_counted |= pieces[segment.crossed[i]].facet == facet
        if is_counted:
            continue
        if count == allowed or not pieces[index].penetrable:
            segment.blocker = index
            return BLOCKED
        _insert_crossing(segment, count, index, fraction)
        count += 1
    return count


def touching(world: World, points: np.ndarray) -> np.ndarray:
    """For each point, a piece that it lies on, or NO_PIECE."""
    pieces = np.full(len(points), NO_PIECE)
    _find_touching(world, points, np.empty(len(world.pieces) + len(world.cylinders), np.int64), pieces)
    return pieces


@kernel
def _find_touching(world: World, points: np.ndarray, found: np.ndarray, pieces: np.ndarray) -> None:
    for i in range(len(points)):
        point = vector(points[i])
        for index in found[: items_near(world.nodes, point, point, _TOUCH, found)]:
            if index >= len(world.pieces):  # a cylinder
                continue
            piece = world.pieces[index]
            if abs(height(piece.plane, point)) <= _TOUCH and contains(piece, point):
                pieces[i] = index


def under_the_sky(world: World, points: np.ndarray) -> np.ndarray:
    """For each point, whether nothing lies straight above it."""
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
