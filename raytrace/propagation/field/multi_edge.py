"""The matrix of an M path: its profile's wave field, less what other paths already carry.

    matrix = weight · (1 − T) · (wave field − direct ray − contained paths)

The wave field is that of `diffraction.wave`, for a soft and a hard boundary: the electric field along the edges, and
across them. T is what the corners' walls let through: by Babinet's principle, a screen that passes T diffracts 1 − T of
what an opaque one would. With reflections before or after, the profile lies between the images of the ends, the direct
ray is the reflected one, and the wave field goes through those reflections as a ray does.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from diffraction.wave.fallback import rough_field
from diffraction.wave.solver import Workspace, profile_field
from diffraction.wave.workspaces import this_threads_workspace
from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.primitives.vectors import Vector, bounced, cross, dot, scaled, vector
from materials.layer_stack import transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import Ray, apply_diagonal, basis_change, normal_to, set_identity, spherical_basis
from raytrace.propagation.field.walls import reflect_or_transmit
from raytrace.propagation.records import MOST_OBSTACLES, Kind, Profiles, Routes

# Over free space. More comes only from an antenna on a corner or a face, where the wave method diverges.
_MOST_FIELD = 3.0
_MOST_STOPPED = 4.0  # what two walls can give


class _Polarisation(NamedTuple):
    """The direction of the soft or the hard field at each end, in that antenna's (θ̂, φ̂)."""

    received: tuple[float, float]
    sent: tuple[float, float]


def multi_edge_matrices(
    routes: Routes, faces: np.ndarray, contained: np.ndarray, band: Band
) -> tuple[np.ndarray, np.ndarray]:
    """(N, F, 4) for M paths with one profile each, in order. `contained` holds the matrices of the profiles' routes.

    Also returns, for each path, whether the wave method failed on it, so that its field is a rough one.
    """
    rows, interactions, profiles = routes
    assert profiles is not None and len(rows) == len(profiles.heads), "each M path needs one profile"
    out, is_rough = np.zeros((len(rows), len(band.wavenumbers), 4), complex), np.zeros(len(rows), bool)
    ends, work = np.empty((2, len(band.wavenumbers), 4), complex), this_threads_workspace(MOST_OBSTACLES)
    _fill(rows, interactions, faces, profiles, contained, band, work, ends, out, is_rough)
    return out, is_rough


@routine
def _at_most(value: complex, most: float) -> complex:
    return value * (most / max(abs(value), most))


@routine
def _carry_to_end(
    faces: np.ndarray, path: np.ndarray, axis: Vector, towards: Vector, band: Band, jones: np.ndarray
) -> tuple[float, float]:
    """Set `jones`, (F, 4), to lead from the (soft, hard) of the wave that leaves the edges to an antenna's (θ̂, φ̂).

    `path` runs from that antenna, which sees it `towards`. By reciprocity this serves the transmitter too. Returns the
    direction in which the antenna would get the soft field from perfect mirrors.
    """
    count, direction = 0, scaled(towards, -1.0)
    while path[count].kind != Kind.MULTIPLE:
        if path[count].kind == Kind.REFLECTION:
            direction = bounced(direction, vector(faces[path[count].item].normal))
        count += 1
    soft = cross(normal_to(axis, direction), direction)
    ray = Ray(direction, (soft, cross(direction, soft)))
    set_identity(jones)
    for at in range(count - 1, -1, -1):
        face = faces[path[at].item]
        ray = reflect_or_transmit(
            band, face.material, vector(face.normal), path[at].kind == Kind.REFLECTION, ray, jones
        )
        if path[at].kind == Kind.REFLECTION:
            soft = bounced(soft, vector(face.normal))
    theta, phi = spherical_basis(towards)
    for f in range(len(jones)):
        apply_diagonal(jones[f], basis_change(ray.basis, (theta, phi)), 1 + 0j, 1 + 0j)
    return dot(soft, theta), dot(soft, phi)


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


@routine
def _solved(
    obstacles: np.ndarray, media: np.ndarray, x: float, z: float, k: float, work: Workspace
) -> tuple[complex, complex, bool]:
    """The soft and the hard field at (x, z), and whether they are the rough ones."""
    soft, hard = profile_field(obstacles, media, 0.0, 0.0, x, z, k, work)
    if math.isfinite(abs(soft) + abs(hard)):
        return soft, hard, False
    field = rough_field(obstacles, x, z, k)
    return field, field, True


@inlined
def _wave_field(
    head: Record, obstacles: np.ndarray, media: np.ndarray, k: float, work: Workspace
) -> tuple[complex, complex, bool]:
    """Soft and hard, over free space, and whether they are rough."""
    end = head.first_obstacle + head.obstacle_count
    first_aside = end - head.aside_count
    profile = obstacles[head.first_obstacle : first_aside]
    soft, hard, is_rough = _solved(profile, media, head.receiver[0], head.receiver[1], k * head.sine, work)
    if head.aside_count == 0:
        return soft, hard, is_rough
    soft_aside, hard_aside, is_rough_aside = _solved(obstacles[first_aside:end], media, head.aside_span, 0.0, k, work)
    # What is soft to a roof's edge is hard to a tower's.
    return soft * hard_aside, hard * soft_aside, is_rough or is_rough_aside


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
    rows: np.ndarray,
    interactions: np.ndarray,
    faces: np.ndarray,
    profiles: Profiles,
    contained: np.ndarray,
    band: Band,
    work: Workspace,
    ends: np.ndarray,
    out: np.ndarray,
    is_rough: np.ndarray,
) -> None:
    """`out` and `is_rough` start as zeros. `ends` is room for two sets of Jones matrices."""
    to_tx, to_rx = ends[0], ends[1]
    for index in range(len(rows)):
        row, head = rows[index], profiles.heads[index]
        path = interactions[row.first_interaction : row.first_interaction + row.interaction_count]
        sent = _carry_to_end(faces, path[::1], vector(head.axis), vector(row.departure), band, to_tx)
        received = _carry_to_end(faces, path[::-1], vector(head.axis), vector(row.arrival), band, to_rx)
        soft = _Polarisation(received, sent)
        hard = _Polarisation((received[1], -received[0]), (-sent[1], sent[0]))
        for f in range(len(band.wavenumbers)):
            k, media, matrix = band.wavenumbers[f], band.media[f], out[index, f]
            soft_field, hard_field, failed = _wave_field(head, profiles.obstacles, media, k, work)
            is_rough[index] |= failed
            size = head.spreading / (2 * k) * math.exp(-band.absorption[f] * row.length)
            free_space = cmath.rect(size, k * head.lead)
            soft_field = (_at_most(soft_field, _MOST_FIELD) - head.lit) * free_space
            hard_field = (_at_most(hard_field, _MOST_FIELD) - head.lit) * free_space
            for i in range(4):  # the hard direction turns round with the ray, which leaves the edges for both ends
                rx_soft, tx_soft = i // 2 * 2, i % 2 * 2
                matrix[i] = soft_field * to_rx[f, rx_soft] * to_tx[f, tx_soft]
                matrix[i] -= hard_field * to_rx[f, rx_soft + 1] * to_tx[f, tx_soft + 1]
            for other in range(head.first_contained, head.first_contained + head.contained_count):
                phase = cmath.rect(1.0, k * (row.length - profiles.rows[other].length))
                for i in range(4):
                    matrix[i] -= phase * contained[other, f, i]
            _weigh(matrix, head.weight, _stopped(head, profiles.corrections, media, k), soft, hard)
