"""The edges that diffract: stretches of pieces' sides round which more than half a turn is open.

Each side looks at every half-plane that touches it, so T-junctions, touching houses and windings do not matter. This
is the radial order of faces round an edge (Weiler's radial-edge structure, 1988), found from positions alone:

1. `_find_contacts` lists the half-planes that start on the side, each with the stretch along which it does.
2. `_measure_angles` places them round the side.
3. `_next_change` cuts the side into stretches along which the same half-planes touch it.
4. `_widest_wedge` finds the widest opening on a stretch, and `_append_edges` keeps it if it exceeds half a turn.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.mesh.convex_cover import MOST_CORNERS
from geometry.mesh.facets import CONTACT
from geometry.primitives.bvh import items_near
from geometry.primitives.vectors import (
    Vector,
    across,
    cross,
    dot,
    height,
    minus,
    moved,
    norm,
    put,
    scaled,
    unit,
    vector,
)

EDGE = np.dtype(
    [
        ("origin", "f8", 3),
        ("direction", "f8", 3),
        ("start", "f8"),  # the edge holds origin + t·direction for start <= t < stop
        ("stop", "f8"),
        ("beyond", "f8", 2),  # how far past its start and its stop the line of edges goes on; see `edge_ends`
        ("tangent", "f8", 3),  # along the first face; the open side lies counter-clockwise from it
        ("opening", "f8"),  # the outer angle over π: 2 for a free rim
        ("pieces", "i4", 2),  # of the first face and the last
        ("facets", "i4", 2),
    ]
)
# A half-plane that starts on a side.
_HALF_PLANE = np.dtype(
    [
        ("start", "f8"),  # the stretch of the side that it touches
        ("stop", "f8"),
        ("angle", "f8"),  # radians about the side, from the side's own piece
        ("tangent", "f8", 3),  # within it, away from the side
        ("piece", "i8"),
    ]
)
SHORTEST = 3 * CONTACT  # shorter stretches are the mismatched ends of sides that touch
_TOUCHING = 1.5 * CONTACT  # a face that comes so near to a side, in its own plane, starts on it
_PARALLEL = 1e-3  # radians between an edge and a plane
_LEAST_BEND = 1e-6
_NO_PARTNER = -1


class _Side(NamedTuple):
    """The side of a piece: origin + t·direction for 0 <= t <= length."""

    piece: int
    origin: Vector
    end: Vector
    direction: Vector
    length: float


def find_edges(nodes: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges, and for each side of each piece the width of the crack between it and what it rests on.

    `nodes` is a BVH over the pieces.
    """
    gaps = np.zeros((len(pieces), MOST_CORNERS))
    neighbours = np.empty(len(pieces), np.int64)
    contacts = np.empty(len(pieces) * (MOST_CORNERS + 2), _HALF_PLANE)  # one for each side, and two for the midst
    edges = np.zeros(4 * len(pieces), EDGE)
    while (count := _classify_sides(nodes, pieces, neighbours, contacts, gaps, edges)) > len(edges):
        edges = np.zeros(count, EDGE)
    return edges[:count], gaps


@inlined
def lies_in(plane: np.ndarray, point: Vector, direction: Vector) -> bool:
    """Whether the edge through `point` runs within the plane."""
    return abs(height(plane, point)) <= CONTACT and abs(dot(vector(plane), direction)) < _PARALLEL


@inlined
def _part_within(piece: Record, origin: Vector, direction: Vector, length: float) -> tuple[float, float]:
    """The start and the stop of the part of a segment that lies over a piece. With none, the start is the greater."""
    start, stop = 0.0, length
    for i in range(piece.count):
        clearance, slope = height(piece.sides[i], origin), dot(vector(piece.sides[i]), direction)
        if slope > 1e-12:
            start = max(start, -clearance / slope)
        elif slope < -1e-12:
            stop = min(stop, -clearance / slope)
        elif clearance < 0:
            stop = -1.0
    return start, stop


@inlined
def _depth(piece: Record, side: np.ndarray) -> float:
    """How far a piece reaches from one of its sides."""
    depth = 0.0
    for i in range(piece.count):
        depth = max(depth, height(side, vector(piece.corners[i])))
    return depth


@routine
def _add_contact(
    piece: Record, index: int, side: _Side, start: float, stop: float, tangent: Vector, contact: Record
) -> tuple[bool, float]:
    """Fill `contact` if a stretch of a side rests on a piece's plane. Returns whether it does, and its distance."""
    at_start = height(piece.plane, moved(side.origin, side.direction, start))
    at_stop = height(piece.plane, moved(side.origin, side.direction, stop))
    distance = max(abs(at_start), abs(at_stop))
    rests = stop - start > 1e-9 and distance <= CONTACT
    slope = dot(vector(piece.plane), side.direction)
    if not rests and 0 < abs(slope) < _PARALLEL:
        # Skew neighbours touch along a part of the stretch. The gap between them is real, and no crack to be sealed.
        crossing, reach = start - at_start / slope, CONTACT / abs(slope)
        start, stop, distance = max(start, crossing - reach), min(stop, crossing + reach), 0.0
        rests = stop - start > SHORTEST
    if rests:
        contact.start, contact.stop, contact.piece = start, stop, index
        put(contact.tangent, tangent)
    return rests, distance


@routine
def _contacts_with(piece: Record, index: int, side: _Side, contacts: np.ndarray, count: int) -> tuple[int, float]:
    """Append the half-planes of one piece that start on a side. Returns the new count, and the widest crack."""
    origin, direction, normal = side.origin, side.direction, vector(piece.plane)
    widest = 0.0
    if abs(dot(normal, direction)) > 0.05:
        return count, widest
    sideways = unit(cross(normal, direction))

    # Where the side runs through the piece's midst, a half-plane lies to either hand.
    for hand in (-1.0, 1.0):
        start, stop = _part_within(piece, moved(origin, sideways, _TOUCHING * hand), direction, side.length)
        rests, distance = _add_contact(piece, index, side, start, stop, scaled(sideways, hand), contacts[count])
        count += rests
        if rests and stop - start > SHORTEST:
            widest = max(widest, distance)

    # Where it runs along the piece's border, there is one.
    for i in range(piece.count):
        border = piece.sides[i]
        one_end = dot(minus(vector(piece.corners[i]), origin), direction)
        other_end = dot(minus(vector(piece.corners[(i + 1) % piece.count]), origin), direction)
        start, stop = max(min(one_end, other_end), 0.0), min(max(one_end, other_end), side.length)
        inside_at_start = height(border, moved(origin, direction, start))
        inside_at_stop = height(border, moved(origin, direction, stop))
        facing = dot(vector(border), sideways)
        if max(abs(inside_at_start), abs(inside_at_stop)) > CONTACT or abs(facing) < 0.99:
            continue
        if _depth(piece, border) <= CONTACT:  # such as the narrow face of a thin plate, whose rim is one edge
            continue
        tangent = scaled(sideways, 1.0 if facing > 0 else -1.0)
        rests, distance = _add_contact(piece, index, side, start, stop, tangent, contacts[count])
        count += rests
        if rests and stop - start > SHORTEST:
            widest = max(widest, max(max(-inside_at_start, -inside_at_stop), distance))
    return count, widest


@inlined
def _find_contacts(
    nodes: np.ndarray, pieces: np.ndarray, side: _Side, neighbours: np.ndarray, contacts: np.ndarray
) -> tuple[int, float]:
    """List the half-planes that start on a side. Returns their number, and the widest crack to another piece."""
    count, widest = 0, 0.0
    for i in range(items_near(nodes, side.origin, side.end, 2 * CONTACT, neighbours)):
        other = neighbours[i]
        count, crack = _contacts_with(pieces[other], other, side, contacts, count)
        if other != side.piece:
            widest = max(widest, crack)
    return count, widest


@inlined
def _measure_angles(contacts: np.ndarray, count: int, direction: Vector, inward: Vector) -> None:
    """Set each half-plane's angle about `direction`, counter-clockwise from `inward`."""
    quarter_turn = cross(direction, inward)
    for i in range(count):
        tangent = vector(contacts[i].tangent)
        contacts[i].angle = math.atan2(dot(tangent, quarter_turn), dot(tangent, inward))


@inlined
def _next_change(contacts: np.ndarray, count: int, start: float, length: float) -> float:
    """The next place after `start` at which a contact starts or stops, leaving no stretch under SHORTEST."""
    stop = length
    for i in range(count):
        for bound in (contacts[i].start, contacts[i].stop):
            if start + SHORTEST < bound < min(stop, length - SHORTEST):
                stop = bound
    return stop


@routine
def _widest_wedge(contacts: np.ndarray, count: int, at: float) -> tuple[int, int, float]:
    """The two neighbouring contacts, at one place on the side, with the widest angle between them, and that angle.

    Ties go to winning pieces. A lone half-plane is its own neighbour, a whole turn on.
    """
    best_first, best_last, widest = 0, 0, 0.0
    for i in range(count):
        if not contacts[i].start <= at <= contacts[i].stop:
            continue
        last, opening = i, 2 * math.pi
        for j in range(count):
            if not contacts[j].start <= at <= contacts[j].stop:
                continue
            turn = contacts[j].angle - contacts[i].angle
            if turn <= 0:
                turn += 2 * math.pi
            if turn < opening or (turn == opening and contacts[j].piece < contacts[last].piece):
                last, opening = j, turn
        if opening > widest or (opening == widest and contacts[i].piece < contacts[best_first].piece):
            best_first, best_last, widest = i, last, opening
    return best_first, best_last, widest


@routine
def _other_skin(pieces: np.ndarray, contacts: np.ndarray, count: int, at: float, index: int) -> int:
    """At a rim, the far face of a very thin plate, so that beams find the rim from either side; or else `index`."""
    for i in range(count):
        if contacts[i].start <= at <= contacts[i].stop and pieces[contacts[i].piece].facet != pieces[index].facet:
            return contacts[i].piece
    return index


@inlined
def _append_edges(
    pieces: np.ndarray, side: _Side, contacts: np.ndarray, count: int, edges: np.ndarray, total: int
) -> int:
    """Append a side's edges to edges[:total], and return the new total. Those that find no room are only counted."""
    last_partner = _NO_PARTNER  # the other piece of the edge that ends where this stretch starts
    stop = 0.0
    while stop < side.length:
        start = stop
        stop = _next_change(contacts, count, start, side.length)
        middle = (start + stop) / 2
        first, last, opening = _widest_wedge(contacts, count, middle)
        first_piece, last_piece = contacts[first].piece, contacts[last].piece
        if first_piece == last_piece:
            last_piece = _other_skin(pieces, contacts, count, middle, first_piece)
        # Both faces see this edge, and the one with the lower index reports it.
        reporter, partner = min(first_piece, last_piece), max(first_piece, last_piece)
        if opening < math.pi + _LEAST_BEND or reporter != side.piece or pieces[partner].rimless:
            last_partner = _NO_PARTNER
            continue
        if partner != last_partner:
            if total < len(edges):
                edge = edges[total]
                put(edge.origin, side.origin)
                put(edge.direction, side.direction)
                put(edge.tangent, unit(across(vector(contacts[first].tangent), side.direction)))
                edge.start, edge.opening = start, opening / math.pi
                edge.pieces[0], edge.pieces[1] = first_piece, last_piece
                edge.facets[0], edge.facets[1] = pieces[first_piece].facet, pieces[last_piece].facet
            total += 1
            last_partner = partner
        if total <= len(edges):
            edges[total - 1].stop = stop
    return total


@kernel
def _classify_sides(
    nodes: np.ndarray,
    pieces: np.ndarray,
    neighbours: np.ndarray,
    contacts: np.ndarray,
    gaps: np.ndarray,
    edges: np.ndarray,
) -> int:
    """Fill `gaps`, and `edges` as far as there is room. Returns the number of edges that there are."""
    total = 0
    for index in range(len(pieces)):
        piece = pieces[index]
        if piece.rimless:
            continue
        assert piece.count <= MOST_CORNERS, "a piece has too many corners"
        for i in range(piece.count):
            origin, end = vector(piece.corners[i]), vector(piece.corners[(i + 1) % piece.count])
            span = minus(end, origin)
            side = _Side(index, origin, end, unit(span), norm(span))
            count, gaps[index, i] = _find_contacts(nodes, pieces, side, neighbours, contacts)
            if side.length >= SHORTEST:
                _measure_angles(contacts, count, side.direction, vector(piece.sides[i]))
                total = _append_edges(pieces, side, contacts, count, edges, total)
    return total
