"""What the geometry is prepared from: loose triangles and cylinders, each labelled with its surface."""

from typing import NamedTuple

import numpy as np


class Soup(NamedTuple):
    """Surfaces are numbered so that the higher number wins where two coincide."""

    triangles: np.ndarray  # (T, 3, 3) float64; the front is the side from which the corners run counter-clockwise
    triangle_surface: np.ndarray  # (T,) int32
    cylinders: np.ndarray  # (C, 7) float64: one end, the other end, the radius
    cylinder_surface: np.ndarray  # (C,) int32
    penetrable: np.ndarray  # (S,) bool: whether rays may pass through the surface
    endless: np.ndarray  # (S,) bool: a ground that stands for an infinite plane, so has no rim and no say in the extent
    solid: np.ndarray  # (S,) bool: part of a closed skin that faces outwards, so no outside ray meets its back first
