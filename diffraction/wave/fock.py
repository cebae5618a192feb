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

from diffraction.wave.propagation import inverse
from geometry.jit.decorators import routine

REACH = 4.0  # the quadrature serves for |ξ| up to this; beyond it one ray, reflected or creeping, is all there is
POLE = 1 / (2 * math.sqrt(math.pi))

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
def fock_series(table: np.ndarray, xi: float, minus_q: complex, with_pole: bool) -> Series:
    """p*(ξ), or p*(ξ) − 1/(2√π·ξ), and two derivatives of its logarithm. Without the pole, |ξ| ≤ REACH."""
    if xi < -REACH:
        cube, reflection = xi * xi * xi, (-0.5j * xi - minus_q) * inverse(minus_q - 0.5j * xi)
        value = (
            -reflection * cmath.rect(math.sqrt(-xi / 4), math.pi / 4 + cube / 12) * (1 - 2j * (1 / cube) * reflection)
        )
        return value, complex(0.5 / xi, 0.25 * xi * xi), complex(-0.5 / (xi * xi), 0.5 * xi)
    near = min(xi, REACH)
    value = first = second = 0j
    for node in range(len(table)):
        rate = table[node, 0]
        term = cmath.rect(math.exp(near * rate.real), near * rate.imag) * (minus_q * table[node, 1] + table[node, 2])
        term *= inverse(minus_q * table[node, 3] + table[node, 4])
        value, first, second = value + term, first + rate * term, second + rate * rate * term
    if with_pole:
        pole = POLE / near
        value, first, second = value - pole, first + pole / near, second - 2 * pole / (near * near)
    first, second, beyond = first * inverse(value), second * inverse(value), xi - near
    return value * cmath.rect(math.exp(beyond * first.real), beyond * first.imag), first, second - first * first


def pekeris(xi: float, hard: bool) -> complex:
    """q*(ξ) if `hard`, else p*(ξ)."""
    far = abs(xi) > REACH
    return complex(fock_series(fock_table(), xi, 0j if hard else 1e12j, far)[0] + (POLE / xi if far else 0))
