"""The matrix of an M path: its profile's wave field, less what other paths already carry.

    matrix = weight · (1 − T) · (wave field − direct ray − contained paths)

The wave field is that of `diffraction.wave`, for a soft and a hard boundary: the electric field along the edges, and
across them. T is what the corners' walls let through: by Babinet's principle, a screen that passes T diffracts 1 − T of
what an opaque one would.
"""

import cmath
import math
import threading
from typing import NamedTuple

import numpy as np

from diffraction.wave.solver import Workspace, profile_field, workspace
from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.primitives.vectors import Vector, cross, dot, scaled, vector
from materials.layer_stack import transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import normal_to, spherical_basis
from raytrace.propagation.records import MOST_OBSTACLES, Profiles

_this_thread = threading.local()
# Over free space. More comes only from an antenna on a corner or a face, where the wave method diverges.
_MOST_FIELD = 3.0
_MOST_STOPPED = 4.0  # what two walls can give


class _Polarisation(NamedTuple):
    """The direction of the soft or the hard field at each end, in that antenna's (θ̂, φ̂)."""

    received: tuple[float, float]
    sent: tuple[float, float]


def multi_edge_matrices(rows: np.ndarray, profiles: Profiles, contained: np.ndarray, band: Band) -> np.ndarray:
    """(N, F, 4) for M rows with one profile each. `contained` holds the matrices of `profiles.rows`."""
    if not hasattr(_this_thread, "work"):
        _this_thread.work = workspace(MOST_OBSTACLES)
    out = np.zeros((len(rows), len(band.wavenumbers), 4), complex)
    _fill(rows, profiles, contained, band, _this_thread.work, out)
    return out


@routine
def _at_most(value: complex, most: float) -> complex:
    return value * (most / max(abs(value), most))


@routine
def _soft_direction(axis: Vector, ray: Vector, towards: Vector) -> tuple[float, float]:
    """The soft field's direction on a ray, in the (θ̂, φ̂) of the antenna that sees it `towards`."""
    soft = cross(normal_to(axis, ray), ray)
    theta, phi = spherical_basis(towards)
    return dot(soft, theta), dot(soft, phi)


@routine
def _polarisations(row: Record, axis: Vector) -> tuple[_Polarisation, _Polarisation]:
    """Soft, then hard. The hard field is a quarter turn on about the ray, which the receiver sees from the front."""
    departure, arrival = vector(row.departure), vector(row.arrival)
    sent = _soft_direction(axis, departure, departure)
    received = _soft_direction(axis, scaled(arrival, -1.0), arrival)
    return _Polarisation(received, sent), _Polarisation((received[1], -received[0]), (-sent[1], sent[0]))


@routine
def _add_component(matrix: np.ndarray, value: complex, polarisation: _Polarisation) -> None:
    for i in range(4):
        matrix[i] += value * (polarisation.received[i // 2] * polarisation.sent[i % 2])


@routine
def _component(matrix: np.ndarray, polarisation: _Polarisation) -> complex:
    total = 0j
    for i in range(4):
        total += matrix[i] * (polarisation.received[i // 2] * polarisation.sent[i % 2])
    return total


@inlined
def _wave_field(
    head: Record, obstacles: np.ndarray, media: np.ndarray, k: float, work: Workspace
) -> tuple[complex, complex]:
    """Soft and hard, over free space."""
    end = head.first_obstacle + head.obstacle_count
    first_aside = end - head.aside_count
    profile = obstacles[head.first_obstacle : first_aside]
    soft, hard = profile_field(profile, media, 0.0, 0.0, head.receiver[0], head.receiver[1], k * head.sine, work)
    if head.aside_count == 0:
        return soft, hard
    soft_aside, hard_aside = profile_field(obstacles[first_aside:end], media, 0.0, 0.0, head.aside_span, 0.0, k, work)
    return soft * hard_aside, hard * soft_aside  # what is soft to a roof's edge is hard to a tower's


@inlined
def _stopped(head: Record, corrections: np.ndarray, media: np.ndarray, k: float) -> tuple[complex, complex]:
    """The product of 1 − T over a profile's penetrable corners: soft, then hard."""
    soft = hard = 1 + 0j
    for at in range(head.first_correction, head.first_correction + head.correction_count):
        corner = corrections[at]
        soft_passes = hard_passes = corner.weight + 0j
        for wall in range(corner.walls):
            te, tm = transmission(media[corner.materials[wall]], True, corner.cosines[wall], k)
            soft_passes *= te + corner.crossed[wall] * (tm - te)
            hard_passes *= tm + corner.crossed[wall] * (te - tm)
        soft *= 1 - soft_passes
        hard *= 1 - hard_passes
    return _at_most(soft, _MOST_STOPPED), _at_most(hard, _MOST_STOPPED)


@routine
def _weigh(
    matrix: np.ndarray, weight: float, stopped: tuple[complex, complex], soft: _Polarisation, hard: _Polarisation
) -> None:
    """Scale the soft and the hard component each by its own factor, and what crosses between them by their mean."""
    mean, half_difference = 0.5 * (stopped[0] + stopped[1]), 0.5 * (stopped[0] - stopped[1])
    soft_part, hard_part = _component(matrix, soft), _component(matrix, hard)
    for i in range(4):
        matrix[i] *= weight * mean
    _add_component(matrix, weight * half_difference * soft_part, soft)
    _add_component(matrix, -weight * half_difference * hard_part, hard)


@kernel
def _fill(
    rows: np.ndarray, profiles: Profiles, contained: np.ndarray, band: Band, work: Workspace, out: np.ndarray
) -> None:
    """`out` starts as zeros."""
    assert len(rows) == len(profiles.heads), "each M path needs one profile"
    for index in range(len(rows)):
        row, head = rows[index], profiles.heads[index]
        soft, hard = _polarisations(row, vector(head.axis))
        for f in range(len(band.wavenumbers)):
            k, media, matrix = band.wavenumbers[f], band.media[f], out[index, f]
            soft_field, hard_field = _wave_field(head, profiles.obstacles, media, k, work)
            if not math.isfinite(abs(soft_field) + abs(hard_field)):  # a profile too intricate for the method
                continue
            size = head.spreading / (2 * k) * math.exp(-band.absorption[f] * row.length)
            free_space = cmath.rect(size, k * head.lead)
            _add_component(matrix, (_at_most(soft_field, _MOST_FIELD) - head.lit) * free_space, soft)
            _add_component(matrix, (_at_most(hard_field, _MOST_FIELD) - head.lit) * free_space, hard)
            for other in range(head.first_contained, head.first_contained + head.contained_count):
                phase = cmath.rect(1.0, k * (row.length - profiles.rows[other].length))
                for i in range(4):
                    matrix[i] -= phase * contained[other, f, i]
            _weigh(matrix, head.weight, _stopped(head, profiles.corrections, media, k), soft, hard)
