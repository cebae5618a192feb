"""Numbers that look random but depend on their keys alone."""

import numpy as np

from geometry.jit.decorators import inlined

_NUDGE = 1e-6


@inlined
def mixed(state: np.uint64, key: int) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). From Python it takes arrays."""
    x = state + np.uint64(key) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def fraction(state: np.uint64) -> float:
    return (state >> np.uint64(11)) * 2.0**-53


def nudged(points: np.ndarray, salt: int = 0) -> np.ndarray:
    """Each point moved by under 2 µm, in a way that depends on it alone, and always upward.

    Searches decide from these, so no ray meets a corner exactly, however symmetric the scene.
    """
    state: np.ndarray = np.full(len(points), salt, np.uint64)
    for column in (points + 0.0).view(np.uint64).T:  # adding 0 makes one number of 0 and −0
        state = mixed(state, column)  # type: ignore[arg-type, assignment]
    shares = np.column_stack([np.asarray(fraction(mixed(state, axis))) for axis in range(3)])  # type: ignore[arg-type]
    return points + _NUDGE * (0.25 + 0.75 * shares)
