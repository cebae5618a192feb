"""The edges that diffract: stretches of pieces' sides round which more than half a turn is open.

Each side looks at every half-plane that touches it, so T-junctions, touching houses and windings do not matter.
"""

import math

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
        ("tangent", "f8", 3),  # along the first face; the open side lies counter-clockwise from it
        ("opening", "f8"),  # the outer angle over π: 2 for a free rim
        ("pieces", "i4", 2),
        ("facets", "i4", 2),
    ]
)
_CONTACT = np.dtype([("start", "f8"), ("stop", "f8"), ("angle", "f8"), ("tangent", "f8", 3), ("piece", "i8")])
SHORTEST = 3 * CONTACT  # shorter stretches are the mismatched ends of sides that touch
_LEAST_BEND = 1e-6


def find_edges(nodes: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges, and for each side of each piece the width of the crack between it and what it rests on."""
    gaps = np.zeros((len(pieces), MOST_CORNERS))
    found, contacts = np.empty(len(pieces), np.int64), np.empty(len(pieces) * (MOST_CORNERS + 2), _CONTACT)
    edges = np.zeros(4 * len(pieces), EDGE)
    while (count := _classify(nodes, pieces, found, contacts, gaps, edges)) > len(edges):
        edges = np.zeros(count, EDGE)
    return edges[:count], gaps


@inlined
def lies_in(plane: np.ndarray, point: Vector, direction: Vector) -> bool:
    """Whether the edge through `point` runs within the plane."""
    return abs(height(plane, point)) <= CONTACT and abs(dot(vector(plane), direction)) < 1e-3


@inlined
def _clipped(piece: Record, origin: Vector, direction: Vector, length: float) -> tuple[float, float]:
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
def _touching(
    piece: Record, index: int, origin: Vector, direction: Vector, length: float, contacts: np.ndarray, count: int
) -> tuple[int, float]:
    """Append the half-planes of `piece` that start on a line. Also return the widest crack beside them."""
    normal, widest = vector(piece.plane), 0.0
    if abs(dot(normal, direction)) > 0.05:
        return count, widest
    sideways = unit(cross(normal, direction))
    for i in range(-2, piece.count):
        if i < 0:  # the line runs through the piece's midst
            sign = 2.0 * i + 3.0
            start, stop = _clipped(piece, moved(origin, sideways, 1.5 * CONTACT * sign), direction, length)
            crack = 0.0
        else:  # or along one of its sides
            side = piece.sides[i]
            sign = dot(vector(side), sideways)
            a = dot(minus(vector(piece.corners[i]), origin), direction)
            b = dot(minus(vector(piece.corners[(i + 1) % piece.count]), origin), direction)
            start, stop = max(min(a, b), 0.0), min(max(a, b), length)
            a, b = height(side, moved(origin, direction, start)), height(side, moved(origin, direction, stop))
            if max(abs(a), abs(b)) > CONTACT or abs(sign) < 0.99:
                continue
            crack = max(-a, -b)
            if _depth(piece, side) <= CONTACT:  # such as the narrow face of a thin plate, whose rim is one edge
                continue
        a, b = height(piece.plane, moved(origin, direction, start)), height(piece.plane, moved(origin, direction, stop))
        if stop - start > 1e-9 and max(abs(a), abs(b)) <= CONTACT:
            contact = contacts[count]
            contact.start, contact.stop, contact.piece = start, stop, index
            put(contact.tangent, scaled(sideways, 1.0 if sign > 0 else -1.0))
            count += 1
            if stop - start > SHORTEST:
                widest = max(widest, crack, abs(a), abs(b))
    return count, widest


@routine
def _widest_opening(contacts: np.ndarray, count: int, at: float) -> tuple[int, int, float]:
    """The two contacts, at one place on the line, with the widest angle between them. Ties go to winning pieces."""
    best_first, best_last, widest = 0, 0, 0.0
    for i in range(count):
        if not contacts[i].start <= at <= contacts[i].stop:
            continue
        last, opening = i, 2 * math.pi
        for j in range(count):
            if contacts[j].start <= at <= contacts[j].stop:
                turn = contacts[j].angle - contacts[i].angle
                turn += 2 * math.pi if turn <= 0 else 0.0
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


@kernel
def _classify(
    nodes: np.ndarray, pieces: np.ndarray, found: np.ndarray, contacts: np.ndarray, gaps: np.ndarray, edges: np.ndarray
) -> int:
    total = 0
    for index in range(len(pieces)):
        piece = pieces[index]
        for side in range(0 if piece.rimless else piece.count):
            origin, end = vector(piece.corners[side]), vector(piece.corners[(side + 1) % piece.count])
            length, direction, count = norm(minus(end, origin)), unit(minus(end, origin)), 0
            for i in range(items_near(nodes, origin, end, 2 * CONTACT, found)):
                count, crack = _touching(pieces[found[i]], found[i], origin, direction, length, contacts, count)
                if found[i] != index:
                    gaps[index, side] = max(gaps[index, side], crack)
            inward = vector(piece.sides[side])
            for i in range(count):
                tangent = vector(contacts[i].tangent)
                contacts[i].angle = math.atan2(dot(tangent, cross(direction, inward)), dot(tangent, inward))
            stop, extending = 0.0, False
            while stop < length:
                start, stop = stop, length
                for i in range(count):
                    for bound in (contacts[i].start, contacts[i].stop):
                        stop = bound if start + SHORTEST < bound < min(stop, length - SHORTEST) else stop
                first, last, opening = _widest_opening(contacts, count, (start + stop) / 2)
                a, b = contacts[first].piece, contacts[last].piece
                if a == b:
                    b = _other_skin(pieces, contacts, count, (start + stop) / 2, a)
                # Both faces see this edge, and the first of them reports it.
                if (
                    opening < math.pi + _LEAST_BEND
                    or min(a, b) != index
                    or length < SHORTEST
                    or pieces[max(a, b)].rimless
                ):
                    extending = False
                    continue
                if (
                    total <= len(edges)
                    and extending
                    and edges[total - 1].pieces[0] + edges[total - 1].pieces[1] == a + b
                ):
                    edges[total - 1].stop = stop
                    continue
                if total < len(edges):
                    edge = edges[total]
                    put(edge.origin, origin)
                    put(edge.direction, direction)
                    put(edge.tangent, unit(across(vector(contacts[first].tangent), direction)))
                    edge.start, edge.stop, edge.opening = start, stop, opening / math.pi
                    edge.pieces[0], edge.pieces[1] = a, b
                    edge.facets[0], edge.facets[1] = pieces[a].facet, pieces[b].facet
                total, extending = total + 1, True
    return total
