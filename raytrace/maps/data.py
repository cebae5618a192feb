"""The numbers of a coverage map."""

from dataclasses import dataclass

import numpy as np

from raytrace.base.units import format_frequency
from raytrace.maps.choices import NOISE_DBM, checked_noise


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoverageData:
    """All of `Coverage`, which describes the fields, except its files and pictures."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    cell: float
    height: float
    gain_db: np.ndarray
    delay_spread: np.ndarray
    line_of_sight: np.ndarray
    outdoor: np.ndarray
    frequency: float
    tx_positions: np.ndarray
    names: tuple[str, ...]
    power_dbm: np.ndarray
    crs: str | None = None

    def __repr__(self) -> str:
        grid = f"{len(self.x)} × {len(self.y)} cells of {self.cell:g} m"
        return f"<Coverage: {len(self.gain_db)} tx, {grid}, {format_frequency(self.frequency)}>"

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells in metres: x0, y0, x1, y1."""
        half = self.cell / 2
        return float(self.x[0] - half), float(self.y[0] - half), float(self.x[-1] + half), float(self.y[-1] + half)

    @property
    def received_power_dbm(self) -> np.ndarray:
        """(tx, y, x): each transmitter's power plus its gain."""
        return self.gain_db + self.power_dbm[:, None, None]

    @property
    def best_server(self) -> np.ndarray:
        """(y, x): the index of the transmitter that is received best, or -1 where none is received."""
        power = self.received_power_dbm
        return np.where(np.isneginf(power.max(axis=0)), -1, power.argmax(axis=0))

    def sinr_db(self, *, noise_dbm: float = NOISE_DBM) -> np.ndarray:
        """The best server's power over the noise and all other transmitters, which are taken to share its channel.

        Args:
            noise_dbm: the receiver's noise power. The default is that of 20 MHz with a noise figure of 7 dB.

        Returns:
            The ratio in dB, as (y, x). It is −inf where no path arrives.
        """
        power = self.received_power_dbm
        best = power.max(axis=0)
        np.put_along_axis(power, power.argmax(axis=0)[None], -np.inf, axis=0)
        return best - 10 * np.log10(10 ** (checked_noise(noise_dbm) / 10) + np.sum(10 ** (power / 10), axis=0))
