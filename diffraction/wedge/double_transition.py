"""The transition function of two edges in a row, each of which may stand in the other's transition zone:

    G(a, b, w) = ∬ exp(−j·(2ax + x² − 2wxy + y² + 2by)) dx dy, over x, y > 0

a and b are the roots √(2kL)·|sin(ε/2)| of the two edges, and the coupling w, between −1 and 1, says how far the edges
share one Fresnel zone. With w = 0 it is F(a²)·F(b²)/(2ja·2jb).

Where the coupling is weak, or a root is large, G is the series Σ (2jw)^m/m!·Iₘ(a)·Iₘ(b) in the moments
Iₘ(a) = ∫ x^m·exp(−j·(2ax + x²)) dx. Elsewhere it is a sum of two generalised Fresnel integrals, as in the double
diffraction coefficient of Albani, Capolino, Maci and Tiberio.
"""

import cmath
import math

import numpy as np

from diffraction.wedge.transition import transition_over_root
from geometry.jit.decorators import inlined, routine

Moments = tuple[complex, complex, complex, complex]

_ASYMPTOTIC_ROOT = 6.0  # beyond it, the recurrence of the moments loses more digits than their asymptotic series
_POWER_SERIES_REACH = 2.5
_RECIPROCALS = 1 / np.arange(1.0, 81.0)
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(5)
# Four moments leave an error of about 0.75·(w²/(1 + a² + b²))². The closed form takes over between these values.
_SERIES_HOLDS, _SERIES_FAILS = 0.015, 0.02


@inlined
def _first_moment(root: float) -> complex:
    return -0.5j * transition_over_root(root)


@routine
def moments(root: float) -> Moments:
    """I₀ to I₃ at a root that is not negative."""
    zeroth = _first_moment(root)
    if root > _ASYMPTOTIC_ROOT:
        x = 0.5 / root
        y = x * x
        return (
            zeroth,
            -y * complex(1 - 60 * y * y, y * (6 - 840 * y * y)),
            2j * x * y * complex(1 - 180 * y * y, 12 * y),
            6 * y * y * complex(1 - 420 * y * y, 20 * y),
        )
    first = -0.5j - root * zeroth
    second = -0.5j * zeroth - root * first
    return zeroth, first, second, -1j * first - root * second


@routine
def _by_power_series(x: float, y: float) -> complex:
    """For y ≤ x: the integral from 0 to ∞, less that from 0 to x, whose exponential is expanded."""
    part = math.atan2(x, y)  # ∫ y·τ^2m/(τ² + y²) dτ from 0 to x, over m!
    power = x * y  # y·x^(2m − 1)/(m − 1)!
    total, turn = complex(part), 1 + 0j
    for m in range(1, 9 + int(9 * x)):
        part = (power * _RECIPROCALS[2 * m - 2] - y * y * part) * _RECIPROCALS[m - 1]
        power *= x * x * _RECIPROCALS[m - 1]
        turn = complex(turn.imag, -turn.real)
        total += complex(part * turn.real, part * turn.imag)
    whole = cmath.rect(0.5 / math.sqrt(math.pi), math.pi / 4) * _first_moment(y)
    return cmath.rect(1.0, x * x) * (whole - total * (0.5 / math.pi))


@routine
def _by_steepest_descent(x: float, y: float) -> complex:
    """Gauss–Laguerre quadrature along τ² = x² − js."""
    total, square = 0j, x * x + y * y
    for i in range(len(_NODES)):
        s = _NODES[i]
        size = math.sqrt(x**4 + s * s)
        real = math.sqrt(0.5 * (size + x * x))
        scale = _WEIGHTS[i] / (real * size * (square * square + s * s))
        total += complex(scale * real * real, scale * 0.5 * s) * complex(square, s)
    return total * complex(0.0, -y / (4 * math.pi))


@routine
def generalised_fresnel(x: float, y: float) -> complex:
    """y/2π·exp(jx²)·∫ exp(−jτ²)/(τ² + y²) dτ, from x ≥ 0 to ∞, with an error under 1e-5."""
    larger, smaller = max(x, abs(y)), min(x, abs(y))
    value = _by_steepest_descent(larger, smaller) if larger > _POWER_SERIES_REACH else _by_power_series(larger, smaller)
    if x < abs(y):  # the integrals of (x, y) and of (y, x) make up a quadrant, which separates
        value = (1j / math.pi) * _first_moment(x) * _first_moment(abs(y)) - value
    return value if y >= 0 else -value


@routine
def _closed_form(a: float, b: float, coupling: float) -> complex:
    scale = 1 / math.sqrt((1 - coupling) * (1 + coupling))
    both = generalised_fresnel(a, (b + coupling * a) * scale) + generalised_fresnel(b, (a + coupling * b) * scale)
    return complex(0.0, -math.pi * scale) * both


@inlined
def series_weights(coupling: float) -> Moments:
    """(2jw)^m/m!, for m from 0 to 3."""
    square = coupling * coupling
    return 1 + 0j, complex(0.0, 2 * coupling), complex(-2 * square, 0.0), complex(0.0, -4 / 3 * square * coupling)


@inlined
def series_holds(a: float, b: float, coupling: float) -> bool:
    """Whether G is its series, at these roots."""
    return coupling * coupling <= _SERIES_HOLDS * (1 + a * a + b * b)


@inlined
def by_series(of_a: Moments, of_b: Moments, coupling: float) -> tuple[complex, complex]:
    """The series' parts that are even and odd in the coupling, from the `moments` of both roots."""
    weights = series_weights(coupling)
    even = of_a[0] * of_b[0] + weights[2] * (of_a[2] * of_b[2])
    return even, weights[1] * (of_a[1] * of_b[1]) + weights[3] * (of_a[3] * of_b[3])


@routine
def beyond_series(a: float, b: float, coupling: float, even: complex, odd: complex) -> tuple[complex, complex]:
    """What G's parts have beyond the series' `even` and `odd`, where that does not hold. The roots are not both 0."""
    share = min((coupling**2 / (1 + a * a + b * b) - _SERIES_HOLDS) / (_SERIES_FAILS - _SERIES_HOLDS), 1.0)
    along, against = _closed_form(a, b, coupling), _closed_form(a, b, -coupling)
    return share * (0.5 * (along + against) - even), share * (0.5 * (along - against) - odd)
