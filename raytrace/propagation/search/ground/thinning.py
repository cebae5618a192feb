"""A profile of few tops for the wave method, whose cost grows with the square of their number.

This is the method of Douglas and Peucker (1973), with the error measured as a wave sees it. A point is worth the detour
by way of it from the chord that would replace it, and less the further both lie under the string.
"""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from raytrace.propagation.search.ground.relevance import rough_detour

# A straight top from the point `first` to the next chord's, and the point between them that is worth most.
CHORD = np.dtype([("first", "i8"), ("split", "i8"), ("worth", "f8")])
NO_GROUND = -1  # the item of a stretch beyond the terrain's rim
_LEAST_WORTH = 3e-6  # wavelengths
_UPRIGHT = 1e-3  # metres: a top that is no wider is a wall


@routine
def _appraise(points: np.ndarray, depths: np.ndarray, first: int, last: int, wavelength: float, chord: Record) -> None:
    a, b = points[first], points[last]
    slope = (b.z - a.z) / (b.x - a.x) if b.x > a.x else 0.0
    chord.first, chord.split, chord.worth = first, first, 0.0
    for at in range(first + 1, last):
        point, depth = points[at], depths[at]
        off = point.z - a.z - slope * (point.x - a.x)
        missed = rough_detour(off, point.x - a.x, b.x - point.x) / wavelength
        if missed > chord.worth:
            gap = max(depth.gap + min(off, 0.0), 0.0)
            faintness = 1 + 4 * rough_detour(gap, depth.before, depth.after) / wavelength
            worth = missed / (faintness * faintness)
            if worth > chord.worth:
                chord.split, chord.worth = at, worth


@routine
def choose_chords(points: np.ndarray, depths: np.ndarray, wavelength: float, most: int, chords: np.ndarray) -> int:
    """Fill `chords` with at most so many, in order, and count them. One more marks where the last ends."""
    _appraise(points, depths, 0, len(points) - 1, wavelength, chords[0])
    chords[1].first, count = len(points) - 1, 1
    while count < most:
        best = 0
        for at in range(1, count):
            if chords[at].worth > chords[best].worth:
                best = at
        if chords[best].worth < _LEAST_WORTH:
            break
        for at in range(count, best, -1):
            chords[at + 1] = chords[at]
        count += 1
        first, split, last = chords[best].first, chords[best].split, chords[best + 2].first
        _appraise(points, depths, first, split, wavelength, chords[best])
        _appraise(points, depths, split, last, wavelength, chords[best + 1])
    return count


@inlined
def _middle_item(points: np.ndarray, first: int, last: int) -> int:
    middle = 0.5 * (points[first].x + points[last].x)
    while first + 1 < last and points[first + 1].x <= middle:
        first += 1
    return points[first].item


@routine
def write_tops(points: np.ndarray, chords: np.ndarray, faces: np.ndarray, obstacles: np.ndarray) -> int:
    """Write an OBSTACLE for each chord but the last, which only marks the end, and count them."""
    count = 0
    for at in range(len(chords) - 1):
        first, last = chords[at].first, chords[at + 1].first
        a, b, item, top = points[first], points[last], _middle_item(points, first, last), obstacles[count]
        if b.x - a.x < _UPRIGHT:  # a knife edge at its top
            a = b = a if a.z > b.z else b
            item = a.item
        if item != NO_GROUND:
            top.front_x, top.front_z, top.back_x, top.back_z = a.x, a.z, b.x, b.z
            top.radius, top.medium = 0.0, faces[item].material
            count += 1
    return count
