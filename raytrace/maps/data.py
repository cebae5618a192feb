"""The numbers of a coverage map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency
from raytrace.maps.choices import NOISE_DBM, OPTIONAL_LAYERS, Threshold, checked_noise, checked_threshold


class Shares(NamedTuple):
    """Shares of a map's area, from 0 to 1. One is NaN if the map has no such cell.

    Attributes:
        total: of all the cells.
        outdoor: of those under the sky.
        indoor: of those under a roof.
    """

    total: float
    outdoor: float
    indoor: float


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
    channels: tuple[str, ...] = ()
    entry_loss: str | None = None
    _optional_layers: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self)["channels"] = self.channels or ("",) * len(self.gain_db)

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

    @property
    def best_beam(self) -> np.ndarray:
        """(tx, y, x): the index of each transmitter's best beam in its codebook, or -1 where no path arrives."""
        return np.where(np.isneginf(self.gain_db), -1, self._optional_layers.get("beam", 0))

    @property
    def deviation_db(self) -> np.ndarray:
        """(tx, y, x): in a calibrated map, the standard deviation of a measurement. It is 0 where no path arrives."""
        if "deviation" not in self._optional_layers:
            raise InputError("only a calibrated map has a deviation: make one with Calibration.coverage")
        return self._optional_layers["deviation"]

    def sinr_db(self, *, noise_dbm: float = NOISE_DBM) -> np.ndarray:
        """The best server's power over the noise and the other transmitters on its channel.

        Args:
            noise_dbm: the receiver's noise power. The default is that of 20 MHz with a noise figure of 7 dB.

        Returns:
            The ratio in dB, as (y, x). It is −inf where no path arrives.
        """
        power = self.received_power_dbm
        best, server = power.max(axis=0), power.argmax(axis=0)
        channel = np.unique(self.channels, return_inverse=True)[1]
        power[channel[:, None, None] != channel[server]] = -np.inf
        np.put_along_axis(power, server[None], -np.inf, axis=0)
        return best - 10 * np.log10(10 ** (checked_noise(noise_dbm) / 10) + np.sum(10 ** (power / 10), axis=0))

    def passes(self, threshold: Threshold, *, noise_dbm: float = NOISE_DBM) -> np.ndarray:
        """Judge each cell by its best server.

        Args:
            threshold: the least received power in dBm; or the least "power", "sinr" or "gain" by name, as in
                {"power": -95, "sinr": 3}, all of which must be reached.
            noise_dbm: the receiver's noise power, for the SINR.

        Returns:
            Whether each cell reaches it, as (y, x). A cell that no path reaches fails.
        """
        passing = np.ones(self.outdoor.shape, bool)
        for name, least in checked_threshold(threshold).items():
            if name == "sinr":
                passing &= self.sinr_db(noise_dbm=noise_dbm) >= least
            else:
                values = self.gain_db if name == "gain" else self.received_power_dbm
                passing &= np.take_along_axis(values, self.best_server[None], axis=0)[0] >= least
        return passing

    def chance_above(self, threshold: Threshold) -> np.ndarray:
        """In a calibrated map, how likely a measurement of each cell's best server is to reach a threshold.

        Args:
            threshold: the least received power in dBm; or the least "power", "gain" or both by name.

        Returns:
            The chance from 0 to 1, as (y, x). It is 0 where no path arrives.
        """
        from scipy.special import ndtr

        levels = checked_threshold(threshold)
        if "sinr" in levels:
            raise InputError("the chance is of a power or a gain, not of the SINR")
        values = {"power": self.received_power_dbm, "gain": self.gain_db}
        margins = np.min([values[name] - least for name, least in levels.items()], axis=0)
        return np.take_along_axis(ndtr(margins / np.maximum(self.deviation_db, 1e-9)), self.best_server[None], axis=0)[
            0
        ]

    def share_above(self, threshold: Threshold, *, noise_dbm: float = NOISE_DBM) -> Shares:
        """How much of the map's area reaches a threshold.

        Args:
            threshold: as in `passes`.
            noise_dbm: the receiver's noise power, for the SINR.

        Returns:
            The shares `total`, `outdoor` and `indoor`, from 0 to 1.
        """
        passing = self.passes(threshold, noise_dbm=noise_dbm)
        parts = passing, passing[self.outdoor], passing[~self.outdoor]
        return Shares(*(float(part.mean()) if part.size else math.nan for part in parts))


AnyCoverage = TypeVar("AnyCoverage", bound=CoverageData)


def optional_layers_of(coverage: CoverageData) -> Mapping[str, np.ndarray]:
    """The (tx, y, x) values of those of OPTIONAL_LAYERS that a map holds."""
    return coverage._optional_layers  # noqa: SLF001


def with_layer(coverage: AnyCoverage, name: str, values: np.ndarray) -> AnyCoverage:
    """A copy that also holds one of OPTIONAL_LAYERS, whose (tx, y, x) values have no NaN."""
    assert name in OPTIONAL_LAYERS and values.shape == coverage.gain_db.shape
    return replace(coverage, _optional_layers={**optional_layers_of(coverage), name: values})
