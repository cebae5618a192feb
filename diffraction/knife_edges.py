"""The planners' constructions, which reduce a profile to single knife edges and add their losses in dB.

Each takes (N, 2) points in the order of x, from the source to the receiver, over a flat earth.
"""

import math

import numpy as np
from scipy import special

_CLEAR = -0.78  # the ν at which a knife edge's loss first falls to nothing


def knife_edge_loss(nu: float) -> float:
    sine, cosine = special.fresnel(nu)
    return -10 * math.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)


def _nu(start: np.ndarray, edges: np.ndarray, end: np.ndarray, wavelength: float) -> np.ndarray:
    before, after = edges[..., 0] - start[..., 0], end[..., 0] - edges[..., 0]
    height = edges[..., 1] - (start[..., 1] * after + end[..., 1] * before) / (before + after)
    return height * np.sqrt(2 / wavelength * (1 / before + 1 / after))


def bullington(points: np.ndarray, wavelength: float) -> float:
    """ITU-R P.526, section 4.5.1: one edge where the two horizons cross, and an empirical correction."""
    source, edges, receiver = points[0], points[1:-1], points[-1]
    nu, (distance, rise) = _nu(source, edges, receiver, wavelength).max(initial=-math.inf), receiver - source
    if nu > 0:
        # The horizons' slopes over the direct ray. Their crossing has this ν, wherever it lies.
        forward = ((edges[:, 1] - source[1]) / (edges[:, 0] - source[0])).max() - rise / distance
        backward = ((edges[:, 1] - receiver[1]) / (receiver[0] - edges[:, 0])).max() + rise / distance
        nu = math.sqrt(max(2 * distance * forward * backward / wavelength, 0))
    loss = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > _CLEAR else 0.0
    return loss + (1 - math.exp(-loss / 6)) * (10 + 0.02 * distance / 1000)


def _main_edge(points: np.ndarray, wavelength: float) -> tuple[int, float]:
    nu = _nu(points[0], points[1:-1], points[-1], wavelength)
    return (1 + int(nu.argmax()), float(nu.max())) if len(nu) else (0, -math.inf)


def deygout(points: np.ndarray, wavelength: float) -> float:
    """The edge of the largest ν, and the one on each side that most obstructs the way to it."""
    main, nu = _main_edge(points, wavelength)
    if not main:
        return 0.0
    sides = [_main_edge(side, wavelength)[1] for side in (points[: main + 1], points[main:])] if nu > _CLEAR else []
    return knife_edge_loss(nu) + sum(knife_edge_loss(side) for side in sides if side > _CLEAR)


def epstein_peterson(points: np.ndarray, wavelength: float) -> float:
    """Each edge that the taut string touches, between its neighbours on the string; or else the main edge alone."""
    string: list[np.ndarray] = []
    for point in points:
        while len(string) > 1 and _nu(string[-2], string[-1], point, wavelength) < -1e-9:
            string.pop()
        string.append(point)
    if len(string) == 2:
        main, nu = _main_edge(points, wavelength)
        return knife_edge_loss(nu) if main else 0.0
    taut = np.array(string)
    return sum(map(knife_edge_loss, _nu(taut[:-2], taut[1:-1], taut[2:], wavelength)))


CONSTRUCTIONS = {"bullington": bullington, "deygout": deygout, "epstein-peterson": epstein_peterson}
