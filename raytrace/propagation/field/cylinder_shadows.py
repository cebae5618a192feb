"""The fading of a reflected or diffracted ray in the shadow of a cylinder.

Each side of the cylinder is a knife edge, with the further loss of a rounded obstacle of Recommendation ITU-R P.526:

    T = 7.2·√m − (2 − 12.5·n)·m + 3.6·m^1.5 − 0.8·m²  dB

With M = (πR/λ)^⅓ and L = d₁·d₂/(d₁ + d₂), m is R/(L·M), and m·n is M times the angle of the bend. It is the same for
both polarisations. Each side's wave is tapered off before the longest detour that the search allows.
"""

import cmath
import math

import numpy as np

from diffraction.wedge.transition import transition_over_root
from geometry.jit.decorators import kernel, routine
from raytrace.propagation.records import LONGEST_DETOUR, Shadow

_BLUNTEST = 2.0  # of m; the formula for T is a fit, which turns round beyond


@kernel
def apply_cylinder_shadows(rows: np.ndarray, wavenumbers: np.ndarray, matrices: np.ndarray) -> None:
    """Scale the (N, F, 4) matrices by their rows' `shadows`."""
    for index in range(len(rows)):
        for shadow in rows[index].shadows:
            depth, radius = float(shadow[Shadow.DEPTH.value]), float(shadow[Shadow.RADIUS.value])
            reduced = float(shadow[Shadow.REDUCED.value])
            for f in range(len(wavenumbers) if radius > 0 and reduced > 0 else 0):
                factor = _past_one_side(depth, radius, reduced, wavenumbers[f])
                if shadow[Shadow.FAR_SIDE.value]:
                    factor += _past_one_side(2 * radius - depth, radius, reduced, wavenumbers[f])
                for i in range(4):
                    matrices[index, f, i] *= factor


@routine
def _past_one_side(depth: float, radius: float, reduced: float, k: float) -> complex:
    """The field over that with no cylinder, for a side that reaches `depth` across the ray."""
    excess = k * depth * depth / (2 * reduced)
    share = min(max(2 - excess / (math.pi * LONGEST_DETOUR), 0.0), 1.0)
    taper = share * share * (3 - 2 * share)
    diffracted = transition_over_root(math.sqrt(excess)) * cmath.rect(0.5 / math.sqrt(math.pi), -excess - math.pi / 4)
    size = (0.5 * k * radius) ** (1 / 3)
    m = min(radius / (reduced * size), _BLUNTEST)
    loss_db = max(math.sqrt(m) * (7.2 + 3.6 * m) - m * (2 + 0.8 * m) + 12.5 * size * depth / reduced, 0.0)
    if depth > 0:
        return taper * diffracted * 10 ** (-loss_db / 20)
    return (1 - taper * diffracted) * 10 ** (-taper * loss_db / 20)
