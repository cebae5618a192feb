"""Reflection from and transmission through a wall, in the basis TE = unit(ray × normal), TM = TE × ray."""

import numpy as np

from geometry.jit.decorators import routine
from geometry.primitives.vectors import Vector, bounced, cross, dot
from materials.layer_stack import reflection, transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Basis, normal_to, turn, weigh


@routine
def meet_wall(
    band: Band, material: int, normal: Vector, reflects: bool, ray: Vector, basis: Basis, held: np.ndarray
) -> tuple[Vector, Basis]:
    """Update the (F, 4) matrices in `held`, and return the ray and the basis that leave."""
    te, slope = normal_to(ray, normal), dot(ray, normal)
    by = turn(basis, (te, cross(te, ray)))
    for f in range(len(held)):
        medium = band.media[f, material]
        if reflects:
            first, second = reflection(medium, slope < 0, abs(slope), band.wavenumbers[f])
            first, second = first * medium.specular, second * medium.specular
        else:
            first, second = transmission(medium, slope < 0, abs(slope), band.wavenumbers[f])
        weigh(held[f], by, first, second)
    ray = bounced(ray, normal) if reflects else ray
    return ray, (te, cross(te, ray))
