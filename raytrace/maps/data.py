"""The numbers of a coverage map."""

from dataclasses import dataclass

import numpy as np

from raytrace.base.units import format_frequency
from raytrace.maps.choices import NOISE_DBM, checked_noise


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoverageData:
    """All of `Coverage` except its files and pictures."""

    x: np.ndarray  # (x,) cell centres, ascending
    y: np.ndarray  # (y,)
    z: np.ndarray  # (y, x) where each cell's receiver stands
    cell: float
    height: float  # above the terrain, or above z = 0
    gain_db: np.ndarray  # (tx, y, x), with the transmitter's antenna; -inf where no path arrives
    delay_spread: np.ndarray  # (tx, y, x) RMS, in seconds; 0 where no path arrives
    line_of_sight: np.ndarray  # (tx, y, x) bool
    outdoor: np.ndarray  # (y, x) bool; False under a roof
    frequency: float
    tx_positions: np.ndarray  # (tx, 3)
    names: tuple[str, ...]  # (tx,)
    power_dbm: np.ndarray  # (tx,)
    crs: str | None = None  # the projection that x and y are in, for pyproj or a GIS, if the scene has one

    def __repr__(self) -> str:
        grid = f"{len(self.x)} × {len(self.y)} cells of {self.cell:g} m"
        return f"<Coverage: {len(self.gain_db)} tx, {grid}, {format_frequency(self.frequency)}>"

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells: x0, y0, x1, y1."""
        half = self.cell / 2
        return float(self.x[0] - half), float(self.y[0] - half), float(self.x[-1] + half), float(self.y[-1] + half)

    @property
    def received_power_dbm(self) -> np.ndarray:
        """(tx, y, x)"""
        return self.gain_db + self.power_dbm[:, None, None]

    @property
    def best_server(self) -> np.ndarray:
        """(y, x): the index of the transmitter that is received best, or -1 where none is received."""
        power = self.received_power_dbm
        return np.where(np.isneginf(power.max(axis=0)), -1, power.argmax(axis=0))

    def sinr_db(self, *, noise_dbm: float = NOISE_DBM) -> np.ndarray:
        """(y, x): the best server over the noise and all other transmitters, which are taken to share its channel.

        The default noise is that of 20 MHz with a noise figure of 7 dB.
        """
        power = self.received_power_dbm
        best = power.max(axis=0)
        np.put_along_axis(power, power.argmax(axis=0)[None], -np.inf, axis=0)
        return best - 10 * np.log10(10 ** (checked_noise(noise_dbm) / 10) + np.sum(10 ** (power / 10), axis=0))
