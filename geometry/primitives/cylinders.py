"""Smooth, opaque cylinders: where they stop a ray, and where they reflect one.

The point of reflection is Alhazen's problem in the plane across the axis, solved by bisection. Along the axis the ray
unfolds to a straight line.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, routine
from geometry.primitives.vectors import (
    Vector,
    across,
    cross,
    dot,
    minus,
    moved,
    norm,
    perpendicular,
    scaled,
    unit,
    vector,
)

CYLINDER = np.dtype([("base", "f8", 3), ("axis", "f8", 3), ("length", "f8"), ("radius", "f8"), ("surface", "i8")])
_CAP_SIDES = 32
_BISECTIONS = 52  # one for each bit of a float


def make_cylinders(rows: np.ndarray, surface: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """CYLINDER records about a local origin, from rows of one end, the other end and the radius."""
    cylinders = np.zeros(len(rows), CYLINDER)
    span = rows[:, 3:6] - rows[:, :3]
    cylinders["base"], cylinders["length"] = rows[:, :3] - origin, np.linalg.norm(span, axis=1)
    cylinders["axis"], cylinders["radius"] = span / cylinders["length"][:, None], rows[:, 6]
    cylinders["surface"] = surface
    return cylinders


def cylinder_boxes(cylinders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and the high corners of a box round each cylinder."""
    base, top = cylinders["base"], cylinders["base"] + cylinders["axis"] * cylinders["length"][:, None]
    reach = cylinders["radius"][:, None] * np.sqrt((1 - cylinders["axis"] ** 2).clip(min=0)) + 1e-6
    return np.minimum(base, top) - reach, np.maximum(base, top) + reach


def end_caps(cylinders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangles that close the ends, and their surfaces. They enclose the circle, so that nothing leaks in."""
    angle = np.linspace(0, 2 * np.pi, _CAP_SIDES, endpoint=False)[:, None]
    fan = np.array([[0, i, i + 1] for i in range(1, _CAP_SIDES - 1)])
    triangles = [np.empty((0, 3, 3))]
    for cylinder in cylinders:
        u = np.array(perpendicular(cylinder["axis"]))
        ring = np.cos(angle) * u + np.sin(angle) * np.cross(cylinder["axis"], u)
        ring = cylinder["base"] + ring * cylinder["radius"] / np.cos(np.pi / _CAP_SIDES)
        triangles += [ring[fan[:, ::-1]], ring[fan] + cylinder["axis"] * cylinder["length"]]
    return np.concatenate(triangles), np.repeat(cylinders["surface"], 2 * len(fan))


@routine
def pierces(cylinder: Record, start: Vector, span: Vector) -> bool:
    """Whether the segment from `start` along `span` crosses the round wall."""
    axis, offset = vector(cylinder.axis), minus(start, vector(cylinder.base))
    flat_start, flat_span = across(offset, axis), across(span, axis)
    speed = dot(flat_span, flat_span)
    if speed == 0:
        return False
    nearest = -dot(flat_start, flat_span) / speed
    miss = moved(flat_start, flat_span, nearest)
    inside = cylinder.radius**2 - dot(miss, miss)
    if inside <= 0:
        return False
    for sign in (-1.0, 1.0):
        t = nearest + sign * math.sqrt(inside / speed)
        if 0 < t < 1 and 0 <= dot(moved(offset, span, t), axis) <= cylinder.length:
            return True
    return False


@routine
def specular_point(cylinder: Record, a: Vector, b: Vector) -> tuple[bool, Vector, Vector]:
    """Whether the round wall reflects `a` to `b`, with the point and the normal there."""
    axis, base, radius = vector(cylinder.axis), vector(cylinder.base), cylinder.radius
    flat_a, flat_b = across(minus(a, base), axis), across(minus(b, base), axis)
    if min(norm(flat_a), norm(flat_b)) <= radius:
        return False, a, axis
    u = unit(flat_a)
    v = cross(axis, u)
    v = scaled(v, -1.0) if dot(flat_b, v) < 0 else v
    apart = math.atan2(abs(dot(flat_b, v)), dot(flat_b, u))
    # The arc that both ends see. Along it the angle of incidence grows and that of reflection shrinks.
    low, high = max(0.0, apart - math.acos(radius / norm(flat_b))), min(apart, math.acos(radius / norm(flat_a)))
    if low > high:
        return False, a, axis
    normal, to_a, to_b = u, flat_a, flat_b
    for _ in range(_BISECTIONS):
        angle = (low + high) / 2
        normal = moved(scaled(u, math.cos(angle)), v, math.sin(angle))
        to_a, to_b = moved(flat_a, normal, -radius), moved(flat_b, normal, -radius)
        tangent = moved(scaled(v, math.cos(angle)), u, -math.sin(angle))
        if dot(unit(to_a), tangent) + dot(unit(to_b), tangent) > 0:
            low = angle
        else:
            high = angle
    share = norm(to_a) / (norm(to_a) + norm(to_b))
    along = dot(minus(moved(a, minus(b, a), share), base), axis)
    return 0 <= along <= cylinder.length, moved(moved(base, axis, along), normal, radius), normal
