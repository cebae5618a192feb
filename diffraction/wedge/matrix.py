"""Complex 2×2 matrices as tuples, by rows, which stay in registers."""

from diffraction.wedge.coefficient import Matrix
from geometry.jit.decorators import inlined, routine

ZERO = (0j, 0j, 0j, 0j)
IDENTITY = (1 + 0j, 0j, 0j, 1 + 0j)


@inlined
def times(factor: complex, a: Matrix) -> Matrix:
    return factor * a[0], factor * a[1], factor * a[2], factor * a[3]


@inlined
def added(a: Matrix, factor: complex, b: Matrix) -> Matrix:
    """a + factor·b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@routine
def product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]
