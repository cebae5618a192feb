"""The matrix of an M path: its cut's wave field, less what other paths already carry."""

import cmath
import math
import threading

import numpy as np

from diffraction.wave.solver import Workspace, profile_field, workspace
from geometry.jit.decorators import inlined, kernel, routine
from geometry.primitives.vectors import Vector, cross, dot, scaled, vector
from materials.layer_stack import transmission
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.jones import normal_to, spherical_basis
from raytrace.propagation.records import MOST_OBSTACLES, Profiles

_here = threading.local()
# Over free space. More comes only from an antenna on a corner or a face, where the wave method diverges.
_MOST_FIELD = 3.0
_MOST_STOPPED = 4.0  # what two walls can give


def over_matrices(rows: np.ndarray, cuts: Profiles, contained: np.ndarray, band: Band) -> np.ndarray:
    """(N, F, 4) for M rows with one cut each. `contained` holds the matrices of `cuts.rows`."""
    if not hasattr(_here, "work"):
        _here.work = workspace(MOST_OBSTACLES)
    out = np.empty((len(rows), len(band.wavenumbers), 4), complex)
    _fill(rows, cuts.heads, cuts.obstacles, cuts.corrections, cuts.rows, contained, band, _here.work, out)
    return out


@routine
def _at_most(value: complex, most: float) -> complex:
    return value * (most / max(abs(value), most))


@routine
def _soft_part(axis: Vector, ray: Vector, towards: Vector) -> tuple[float, float]:
    """The soft field's direction on a ray, in the (θ̂, φ̂) of the antenna that sees it `towards`."""
    soft, (theta, phi) = cross(normal_to(axis, ray), ray), spherical_basis(towards)
    return dot(soft, theta), dot(soft, phi)


@inlined
def _stopped(veils: np.ndarray, media: np.ndarray, k: float) -> tuple[complex, complex]:
    """A screen that passes T diffracts 1 − T of what an opaque one would, by Babinet's principle. Soft, then hard."""
    soft = hard = 1 + 0j
    for veil in veils:
        soft_passes = hard_passes = veil.weight + 0j
        for side in range(veil.walls):
            te, tm = transmission(media[veil.materials[side]], True, veil.cosines[side], k)
            soft_passes *= te + veil.crossed[side] * (tm - te)
            hard_passes *= tm + veil.crossed[side] * (te - tm)
        soft, hard = soft * (1 - soft_passes), hard * (1 - hard_passes)
    return _at_most(soft, _MOST_STOPPED), _at_most(hard, _MOST_STOPPED)


@routine
def _add_outer(held: np.ndarray, value: complex, received: tuple[float, float], sent: tuple[float, float]) -> None:
    for i in range(4):
        held[i] += value * (received[i // 2] * sent[i % 2])


@routine
def _component(held: np.ndarray, received: tuple[float, float], sent: tuple[float, float]) -> complex:
    total = 0j
    for i in range(4):
        total += held[i] * (received[i // 2] * sent[i % 2])
    return total


@kernel
def _fill(
    rows: np.ndarray,
    heads: np.ndarray,
    obstacles: np.ndarray,
    veils: np.ndarray,
    traced: np.ndarray,
    contained: np.ndarray,
    band: Band,
    work: Workspace,
    out: np.ndarray,
) -> None:
    for index in range(len(rows)):
        row, head = rows[index], heads[index]
        axis, departure, arrival = vector(head.axis), vector(row.departure), vector(row.arrival)
        soft_out, soft_in = _soft_part(axis, departure, departure), _soft_part(axis, scaled(arrival, -1.0), arrival)
        # The hard field is a quarter turn on about the ray, which the receiver sees from the front.
        sent, received = (soft_out, (-soft_out[1], soft_out[0])), (soft_in, (soft_in[1], -soft_in[0]))
        end = head.first_obstacle + head.obstacle_count
        profile, aside = (
            obstacles[head.first_obstacle : end - head.aside_count],
            obstacles[end - head.aside_count : end],
        )
        for f in range(len(band.wavenumbers)):
            k, media, held = band.wavenumbers[f], band.media[f], out[index, f]
            fields = profile_field(profile, media, 0.0, 0.0, head.receiver[0], head.receiver[1], k * head.sine, work)
            if len(aside):  # what is soft to a roof's edge is hard to a tower's
                beside = profile_field(aside, media, 0.0, 0.0, head.aside_span, 0.0, k, work)
                fields = fields[0] * beside[1], fields[1] * beside[0]
            size = head.spreading / (2 * k) * math.exp(-band.absorption[f] * row.length)
            held[0] = held[1] = held[2] = held[3] = 0j
            if not math.isfinite(abs(fields[0]) + abs(fields[1])):  # a profile too intricate for the method
                continue
            for hard in range(2):
                value = (_at_most(fields[hard], _MOST_FIELD) - head.lit) * cmath.rect(size, k * head.lead)
                _add_outer(held, value, received[hard], sent[hard])
            for other in range(head.first_contained, head.first_contained + head.contained_count):
                turn = cmath.rect(1.0, k * (row.length - traced[other].length))
                for i in range(4):
                    held[i] -= turn * contained[other, f, i]
            stopped = _stopped(veils[head.first_correction : head.first_correction + head.correction_count], media, k)
            mean, half = 0.5 * (stopped[0] + stopped[1]), 0.5 * (stopped[0] - stopped[1])
            along, athwart = _component(held, received[0], sent[0]), _component(held, received[1], sent[1])
            for i in range(4):
                held[i] *= head.weight * mean
            _add_outer(held, head.weight * half * along, received[0], sent[0])
            _add_outer(held, -head.weight * half * athwart, received[1], sent[1])
