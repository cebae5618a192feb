"""A ray's polarisation: two unit vectors across it, and the Jones matrix that leads to them from the first."""

import math
from typing import Any, NamedTuple

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector, cross, dot, norm, perpendicular, scaled

Basis = tuple[Vector, Vector]
BasisChange = tuple[float, float, float, float]  # by rows, as [new, old]
Matrix = tuple[complex, complex, complex, complex]  # by rows, as [out, in]


class Ray(NamedTuple):
    direction: Vector
    basis: Basis  # in which the Jones matrices give its field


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
def basis_change(old: Basis, new: Basis) -> BasisChange:
    return dot(new[0], old[0]), dot(new[0], old[1]), dot(new[1], old[0]), dot(new[1], old[1])


@inlined
def set_identity(matrices: Any) -> None:
    """Of each row of an (F, 4) array."""
    for f in range(len(matrices)):
        matrices[f, 0] = matrices[f, 3] = 1
        matrices[f, 1] = matrices[f, 2] = 0


@inlined
def _times(real: float, value: complex) -> complex:
    return complex(real * value.real, real * value.imag)


@routine
def _in_new_basis(jones: Any, change: BasisChange) -> Matrix:
    return (
        _times(change[0], jones[0]) + _times(change[1], jones[2]),
        _times(change[0], jones[1]) + _times(change[1], jones[3]),
        _times(change[2], jones[0]) + _times(change[3], jones[2]),
        _times(change[2], jones[1]) + _times(change[3], jones[3]),
    )


@routine
def apply_diagonal(jones: Any, change: BasisChange, first: complex, second: complex) -> None:
    """Turn a Jones matrix into a new basis, and scale each component there."""
    a, b, c, d = _in_new_basis(jones, change)
    jones[0], jones[1], jones[2], jones[3] = first * a, first * b, second * c, second * d


@routine
def apply_matrix(jones: Any, change: BasisChange, matrix: Matrix) -> None:
    """As `apply_diagonal`, with a full matrix."""
    a, b, c, d = _in_new_basis(jones, change)
    jones[0], jones[1] = matrix[0] * a + matrix[1] * c, matrix[0] * b + matrix[1] * d
    jones[2], jones[3] = matrix[2] * a + matrix[3] * c, matrix[2] * b + matrix[3] * d
