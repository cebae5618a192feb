"""A sounding campaign over time, with its snapshots and its files."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.files.extensions import PICTURES, format_of
from raytrace.files.npz import read_arrays
from raytrace.results.campaign import Campaign
from raytrace.results.paths import Paths
from raytrace.sounding.npz import KIND, VERSION, campaign_from
from raytrace.sounding.over_time import TimedData, snapshot_fields
from raytrace.sounding.timed_files import save_timed, timed_from, write_timed_mat

FORMATS = (".npz", ".mat", *PICTURES)


@dataclass(frozen=True, eq=False, repr=False)
class CampaignOverTime(TimedData):
    """What `sound` gives for a list of times. The campaign of one instant is a snapshot.

    Attributes:
        times: (T,) in seconds, ascending.
        response: complex gains as (time, rx, rx port, tx, tx port, frequency).
        frequencies: (F,) in hertz.
        tx_antennas: one for each transmitter.
        rx_antennas: one for each receiver.
        tx_names: one for each transmitter.
        rx_names: one for each receiver.
        noise_power: the variance of a sample's noise, as (rx, tx). It is the same at all times.
    """

    def snapshot(self, index: int) -> Campaign:
        """The campaign of one instant, for metrics, estimators and files.

        Args:
            index: into `times`.

        Returns:
            Its responses, with the radios' positions and velocities and the true paths of that instant.
        """
        return Campaign(**snapshot_fields(self, index))

    def metrics(self, snapshot: int, **options: Any) -> dict[str, np.ndarray]:
        """Each link's metrics at one instant.

        Args:
            snapshot: the index into `times`.
            **options: the keywords of `Campaign.metrics`.

        Returns:
            Columns by name, as `Campaign.metrics` gives them.
        """
        return self.snapshot(snapshot).metrics(**options)

    def save(self, path: FilePath) -> None:
        """Write the campaign in the format of the file's extension.

        Args:
            path: .npz, which `load_campaign` reads back whole; .mat; or a picture of the power against time and of the
                delay–Doppler spectrum.
        """
        extension = format_of(path, FORMATS)
        if extension == ".npz":
            save_timed(path, self)
        elif extension == ".mat":
            write_timed_mat(path, self)
        else:
            from raytrace.plots.over_time import draw_over_time  # matplotlib is slow to load

            draw_over_time(path, self)


def load_campaign(path: FilePath) -> Any:
    """Read a stored campaign.

    Args:
        path: an .npz file that `save` or `raytrace sound` wrote.

    Returns:
        The Campaign, with its antennas and any true paths; or the CampaignOverTime, if it has times.
    """
    version, arrays = read_arrays(path, KIND, VERSION)
    if "times" in arrays:
        return timed_from(version, arrays, CampaignOverTime, Paths)
    return campaign_from(version, arrays, Campaign, Paths)
