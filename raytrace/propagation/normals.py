"""The normal at a reflection or a transmission. A terrain's faces are level: each reflection has its own slope."""

import numpy as np

from geometry.jit.decorators import Record, inlined
from geometry.primitives.vectors import Vector, unit, vector


@inlined
def normal_at(face: Record, interaction: Record) -> Vector:
    if interaction.slope[0] == 0 and interaction.slope[1] == 0:
        return vector(face.normal)
    return unit((-interaction.slope[0], -interaction.slope[1], 1.0))


def normals_at(faces: np.ndarray, interactions: np.ndarray) -> np.ndarray:
    """(N, 3), for interactions whose items are faces."""
    normals, sloping = faces["normal"][interactions["item"]], interactions["slope"].any(axis=1)
    normals[sloping, :2] = -interactions["slope"][sloping]
    normals[sloping] /= np.linalg.norm(normals[sloping], axis=1, keepdims=True)
    return normals
