"""Where the shortest way between two points meets one straight edge, or two in turn (Keller's law).

An edge is a line: an origin and a unit direction. A *place* is a distance along it from its origin.
"""

import math

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector, across, dot, minus, moved, norm

Line = tuple[Vector, Vector]
_MOST_STEPS = 100
_CLOSE_ENOUGH = 1e-11  # metres along the edge, or the mismatch of the two cones
_LEAST_RADIUS = 1e-12


@inlined
def point_on(line: Line, place: float) -> Vector:
    return moved(line[0], line[1], place)


@inlined
def _place_and_radius(line: Line, point: Vector) -> tuple[float, float]:
    offset = minus(point, line[0])
    return dot(offset, line[1]), norm(across(offset, line[1])) + _LEAST_RADIUS


@routine
def keller_place(start: Vector, edge: Line, stop: Vector) -> float:
    """Unrolled about the edge, the path is straight."""
    start_place, start_radius = _place_and_radius(edge, start)
    stop_place, stop_radius = _place_and_radius(edge, stop)
    return (start_place * stop_radius + stop_place * start_radius) / (start_radius + stop_radius)


@routine
def _cone_mismatch(start: Vector, first: Line, second: Line, stop: Vector, place: float) -> float:
    """cot β of the ray that reaches a place on the second edge by the first, less that of the ray which leaves it.

    It has the sign of the slope of the path's length, which is convex. For parallel edges it is linear in the place.
    """
    before = point_on(first, keller_place(start, first, point_on(second, place)))
    before_place, before_radius = _place_and_radius(second, before)
    stop_place, stop_radius = _place_and_radius(second, stop)
    return (place - before_place) / before_radius - (stop_place - place) / stop_radius


@routine
def second_keller_place(start: Vector, first: Line, second: Line, stop: Vector, low: float, high: float) -> float:
    """The place on the second of two edges, by the Illinois method; NaN if it does not lie from `low` to `high`."""
    at_low = _cone_mismatch(start, first, second, stop, low)
    if not at_low <= 0:
        return math.nan
    at_high = _cone_mismatch(start, first, second, stop, high)
    if not at_high > 0:
        return math.nan
    place, last_was_low, last_was_high = low, False, False
    for _ in range(_MOST_STEPS):
        place = (low * at_high - high * at_low) / (at_high - at_low)
        mismatch = _cone_mismatch(start, first, second, stop, place)
        if abs(mismatch) < _CLOSE_ENOUGH or high - low < _CLOSE_ENOUGH:
            break
        if mismatch < 0:
            low, at_low = place, mismatch
            at_high *= 0.5 if last_was_low else 1.0
        else:
            high, at_high = place, mismatch
            at_low *= 0.5 if last_was_high else 1.0
        last_was_low, last_was_high = mismatch < 0, mismatch > 0
    return place
