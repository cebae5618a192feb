"""A sounding campaign, with its metrics and its files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.files.extensions import PICTURES, campaign_format
from raytrace.files.touchstone_writer import write_touchstone
from raytrace.results.paths import Paths
from raytrace.sounding.data import CampaignData
from raytrace.sounding.export import write_mat, write_samples
from raytrace.sounding.metrics import campaign_table
from raytrace.sounding.npz import save_campaign


class Campaign(CampaignData):
    """What `sound` and `load_campaign` give. Build one round measured responses to use its metrics, plots and files.

    Args:
        response: complex gains as (rx, rx port, tx, tx port, frequency). One sweep, or one link's (rx port, tx port,
            frequency), is given the missing axes.
        frequencies: (F,), the tones in hertz.
        tx_antenna: an antenna or an array, or a list with one for each transmitter. With None, the ports are isotropic
            and at one point.
        rx_antenna: the same for the receivers.
        paths: the true paths, if they are known. They give the positions.
        tx_positions: (tx, 3) in metres, if they are known.
        rx_positions: (rx, 3) in metres, if they are known.
        tx_names: one for each transmitter. None numbers them from "tx0".
        rx_names: one for each receiver. None numbers them from "rx0".
        tx_velocity: in m/s, (3,) or one for each transmitter. None is at rest.
        rx_velocity: the same for the receivers.
        noise_power: the variance of a sample's noise, as one number or (rx, tx). It is 0 if there is none, or it is
            unknown.

    Attributes:
        response: with all five axes.
        frequencies: (F,) in hertz.
        tx_antennas: one for each transmitter.
        rx_antennas: one for each receiver.
        paths: the true paths, or None.
        tx_positions: (tx, 3) in metres, or None.
        rx_positions: (rx, 3) in metres, or None.
        tx_names: one for each transmitter.
        rx_names: one for each receiver.
        tx_velocities: (tx, 3) in m/s.
        rx_velocities: (rx, 3) in m/s.
        noise_power: (rx, tx).
    """

    if TYPE_CHECKING:
        paths: Paths | None

    def metrics(
        self, *, threshold_db: float | None = 30.0, window: Any = "hann", snr_db: float = 20.0
    ) -> dict[str, np.ndarray]:
        """Each link's metrics from its response, and as `true_*` from all of its paths.

        Args:
            threshold_db: the delay metrics come from the profile's bins that are within this many dB of its peak and
                clear of the noise. None keeps all that are clear of the noise.
            window: that of the profile, as in `metrics.delay_profile`.
            snr_db: the signal-to-noise ratio at which the capacity is taken.

        Returns:
            Columns by name, with one row a link, in order of transmitter and then receiver. They are in metres, seconds
            and hertz, unless a name ends in `_db` or `_deg`. The capacity is in bit/s/Hz.
        """
        return campaign_table(self, threshold_db, window, snr_db)

    def save(self, path: FilePath) -> None:
        """Write the campaign in the format of the file's extension.

        Args:
            path: .npz, which `load_campaign` reads back whole; .mat; .csv; Touchstone, such as .s2p; or a picture.
        """
        write_campaign(path, self)


def write_campaign(path: FilePath, campaign: Campaign) -> list[Path]:
    """The files written."""
    extension = campaign_format(path)
    if extension == ".npz":
        save_campaign(path, campaign)
    elif extension == ".mat":
        write_mat(path, campaign)
    elif extension == ".csv":
        write_samples(path, campaign)
    elif extension in PICTURES:
        from raytrace.plots.campaign import draw_campaign  # matplotlib is slow to load

        draw_campaign(path, campaign, campaign.metrics())
    else:
        return write_touchstone(path, campaign.response, campaign.frequencies)
    return [Path(path)]
