"""Pekeris's functions p*(ξ) and q*(ξ), and their form for a surface impedance (Pathak, Radio Science 14(3), 1979):

    p*(ξ) − 1/(2√π·ξ) = (1/√π) ∫ (V′ − qV)/(W₂′ − qW₂) · exp(−jξt) dt,    V = √π·Ai,  W₁,₂ = √π·(Bi ± j·Ai)

over the real axis; q is ∞ for soft and 0 for hard. For t < 0 the ratio is j/2 times one minus that of W₁ to W₂. The
constant gives the pole. The rest is integrated along arg t = −2π/3, where it dies fast.
"""

import cmath
import math
from functools import cache

import numpy as np
from scipy import special

from diffraction.spreading import inverse
from geometry.compiled import routine

REACH = 4.0  # the quadrature serves for |ξ| up to this; beyond it one ray, reflected or creeping, is all there is
POLE = 1 / (2 * math.sqrt(math.pi))
_EIGHTH_TURN = cmath.exp(0.25j * math.pi)

Series = tuple[complex, complex, complex]  # a function and two derivatives


@cache
def fock_table() -> np.ndarray:
    """For each node: −jt, the numerator and its derivative (weighted), and the denominator and its derivative."""
    rows = []
    for reach, count, turn in ((5.0, 24, 1), (11.0, 28, np.exp(-2j * np.pi / 3))):
        points, weights = special.roots_legendre(count)
        t, weights = turn * reach * (points + 1) / 2, turn * reach * weights / 2 / math.sqrt(math.pi)
        value, slope = special.airy(t)[:2] if turn == 1 else (0.5j * part for part in _outgoing(t, 1))
        rows.append(np.c_[-1j * t, weights * value, weights * slope, *_outgoing(t, -1)])
    return np.concatenate(rows)


def _outgoing(t: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Bi ± j·Ai and its derivative, in a form that does not cancel."""
    turn, scale = np.exp(sign * 2j * np.pi / 3), 2 * np.exp(sign * 1j * np.pi / 6)
    value, slope = special.airy(t * turn)[:2]
    return scale * value, scale * turn * slope


@routine
def pekeris(table: np.ndarray, xi: float, of_value: complex, of_slope: complex) -> Series:
    """p*(ξ) for |ξ| ≤ REACH, where the surface asks that `of_value`·V + `of_slope`·V′ vanish."""
    total = first = second = 0j
    for node in range(len(table)):
        rate = table[node, 0]
        term = cmath.rect(math.exp(xi * rate.real), xi * rate.imag)
        term *= of_value * table[node, 1] + of_slope * table[node, 2]
        term *= inverse(of_value * table[node, 3] + of_slope * table[node, 4])
        total, first, second = total + term, first + rate * term, second + rate * rate * term
    return total, first, second


@routine
def logarithmic(series: Series) -> Series:
    """A function, and the first two derivatives of its logarithm."""
    scale = inverse(series[0])
    first = series[1] * scale
    return series[0], first, series[2] * scale - first * first


@routine
def caret(table: np.ndarray, xi: float, of_value: complex, of_slope: complex) -> Series:
    """p*(ξ) − 1/(2√π·ξ) for any ξ but 0, and two derivatives of its logarithm."""
    if xi < -REACH:
        grazing = -0.5j * xi * of_slope
        reflection = (grazing - of_value) * inverse(grazing + of_value)
        value = -reflection * math.sqrt(-xi / 4) * _EIGHTH_TURN * cmath.rect(1.0, xi**3 / 12)
        return value * (1 - 2j / xi**3 * reflection), 0.25j * xi * xi + 0.5 / xi, 0.5j * xi - 0.5 / (xi * xi)
    near = min(xi, REACH)
    value, first, second = pekeris(table, near, of_value, of_slope)
    value, first, second = logarithmic((value - POLE / near, first + POLE / near**2, second - 2 * POLE / near**3))
    beyond = xi - near
    return value * cmath.rect(math.exp(beyond * first.real), beyond * first.imag), first, second
