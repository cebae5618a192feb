"""One link's power over azimuth and delay, for its picture."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from raytrace.analysis.delay_domain import delay_profile, early
from raytrace.analysis.path_metrics import link_slices
from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.directions import angles, direction
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.channel.coupling import path_power
from raytrace.sounding.data import CampaignData
from raytrace.sounding.metrics import earliest_delay

_AZIMUTHS = np.radians(np.arange(-179, 180, 2))
_MOST_DELAYS = 400
_MOST_FAR_PORTS = 8


class Spectrum(NamedTuple):
    end: str  # "arrival" or "departure"
    beamformed: bool
    azimuths: np.ndarray
    delays: np.ndarray
    power: np.ndarray  # (azimuth, delay)


def angle_delay_spectrum(campaign: CampaignData, tx: int, rx: int, window: Any, last: float) -> Spectrum | None:
    """Up to the delay `last`: from level beams at the end that resolves azimuth better, or else from the true paths."""
    sender, receiver = campaign.tx_antennas[tx], campaign.rx_antennas[rx]
    link, frequencies, start = campaign.response[rx, :, tx], campaign.frequencies, earliest_delay(campaign, tx, rx)
    if max(_places(sender), _places(receiver)) == 1:
        return _of_paths(campaign, tx, rx, last)
    end, array = ("arrival", receiver) if _places(receiver) >= _places(sender) else ("departure", sender)
    link = link.swapaxes(0, 1) if end == "arrival" else link
    link = link[:: -(-len(link) // _MOST_FAR_PORTS)]
    rows = []
    for towards in direction(np.pi / 2, _AZIMUTHS):
        fields = array.field(towards)
        phases = np.exp(-2j * np.pi * np.outer(ports_of(array).positions @ towards / SPEED_OF_LIGHT, frequencies))
        # Not scaled by the gain that way, or the picture would show most where the array hears least.
        beams = fields.conj().T @ (link * phases)
        delays, power = delay_profile(beams, frequencies, window=window, start=start)
        count = int(np.clip(np.searchsorted(delays, last) + 1, 2, len(delays)))
        starts = np.arange(0, count, -(-count // _MOST_DELAYS))
        rows.append(np.maximum.reduceat(power.sum(axis=(0, 1))[:count], starts))
    middles = delays[starts] + (delays[starts[1]] - delays[1]) / 2
    return Spectrum(end, True, _AZIMUTHS, middles, np.array(rows)) if np.any(rows) else None


def _places(radiator: Radiator) -> int:
    """How many ports differ in their place in the plan or in their bearing."""
    ports = ports_of(radiator)
    bearings = np.array([element.facing[0] for element in ports.elements])[ports.element_of_port]
    return len(np.unique(np.column_stack([ports.positions[:, :2].round(9), bearings]), axis=0))


def _of_paths(campaign: CampaignData, tx: int, rx: int, last: float) -> Spectrum | None:
    if campaign.paths is None:
        return None
    paths = campaign.paths[link_slices(campaign.paths)[tx * len(campaign.rx_names) + rx]]
    first = early(earliest_delay(campaign, tx, rx), campaign.frequencies)
    edges = np.radians(np.arange(-180, 181, 2)), np.linspace(first, last, _MOST_DELAYS)
    weights = path_power(paths, campaign.tx_antennas, campaign.rx_antennas)
    power = np.histogram2d(angles(paths.arrival)[1], paths.delay, edges, weights=weights)[0]
    power = gaussian_filter(power, 1.2, mode=("wrap", "constant"))  # or a lone path would be one dot
    azimuths, delays = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
    return Spectrum("arrival", False, azimuths, delays, power) if power.any() else None
