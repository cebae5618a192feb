"""Three-vectors as tuples, which stay in registers. Every function also takes an array of three."""

import math
from typing import Any

from geometry.jit.decorators import inlined

Vector = tuple[float, float, float]


@inlined
def lesser(a: float, b: float) -> float:
    """One instruction, where `min` spends several on NaN."""
    return a if a < b else b


@inlined
def greater(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def vector(values: Any) -> Vector:
    return values[0], values[1], values[2]


@inlined
def put(target: Any, a: Vector) -> None:
    target[0], target[1], target[2] = a


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def moved(point: Vector, direction: Vector, distance: float) -> Vector:
    return point[0] + direction[0] * distance, point[1] + direction[1] * distance, point[2] + direction[2] * distance


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inlined
def unit(a: Vector) -> Vector:
    size = norm(a)
    return a[0] / size, a[1] / size, a[2] / size


@inlined
def across(a: Vector, axis: Vector) -> Vector:
    """The part of `a` at right angles to the unit vector `axis`."""
    return moved(a, axis, -dot(a, axis))


@inlined
def bounced(direction: Vector, normal: Vector) -> Vector:
    return moved(direction, normal, -2 * dot(direction, normal))


@inlined
def height(plane: Any, point: Vector) -> float:
    """The signed distance from a plane, which is its unit normal followed by its offset."""
    return plane[0] * point[0] + plane[1] * point[1] + plane[2] * point[2] - plane[3]


@inlined
def mirrored(plane: Any, point: Vector) -> Vector:
    return moved(point, vector(plane), -2 * height(plane, point))


@inlined
def perpendicular(a: Vector) -> Vector:
    """A unit vector at right angles to the unit vector `a`: a level one."""
    level = math.sqrt(a[0] * a[0] + a[1] * a[1])
    return (-a[1] / level, a[0] / level, 0.0) if level > 1e-12 else (0.0, 1.0, 0.0)
