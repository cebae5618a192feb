"""The delta-Bullington method of Recommendation ITU-R P.526, section 4.5.2, as P.452 and P.1812 also use it.

    loss = Bullington(the terrain) + max(sphere − Bullington(a smooth Earth), 0)

The smooth Earth is the line that fits the terrain best, lowered where the terrain blocks the link. The formulas were
checked against pycraf, and not against the Recommendation's text. A profile is records with `x` from the link's start
and `z` above the datum, in metres. Its first and last points lie under the antennas, whose heights are z too.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import routine

_CLEAR = -0.78  # the ν at which a knife edge's loss first falls to nothing
_LOWEST_ANTENNA = 1e-3


class Path(NamedTuple):
    span: float
    start_z: float
    stop_z: float
    radius: float  # the Earth's effective one
    wavelength: float


@routine
def bullington_loss(points: np.ndarray, relief: float, path: Path) -> float:
    """In dB, with the empirical term (section 4.5.1). A `relief` of 0 in place of 1 makes the Earth smooth."""
    nearest, forward, backward = -math.inf, 0.0, 0.0
    for point in points[1:-1]:
        before, after = point.x, path.span - point.x
        ray = (path.start_z * after + path.stop_z * before) / path.span
        above = relief * point.z + before * after / (2 * path.radius) - ray
        nearest = max(nearest, above * math.sqrt(2 * path.span / (path.wavelength * before * after)))
        forward, backward = max(forward, above / before), max(backward, above / after)
    # The horizons' slopes over the direct ray give the ν of their crossing, wherever that lies.
    nu = math.sqrt(2 * path.span * forward * backward / path.wavelength) if nearest > 0 else nearest
    loss = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > _CLEAR else 0.0
    return loss + (1 - math.exp(-loss / 6)) * (10 + 0.02e-3 * path.span)


@routine
def over_smooth_earth(points: np.ndarray, path: Path) -> Path:
    """The same path, with its antennas' heights measured from the smooth Earth."""
    span, area, moment = path.span, 0.0, 0.0
    highest = forward = backward = 0.0
    for at in range(1, len(points)):
        a, b = points[at - 1], points[at]
        area += (b.x - a.x) * (b.z + a.z)
        moment += (b.x - a.x) * (b.z * (2 * b.x + a.x) + a.z * (b.x + 2 * a.x))
        if at < len(points) - 1:
            above = b.z - (path.start_z * (span - b.x) + path.stop_z * b.x) / span
            highest, forward, backward = (
                max(highest, above),
                max(forward, above / b.x),
                max(backward, above / (span - b.x)),
            )
    first, last = (2 * area * span - moment) / span**2, (moment - area * span) / span**2
    if highest > 0:
        first -= highest * forward / (forward + backward)
        last -= highest * backward / (forward + backward)
    start = max(path.start_z - min(first, points[0].z), _LOWEST_ANTENNA)
    stop = max(path.stop_z - min(last, points[-1].z), _LOWEST_ANTENNA)
    return Path(span, start, stop, path.radius, path.wavelength)


@routine
def _height_gain(height: float, admittance: float) -> float:
    """G, of a normalised height that holds the factor β."""
    if height > 2:
        gain = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    else:
        gain = 20 * math.log10(height + 0.1 * height**3)
    return max(gain, 2 + 20 * math.log10(admittance))


@routine
def _first_term_loss(path: Path, radius: float, permittivity: complex) -> float:
    """The first term of the residue series, for a vertical field (section 3.1.1)."""
    ghz, km = 0.2998 / path.wavelength, radius / 1e3
    # The formulas hold up to an admittance K of 1, which only a conductor passes.
    admittance = min(0.036 * (km * ghz) ** (-1 / 3) * abs(permittivity) / math.sqrt(abs(permittivity - 1)), 1.0)
    squared = admittance**2
    beta = (1 + 1.6 * squared + 0.67 * squared**2) / (1 + 4.5 * squared + 1.53 * squared**2)
    x = 21.88 * beta * (ghz / km**2) ** (1 / 3) * path.span / 1e3
    by_distance = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425
    scale = 0.9575 * beta**2 * (ghz**2 / km) ** (1 / 3)
    return -by_distance - _height_gain(scale * path.start_z, admittance) - _height_gain(scale * path.stop_z, admittance)


@routine
def sphere_loss(path: Path, permittivity: complex) -> float:
    """In dB, between antennas at these heights above a smooth Earth, at any distance (section 3.2)."""
    span, start, stop, radius = path.span, path.start_z, path.stop_z, path.radius
    roots = math.sqrt(start) + math.sqrt(stop)
    if span >= math.sqrt(2 * radius) * roots:
        return _first_term_loss(path, radius, permittivity)
    c, m = (start - stop) / (start + stop), span**2 / (4 * radius * (start + stop))
    angle = math.acos(min(max(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3), -1.0), 1.0))
    b = 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(math.pi / 3 + angle / 3)
    before, after = 0.5 * span * (1 + b), 0.5 * span * (1 - b)
    clearance = ((start - before**2 / (2 * radius)) * after + (stop - after**2 / (2 * radius)) * before) / span
    needed = 0.552 * math.sqrt(max(before * after, 0.0) * path.wavelength / span)
    if not clearance < needed:
        return 0.0
    return (1 - clearance / needed) * max(_first_term_loss(path, 0.5 * (span / roots) ** 2, permittivity), 0.0)
