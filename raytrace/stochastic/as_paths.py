"""Drawn links as paths. Every ray but the direct one is a scattered path, with one interaction."""

from collections.abc import Iterable

import numpy as np

from raytrace.antennas.directions import basis, direction
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.limits import memory_budget
from raytrace.paths.data import AnyPaths, PathRecords
from raytrace.propagation.records import FACE, INTERACTION, ROUTE, WEDGE_ROW, Kind, Routes, Tables, starts_of
from raytrace.stochastic.fields import generator
from raytrace.stochastic.rays import AZIMUTHS, ELEVATIONS, Links, distances_of

_BYTES_A_PATH = ROUTE.itemsize + INTERACTION.itemsize + 64 + 72  # with its matrix, and its row of `Rays`
_NEAREST_SCATTERER = 0.5  # metres from either end
_PURPOSE = 8
_IDENTITIES, _CLUSTER_STRIDE = 16381, 509  # primes, so that few rays of a link share their random numbers
_MOST_TILT = np.radians(20)


class _RayPhases:
    """Random phases that turn as the radios move, as fast as those of real waves do.

    A ray's phase at the carrier is that of a plane wave whose direction is the same everywhere. Its drawn direction
    changes from place to place, and no phase could follow that.
    """

    def __init__(self, seed: int, frequency: float) -> None:
        random, self._wavelength = generator(seed, _PURPOSE), SPEED_OF_LIGHT / frequency
        self._starts = np.exp(2j * np.pi * random.random((_IDENTITIES, 2, 2)))
        zeniths = np.pi / 2 + random.uniform(-_MOST_TILT, _MOST_TILT, (_IDENTITIES, 2))
        self._directions = direction(zeniths, random.uniform(0, 2 * np.pi, (_IDENTITIES, 2))).reshape(-1, 6)

    def matrices(self, links: Links, length: np.ndarray) -> np.ndarray:
        rays = links.rays
        identity = (rays.cluster * _CLUSTER_STRIDE + rays.member) % _IDENTITIES
        lead = np.einsum("ni,ni->n", self._directions.take(identity, axis=0), links.ends.take(rays.link, axis=0))
        # The ray's own length is in this phase, to cancel that of its delay.
        turns = (lead + length) / self._wavelength
        amplitude = np.sqrt(rays.power) * np.exp(2j * np.pi * (turns - np.rint(turns)))
        matrices = self._starts.take(identity, axis=0)
        matrices *= amplitude[:, None, None]
        cross = (10 ** (-links.xpr_db / 20))[rays.link]
        matrices[:, 0, 1] *= cross
        matrices[:, 1, 0] *= cross
        return matrices


def as_paths(
    parts: Iterable[Links], tx: np.ndarray, rx: np.ndarray, frequency: float, seed: int, result_type: type[AnyPaths]
) -> AnyPaths:
    """`parts` holds all the links between `tx` and `rx`, in order."""
    held = _within_memory(parts, len(tx) * len(rx))
    count, scattered = (
        sum(len(each.rays.link) for each in held),
        sum(np.count_nonzero(each.rays.cluster) for each in held),
    )
    rows, interactions, matrix = (
        np.zeros(count, ROUTE),
        np.zeros(scattered, INTERACTION),
        np.empty((count, 2, 2), complex),
    )
    phases, first_link, first_row, first_interaction = _RayPhases(seed, frequency), 0, 0, 0
    while held:
        links = held.pop(0)
        links = links._replace(rays=links.rays.take(np.lexsort((links.rays.excess_delay, links.rays.link))))
        own = slice(first_row, first_row + len(links.rays.link))
        met = slice(first_interaction, first_interaction + int(np.count_nonzero(links.rays.cluster)))
        rows["tx"][own], rows["rx"][own] = np.divmod(first_link + links.rays.link, len(rx))
        _fill(links, phases, rows[own], interactions[met], matrix[own])
        rows["first_interaction"][own] += first_interaction
        first_link, first_row, first_interaction = first_link + len(links.ends), own.stop, met.stop
    faces = np.zeros(interactions["item"].max(initial=-1) + 1, FACE)
    faces["surface"] = np.arange(len(faces))
    names = tuple(f"cluster {number + 1}" for number in range(len(faces)))
    tables = Tables(faces, np.zeros(0, WEDGE_ROW))
    records = PathRecords(Routes(rows, interactions), tables, (), names, gases=False, is_drawn=True)
    return result_type(matrix, frequency, tx, rx, records)


def _within_memory(parts: Iterable[Links], link_count: int) -> list[Links]:
    held, links, rays = [], 0, 0
    for part in parts:
        held.append(part)
        links, rays = links + len(part.ends), rays + len(part.rays.link)
        if (needed := rays / links * link_count * _BYTES_A_PATH) > memory_budget():
            raise InputError(
                f"the paths of {link_count:,} links would take {needed / 1e9:.3g} GB, over the memory budget of "
                f"{memory_budget() / 1e9:.3g} GB: draw them in parts with one seed, which gives the same links"
            )
    return held


def _fill(links: Links, phases: _RayPhases, rows: np.ndarray, interactions: np.ndarray, matrix: np.ndarray) -> None:
    rays, is_scattered = links.rays, links.rays.cluster > 0
    distance, line = distances_of(links.ends)[rays.link], np.take(links.ends[:, 3:] - links.ends[:, :3], rays.link, 0)
    length = distance + rays.excess_delay * SPEED_OF_LIGHT
    directions = direction(np.pi / 2 - rays.angles[:, ELEVATIONS], rays.angles[:, AZIMUTHS])
    matrix[:] = phases.matrices(links, length)

    direct = np.flatnonzero(~is_scattered)
    straight = line[direct] / distance[direct, None]
    directions[direct, 0], directions[direct, 1] = straight, -straight
    matrix[direct] = np.sqrt(rays.power[direct, None, None]) * (basis(-straight) @ basis(straight).swapaxes(1, 2))

    rows["length"], rows["departure"], rows["arrival"] = length, directions[:, 0], directions[:, 1]
    rows["interaction_count"], rows["first_interaction"] = is_scattered, starts_of(is_scattered.astype(np.int64))

    # A ray scatters where one bounce would give its delay and its direction of arrival.
    arrival = directions[:, 1]
    reach = (length**2 - distance**2) / (2 * (length + np.einsum("ni,ni->n", arrival, line))).clip(min=1e-12)
    nearest = np.minimum(_NEAREST_SCATTERER, length / 2)
    reach = np.clip(reach, nearest, length - nearest)
    points = links.ends[:, 3:].take(rays.link, axis=0) + reach[:, None] * arrival
    interactions["point"] = points.compress(is_scattered, axis=0)
    interactions["travelled"] = (length - reach)[is_scattered]
    interactions["kind"], interactions["item"] = Kind.DIFFUSE, rays.cluster[is_scattered] - 1
