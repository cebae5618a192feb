"""A ray's polarisation: two unit vectors across it, and the 2×2 matrix that leads to them from the transmitter's."""

import math
from typing import Any

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector, cross, dot, norm, perpendicular, scaled

Basis = tuple[Vector, Vector]
Turn = tuple[float, float, float, float]
Matrix = tuple[complex, complex, complex, complex]  # by rows, as [out, in]


@routine
def spherical_basis(direction: Vector) -> Basis:
    """θ̂ and φ̂. Straight up has φ = 0, and straight down φ = π."""
    x, y, z = direction
    level = math.sqrt(x * x + y * y)
    cosine, sine = (x / level, y / level) if level > 0 else (z, 0.0)
    return (z * cosine, z * sine, -level), (-sine, cosine, 0.0)


@routine
def normal_to(a: Vector, b: Vector) -> Vector:
    """The unit vector along a × b, or any at right angles to `a` if they are parallel."""
    normal = cross(a, b)
    size = norm(normal)
    return scaled(normal, 1 / size) if size > 1e-9 else perpendicular(a)


@inlined
def turn(old: Basis, new: Basis) -> Turn:
    return dot(new[0], old[0]), dot(new[0], old[1]), dot(new[1], old[0]), dot(new[1], old[1])


@inlined
def _times(real: float, value: complex) -> complex:
    return complex(real * value.real, real * value.imag)


@routine
def turned(held: Any, by: Turn) -> Matrix:
    return (
        _times(by[0], held[0]) + _times(by[1], held[2]),
        _times(by[0], held[1]) + _times(by[1], held[3]),
        _times(by[2], held[0]) + _times(by[3], held[2]),
        _times(by[2], held[1]) + _times(by[3], held[3]),
    )


@routine
def weigh(held: Any, by: Turn, first: complex, second: complex) -> None:
    """Turn the matrix in `held` into a new basis, and scale each component there."""
    a, b, c, d = turned(held, by)
    held[0], held[1], held[2], held[3] = first * a, first * b, second * c, second * d


@routine
def apply(held: Any, by: Turn, matrix: Matrix) -> None:
    """As `weigh`, with a full matrix."""
    a, b, c, d = turned(held, by)
    held[0], held[1] = matrix[0] * a + matrix[1] * c, matrix[0] * b + matrix[1] * d
    held[2], held[3] = matrix[2] * a + matrix[3] * c, matrix[2] * b + matrix[3] * d
