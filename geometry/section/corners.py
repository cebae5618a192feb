"""The corners of a skyline: where the taut string bends, and how far the others stay beneath it.

The string is the corners' upper convex hull, by Andrew's monotone chain. The dominant corner is the one that bends it
most or, beside a clear ray, the one that comes nearest.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, dot, height, minus, norm, put, scaled, unit, vector
from geometry.section.skyline import CornerKind, are_joined
from geometry.section.slicing import Frame, in_space
from geometry.section.taut_string import detour, distance, rises_above

# The first and the last of a list are the link's ends.
CORNER = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("excess", "f8"),  # how much longer the string would be by way of it
        ("turn", "f8"),  # the angle by which the string bends here
        ("share", "f8"),  # of the say in what the section's edges have in common
        ("direction", "f8", 3),  # of its edge, towards the section's normal
        ("room_behind", "f8"),  # how far the edge runs against that direction
        ("room_ahead", "f8"),  # and along it
        ("unrolled", "f8"),  # the path's length up to here, seen along the edges
        ("slide", "f8"),  # how far along its edge Keller's law would move the path
        ("point", "f8", 3),
        ("before", "i8"),  # its neighbours on the string
        ("after", "i8"),
        ("first_top", "i8"),  # of those that end here
        ("last_top", "i8"),
        ("item", "i8"),
        ("kind", "i8"),  # a CornerKind
        ("edge", "i8"),  # the scene's edge, if it is of that kind
    ]
)
NO_CORNER = -1


class _Line(NamedTuple):
    """The line through a corner along which the obstacle runs on, and how far it does so each way."""

    direction: Vector
    behind: float
    ahead: float


@routine
def _line_through(world: World, corner: Record, otherwise: _Line) -> _Line:
    """An edge, a cylinder's axis or a piece's nearest side."""
    point, line = vector(corner.point), otherwise
    if corner.kind == CornerKind.EDGE:
        edge = world.edges[corner.edge]
        along = dot(minus(point, vector(edge.origin)), vector(edge.direction))
        line = _Line(vector(edge.direction), along - edge.start, edge.stop - along)
    elif corner.item >= len(world.pieces):
        cylinder = world.cylinders[corner.item - len(world.pieces)]
        along = dot(minus(point, vector(cylinder.base)), vector(cylinder.axis))
        if 1e-6 < along < cylinder.length - 1e-6:
            line = _Line(vector(cylinder.axis), along, cylinder.length - along)
    elif corner.kind == CornerKind.BARE:
        piece, nearest = world.pieces[corner.item], 2 * SHORTEST
        for i in range(piece.count):
            start = vector(piece.corners[i])
            side = minus(vector(piece.corners[(i + 1) % piece.count]), start)
            miss = abs(height(piece.sides[i], point))
            if miss < nearest and norm(side) > SHORTEST:
                along = dot(minus(point, start), unit(side))
                line, nearest = _Line(unit(side), along, norm(side) - along), miss
    return line


@routine
def _place_in_space(world: World, frame: Frame, corner: Record) -> None:
    put(corner.point, in_space(frame, corner.x, corner.y))
    square_on = _Line(frame.normal, 0.0, 0.0)
    line = _line_through(world, corner, square_on)
    crossing = dot(line.direction, frame.normal)
    if abs(crossing) < 1e-3:  # it runs within the section
        line = square_on
    elif crossing < 0:
        line = _Line(scaled(line.direction, -1.0), line.ahead, line.behind)
    put(corner.direction, line.direction)
    corner.room_behind, corner.room_ahead = max(line.behind, 0.0), max(line.ahead, 0.0)


@routine
def list_corners(frame: Frame, tops: np.ndarray, corners: np.ndarray) -> int:
    """Fill `corners` with the link's ends and the tops' ends between them, and count them. Joined tops share one."""
    assert 2 * len(tops) + 2 <= len(corners), "no room for the corners of a skyline"
    corners[0].x = corners[0].y = 0.0
    put(corners[0].point, frame.origin)
    count = 1
    for i in range(len(tops)):
        top = tops[i]
        starts = top.x0, top.y0, i > 0 and are_joined(tops[i - 1], top)
        stops = top.x1, top.y1, top.x0 == top.x1
        for end in range(2):
            x, y, is_listed = stops if end else starts
            if not 0 < x < frame.span:
                continue
            if not is_listed:
                corners[count].x, corners[count].y = x, y
                corners[count].first_top, corners[count].kind = i, CornerKind.HOLLOW
                count += 1
            corner = corners[count - 1]
            corner.last_top = i
            if corner.kind != CornerKind.EDGE:
                corner.item, corner.kind, corner.edge = top.items[end], top.kinds[end], top.edges[end]
    corners[count].x, corners[count].y = frame.span, frame.rise
    put(corners[count].point, in_space(frame, frame.span, frame.rise))
    return count + 1


@routine
def _pull_taut(corners: np.ndarray, straight: bool) -> None:
    """Set each corner's neighbours on the string."""
    corners[0].before = 0
    for i in range(1, len(corners)):
        last = 0 if straight else i - 1
        while last and not rises_above(corners[corners[last].before], corners[last].x, corners[last].y, corners[i]):
            last = corners[last].before
        corners[i].before = last
    end = len(corners) - 1
    corners[end].after = end
    while end:
        start = corners[end].before
        for i in range(start, end):
            corners[i + 1].before, corners[i].after = start, end
        end = start


@routine
def measure_corners(world: World, frame: Frame, corners: np.ndarray, straight: bool) -> None:
    """Set each corner's turn, excess and edge. The string is `straight` if the direct ray is clear."""
    _pull_taut(corners, straight)
    for i in range(1, len(corners) - 1):
        corner = corners[i]
        a, b = corners[corner.before], corners[corner.after]
        if a.after == i:  # it is on the string
            x0, y0, x1, y1 = corner.x - a.x, corner.y - a.y, b.x - corner.x, b.y - corner.y
            corner.excess, corner.turn = 0.0, abs(math.atan2(x1 * y0 - x0 * y1, x0 * x1 + y0 * y1))
            if corner.kind == CornerKind.HOLLOW:
                corner.kind = CornerKind.BARE
        elif corner.kind == CornerKind.HOLLOW:
            corner.excess, corner.turn = math.inf, 0.0
        else:
            corner.excess, corner.turn = detour(a.x, a.y, corner.x, corner.y, b.x, b.y), 0.0
        _place_in_space(world, frame, corner)


@routine
def share_out(corners: np.ndarray, wavelength: float) -> int:
    """Give each corner its share, by how far it bends the string or how near it comes.

    Returns the dominant one, which has the greatest share, or NO_CORNER.
    """
    least_turn = 0.1 * math.sqrt(wavelength / distance(corners[-1].x, corners[-1].y))
    dominant, most, total = NO_CORNER, 0.0, 0.0
    for i in range(1, len(corners) - 1):
        corner = corners[i]
        corner.share = corner.turn + least_turn / (1 + 4 * corner.excess / wavelength) ** 2
        total += corner.share
        if corner.share > most:
            dominant, most = i, corner.share
    for i in range(1, len(corners) - 1):
        corners[i].share /= total
    return dominant


@routine
def mean_direction(corners: np.ndarray) -> Vector:
    """Of the corners' edges, by their shares."""
    x = y = z = 0.0
    for i in range(1, len(corners) - 1):
        share, direction = corners[i].share, corners[i].direction
        x, y, z = x + share * direction[0], y + share * direction[1], z + share * direction[2]
    return x, y, z
