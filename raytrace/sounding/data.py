"""A sounding campaign: responses, the radios that took them and, if they were traced, the true paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Radiator
from raytrace.antennas.array import Antennas, Array, per_position, port_count
from raytrace.base.checks import finite_array, tones, vectors
from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency
from raytrace.channel.coupling import in_link_order
from raytrace.channel.motion import velocities_of
from raytrace.paths.data import PathData


class CampaignData:
    """All of `Campaign`, which describes the fields, except its metrics, files and pictures."""

    def __init__(
        self,
        response: ArrayLike,
        frequencies: ArrayLike,
        tx_antenna: Antennas = None,
        rx_antenna: Antennas = None,
        *,
        paths: PathData | None = None,
        tx_positions: ArrayLike | None = None,
        rx_positions: ArrayLike | None = None,
        tx_names: Sequence[str] | None = None,
        rx_names: Sequence[str] | None = None,
        tx_velocity: ArrayLike | None = None,
        rx_velocity: ArrayLike | None = None,
        noise_power: ArrayLike = 0.0,
    ) -> None:
        self.frequencies = tones(frequencies)
        self.response = _five_axes(finite_array(response, "response", complex), len(self.frequencies))
        receivers, rx_ports, transmitters, tx_ports, _ = self.response.shape
        self.tx_antennas = _antennas(tx_antenna, transmitters, tx_ports, "tx_antenna")
        self.rx_antennas = _antennas(rx_antenna, receivers, rx_ports, "rx_antenna")
        self.paths = None if paths is None else in_link_order(paths)
        if paths is not None:
            if tx_positions is not None or rx_positions is not None:
                raise InputError("the paths give the positions, so leave out tx_positions and rx_positions")
            tx_positions, rx_positions = paths.tx_positions, paths.rx_positions
        self.tx_positions = _positions(tx_positions, transmitters, "tx_positions")
        self.rx_positions = _positions(rx_positions, receivers, "rx_positions")
        self.tx_names, self.rx_names = _names(tx_names, transmitters, "tx"), _names(rx_names, receivers, "rx")
        self.tx_velocities = velocities_of(tx_velocity, transmitters, "tx_velocity")
        self.rx_velocities = velocities_of(rx_velocity, receivers, "rx_velocity")
        noise = finite_array(noise_power, "noise_power")
        if noise.shape not in ((), (receivers, transmitters)) or (noise < 0).any():
            raise InputError(f"noise_power must be one linear power, or ({receivers}, {transmitters}) of them")
        self.noise_power = np.broadcast_to(noise, (receivers, transmitters))

    def __repr__(self) -> str:
        band = " to ".join(map(format_frequency, (self.frequencies.min(), self.frequencies.max())))
        truth = "" if self.paths is None else f", {len(self.paths):,} true paths"
        return f"<Campaign: response {self.response.shape}, {band}{truth}>"


def _five_axes(response: np.ndarray, count: int) -> np.ndarray:
    if response.ndim not in (1, 3, 5) or not response.size or response.shape[-1] != count:
        raise InputError(
            f"response must be (rx, rx port, tx, tx port, frequency), (rx port, tx port, frequency) or one sweep, "
            f"with {count} frequencies and no empty axis, but its shape is {response.shape}"
        )
    return np.expand_dims(response, {1: (0, 1, 2, 3), 3: (0, 2), 5: ()}[response.ndim])


def _antennas(given: Antennas, count: int, ports: int, name: str) -> tuple[Radiator, ...]:
    radiators = per_position(Array(np.zeros((ports, 3))) if given is None and ports > 1 else given, count, name)
    if port_count(radiators, name) != ports:
        raise InputError(f"{name} has {len(radiators[0])} ports, but the response has {ports}")
    return tuple(radiators)


def _positions(given: ArrayLike | None, count: int, name: str) -> np.ndarray | None:
    if given is None:
        return None
    positions = np.atleast_2d(vectors(given, name))
    if positions.shape != (count, 3):
        raise InputError(f"{name} must be ({count}, 3) to match the response, not {positions.shape}")
    return positions


def _names(given: Any, count: int, end: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{end}{n}" for n in range(count))
    if np.ndim(given) != 1 or len(given) != count:
        raise InputError(f"{end}_names must list {count} names, one for each position")
    return tuple(map(str, given))
