"""The vertical cut through a link: the ground's profile on the Earth's bulge, where rays are straight.

x runs along the level from the link's start, and z is measured from the start's own. The bulge is nothing at both ends.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.ground import SKIN, Ground, add_profile, ground_height, track_from
from geometry.primitives.vectors import Vector, minus, moved, vector

_LEAST_CLEARANCE = 2 * SKIN


class Cut(NamedTuple):
    """The link runs from (0, 0) to (span, rise). It starts at its lesser end, so that it is the same from either."""

    start: Vector
    stop: Vector
    along: Vector
    span: float
    rise: float
    curvature: float
    backwards: bool  # whether it starts at the receiver


@routine
def cut_of(ground: Ground, link: Record) -> Cut:
    tx, rx = vector(link.tx), vector(link.rx)
    backwards = rx < tx
    start, stop = (rx, tx) if backwards else (tx, rx)
    x, y, rise = minus(stop, start)
    span = math.sqrt(x * x + y * y)
    along = (x / span, y / span, 0.0) if span > 0 else (1.0, 0.0, 0.0)
    return Cut(start, stop, along, span, rise, ground.curvature, backwards)


@inlined
def bulge(cut: Cut, x: float) -> float:
    return 0.5 * cut.curvature * x * (cut.span - x)


@inlined
def in_space(cut: Cut, x: float, z: float) -> Vector:
    """A point of the cut, still on the bulge."""
    level = moved(cut.start, cut.along, x)
    return level[0], level[1], level[2] + z


@inlined
def distance_along(cut: Cut, point: Vector) -> float:
    return (point[0] - cut.start[0]) * cut.along[0] + (point[1] - cut.start[1]) * cut.along[1]


@inlined
def distance_aside(cut: Cut, point: Vector) -> float:
    """To the left."""
    return (point[1] - cut.start[1]) * cut.along[0] - (point[0] - cut.start[0]) * cut.along[1]


@inlined
def _margin(ground: Ground, end: Vector, wavelength: float) -> float:
    """How far behind an antenna the ground can reflect, on slopes of up to 45°."""
    height = abs(end[2] - ground_height(ground, end))
    return height + 2 * (wavelength + math.sqrt(wavelength * height))


@routine
def extract_profile(ground: Ground, cut: Cut, wavelength: float, points: np.ndarray) -> tuple[int, int, int]:
    """Fill `points` from a little before the link to a little past it.

    Returns the first of those that lie between its ends, the one past the last of those, and how many there are in all.
    """
    track = track_from(ground, cut.start, cut.along)
    count = add_profile(ground, track, -_margin(ground, cut.start, wavelength), 0.0, points, 0)
    first = max(count - 1, 0)
    end = add_profile(ground, track, 0.0, cut.span, points, count)
    count = add_profile(ground, track, cut.span, cut.span + _margin(ground, cut.stop, wavelength), points, end)
    for point in points[:count]:
        point.z += bulge(cut, point.x) - cut.start[2]
        if point.x == 0 and point.z < SKIN:  # an antenna that lies on the ground counts as just above it
            point.z = min(point.z, -_LEAST_CLEARANCE)
        if point.x == cut.span and point.z < cut.rise + SKIN:
            point.z = min(point.z, cut.rise - _LEAST_CLEARANCE)
    return first, end, count
