"""What an array at one end of a link can tell about a direction and a polarisation."""

import math
from functools import cached_property

import numpy as np

from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.directions import basis
from raytrace.base.constants import SPEED_OF_LIGHT

_RIM = 1 - 1e-10
_FLAT = 1e-3  # wavelengths RMS: an array thinner than this has no extent along that axis
_NUDGE = 1e-6


def spiral(count: int) -> np.ndarray:
    """Directions spread evenly over the sphere."""
    z = 1 - (2 * np.arange(count) + 1) / count
    azimuth, level = np.arange(count) * np.pi * (3 - math.sqrt(5)), np.sqrt(1 - z**2)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), z], axis=1)


PROBES = spiral(96)


def boresight(radiator: Radiator) -> np.ndarray:
    """Where the gain is greatest, with +x preferred among equals."""
    directions = np.concatenate([np.eye(3), -np.eye(3), spiral(2000)])
    gain = np.sum(np.abs(ports_of(radiator).distinct_fields(directions)) ** 2, axis=(0, 2))
    return directions[np.argmax(gain >= gain.max() * (1 - 1e-9))]


class Aperture:
    """An array about its own centre, at a carrier.

    `axes` spans the components of a direction that it measures: none, one (a line), two (a plane) or all three. The
    rest of a direction is put along `side`. `freedom` counts the angles, and `polarizations` is 1 or 2.
    """

    def __init__(self, radiator: Radiator, carrier: float) -> None:
        self.radiator, self.carrier, self.ports = radiator, carrier, len(radiator)
        self.centre = radiator.positions.mean(axis=0)
        self.offsets = radiator.positions - self.centre
        self.reach = float(np.linalg.norm(self.offsets, axis=1).max()) / SPEED_OF_LIGHT
        self.spread = self.offsets.T @ self.offsets / self.ports * (2 * np.pi * carrier / SPEED_OF_LIGHT) ** 2

        fields = radiator.field(PROBES)
        coherence = fields.swapaxes(1, 2) @ fields.conj()
        weak, strong = np.linalg.eigvalsh(coherence).sum(axis=0)
        self.polarizations = 2 if weak > 0.01 * strong else 1
        usual = np.linalg.eigh(coherence.sum(axis=0))[1][:, 1]
        self._usual = usual * np.exp(-1j * np.angle(usual[np.argmax(np.abs(usual) > 0.5)]))
        # A pattern that all elements share only scales a path, so it is left out until the fit is done.
        self.alike = len(ports_of(radiator).elements) == self.polarizations
        self.axes, self.side = self._measured_axes()
        self.freedom = min(len(self.axes), 2)

    def _measured_axes(self) -> tuple[np.ndarray, np.ndarray]:
        variances, principal = np.linalg.eigh(self.spread)
        rank = int(np.sum(variances > (2 * np.pi * _FLAT) ** 2))
        front = boresight(self.radiator)
        if self.alike and rank == 0:
            return np.empty((0, 3)), front
        if self.alike and rank == 1:
            line = principal[:, 2]
            across = (np.cross(np.cross(line, towards), line) for towards in (front, *np.eye(3)))
            side = next(each for each in across if np.linalg.norm(each) > 0.1)
            return line[None], side / np.linalg.norm(side)
        for normal in (*np.eye(3)[::-1], *principal.T) if rank < 3 else ():
            if normal @ self.spread @ normal <= (2 * np.pi * _FLAT) ** 2 and self._mirrors(normal):
                lean = normal @ front if abs(normal @ front) > 0.05 else normal[np.argmax(np.abs(normal))]
                return basis(normal), normal * np.sign(lean) + 0.0
        return np.eye(3), np.zeros(3)

    def _mirrors(self, normal: np.ndarray) -> bool:
        here, there = self.pattern(PROBES), self.pattern(PROBES - 2 * np.outer(PROBES @ normal, normal))
        shared = np.sum(np.abs(here.conj().swapaxes(1, 2) @ there) ** 2)
        return bool(shared > (1 - 1e-6) * np.sum(np.abs(here) ** 2))

    def copolar(self, directions: np.ndarray) -> np.ndarray:
        """The unit polarisation, (N, 2), to which a path's one amplitude refers: vertical, if there are two."""
        if self.polarizations == 2:
            return np.tile([1.0 + 0j, 0], (len(directions), 1))
        fields = ports_of(self.radiator).distinct_fields(directions)
        along = np.einsum("enp,en->np", fields, fields.conj() @ self._usual)
        size = np.linalg.norm(along, axis=1, keepdims=True)
        return np.where(size > 0, along / np.where(size > 0, size, 1), self._usual)

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        """Orthonormal columns, (N, ports, polarizations), that span what the ports' patterns make of any wave."""
        if self.alike:
            own = np.eye(self.polarizations)[ports_of(self.radiator).element_of_port]
            return np.broadcast_to(own / np.sqrt(own.sum(axis=0)), (len(directions), *own.shape))
        fields = self.radiator.field(directions)
        if self.polarizations == 1:
            fields = fields @ self.copolar(directions).conj()[..., None]
        powers, vectors = np.linalg.eigh(fields.conj().swapaxes(1, 2) @ fields)
        sizes = np.sqrt(np.maximum(powers, 1e-12 * powers[:, -1:] + 1e-200))
        return fields @ (vectors / sizes[:, None]) @ vectors.conj().swapaxes(1, 2)

    def _phases(self, directions: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return (directions @ self.offsets.T)[..., None, None] * (2j * np.pi / SPEED_OF_LIGHT * frequencies)

    def steering(self, directions: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The response to each direction, as (N, ports, polarizations, frequencies)."""
        return self.pattern(directions)[..., None] * np.exp(self._phases(directions, frequencies))

    def slopes(self, directions: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The derivatives of `steering` along the `tangents`, as (N, freedom, ports, polarizations, frequencies)."""
        tangents, pattern = self.tangents(directions), self.pattern(directions)
        slopes = self._phases(tangents, frequencies) * pattern[:, None, ..., None]
        for index in range(0 if self.alike else self.freedom):
            behind = self.pattern(self.fold(directions - _NUDGE * tangents[:, index]))
            slopes[:, index] += (pattern - behind)[..., None] / _NUDGE
        return slopes * np.exp(self._phases(directions, frequencies))[:, None]

    def tangents(self, directions: np.ndarray) -> np.ndarray:
        """The (N, freedom, 3) ways to move a direction. For a line or a plane they lie in it, the first outwards.

        Angles would not do there: at the rim the response stands still as they change.
        """
        if len(self.axes) == 3:
            return basis(directions)
        if not self.freedom:
            return np.empty((len(directions), 0, 3))
        within = directions @ self.axes.T
        within[np.linalg.norm(within, axis=1) < 1e-12, 0] = 1
        outwards = within / np.linalg.norm(within, axis=1, keepdims=True) @ self.axes
        return np.stack([outwards, np.cross(self.side, outwards)][: self.freedom], axis=1)

    def fold(self, vectors: np.ndarray) -> np.ndarray:
        """The unit vector that stands for all that the array cannot tell from each of these."""
        within = vectors @ self.axes.T
        size = np.linalg.norm(within, axis=-1, keepdims=True)
        if len(self.axes) == 3:
            return within / size
        kept = np.minimum(size, _RIM)
        return within * (kept / np.maximum(size, 1e-300)) @ self.axes + np.sqrt(1 - kept**2) * self.side

    def moved(self, directions: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return self.fold(directions + np.einsum("na,nai->ni", steps, self.tangents(directions)))

    def on_rim(self, directions: np.ndarray) -> np.ndarray:
        return (directions @ self.side < 2e-5) & (len(self.axes) in (1, 2))

    @cached_property
    def sharpness(self) -> float:
        """The RMS change of the unit response for a unit step of direction, along the axis where it is greatest."""
        geometric = float(np.linalg.eigvalsh(self.spread)[-1])
        if self.alike:
            return math.sqrt(geometric)
        here, there = self.pattern(PROBES)[:, None], np.stack([self._nudged(0), self._nudged(1)], axis=1)
        change = there - here @ (here.conj().swapaxes(2, 3) @ there)
        squares = np.sum(np.abs(change) ** 2, axis=(2, 3)).max(axis=1) / 1e-6 / self.polarizations
        return math.sqrt(geometric + np.percentile(squares, 90))

    def _nudged(self, axis: int) -> np.ndarray:
        return self.pattern(PROBES + 1e-3 * basis(PROBES)[:, axis])

    def cells_apart(self, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        """The distance between directions in resolution cells: one is λ/L in the cosine along an aperture L."""
        difference = self.fold(these) - self.fold(those)
        from_patterns = max(0.0, self.sharpness**2 - np.linalg.eigvalsh(self.spread)[-1])
        variance = np.sum(difference @ (self.spread + from_patterns * np.eye(3)) * difference, axis=-1)
        return np.sqrt(3 * np.maximum(variance, 0)) / np.pi

    def looks(self, level: float) -> float:
        """How many independent directions noise has in which to pass `level`, by Rice's formula."""
        per_unit = self.sharpness * math.sqrt(level / math.pi)
        return 1 + (0, 2 * per_unit, math.pi * per_unit * (1 + per_unit), 4 * math.pi * per_unit**2)[len(self.axes)]
