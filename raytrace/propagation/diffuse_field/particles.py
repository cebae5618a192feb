"""Particles: parcels of a transmitter's power, each at a point of a surface from which it is about to go on."""

import math
from enum import IntEnum

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, dot, put, vector
from materials.scattering_lobes import scattered_amplitudes
from raytrace.propagation.diffuse_field.scenery import Scenery
from raytrace.propagation.field.jones import Ray, apply_diagonal, basis_change, normal_to, spherical_basis
from raytrace.propagation.field.walls import reflect_or_transmit


class Leaves(IntEnum):
    """How a particle goes on. The first two have one way to go, and the others have many."""

    REFLECTED = 0
    TRANSMITTED = 1
    SCATTERED = 2
    DIFFRACTED = 3


PARTICLE = np.dtype(
    [
        ("point", "f8", 3),
        ("direction", "f8", 3),  # in which it leaves if it has one way to go, and else in which it arrived
        # Along θ̂ and φ̂ of that direction. Its square is the power, where an isotropic source gives 1 a steradian.
        # If it has many ways to go, the square is the incident flux density times its area, or its length of edge.
        ("field", "c8", 2),
        ("power", "f8"),  # about how much it will send on
        ("length", "f8"),  # of its path so far
        ("foliage_db", "f8"),  # what foliage has taken so far
        ("radius", "f4"),  # of the patch that it stands for; 0 while that is unknown
        ("item", "i4"),  # its piece, or its edge
        ("departure", "i4"),  # the bin of the direction in which it left the source
        ("spare_walls", "i2"),
        ("spare_reflections", "i2"),
        ("leaves", "i2"),
        ("is_diffuse", "?"),  # whether it has been scattered, or is here
    ],
    align=True,
)
_LEAST_COSINE = 1e-6


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def power_in(jones: np.ndarray) -> float:
    return squared(jones[0, 0]) + squared(jones[0, 2])


@routine
def load_field(particle: Record, direction: Vector, jones: np.ndarray) -> Ray:
    """Put a particle's field in the first column of `jones`, as that of a ray along `direction`."""
    jones[0, 0], jones[0, 2] = particle.field[0], particle.field[1]
    jones[0, 1] = jones[0, 3] = 0
    return Ray(direction, spherical_basis(direction))


@routine
def store_field(particle: Record, ray: Ray, jones: np.ndarray, factor: float) -> None:
    """Give a particle the ray's direction, and its field times `factor`."""
    apply_diagonal(jones[0], basis_change(ray.basis, spherical_basis(ray.direction)), factor + 0j, factor + 0j)
    put(particle.direction, ray.direction)
    particle.field[0], particle.field[1] = jones[0, 0], jones[0, 2]
    particle.power = power_in(jones)


@routine
def _branch(arrival: Record, leaves: int, particle: Record) -> None:
    put(particle.point, vector(arrival.point))
    particle.length, particle.radius, particle.item = arrival.length, arrival.radius, arrival.item
    particle.foliage_db, particle.departure = arrival.foliage_db, arrival.departure
    particle.spare_walls = arrival.spare_walls - (leaves == Leaves.TRANSMITTED)
    particle.spare_reflections = arrival.spare_reflections - (leaves == Leaves.REFLECTED)
    particle.leaves = leaves
    particle.is_diffuse = arrival.is_diffuse or leaves == Leaves.SCATTERED


@routine
def meet_surface(
    scenery: Scenery, arrival: Record, may_pass: bool, jones: np.ndarray, out: np.ndarray, count: int
) -> int:
    """Append to the `count` particles of `out` the up to three into which `arrival` parts, and count anew."""
    band = scenery.band
    face, direction = scenery.tables.faces[arrival.item], vector(arrival.direction)
    medium, normal = band.media[0, face.material], vector(face.normal)
    if medium.roughness > 0:
        slope = dot(direction, normal)
        cosine = max(abs(slope), _LEAST_COSINE)
        te, tm = scattered_amplitudes(medium, slope < 0, cosine, cosine, band.wavenumbers[0])
        _branch(arrival, Leaves.SCATTERED.value, out[count])
        store_field(out[count], load_field(arrival, direction, jones), jones, 1 / math.sqrt(cosine))
        (theta, phi), across = spherical_basis(direction), normal_to(direction, normal)
        te_power = squared(dot(across, theta) * arrival.field[0] + dot(across, phi) * arrival.field[1])
        out[count].power = te_power * squared(te) + max(arrival.power - te_power, 0.0) * squared(tm)
        count += out[count].power > 0
    may_reflect = arrival.spare_reflections > 0 and medium.specular > 0
    for leaves in (Leaves.REFLECTED.value, Leaves.TRANSMITTED.value):
        reflects = leaves == Leaves.REFLECTED
        if may_reflect if reflects else may_pass and arrival.spare_walls > 0 and medium.penetrable:
            ray = load_field(arrival, direction, jones)
            _branch(arrival, leaves, out[count])
            store_field(out[count], reflect_or_transmit(band, face.material, normal, reflects, ray, jones), jones, 1.0)
            count += out[count].power > 0
    return count
