"""The wave from one edge of a screen, at eight frequencies at once.

For an edge whose detour is δ, F = ±(½ + W·phase). W is a smooth function of ν = 2·√(δ/λ), and the phase is that of the
detour, or none in the METIS model.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import wofz

from geometry.jit.decorators import inlined
from geometry.jit.fused import multiply_add, reciprocal, rounded

Lanes = Any  # a number at each of eight frequencies
ComplexLanes = tuple[Lanes, Lanes]

_KNEE = 1.5  # the ν that lies at the middle of the polynomials' range
_TERMS = 14
# The Taylor series of the cosine and the sine of a quarter of so many turns, from the highest power down.
_COSINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n) for n in reversed(range(6)))
_SINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(6)))


def _fitted(wave: Callable[[np.ndarray], np.ndarray]) -> tuple[float, ...]:
    """From the highest power down, the polynomial P for which W(ν) = P(2·knee·s − 1)·s, with s = 1/(ν + knee)."""
    nodes = np.polynomial.chebyshev.chebpts1(_TERMS)
    s = (nodes + 1) / (2 * _KNEE)
    return tuple(np.polyfit(nodes, wave(1 / s - _KNEE) / s, _TERMS - 1).tolist())


def _fresnel(nu: np.ndarray) -> np.ndarray:
    return -wofz((1j - 1) * math.sqrt(math.pi) / 2 * nu) / 2


_FRESNEL_REAL = _fitted(lambda nu: _fresnel(nu).real)
_FRESNEL_IMAG = _fitted(lambda nu: _fresnel(nu).imag)
_METIS = _fitted(lambda nu: np.arctan(math.pi**1.5 / 4 * nu) / math.pi - 0.5)


@inlined
def _polynomial(terms: Any, x: Lanes) -> Lanes:
    """As its odd and its even part, whose short chains keep the processor's pipelines full."""
    square = x * x
    odd, even = multiply_add(square, terms[0], terms[2]), multiply_add(square, terms[1], terms[3])
    for n in range(2, len(terms) // 2):
        odd, even = multiply_add(odd, square, terms[2 * n]), multiply_add(even, square, terms[2 * n + 1])
    return multiply_add(odd, x, even)


@inlined
def product(a: ComplexLanes, b: ComplexLanes) -> ComplexLanes:
    return a[0] * b[0] - a[1] * b[1], multiply_add(a[0], b[1], a[1] * b[0])


@inlined
def phasor(turns: Lanes) -> ComplexLanes:
    """exp(j2π·turns) to 1e-9."""
    turns = turns - rounded(turns)
    cos, sin = _polynomial(_COSINE, turns * turns), _polynomial(_SINE, turns * turns) * turns
    for _ in range(2):
        twice = cos + cos
        cos, sin = multiply_add(twice, cos, -1.0), twice * sin
    return cos, sin


@inlined
def metis_wave(nu: Lanes) -> Lanes:
    s = reciprocal(nu + _KNEE)
    return s * _polynomial(_METIS, multiply_add(s, 2 * _KNEE, -1.0))


@inlined
def fresnel_wave(nu: Lanes) -> ComplexLanes:
    """With its phase."""
    s = reciprocal(nu + _KNEE)
    x = multiply_add(s, 2 * _KNEE, -1.0)
    return product((s * _polynomial(_FRESNEL_REAL, x), s * _polynomial(_FRESNEL_IMAG, x)), phasor(nu * nu * -0.25))
