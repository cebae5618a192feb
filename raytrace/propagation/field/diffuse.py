"""Scattering by a tile. The field is reflected, then carried from the specular ray to the true one with no twist."""

import cmath
import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, bounced, cross, dot, moved, plus, scaled, vector
from materials.record import RECIPROCAL
from materials.scattering_lobes import lobe, scattered_amplitudes
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Ray, apply_matrix, basis_change, normal_to


@inlined
def tile_spreading(row: Record, bend: Record) -> float:
    """Of the whole path: one spherical wave lights the tile's area, and another leaves it."""
    return math.sqrt(bend.tile_area) / (bend.travelled * (row.length - bend.travelled))


@inlined
def _carried(across: Vector, start: Vector, stop: Vector) -> Vector:
    """A vector across the direction `start`, after the least rotation that makes that direction `stop`."""
    return moved(across, plus(start, stop), -dot(across, stop) / max(1 + dot(start, stop), 1e-15))


@inlined
def _twisted(across: Vector, leaving: Vector, cross_polar: float, hand: float) -> Vector:
    return moved(scaled(across, math.sqrt(1 - cross_polar)), cross(across, leaving), hand * math.sqrt(cross_polar))


@inlined
def scatter_at_tile(
    band: Band, face: Record, row: Record, bend: Record, ray: Ray, leaving: Vector, jones: np.ndarray
) -> Ray:
    """`scatter` by a path's tile. Its twist changes hands with the ends, as reciprocity demands."""
    nearer_the_tx = 2 * bend.travelled < row.length
    hand = 1.0 if (bend.tile_phase > 0) == nearer_the_tx else -1.0
    return scatter(band, face, bend.tile_phase, hand, ray, leaving, jones)


@routine
def scatter(band: Band, face: Record, angle: float, hand: float, ray: Ray, leaving: Vector, jones: np.ndarray) -> Ray:
    """Multiply the (F, 4) matrices by the lobe's gains and by a phase of `angle`, and return the ray that leaves.

    The cross-polar share is a twist about that ray, whose `hand` is 1 or −1.
    """
    arriving, normal = ray.direction, vector(face.normal)
    te, slope, specular = normal_to(arriving, normal), dot(arriving, normal), bounced(arriving, normal)
    change = basis_change(ray.basis, (te, cross(te, arriving)))
    cross_polar = band.media[0, face.material].cross_polar
    carried_te = _twisted(_carried(te, specular, leaving), leaving, cross_polar, hand)
    carried_tm = cross(carried_te, leaving)
    # Of the angle from the carried TE to that of the plane of scattering.
    scattered_te = normal_to(leaving, normal)
    cosine, sine = dot(scattered_te, carried_te), dot(scattered_te, carried_tm)
    cos_in, cos_out = abs(slope), abs(dot(leaving, normal))
    # The lobe is the same at every frequency.
    density = lobe(band.media[0, face.material], cos_in, cos_out, dot(leaving, specular), -dot(leaving, arriving))
    size = math.sqrt(max(cos_in * density, 0.0))
    factor = cmath.rect(size, angle) if angle else size + 0j
    for f in range(len(jones)):
        medium = band.media[f, face.material]
        te_gain, tm_gain = scattered_amplitudes(medium, slope < 0, cos_in, cos_out, band.wavenumbers[f])
        te_te, tm_tm = te_gain * factor, tm_gain * factor
        # The reciprocal lobe tells TE from TM half in the plane of incidence, and half in that of scattering.
        mixed = 0.5 * sine * (te_te + tm_tm) if medium.lobe == RECIPROCAL else 0j
        apply_matrix(jones[f], change, (te_te - mixed * sine, -mixed * cosine, mixed * cosine, tm_tm - mixed * sine))
    return Ray(leaving, (carried_te, carried_tm))
