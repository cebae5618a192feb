"""Scattering by a tile. The field is reflected, then carried from the specular ray to the true one with no twist."""

import cmath
import math

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.vectors import Vector, bounced, cross, dot, moved, plus, scaled, vector
from materials.record import RECIPROCAL
from materials.scattering_lobes import diffuse_gain
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Basis, apply, normal_to, turn


@inlined
def _carried(across: Vector, start: Vector, stop: Vector) -> Vector:
    """A vector across the ray `start`, after the least rotation that makes that ray `stop`."""
    return moved(across, plus(start, stop), -dot(across, stop) / max(1 + dot(start, stop), 1e-15))


@routine
def meet_tile(
    band: Band, face: Record, row: Record, bend: Record, ray: Vector, out: Vector, basis: Basis, held: np.ndarray
) -> Basis:
    """Update the (F, 4) matrices in `held`, but for the spreading, and return the basis that leaves."""
    normal, share = vector(face.normal), band.media[0, face.material].cross_polar
    te, slope, specular = normal_to(ray, normal), dot(ray, normal), bounced(ray, normal)
    by, first = turn(basis, (te, cross(te, ray))), _carried(te, specular, out)
    # The cross-polar share is a twist. It changes hands with the ends, as reciprocity demands.
    hand = 1.0 if (bend.tile_phase > 0) == (2 * bend.travelled < row.length) else -1.0
    first = moved(scaled(first, math.sqrt(1 - share)), cross(first, out), hand * math.sqrt(share))
    second, te_out = cross(first, out), normal_to(out, normal)
    c, s, phase = dot(te_out, first), dot(te_out, second), cmath.rect(1.0, bend.tile_phase)
    for f in range(len(held)):
        medium = band.media[f, face.material]
        gains = diffuse_gain(
            medium,
            slope < 0,
            abs(slope),
            abs(dot(out, normal)),
            dot(out, specular),
            -dot(out, ray),
            band.wavenumbers[f],
        )
        a, b, mixed = gains[0] * phase, gains[1] * phase, 0j
        if medium.lobe == RECIPROCAL:
            # TE and TM are told apart half in the plane of incidence and half in that of scattering.
            mixed = 0.5 * s * (a + b)
        apply(held[f], by, (a - mixed * s, -mixed * c, mixed * c, b - mixed * s))
    return first, second
