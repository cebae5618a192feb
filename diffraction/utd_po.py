"""The hybrid UTD-PO recursion for a row of level obstacles under a spherical source.

The field at an edge is the mean of one single diffraction from each edge before it. With the source at the distance d
before the first edge and the height H above it, R(x) = √(H² + (d + x)²), R₀ = R(0) and α = atan(H/d):

    E₀ = exp(−jkR₀)/R₀        Eₙ = (1/n)·Σ Eₘ·K(xₙ − xₘ)
    K(x) = [α > 0]·(R₀/R(x))·exp(−jk(R(x) − R₀)) + √(R₀/(x(R₀ + x)))·D·exp(−jkx),    D at L = R₀x/(R₀ + x)

Each function gives the last field over its value in free space.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from diffraction.wave.fock import POLE, pekeris
from diffraction.wedge.coefficient import ON_BOUNDARY, boundary_term
from diffraction.wedge.transition import transition_over_root

Coefficient = Callable[[float], complex]  # D, given L
Reflection = Callable[[float], complex]  # of the faces, given the sine of the grazing angle
_EIGHTH_BACK = cmath.exp(-0.25j * math.pi)


def _recursion(edges: Sequence[Coefficient], places: Sequence[float], d: float, height: float, k: float) -> complex:
    """`places` starts at 0, and ends with the receiver's."""
    start, lit = math.hypot(height, d), math.atan2(height, d) > ON_BOUNDARY

    @cache
    def step(edge: Coefficient, x: float) -> complex:
        far = math.hypot(height, d + x)
        diffracted = math.sqrt(start / (x * (start + x))) * edge(start * x / (start + x)) * cmath.exp(-1j * k * x)
        return diffracted + lit * start / far * cmath.exp(-1j * k * (far - start))

    fields = [cmath.exp(-1j * k * start) / start]
    for n in range(1, len(places)):
        # Rounded, so that equal distances are met in the cache.
        distances = np.round(places[n] - np.array(places[:n]), 13).tolist()
        fields.append(sum(field * step(edge, x) for field, edge, x in zip(fields, edges, distances, strict=False)) / n)
    direct = math.hypot(height, d + places[-1])
    return fields[-1] * direct * cmath.exp(1j * k * direct)


def _wedge(n: float, phi_in: float, phi_out: float, face_0: complex, face_n: complex, k: float) -> Coefficient:
    apart, together = phi_out - phi_in, phi_out + phi_in
    angles = (math.pi - apart, math.pi + apart, math.pi - together, math.pi + together - 2 * n * math.pi)

    def coefficient(length: float) -> complex:
        terms = [boundary_term(n, angle, math.sqrt(2 * k * length), False) for angle in angles]
        total = terms[0] + terms[1] + face_0 * terms[2] + face_n * terms[3]
        return -_EIGHTH_BACK * total / (2 * n * math.sqrt(2 * math.pi * k))

    return coefficient


def _knives(places: Sequence[float], d: float, height: float, k: float, reflection: Reflection) -> complex:
    alpha = math.atan2(height, d)
    edge = _wedge(2, math.pi / 2 + alpha, 1.5 * math.pi, reflection(math.cos(alpha)), reflection(1.0), k)
    return _recursion([edge] * (len(places) - 1), places, d, height, k)


def knife_row(count: int, d: float, period: float, height: float, k: float, reflection: Reflection) -> complex:
    return _knives([period * index for index in range(count + 1)], d, height, k, reflection)


def plateau_row(
    count: int, d: float, period: float, width: float, height: float, k: float, reflection: Reflection
) -> complex:
    """Lit from above, both corners are edges, without the top's reflection term. From below, `count` must be 1."""
    alpha = math.atan2(height, d)
    if height < 0:
        direct, mirrored = (_knives([0, width, period], d, side, k, reflection) for side in (height, -height))
        past_the_back = _knives([0, period - width], d + width, -height, k, reflection)
        return direct + reflection(-math.sin(alpha)) * (past_the_back - mirrored)
    front = _wedge(1.5, math.pi / 2 + alpha, 1.5 * math.pi, reflection(math.cos(alpha)), 0, k)
    back = _wedge(1.5, alpha, math.pi, 0, reflection(1.0), k)
    places = [period * (index // 2) + width * (index % 2) for index in range(2 * count + 1)]
    return _recursion([front, back] * count, places, d, height, k)


def cylinder_row(count: int, d: float, period: float, radius: float, height: float, k: float, hard: bool) -> complex:
    """D = −m·√(2/k)·exp(−jπ/4)·P·[p*(ξ) − F(X)/(2√π·ξ)] at each crest; `d` is the distance to the first front."""
    alpha, m = math.atan2(height, d + radius), (k * radius / 2) ** (1 / 3)
    lit = alpha > ON_BOUNDARY
    angle = 2 * math.sin(alpha / 2) if lit else alpha
    xi = -m * angle
    smooth, phase = pekeris(xi, hard), cmath.exp(-1j * xi**3 / 12) if lit else 1

    def crest(length: float) -> complex:
        root = math.sqrt(k * length / 2)  # √X/|angle|, so that F/ξ stays finite at grazing incidence
        fresnel = (-1 if lit else 1) * root / m * transition_over_root(root * abs(angle))
        return -m * math.sqrt(2 / k) * _EIGHTH_BACK * phase * (smooth - POLE * fresnel)

    return _recursion([crest] * count, [period * index for index in range(count + 1)], d + radius, height, k)
