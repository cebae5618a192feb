"""The transition function of Kouyoumjian and Pathak (Proc. IEEE 62(11), 1974):

    F(x) = 2j·√x·exp(jx)·∫ exp(−jτ²) dτ, from √x to ∞

With u = √x, a polynomial in t = (u − c)/(u + c) gives (u + c)·F/u up to u = 7: it interpolates at the 14 Chebyshev
points of that range of t. Beyond, the asymptotic series Σ (2m − 1)!!·(j/2x)^m serves.
"""

import math

import numpy as np

from geometry.jit.decorators import inlined, routine

_CENTRE, _FAR = 2.5, 7.0
# Highest power first.
_POLYNOMIAL = np.array(
    [
        -0.079999571395 + 0.165578120271j,
        -0.476792800494 + 0.507504187514j,
        -0.882837157453 + 0.153786720732j,
        -0.129476001803 - 0.874840280983j,
        1.173717853505 - 0.410437032356j,
        0.346798399704 + 1.103438488927j,
        -1.261115979493 + 0.149528596382j,
        0.206061475470 - 1.263966289632j,
        1.154716975170 + 0.716959317703j,
        -1.260825554642 + 0.708592997033j,
        0.188994879740 - 1.552740630885j,
        1.033569967066 + 1.360154385368j,
        -1.740029825076 - 0.666779452509j,
        1.967396947753 + 0.148297304124j,
    ]
)


@inlined
def transition_over_root(root: float) -> complex:
    """F(x)/√x at √x = `root`, which stays finite on a shadow boundary: it is √(jπ) there."""
    if root > _FAR:
        scale = 1 / root
        y = 0.5 * scale * scale
        return complex(scale * (1 - y * y * (3 - 105 * y * y)), scale * y * (1 - y * y * (15 - 945 * y * y)))
    scale = 1 / (root + _CENTRE)
    t = 1 - 2 * _CENTRE * scale
    real = imaginary = 0.0
    for index in range(len(_POLYNOMIAL)):
        real, imaginary = real * t + _POLYNOMIAL[index].real, imaginary * t + _POLYNOMIAL[index].imag
    return complex(real * scale, imaginary * scale)


@routine
def transition(x: float) -> complex:
    """F(x) for x ≥ 0, with a relative error under 2e-7."""
    root = math.sqrt(x)
    return root * transition_over_root(root)
