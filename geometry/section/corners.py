"""The corners of a skyline: where the taut string bends, and how far the others stay beneath it."""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.mesh.edges import SHORTEST
from geometry.mesh.world import World
from geometry.primitives.vectors import Vector, dot, height, minus, norm, put, scaled, unit, vector
from geometry.section.skyline import BARE, HOLLOW, are_joined
from geometry.section.slicing import Frame, in_space
from geometry.section.taut_string import detour, distance, rises_above

# The first and the last of a list are the link's ends.
CORNER = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("excess", "f8"),  # how much longer the string would be by way of it
        ("turn", "f8"),  # the angle by which the string bends here
        ("share", "f8"),  # of the say in what the cut's edges have in common
        ("direction", "f8", 3),  # of its edge, towards the cut's normal
        ("room", "f8", 2),  # how far the edge runs against that direction, and along it
        ("point", "f8", 3),
        ("before", "i8"),  # its neighbours on the string
        ("after", "i8"),
        ("tops", "i8", 2),  # the first and the last that end here
        ("item", "i8"),
        ("edge", "i8"),
    ]
)


@routine
def _set_line(world: World, frame: Frame, corner: Record) -> None:
    point = in_space(frame, corner.x, corner.y)
    direction, behind, ahead = frame.normal, 0.0, 0.0
    if corner.edge >= 0:
        edge = world.edges[corner.edge]
        direction = vector(edge.direction)
        along = dot(minus(point, vector(edge.origin)), direction)
        behind, ahead = along - edge.start, edge.stop - along
    elif corner.item >= len(world.pieces):
        cylinder = world.cylinders[corner.item - len(world.pieces)]
        along = dot(minus(point, vector(cylinder.base)), vector(cylinder.axis))
        if 1e-6 < along < cylinder.length - 1e-6:
            direction, behind, ahead = vector(cylinder.axis), along, cylinder.length - along
    elif corner.edge == BARE:
        piece, nearest = world.pieces[corner.item], 2 * SHORTEST
        for i in range(piece.count):
            start, miss = vector(piece.corners[i]), abs(height(piece.sides[i], point))
            side = minus(vector(piece.corners[(i + 1) % piece.count]), start)
            if miss < nearest and norm(side) > SHORTEST:
                direction, nearest = unit(side), miss
                behind = dot(minus(point, start), direction)
                ahead = norm(side) - behind
    crossing = dot(direction, frame.normal)
    if abs(crossing) < 1e-3:  # it runs within the cut
        direction, behind, ahead = frame.normal, 0.0, 0.0
    elif crossing < 0:
        direction, behind, ahead = scaled(direction, -1.0), ahead, behind
    put(corner.point, point)
    put(corner.direction, direction)
    corner.room[0], corner.room[1] = max(behind, 0.0), max(ahead, 0.0)


@routine
def _pull_taut(corners: np.ndarray, count: int, straight: bool) -> None:
    corners[0].before = 0
    for i in range(1, count):
        last = 0 if straight else i - 1
        while last and not rises_above(corners[corners[last].before], corners[last].x, corners[last].y, corners[i]):
            last = corners[last].before
        corners[i].before = last
    end = corners[count - 1].after = count - 1
    while end:
        start = corners[end].before
        for i in range(start, end):
            corners[i + 1].before, corners[i].after = start, end
        end = start


@routine
def list_corners(world: World, frame: Frame, tops: np.ndarray, size: int, straight: bool, corners: np.ndarray) -> int:
    """Fill `corners` and count them. The string is `straight` if the direct ray is clear. A hollow has no excess."""
    corners[0].x = corners[0].y = 0.0
    count = 1
    for i in range(size):
        top = tops[i]
        for end in range(2):
            x, y = (top.x1, top.y1) if end else (top.x0, top.y0)
            if not 0 < x < frame.span:
                continue
            shared = top.x0 == top.x1 if end else i > 0 and are_joined(tops[i - 1], top)
            corner = corners[count - shared]
            if not shared:
                corner.x, corner.y, corner.tops[0], corner.edge, count = x, y, i, HOLLOW, count + 1
            if corner.edge < 0:
                corner.item, corner.edge = top.items[end], top.edges[end]
            corner.tops[1] = i
    corners[count].x, corners[count].y = frame.span, frame.rise
    put(corners[0].point, frame.origin)
    put(corners[count].point, in_space(frame, frame.span, frame.rise))
    _pull_taut(corners, count + 1, straight)
    for i in range(1, count):
        corner = corners[i]
        a, b = corners[corner.before], corners[corner.after]
        corner.excess, corner.turn = math.inf, 0.0
        if a.after == i:
            x0, y0, x1, y1 = corner.x - a.x, corner.y - a.y, b.x - corner.x, b.y - corner.y
            corner.excess, corner.turn = 0.0, abs(math.atan2(x1 * y0 - x0 * y1, x0 * x1 + y0 * y1))
            corner.edge = BARE if corner.edge == HOLLOW else corner.edge
        elif corner.edge != HOLLOW:
            corner.excess = detour(a.x, a.y, corner.x, corner.y, b.x, b.y)
        _set_line(world, frame, corner)
    return count + 1


@routine
def share_out(corners: np.ndarray, count: int, wavelength: float) -> int:
    """Give each corner its share, by how far it bends the string or how near it comes. Returns the chief one, or 0."""
    if count <= 2:
        return 0
    least_turn = 0.1 * math.sqrt(wavelength / distance(corners[count - 1].x, corners[count - 1].y))
    chief, most, total = 0, 0.0, 0.0
    for i in range(1, count - 1):
        corner = corners[i]
        corner.share = corner.turn + least_turn / (1 + 4 * corner.excess / wavelength) ** 2
        total += corner.share
        if corner.share > most:
            chief, most = i, corner.share
    for i in range(1, count - 1):
        corners[i].share /= total
    return chief


@routine
def mean_direction(corners: np.ndarray, count: int) -> Vector:
    x = y = z = 0.0
    for i in range(1, count - 1):
        share, direction = corners[i].share, corners[i].direction
        x, y, z = x + share * direction[0], y + share * direction[1], z + share * direction[2]
    return x, y, z
