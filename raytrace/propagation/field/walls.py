"""Reflection from and transmission through a wall, in the basis TE = unit(ray × normal), TM = TE × ray."""

import numpy as np

from geometry.jit.decorators import routine
from geometry.primitives.vectors import Vector, bounced, cross, dot
from materials.layer_stack import reflection, transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Ray, apply_diagonal, basis_change, normal_to


@routine
def reflect_or_transmit(band: Band, material: int, normal: Vector, reflects: bool, ray: Ray, jones: np.ndarray) -> Ray:
    """Multiply the (F, 4) matrices by the layer stack's coefficients, and return the ray that leaves."""
    te, slope = normal_to(ray.direction, normal), dot(ray.direction, normal)
    from_front, cosine = slope < 0, abs(slope)
    change = basis_change(ray.basis, (te, cross(te, ray.direction)))
    for f in range(len(jones)):
        medium = band.media[f, material]
        if reflects:
            te_gain, tm_gain = reflection(medium, from_front, cosine, band.wavenumbers[f])
            te_gain *= medium.specular
            tm_gain *= medium.specular
        else:
            te_gain, tm_gain = transmission(medium, from_front, cosine, band.wavenumbers[f])
        apply_diagonal(jones[f], change, te_gain, tm_gain)
    leaving = bounced(ray.direction, normal) if reflects else ray.direction
    return Ray(leaving, (te, cross(te, leaving)))
