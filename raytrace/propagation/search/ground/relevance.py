"""How near a profile comes to the taut string over it, and whether its bends there matter to a wave."""

import math

import numpy as np

from geometry.jit.decorators import inlined, routine
from geometry.section.taut_string import rises_above
from raytrace.propagation.search.ground.cut import Cut

# For each point of a profile: how far it lies under the string, and from the ends of that leg of it.
DEPTH = np.dtype([("gap", "f8"), ("before", "f8"), ("after", "f8")])
_NEAR = 2.0, 4.0  # wavelengths of detour, over which a bend ceases to count
_SLIGHT = 0.02, 0.1  # the sum of the bends, over which rays give way to the wave field


@inlined
def _rising(value: float, bounds: tuple[float, float]) -> float:
    share = min(max((value - bounds[0]) / (bounds[1] - bounds[0]), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@inlined
def rough_detour(off: float, before: float, after: float) -> float:
    """By way of a point that lies `off` a line, within 25% however steep the way. It takes no root."""
    half = 0.5 * abs(off)
    return 2 * half * half * (before + after + 2 * half) / ((before + half) * (after + half) + 1e-300)


@routine
def pull_over(cut: Cut, points: np.ndarray, knots: np.ndarray) -> int:
    """Lay the taut string over a profile, by Andrew's monotone chain, and count its knots."""
    knots[0].x = knots[0].y = 0.0
    count = 1
    for at in range(len(points) + 1):
        x, z = (points[at].x, points[at].z) if at < len(points) else (cut.span, cut.rise)
        if at < len(points) and not (0 < x < cut.span and z * cut.span > cut.rise * x):
            continue
        knots[count].x, knots[count].y = x, z
        while count > 1 and not rises_above(knots[count - 2], knots[count - 1].x, knots[count - 1].y, knots[count]):
            count -= 1
            knots[count].x, knots[count].y = x, z
        count += 1
    return count


@routine
def measure_depths(points: np.ndarray, knots: np.ndarray, depths: np.ndarray) -> None:
    end = 1
    for at in range(len(points)):
        x, depth = points[at].x, depths[at]
        while end < len(knots) - 1 and knots[end].x < x:
            end += 1
        a, b = knots[end - 1], knots[end]
        depth.before, depth.after = max(x - a.x, 0.0), max(b.x - x, 0.0)
        depth.gap = max(b.y - (b.y - a.y) * depth.after / (b.x - a.x) - points[at].z, 0.0)


@routine
def wave_weight(cut: Cut, points: np.ndarray, depths: np.ndarray, wavelength: float) -> tuple[float, int]:
    """From 0, where the ground near the string is a plane and rays say all, to 1; and the point that counts most.

    A bend counts by its angle over the angle through which a ray would turn to go by way of it.
    """
    total, most, dominant = 0.0, 0.0, -1
    for at in range(len(points)):
        point, depth = points[at], depths[at]
        if not 0 < point.x < cut.span:
            continue
        nearness = 1 - _rising(rough_detour(depth.gap, depth.before, depth.after) / wavelength, _NEAR)
        if nearness == 0:
            continue
        bend = 1.0  # at the terrain's rim
        if 0 < at < len(points) - 1:
            a, b = points[at - 1], points[at + 1]
            bend = abs((b.z - point.z) / (b.x - point.x) - (point.z - a.z) / (point.x - a.x))
        turn = depth.gap * (depth.before + depth.after) / (depth.before * depth.after) if depth.gap > 1e-9 else 0.0
        part = nearness * bend / turn if turn > 0 else math.inf
        total += part
        if part > most:
            most, dominant = part, at
    return _rising(total, _SLIGHT), dominant
