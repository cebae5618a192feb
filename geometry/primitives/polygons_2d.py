"""Convex polygons in a plane: runs of counter-clockwise (u, v) pairs in a flat pool."""

import math
from typing import Any

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector, greater, lesser

Line = Vector  # (a, b, c): the inside is where a·u + b·v + c >= 0
Rectangle = tuple[float, float, float, float]  # least u, greatest u, least v, greatest v


@inlined
def normalised(line: Line) -> Line:
    scale = 1 / (abs(line[0]) + abs(line[1]) + abs(line[2]) + 1e-300)
    return line[0] * scale, line[1] * scale, line[2] * scale


@inlined
def value_at(line: Line, pool: Any, corner: int) -> float:
    return line[0] * pool[2 * corner] + line[1] * pool[2 * corner + 1] + line[2]


@inlined
def extent(line: Line, pool: Any, first: int, count: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for corner in range(first, first + count):
        value = value_at(line, pool, corner)
        low, high = lesser(low, value), greater(high, value)
    return low, high


@inlined
def rectangle(pool: Any, first: int, count: int) -> Rectangle:
    u0, u1, v0, v1 = math.inf, -math.inf, math.inf, -math.inf
    for corner in range(first, first + count):
        u, v = pool[2 * corner], pool[2 * corner + 1]
        u0, u1, v0, v1 = lesser(u0, u), greater(u1, u), lesser(v0, v), greater(v1, v)
    return u0, u1, v0, v1


@inlined
def side_line(pool: Any, corner: int, following: int) -> Line:
    u, v = pool[2 * corner], pool[2 * corner + 1]
    a, b = v - pool[2 * following + 1], pool[2 * following] - u
    return a, b, -(a * u + b * v)


@routine
def area(pool: Any, first: int, count: int) -> float:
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
    """Write a polygon's two parts from the corners `inside` and `outside` on, and return their numbers of corners."""
    a, b, last = inside, outside, first + count - 1
    before, last_u, last_v = value_at(line, pool, last), pool[2 * last], pool[2 * last + 1]
    for corner in range(first, first + count):
        value, u, v = value_at(line, pool, corner), pool[2 * corner], pool[2 * corner + 1]
        share, crosses = before / (before - value), before * value < 0
        cut_u, cut_v = last_u + share * (u - last_u), last_v + share * (v - last_v)
        a = _append(pool, _append(pool, a, cut_u, cut_v, crosses), u, v, value >= 0)
        b = _append(pool, _append(pool, b, cut_u, cut_v, crosses), u, v, value <= 0)
        before, last_u, last_v = value, u, v
    return a - inside, b - outside


@inlined
def _turn(pool: Any, a: int, b: int, u: float, v: float) -> float:
    return (pool[2 * b] - pool[2 * a]) * (v - pool[2 * a + 1]) - (pool[2 * b + 1] - pool[2 * a + 1]) * (u - pool[2 * a])


@routine
def convex_hull(points: Any, count: int, hull: Any) -> int:
    """Andrew's monotone chain. It sorts `points`; `hull` needs room for twice as many."""
    for i in range(1, count):
        u, v, slot = points[2 * i], points[2 * i + 1], i
        while slot and (points[2 * slot - 2] > u or (points[2 * slot - 2] == u and points[2 * slot - 1] > v)):
            points[2 * slot], points[2 * slot + 1] = points[2 * slot - 2], points[2 * slot - 1]
            slot -= 1
        points[2 * slot], points[2 * slot + 1] = u, v
    size, floor = 0, 2
    for step in range(2 * count - 1):
        i = step if step < count else 2 * count - 2 - step
        floor = size + 1 if step == count else floor
        u, v = points[2 * i], points[2 * i + 1]
        while size >= floor and _turn(hull, size - 2, size - 1, u, v) <= 0:
            size -= 1
        hull[2 * size], hull[2 * size + 1] = u, v
        size += 1
    return size - 1
