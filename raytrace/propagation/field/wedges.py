"""Diffraction at a wedge, in the bases that are fixed to its edge (Kouyoumjian and Pathak, 1974).

The path runs s′ up to the edge, and s from there.
"""

import math

import numpy as np

from diffraction.wedge.coefficient import wedge_matrix
from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, cross, dot, norm, vector
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Basis, Ray, apply_matrix, basis_change, normal_to


@inlined
def wedge_spreading(row: Record, bend: Record) -> float:
    """1 / √(s′·s·(s′ + s)), of the whole path."""
    return 1 / math.sqrt(bend.travelled * (row.length - bend.travelled) * row.length)


@inlined
def _edge_basis(edge: Vector, direction: Vector) -> Basis:
    """β̂ and φ̂."""
    phi = normal_to(edge, direction)
    return cross(phi, direction), phi


@routine
def diffract_at_wedge(
    band: Band, wedge: Record, row: Record, bend: Record, ray: Ray, leaving: Vector, jones: np.ndarray
) -> Ray:
    """Multiply the (F, 4) matrices by the diffraction coefficient, and return the ray that leaves."""
    edge = vector(wedge.direction)
    sine, cosine = norm(cross(edge, ray.direction)), dot(edge, ray.direction)  # of β₀, the angle of Keller's cone
    distance_parameter = bend.travelled * (row.length - bend.travelled) / row.length * sine * sine
    change = basis_change(ray.basis, _edge_basis(edge, ray.direction))
    for f in range(len(jones)):
        matrix = wedge_matrix(
            wedge.opening,
            bend.azimuth_in,
            bend.azimuth_out,
            sine,
            cosine,
            distance_parameter,
            band.wavenumbers[f],
            band.media[f, wedge.materials[0]],
            wedge.fronts[0] != 0,
            band.media[f, wedge.materials[1]],
            wedge.fronts[1] != 0,
            row.spare_walls,
            False,
        )
        apply_matrix(jones[f], change, matrix)
    return Ray(leaving, _edge_basis(edge, leaving))
