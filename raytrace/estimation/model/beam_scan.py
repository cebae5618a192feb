"""Scanning an aperture over all directions, and saying which of them it confuses."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.estimation.model.aperture import Aperture, spiral

_WEIGHTS_AT_ONCE = 2_000_000
_MOST_WEIGHTS = 500_000_000
_RIVALS = 6


class Beams:
    """A grid of directions, fine enough that no path falls between its beams."""

    def __init__(self, aperture: Aperture) -> None:
        self.aperture = aperture
        self.step = min(0.25, 0.63 / max(aperture.sharpness, 1e-9))  # loses a tenth of the power halfway
        if self._count() * aperture.ports > _WEIGHTS_AT_ONCE:
            self.step *= 2
        if self._count() * aperture.ports > _MOST_WEIGHTS or self._count() > _WEIGHTS_AT_ONCE:
            width = 2 * aperture.reach * aperture.carrier
            raise InputError(
                f"an array {width:,.0f} wavelengths wide has too many beams to search: are its positions in metres?"
            )
        self.directions = self._grid()
        self._kept: dict[float, np.ndarray] = {}

    def _count(self) -> int:
        axes = len(self.aperture.axes) if self.aperture.alike else 3
        return math.ceil((1, 2 / self.step + 1, math.pi / self.step**2, 4 * math.pi / self.step**2)[axes])

    def _grid(self) -> np.ndarray:
        aperture, count = self.aperture, self._count()
        if not aperture.alike or len(aperture.axes) == 3:
            sphere = spiral(count)
            return aperture.fold(sphere[sphere @ aperture.side >= 0])
        if aperture.freedom < 2:
            return aperture.fold(np.linspace(-1, 1, count)[:, None] * aperture.axes.sum(axis=0))
        radii = np.linspace(0, 1, math.ceil(1 / self.step) + 1)
        counts = np.ceil(2 * np.pi * radii / self.step).astype(int).clip(1)
        disc = np.concatenate([r * np.exp(2j * np.pi * np.arange(n) / n) for r, n in zip(radii, counts, strict=True)])
        return aperture.fold(np.stack([disc.real, disc.imag], axis=1) @ aperture.axes)

    def _weights(self, directions: np.ndarray, frequency: float) -> np.ndarray:
        """(N, polarizations, ports), in single precision, whose sines are several times as quick."""
        phases = (directions @ self.aperture.offsets.T * (-2 * np.pi * frequency / SPEED_OF_LIGHT)).astype(np.float32)
        weights = np.empty(phases.shape, np.complex64)
        weights.real, weights.imag = np.cos(phases), np.sin(phases)
        pattern = self.aperture.pattern(directions[:1] if self.aperture.alike else directions)
        return weights[:, None] * pattern.conj().swapaxes(1, 2).astype(np.complex64)

    def _grid_weights(self, frequency: float) -> Iterator[np.ndarray]:
        size = _WEIGHTS_AT_ONCE // self.aperture.ports
        if len(self.directions) <= size:
            if frequency not in self._kept:
                self._kept[frequency] = self._weights(self.directions, frequency)
            yield self._kept[frequency]
        else:
            for start in range(0, len(self.directions), size):
                yield self._weights(self.directions[start : start + size], frequency)

    def scan(self, snapshots: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The (directions, N) power of (frequencies, ports, looks, N) snapshots, summed over frequencies and looks."""
        return sum(  # type: ignore[return-value]
            np.concatenate([_power(weights, snapshot) for weights in self._grid_weights(frequency)])
            for snapshot, frequency in zip(snapshots.astype(np.complex64), frequencies, strict=True)
        )

    def peak(self, power: np.ndarray, snapshots: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, float]:
        """The best direction and its power, given one column of a `scan` and its (frequencies, ports, looks) data.

        Several beams are followed uphill, since the grid may favour a side lobe.
        """
        aperture = self.aperture
        best = self.directions[np.argsort(power)[-_RIVALS:]]
        stencil = np.array(list(product((0, -1, 1), repeat=aperture.freedom)), float)
        snapshots = snapshots.astype(np.complex64)[..., None]
        for step in self.step / np.array([2, 4, 8])[: 3 if aperture.freedom else 1]:
            near = aperture.fold(best[:, None] + step * stencil @ aperture.tangents(best))
            pairs = zip(snapshots, frequencies, strict=True)
            powers = np.sum([_power(self._weights(near.reshape(-1, 3), f), each) for each, f in pairs], axis=0)
            powers = powers.reshape(len(best), -1)
            best = near[np.arange(len(best)), powers.argmax(axis=1)]
        return best[powers.max(axis=1).argmax()], float(powers.max())

    @cached_property
    def ambiguities(self) -> tuple[str, ...]:
        """Sentences that go on from "the array"."""
        aperture, found = self.aperture, []
        if aperture.freedom == 0 and aperture.ports > aperture.polarizations:
            found.append("has all its elements alike and in one place, so it tells no direction")
        if len(aperture.axes) == 1:
            found.append(
                f"is a line, so it tells only the angle from its axis {_shown(aperture.axes[0])}: azimuth and "
                f"elevation are ambiguous, and each direction is given on the side of {_shown(aperture.side)}"
            )
        if len(aperture.axes) == 2:
            found.append(
                "is planar, so a direction and its mirror image in that plane are ambiguous: "
                f"each is given on the side of {_shown(aperture.side)}"
            )
        if aperture.freedom and self._has_grating_lobes():
            found.append(
                "answers alike to directions far apart, which leaves them ambiguous: "
                f"space its elements by at most half a wavelength, {SPEED_OF_LIGHT / aperture.carrier / 2:.3g} m"
            )
        return tuple(found)

    def _has_grating_lobes(self) -> bool:
        aperture, carrier = self.aperture, np.array([self.aperture.carrier])
        probes = aperture.fold(spiral(24))
        snapshots = aperture.steering(probes, carrier)[:, :, :1].T.swapaxes(1, 2)
        powers, twins = self.scan(snapshots, carrier), 0
        for index, probe in enumerate(probes):
            far = aperture.cells_apart(self.directions, probe) > 1
            twin, power = self.peak(powers[:, index] * far, snapshots[..., index], carrier)
            twins += bool(power > 0.97 and aperture.cells_apart(twin, probe) > 0.7)
        return twins > 4  # half a wavelength confuses the two ends of an axis, and that alone is no fault


def _power(weights: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    ports, _, count = snapshots.shape
    beams = (weights.reshape(-1, ports) @ snapshots.reshape(ports, -1)).reshape(len(weights), -1, count)
    return np.sum(beams.real**2 + beams.imag**2, axis=1)


def _shown(vector: np.ndarray) -> str:
    axis = int(np.argmax(np.abs(vector)))
    if abs(vector[axis]) > 1 - 1e-9:
        return f"{'+' if vector[axis] > 0 else '-'}{'xyz'[axis]}"
    return f"({', '.join(f'{part + 0.0:g}' for part in vector.round(2))})"
