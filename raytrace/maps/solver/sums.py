"""The sums of a cell's paths, for each of the beams that a transmitter is mapped with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.paths.local_mean import first_port, first_ports, local_means
from raytrace.propagation.field.matrices import matrices
from raytrace.propagation.records import Routes
from raytrace.propagation.search.mechanisms import SearchSettings

MOMENTS = 3  # the sums of power, of power times length, and of power times length squared


class Receiver(NamedTuple):
    """Its field is scaled to a peak of 1, since the search bounds what is left to find by an isotropic receiver."""

    antenna: Radiator  # mapped as its first port
    scale: float

    def field(self, directions: np.ndarray) -> np.ndarray:
        return self.scale * first_port(self.antenna, directions)


class Transmitter(NamedTuple):
    position: np.ndarray  # in the scene
    beams: Sequence[Radiator]  # each is mapped as its first port
    receiver: Receiver | None = None  # None is isotropic and vertical

    def amplitudes(self, routes: Routes, matrices: np.ndarray) -> np.ndarray:
        """(paths, beams) at the receiver, from (paths, 2, 2) matrices."""
        received = matrices[:, 0]
        if self.receiver is not None:
            received = np.einsum("np,npq->nq", self.receiver.field(routes.rows["arrival"]), matrices)
        sent = first_ports(self.beams, routes.rows["departure"])
        return received[:, :1] * sent[..., 0] + received[:, 1:] * sent[..., 1]

    def powers(self, routes: Routes, matrices: np.ndarray) -> np.ndarray:
        amplitudes = self.amplitudes(routes, matrices)
        return amplitudes.real**2 + amplitudes.imag**2


class CellValues(NamedTuple):
    gain_db: np.ndarray  # (cells, beams)
    delay_spread: np.ndarray  # (cells, beams)
    line_of_sight: np.ndarray  # (cells,)

    def put(self, cells: np.ndarray, values: "CellValues") -> None:
        for layer, some in zip(self, values, strict=True):
            layer[cells] = some


def moments_of(powers: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(paths, beams, MOMENTS)."""
    return powers[:, :, None] * np.column_stack([np.ones(len(lengths)), lengths, lengths**2])[:, None]


def sum_cells(
    settings: SearchSettings, transmitter: Transmitter, count: int, routes: Routes, remainder: np.ndarray | None = None
) -> CellValues:
    """The local means of a run's routes. A `remainder`, (cells, beams, MOMENTS), is added to them in power."""
    rows, tables, tx = routes.rows, settings.prepared.tables, transmitter.position
    matrix = settings.weakened(tx, routes, matrices(routes, tables, settings.band)[:, 0])
    cells, wavenumber = np.ascontiguousarray(rows["rx"]), settings.band.wavenumbers[0]
    gains, spreads = np.empty((2, count, len(transmitter.beams)))
    for beam, amplitudes in enumerate(transmitter.amplitudes(routes, matrix).T):
        gain, spread = local_means(routes, tables, amplitudes, cells, count, wavenumber, tx - settings.prepared.origin)
        if remainder is not None:
            powers = amplitudes.real**2 + amplitudes.imag**2
            mean = np.bincount(cells, powers * rows["length"], count) / (np.bincount(cells, powers, count) + 1e-300)
            gain, spread = _with_remainder(gain, mean, spread * SPEED_OF_LIGHT, remainder[:, beam])
        gains[:, beam], spreads[:, beam] = gain, spread
    with np.errstate(divide="ignore"):
        gain_db = 10 * np.log10(gains)
    return CellValues(gain_db, spreads, np.bincount(cells[rows["interaction_count"] == 0], minlength=count) > 0)


def _with_remainder(
    gain: np.ndarray, mean: np.ndarray, deviation: np.ndarray, remainder: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gain and the delay spread of two sets of paths together, by the law of total variance."""
    other_gain = remainder[:, 0]
    other_mean, other_square = (remainder[:, 1:] / (other_gain[:, None] + 1e-300)).T
    share = other_gain / (gain + other_gain + 1e-300)
    within = (1 - share) * deviation**2 + share * (other_square - other_mean**2).clip(min=0)
    return gain + other_gain, np.sqrt(within + share * (1 - share) * (mean - other_mean) ** 2) / SPEED_OF_LIGHT
