"""A rough field for a profile that the wave method cannot solve: Epstein and Peterson's product of knife edges."""

import cmath
import math

import numpy as np

from diffraction.wedge.transition import transition_over_root
from geometry.jit.decorators import routine

_HALF_OVER_ROOT_OF_J_PI = 0.5 / cmath.sqrt(1j * math.pi)


@routine
def _detour(x0: float, z0: float, x: float, z: float, x1: float, z1: float) -> float:
    return max(math.hypot(x - x0, z - z0) + math.hypot(x1 - x, z1 - z) - math.hypot(x1 - x0, z1 - z0), 0.0)


@routine
def _edge_wave(detour_phase: float) -> complex:
    """In a knife edge's shadow, over free space and without the detour's phase."""
    return _HALF_OVER_ROOT_OF_J_PI * transition_over_root(math.sqrt(detour_phase))


@routine
def _horizon(obstacles: np.ndarray, x0: float, z0: float, x1: float, z1: float) -> tuple[float, float]:
    """The corner that looks highest from (x0, z0), or (x1, z1) if none hides that."""
    best_x, best_z = x1, z1
    for each in obstacles:
        for x, z in ((each.front_x, each.front_z), (each.back_x, each.back_z)):
            if x0 < x < x1 and (z - z0) * (best_x - x0) > (best_z - z0) * (x - x0):
                best_x, best_z = x, z
    return best_x, best_z


@routine
def rough_field(obstacles: np.ndarray, receiver_x: float, receiver_z: float, k: float) -> complex:
    """As `profile_field` from a source at (0, 0), for either polarisation.

    Each corner of the taut string is a knife edge between its neighbours. Beside a clear ray, the nearest corner is.
    """
    x, z = _horizon(obstacles, 0.0, 0.0, receiver_x, receiver_z)
    if x == receiver_x:
        least = math.inf
        for each in obstacles:
            for x, z in ((each.front_x, each.front_z), (each.back_x, each.back_z)):
                if 0 < x < receiver_x:
                    least = min(least, _detour(0.0, 0.0, x, z, receiver_x, receiver_z))
        return 1 - _edge_wave(k * least) * cmath.rect(1.0, -k * least) if least < math.inf else 1 + 0j
    field, before_x, before_z = 1 + 0j, 0.0, 0.0
    excess = math.hypot(x, z) - math.hypot(receiver_x, receiver_z)
    while x < receiver_x:
        after_x, after_z = _horizon(obstacles, x, z, receiver_x, receiver_z)
        field *= _edge_wave(k * _detour(before_x, before_z, x, z, after_x, after_z))
        excess += math.hypot(after_x - x, after_z - z)
        before_x, before_z, x, z = x, z, after_x, after_z
    return field * cmath.rect(1.0, -k * excess)
