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
from raytrace.sounding.npz import read_campaign, save_campaign


class Campaign(CampaignData):
    """What `sound` and `load_campaign` give. Build one round measured responses to use its metrics, plots and files.

    Attributes:
        response: (rx, rx port, tx, tx port, frequency). One sweep, or one link's (rx port, tx port, frequency), is
            given the missing axes.
        tx_antennas, rx_antennas: one a position. Ports of which nothing is said are isotropic and at one point.
        tx_positions, rx_positions: (N, 3), or None if unknown.
        paths: the true paths, or None.
        noise_power: the variance of a sample's noise as (rx, tx); 0 if there is none, or it is unknown.
    """

    if TYPE_CHECKING:
        paths: Paths | None

    def metrics(
        self, *, threshold_db: float | None = 30.0, window: Any = "hann", snr_db: float = 20.0
    ) -> dict[str, np.ndarray]:
        """Columns with one row a link: from the responses, and as `true_*` from all of the paths.

        The delay metrics come from the profile's bins that are within `threshold_db` of its peak and clear of the
        noise. `snr_db` is that of the capacity.
        """
        return campaign_table(self, threshold_db, window, snr_db)

    def save(self, path: FilePath) -> None:
        """Write by the extension: .npz, which loads back whole; .mat; .csv; Touchstone, such as .s2p; or a picture."""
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


def load_campaign(path: FilePath) -> Campaign:
    """Read the .npz file that `Campaign.save` or `raytrace sound` wrote."""
    return read_campaign(path, Campaign, Paths)
