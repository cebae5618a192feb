"""A campaign over time: a response at each instant, and the traces that those came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from raytrace.analysis.delay_domain import early, impulse_response, spacing_of, window_weights
from raytrace.antennas.antenna import Radiator
from raytrace.base.checks import whole_number
from raytrace.base.errors import InputError
from raytrace.channel.later import paths_after
from raytrace.paths.data import PathData
from raytrace.sounding.data import CampaignData
from raytrace.sounding.metrics import earliest_delay
from raytrace.sounding.noise import link_power


class Stretch(NamedTuple):
    """The snapshots that share one trace. The radios keep their velocities throughout."""

    snapshots: slice
    paths: PathData
    tx_velocities: np.ndarray
    rx_velocities: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class TimedData:
    """All of `CampaignOverTime`, which describes the fields, except its snapshots, files and pictures."""

    times: np.ndarray
    response: np.ndarray
    frequencies: np.ndarray
    tx_antennas: tuple[Radiator, ...]
    rx_antennas: tuple[Radiator, ...]
    tx_names: tuple[str, ...]
    rx_names: tuple[str, ...]
    noise_power: np.ndarray
    _stretches: tuple[Stretch, ...]

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<CampaignOverTime: response {self.response.shape}, {self.times[0]:g} to {self.times[-1]:g} s>"

    @property
    def tx_positions(self) -> np.ndarray:
        """(time, tx, 3) in metres."""
        return np.concatenate(
            [self._along(each, each.paths.tx_positions, each.tx_velocities) for each in self._stretches]
        )

    @property
    def rx_positions(self) -> np.ndarray:
        """(time, rx, 3) in metres."""
        return np.concatenate(
            [self._along(each, each.paths.rx_positions, each.rx_velocities) for each in self._stretches]
        )

    @property
    def gain_db(self) -> np.ndarray:
        """(time, rx, tx): the mean power of each link's samples over its ports and tones, noise included."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10([link_power(snapshot) for snapshot in self.response])

    def delay_doppler(
        self, tx: int = 0, rx: int = 0, *, window: Any = "hann"
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One link's power by Doppler shift and delay. The times and the tones must be evenly spaced.

        Args:
            tx: the transmitter's index.
            rx: the receiver's index.
            window: over the tones and over the times, by name, as in `metrics.delay_profile`.

        Returns:
            The delays in seconds; the shifts in hertz, positive where a path shortens; and the (shift, delay) linear
            power, as a mean over the ports. A steady path peaks at its own gain.
        """
        tx, rx = whole_number(tx, "tx", 0, len(self.tx_names) - 1), whole_number(rx, "rx", 0, len(self.rx_names) - 1)
        if not (interval := spacing_of(self.times)) or not spacing_of(self.frequencies):
            raise InputError("a delay–Doppler spectrum needs evenly spaced times and tones, and two or more of each")
        traced = (CampaignData(**_fields(self, each.snapshots.start, each, each.paths)) for each in self._stretches)
        start = early(min(earliest_delay(each, tx, rx) for each in traced), self.frequencies)
        weights, link, total = window_weights(window, len(self)), self.response[:, rx, :, tx], np.zeros(())
        for ports in np.ndindex(link.shape[1:3]):
            delays, taps = impulse_response(
                link[:, *ports], self.frequencies, window=window, oversampling=2, start=start
            )
            total = total + np.abs(np.fft.fft(taps * weights[:, None], 2 * len(self), axis=0)) ** 2
        power = np.fft.fftshift(total, axes=0) / (weights.sum() ** 2 * link.shape[1] * link.shape[2])
        return delays, np.fft.fftshift(np.fft.fftfreq(2 * len(self), interval)), power

    def _along(self, stretch: Stretch, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        return positions + elapsed_in(stretch, self.times)[:, None, None] * velocities


def traced_among(snapshots: slice) -> int:
    """The snapshot of a stretch at which it is traced: the middle one, so that the paths stray least."""
    return (snapshots.start + snapshots.stop - 1) // 2


def stretches_of(campaign: TimedData) -> Sequence[Stretch]:
    return campaign._stretches  # noqa: SLF001


def elapsed_in(stretch: Stretch, times: np.ndarray) -> np.ndarray:
    """The seconds from a stretch's trace to each of its snapshots."""
    return times[stretch.snapshots] - times[traced_among(stretch.snapshots)]


def snapshot_fields(campaign: TimedData, index: int) -> dict[str, Any]:
    """The arguments of the campaign of one instant."""
    index = whole_number(index, "snapshot", -len(campaign), len(campaign) - 1) % len(campaign)
    stretch = next(each for each in stretches_of(campaign) if index < each.snapshots.stop)
    seconds = float(campaign.times[index] - campaign.times[traced_among(stretch.snapshots)])
    paths = paths_after(stretch.paths, seconds, stretch.tx_velocities, stretch.rx_velocities)
    return _fields(campaign, index, stretch, paths)


def _fields(campaign: TimedData, index: int, stretch: Stretch, paths: PathData) -> dict[str, Any]:
    return {
        **{name: getattr(campaign, name) for name in ("frequencies", "tx_names", "rx_names", "noise_power")},
        "response": campaign.response[index],
        "paths": paths,
        "tx_antenna": campaign.tx_antennas,
        "rx_antenna": campaign.rx_antennas,
        "tx_velocity": stretch.tx_velocities,
        "rx_velocity": stretch.rx_velocities,
    }
