"""What the ground's kernels read."""

from typing import NamedTuple

import numpy as np

from geometry.mesh.world import World
from geometry.primitives.ground import Ground

GROUND_LINK = np.dtype(
    [
        ("tx", "f8", 3),
        ("rx", "f8", 3),
        ("nudged_tx", "f8", 3),
        ("nudged_rx", "f8", 3),
        ("first_row", "i8"),  # of its routes
        ("end_row", "i8"),
    ]
)
GROUND_GROUP = 63  # the `coherent_group` of the ground's M path. Stored paths hold this value


class Counts(NamedTuple):
    """The most that a path may have, a reflection from the ground included."""

    reflections: int
    diffraction_reflections: int
    transmissions: int


class Site(NamedTuple):
    """The ground, what stands on it, and the routes among that which the ground does not block."""

    ground: Ground
    world: World
    faces: np.ndarray
    rows: np.ndarray
    interactions: np.ndarray
    wavelength: float
