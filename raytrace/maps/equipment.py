"""The antennas, powers and channels that a map is made with, checked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raytrace.antennas.antenna import Antenna, Radiator
from raytrace.antennas.array import per_position
from raytrace.antennas.beam import Beam, at_frequency, feed_of
from raytrace.antennas.peak_gain import peak_gains_db
from raytrace.base.checks import finite_array
from raytrace.base.errors import InputError
from raytrace.maps.solver.sums import Receiver, Transmitter
from raytrace.scene.parts.radio import Radio, channel_name


class Equipment(NamedTuple):
    """One of each for every transmitter, and the receiving antenna."""

    names: tuple[str, ...]
    codebooks: list[list[Radiator]]  # of one entry, for a plain antenna
    power_dbm: np.ndarray
    channels: tuple[str, ...]
    rx_antenna: Radiator

    def transmitters(self, sites: np.ndarray, frequency: float) -> tuple[list[Transmitter], float]:
        """What the solver takes, and the receiving antenna's peak gain in dB, which the solver leaves out."""
        receiver, peak_db = None, 0.0
        if self.rx_antenna != Antenna():
            (antenna,) = at_frequency([self.rx_antenna], frequency)
            peak_db = float(peak_gains_db([antenna])[0])
            receiver = Receiver(antenna, 10 ** (-peak_db / 20))
        pairs = zip(sites, self.codebooks, strict=True)
        return [Transmitter(site, at_frequency(beams, frequency), receiver) for site, beams in pairs], peak_db


def equipment_of(radios: Sequence[Radio], antenna: Any, power_dbm: Any, channel: Any, rx_antenna: Any) -> Equipment:
    """Each argument that is not None replaces the radios' own."""
    count = len(radios)
    powers = finite_array([radio.power_dbm for radio in radios] if power_dbm is None else power_dbm, "power_dbm")
    if powers.shape not in ((), (1,), (count,)):
        raise InputError(f"power_dbm must be one number or {count}, but its shape is {powers.shape}")
    channels = [radio.channel for radio in radios] if channel is None else channel
    channels = list(channels) if isinstance(channels, list | tuple | np.ndarray) else [channels] * count
    if len(channels) != count:
        raise InputError(f"channel must be one for all, or a list of {count}, not of {len(channels)}")
    (receiving,) = per_position(rx_antenna, 1, "rx_antenna")
    if isinstance(receiving, Beam) and len(receiving) > 1:
        raise InputError("rx_antenna must be one antenna or beam, not a codebook")
    return Equipment(
        names=tuple(radio.name or f"tx{index}" for index, radio in enumerate(radios)),
        codebooks=_codebooks([radio.antenna for radio in radios] if antenna is None else antenna, count),
        power_dbm=np.broadcast_to(powers, count).copy(),
        channels=tuple(map(channel_name, channels)),
        rx_antenna=receiving,
    )


def _codebooks(given: Any, count: int) -> list[list[Radiator]]:
    """A list of beams is a codebook, where it stands for one transmitter."""
    listed = list(given) if isinstance(given, list | tuple) else [given] * count
    if count == 1 and len(listed) > 1 and all(isinstance(each, Beam) for each in listed):
        listed = [listed]
    if len(listed) != count:
        raise InputError(f"antenna lists {len(listed)} antennas for {count} positions")
    entries = [
        per_position(each, len(each) if each and isinstance(each, list | tuple) else 1, "antenna") for each in listed
    ]
    return [[beam for antenna in entry for beam in _beams_of(antenna)] for entry in entries]


def _beams_of(antenna: Radiator) -> list[Radiator]:
    if not isinstance(antenna, Beam):
        return [antenna]
    return [Beam(feed_of(antenna).single(index)) for index in range(len(antenna))]
