"""Diffraction at a wedge, in the bases that are fixed to its edge."""

import numpy as np

from diffraction.wedge.coefficient import wedge_matrix
from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, cross, dot, norm, vector
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Basis, apply, normal_to, turn


@inlined
def _edge_basis(edge: Vector, ray: Vector) -> Basis:
    p = normal_to(edge, ray)
    return cross(p, ray), p


@routine
def meet_edge(
    band: Band, wedge: Record, row: Record, bend: Record, ray: Vector, out: Vector, basis: Basis, held: np.ndarray
) -> Basis:
    """Update the (F, 4) matrices in `held`, but for the spreading, and return the basis that leaves."""
    edge = vector(wedge.direction)
    sine, cosine, by = norm(cross(edge, ray)), dot(edge, ray), turn(basis, _edge_basis(edge, ray))
    distance = bend.travelled * (row.length - bend.travelled) / row.length * sine * sine
    for f in range(len(held)):
        matrix = wedge_matrix(
            wedge.opening,
            bend.azimuth_in,
            bend.azimuth_out,
            sine,
            cosine,
            distance,
            band.wavenumbers[f],
            band.media[f, wedge.materials[0]],
            wedge.fronts[0] != 0,
            band.media[f, wedge.materials[1]],
            wedge.fronts[1] != 0,
            row.spare_walls,
            False,
        )
        apply(held[f], by, matrix)
    return _edge_basis(edge, out)
