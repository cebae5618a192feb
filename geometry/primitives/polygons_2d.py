"""Convex polygons in a plane: runs of counter-clockwise (u, v) pairs in a flat pool.

A polygon is given as its pool, its first corner and its number of corners. Corner i is pool[2·i], pool[2·i + 1].
"""

import math
from typing import Any

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector, greater, lesser

Line = Vector  # (a, b, c): the inside is where a·u + b·v + c >= 0
Rectangle = tuple[float, float, float, float]  # least u, greatest u, least v, greatest v


@inlined
def normalised(line: Line) -> Line:
    """The same line, with coefficients whose sizes add up to 1."""
    scale = 1 / (abs(line[0]) + abs(line[1]) + abs(line[2]) + 1e-300)
    return line[0] * scale, line[1] * scale, line[2] * scale


@inlined
def value_at(line: Line, pool: Any, corner: int) -> float:
    """a·u + b·v + c at a corner."""
    return line[0] * pool[2 * corner] + line[1] * pool[2 * corner + 1] + line[2]


@inlined
def extent(line: Line, pool: Any, first: int, count: int) -> tuple[float, float]:
    """The least and the greatest value of a line over a polygon."""
    low, high = math.inf, -math.inf
    for corner in range(first, first + count):
        value = value_at(line, pool, corner)
        low, high = lesser(low, value), greater(high, value)
    return low, high


@inlined
def rectangle(pool: Any, first: int, count: int) -> Rectangle:
    """The bounds of a polygon."""
    u0, u1, v0, v1 = math.inf, -math.inf, math.inf, -math.inf
    for corner in range(first, first + count):
        u, v = pool[2 * corner], pool[2 * corner + 1]
        u0, u1, v0, v1 = lesser(u0, u), greater(u1, u), lesser(v0, v), greater(v1, v)
    return u0, u1, v0, v1


@inlined
def side_line(pool: Any, corner: int, following: int) -> Line:
    """The line from one corner to another, with the inside on its left."""
    u, v = pool[2 * corner], pool[2 * corner + 1]
    a, b = v - pool[2 * following + 1], pool[2 * following] - u
    return a, b, -(a * u + b * v)


@routine
def area(pool: Any, first: int, count: int) -> float:
    """The area of a polygon, as a fan of triangles."""
    total = 0.0
    for corner in range(first + 2, first + count):
        total += _turn(pool, first, corner - 1, pool[2 * corner], pool[2 * corner + 1])
    return total / 2


@inlined
def _append(pool: Any, corner: int, u: float, v: float, wanted: bool) -> int:
    """Written either way, since a branch here would be mispredicted half the time."""
    pool[2 * corner], pool[2 * corner + 1] = u, v
    return corner + wanted


@routine
def split(line: Line, pool: Any, first: int, count: int, inside: int, outside: int) -> tuple[int, int]:
    """Cut a polygon by a line (Sutherland and Hodgman, 1974).

    The two parts are written from the corners `inside` and `outside` on. Returns their numbers of corners.
    """
    next_inside, next_outside = inside, outside
    last = first + count - 1
    last_value, last_u, last_v = value_at(line, pool, last), pool[2 * last], pool[2 * last + 1]
    for corner in range(first, first + count):
        value, u, v = value_at(line, pool, corner), pool[2 * corner], pool[2 * corner + 1]
        crosses = last_value * value < 0
        share = last_value / (last_value - value)
        cut_u, cut_v = last_u + share * (u - last_u), last_v + share * (v - last_v)
        next_inside = _append(pool, next_inside, cut_u, cut_v, crosses)
        next_inside = _append(pool, next_inside, u, v, value >= 0)
        next_outside = _append(pool, next_outside, cut_u, cut_v, crosses)
        next_outside = _append(pool, next_outside, u, v, value <= 0)
        last_value, last_u, last_v = value, u, v
    return next_inside - inside, next_outside - outside


@inlined
def _turn(pool: Any, a: int, b: int, u: float, v: float) -> float:
    """Twice the area of the triangle of two corners and a point: positive if they turn left."""
    return (pool[2 * b] - pool[2 * a]) * (v - pool[2 * a + 1]) - (pool[2 * b + 1] - pool[2 * a + 1]) * (u - pool[2 * a])


@inlined
def _extend_chain(hull: Any, size: int, fixed: int, u: float, v: float) -> int:
    """Append a point, after dropping the corners that would turn right, but none of the first `fixed`."""
    while size > fixed and _turn(hull, size - 2, size - 1, u, v) <= 0:
        size -= 1
    hull[2 * size], hull[2 * size + 1] = u, v
    return size + 1


@routine
def convex_hull(points: Any, count: int, hull: Any) -> int:
    """Write the hull of some points, by Andrew's monotone chain (1979), and return its number of corners.

    It sorts `points`; `hull` needs room for twice as many.
    """
    for i in range(1, count):  # an insertion sort by u, then v
        u, v, slot = points[2 * i], points[2 * i + 1], i
        while slot and (points[2 * slot - 2] > u or (points[2 * slot - 2] == u and points[2 * slot - 1] > v)):
            points[2 * slot], points[2 * slot + 1] = points[2 * slot - 2], points[2 * slot - 1]
            slot -= 1
        points[2 * slot], points[2 * slot + 1] = u, v
    size = 0
    for i in range(count):
        size = _extend_chain(hull, size, 1, points[2 * i], points[2 * i + 1])
    lower_size = size
    for i in range(count - 2, -1, -1):
        size = _extend_chain(hull, size, lower_size, points[2 * i], points[2 * i + 1])
    return size - 1  # the last corner repeats the first
