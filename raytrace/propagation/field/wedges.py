"""Diffraction at one wedge or two, in the bases that are fixed to their edges (Kouyoumjian and Pathak, 1974).

A wedge lies on a *stretch* of its path, from one fixed point to the next: the ends, or tiles. The stretch runs s′ up to
the edge, and s from there. Two wedges on one stretch share one coefficient, since each may stand in the other's
transition zone.
"""

import math
from typing import NamedTuple

import numpy as np

from diffraction.wedge.coefficient import Matrix, wedge_matrix
from diffraction.wedge.double import Legs, double_spreading, double_wedge_matrix
from diffraction.wedge.double_terms import Wedge
from diffraction.wedge.edge_end import end_weight
from diffraction.wedge.matrix import IDENTITY, ZERO, added, times
from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, bounced, cross, dot, norm, vector
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Basis, Ray, apply_matrix, basis_change, normal_to, set_identity
from raytrace.propagation.field.walls import reflect_or_transmit
from raytrace.propagation.records import Kind, Tables


class Stretch(NamedTuple):
    """How far along its path a stretch starts and stops, and how many more walls the path might have crossed."""

    start: float
    stop: float
    spare_walls: int


@inlined
def _edge_basis(edge: Vector, direction: Vector) -> Basis:
    """β̂ and φ̂."""
    phi = normal_to(edge, direction)
    return cross(phi, direction), phi


@inlined
def _reduced(stretch: Stretch, bend: Record) -> float:
    """s′·s / (s′ + s)."""
    return (bend.travelled - stretch.start) * (stretch.stop - bend.travelled) / (stretch.stop - stretch.start)


@inlined
def _end_weight(wedge: Record, stretch: Stretch, bend: Record, sine: float, k: float) -> float:
    reduced = _reduced(stretch, bend)
    return end_weight(wedge.opening, bend.azimuth_in, bend.azimuth_out, sine, reduced, bend.end_nearness, k)


@routine
def _as_met(media: np.ndarray, wedge: Record, phi_in: float, phi_out: float, direction: Vector) -> Wedge:
    """A wedge as a ray along `direction` meets it. The sine and the cosine are of β₀, the angle of Keller's cone."""
    edge = vector(wedge.direction)
    sine, cosine = norm(cross(edge, direction)), dot(edge, direction)
    face_0, face_n = wedge.materials[0], wedge.materials[1]
    front_0, front_n = wedge.fronts[0] != 0, wedge.fronts[1] != 0
    return Wedge(wedge.opening, phi_in, phi_out, sine, cosine, media, face_0, front_0, face_n, front_n)


@inlined
def _on_side(azimuth: float, bend: Record, side: int) -> float:
    return 2 * math.pi - azimuth if side and bend.both_sides else azimuth


@routine
def diffract_at_wedge(
    band: Band, wedge: Record, stretch: Stretch, bend: Record, ray: Ray, leaving: Vector, jones: np.ndarray
) -> tuple[Ray, float]:
    """Multiply the (F, 4) matrices by the diffraction coefficient.

    Returns the ray that leaves, and the stretch's spreading over that of a straight ray: √((s′ + s) / (s′·s)).
    """
    edge = vector(wedge.direction)
    reduced = _reduced(stretch, bend)
    change = basis_change(ray.basis, _edge_basis(edge, ray.direction))
    sine, cosine = norm(cross(edge, ray.direction)), dot(edge, ray.direction)
    for f in range(len(jones)):
        matrix = wedge_matrix(
            wedge.opening,
            bend.azimuth_in,
            bend.azimuth_out,
            sine,
            cosine,
            reduced * sine * sine,
            band.wavenumbers[f],
            band.media[f, wedge.materials[0]],
            wedge.fronts[0] != 0,
            band.media[f, wedge.materials[1]],
            wedge.fronts[1] != 0,
            stretch.spare_walls,
            False,
        )
        apply_matrix(jones[f], change, times(_end_weight(wedge, stretch, bend, sine, band.wavenumbers[f]), matrix))
    return Ray(leaving, _edge_basis(edge, leaving)), 1 / math.sqrt(reduced)


@inlined
def _beyond_mirrors(tables: Tables, walls: np.ndarray, direction: Vector) -> Vector:
    for wall in walls:
        if wall.kind == Kind.REFLECTION:
            direction = bounced(direction, vector(tables.faces[wall.item].normal))
    return direction


@inlined
def _middle_matrix(
    band: Band, f: int, tables: Tables, walls: np.ndarray, ray: Ray, last_basis: Basis, jones: np.ndarray
) -> Matrix:
    """What the walls between two wedges do to a ray at one frequency. It is worked out in the place of `jones[f]`."""
    held = jones[f, 0], jones[f, 1], jones[f, 2], jones[f, 3]
    tone, scratch = Band(band.wavenumbers[f:], band.media[f:], band.absorption[f:]), jones[f : f + 1]
    set_identity(scratch)
    for wall in walls:
        face = tables.faces[wall.item]
        ray = reflect_or_transmit(tone, face.material, vector(face.normal), wall.kind == Kind.REFLECTION, ray, scratch)
    apply_matrix(jones[f], basis_change(ray.basis, last_basis), IDENTITY)
    middle = jones[f, 0], jones[f, 1], jones[f, 2], jones[f, 3]
    jones[f, 0], jones[f, 1], jones[f, 2], jones[f, 3] = held
    return middle


@routine
def diffract_at_two_wedges(
    band: Band,
    tables: Tables,
    stretch: Stretch,
    pair: np.ndarray,
    ray: Ray,
    onward: Vector,
    leaving: Vector,
    jones: np.ndarray,
) -> tuple[Ray, float]:
    """As `diffract_at_wedge`, for the interactions of `pair`: two wedges, and the walls between them.

    The ray leaves the first wedge along `onward`, and the second along `leaving`.
    """
    first, walls, second = pair[0], pair[1:-1], pair[-1]
    first_wedge, second_wedge = tables.wedges[first.item], tables.wedges[second.item]
    first_edge, second_edge = vector(first_wedge.direction), vector(second_wedge.direction)
    middle_ray = Ray(onward, _edge_basis(first_edge, onward))
    arriving = _beyond_mirrors(tables, walls, onward)
    last_basis = _edge_basis(second_edge, arriving)
    alignment = dot(_beyond_mirrors(tables, walls, middle_ray.basis[1]), last_basis[1])
    legs = Legs(
        first.travelled - stretch.start, second.travelled - first.travelled, stretch.stop - second.travelled, alignment
    )
    change = basis_change(ray.basis, _edge_basis(first_edge, ray.direction))
    for f in range(len(jones)):
        matrix, middle = ZERO, _middle_matrix(band, f, tables, walls, middle_ray, last_basis, jones)
        for side in range(2 if first.both_sides or second.both_sides else 1):
            phi_out, phi_in = _on_side(first.azimuth_out, first, side), _on_side(second.azimuth_in, second, side)
            one = _as_met(band.media[f], first_wedge, first.azimuth_in, phi_out, ray.direction)
            other = _as_met(band.media[f], second_wedge, phi_in, second.azimuth_out, leaving)
            of_side = double_wedge_matrix(one, other, legs, middle, band.wavenumbers[f], stretch.spare_walls)
            weight = _end_weight(first_wedge, stretch, first, one.sin_beta, band.wavenumbers[f])
            weight *= _end_weight(second_wedge, stretch, second, other.sin_beta, band.wavenumbers[f])
            matrix = added(matrix, weight, of_side)
        apply_matrix(jones[f], change, matrix)
    return Ray(leaving, _edge_basis(second_edge, leaving)), double_spreading(legs) * (stretch.stop - stretch.start)
