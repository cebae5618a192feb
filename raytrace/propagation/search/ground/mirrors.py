"""Where the ground mirrors a link's direct ray, and how strongly.

By Fermat's principle it is wherever the detour by way of the profile is least. By stationary phase the strength is the
length of ground that stays within a quarter wavelength of that detour, over the length that a plane would have. That
is 1 for a plane, the divergence factor for a smooth bulge, and next to nothing for a crest or for rough ground.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.section.taut_string import detour, distance
from raytrace.propagation.search.ground.cut import Cut

MIRROR = np.dtype(
    [
        ("x", "f8"),
        ("z", "f8"),
        ("detour", "f8"),
        ("stretch", "i8"),  # the point of the profile before it
        ("slope", "f8"),  # of the line that would reflect there
        ("strength", "f8"),
    ]
)
_ZONE = 0.25  # wavelengths
_FAINTEST = 0.1  # a strength fades to nothing here, so that the mirror can be left out


@inlined
def _detour_by(cut: Cut, x: float, z: float) -> float:
    return detour(0.0, 0.0, x, z, cut.span, cut.rise)


@inlined
def _specular_share(cut: Cut, a: Record, b: Record) -> float:
    """The share of the way from `a` to `b` at which the detour by way of their line is least."""
    run, climb = b.x - a.x, b.z - a.z
    x1, z1 = cut.span - a.x, cut.rise - a.z
    off_start, off_stop = abs(a.x * climb - a.z * run), abs(z1 * run - x1 * climb)
    along_start, along_stop = -a.x * run - a.z * climb, x1 * run + z1 * climb
    return (along_start * off_stop + along_stop * off_start) / ((off_start + off_stop) * (run * run + climb * climb))


@routine
def _to_ellipse(cut: Cut, limit: float, x: float, z: float, run: float, climb: float) -> float:
    """How many steps of (run, climb) lead from a point out to where the detour is `limit`."""
    direct = distance(cut.span, cut.rise)
    major, minor = 0.5 * (direct + limit), 0.5 * math.sqrt(limit * (2 * direct + limit))
    cosine, sine, x, z = cut.span / direct, cut.rise / direct, x - 0.5 * cut.span, z - 0.5 * cut.rise
    p, q = (x * cosine + z * sine) / major, (z * cosine - x * sine) / minor
    dp, dq = (run * cosine + climb * sine) / major, (climb * cosine - run * sine) / minor
    a, b, c = dp * dp + dq * dq, p * dp + q * dq, p * p + q * q - 1
    return (math.sqrt(max(b * b - a * c, 0.0)) - b) / a


@routine
def _zone_end(cut: Cut, points: np.ndarray, mirror: Record, limit: float, step: int) -> float:
    """The x at which the profile leaves a mirror's zone on one side; NaN if it first comes nearer than the mirror."""
    x, z, at = mirror.x, mirror.z, mirror.stretch + max(step, 0)
    while 0 <= at < len(points):
        point = points[at]
        excess = _detour_by(cut, point.x, point.z)
        if excess > limit:
            return x + (point.x - x) * _to_ellipse(cut, limit, x, z, point.x - x, point.z - z)
        if excess < mirror.detour - 1e-9:
            return math.nan
        x, z, at = point.x, point.z, at + step
    return x


@routine
def _weigh(cut: Cut, points: np.ndarray, mirrors: np.ndarray, index: int, wavelength: float) -> None:
    """Of several mirrors in one zone, the one of the least detour stands for all."""
    mirror = mirrors[index]
    limit = mirror.detour + _ZONE * wavelength
    left, right = _zone_end(cut, points, mirror, limit, -1), _zone_end(cut, points, mirror, limit, 1)
    before, after = distance(mirror.x, mirror.z), distance(cut.span - mirror.x, cut.rise - mirror.z)
    normal_x, normal_z = (
        (cut.span - mirror.x) / after - mirror.x / before,
        (cut.rise - mirror.z) / after - mirror.z / before,
    )
    mirror.strength = 0.0
    if not (right > left and normal_z > 0):
        return
    for step in (-1, 1):
        other = index + step
        while 0 <= other < len(mirrors) and left <= mirrors[other].x <= right:
            if (mirrors[other].detour, other) < (mirror.detour, index):
                return
            other += step
    mirror.slope = -normal_x / normal_z
    of_a_plane = _to_ellipse(cut, limit, mirror.x, mirror.z, 1.0, mirror.slope)
    of_a_plane += _to_ellipse(cut, limit, mirror.x, mirror.z, -1.0, -mirror.slope)
    mirror.strength = min(((right - left) / of_a_plane - _FAINTEST) / (1 - _FAINTEST), 1.0)


@routine
def find_mirrors(cut: Cut, points: np.ndarray, wavelength: float, mirrors: np.ndarray) -> int:
    """Fill `mirrors` for a link that the profile does not block, and count them. Some have no strength."""
    count, was_falling = 0, False
    for at in range(len(points) - 1):
        a, b = points[at], points[at + 1]
        share = _specular_share(cut, a, b)
        if 0 < share < 1 or (was_falling and share <= 0):
            mirror, part = mirrors[count], max(share, 0.0)
            mirror.x, mirror.z, mirror.stretch = a.x + part * (b.x - a.x), a.z + part * (b.z - a.z), at
            mirror.detour = _detour_by(cut, mirror.x, mirror.z)
            count += 1
        was_falling = share >= 1
    for index in range(count):
        _weigh(cut, points, mirrors[:count], index, wavelength)
    return count
