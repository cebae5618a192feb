"""The metrics of a campaign's responses, with one row a link."""

from typing import Any

import numpy as np

from raytrace.analysis import spreads
from raytrace.analysis.delay_domain import early, impulse_response, spacing_of, window_weights
from raytrace.analysis.fading import rician_k_db
from raytrace.analysis.mimo import capacity
from raytrace.analysis.path_metrics import DELAY_METRICS, Table, as_columns, link_columns, link_distances, summary
from raytrace.antennas.antenna import ports_of
from raytrace.antennas.beam import at_frequency, elements_of
from raytrace.antennas.peak_gain import peak_gains_db
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.sounding.data import CampaignData
from raytrace.sounding.noise import link_power

_LAGS_A_TONE = 16
_FALSE_ALARM = 0.01  # the chance that noise alone leaves any bin in a profile


def profile(
    campaign: CampaignData, tx: int, rx: int, window: Any, oversampling: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """A link's delays and their mean power over the ports, scaled so that a path peaks at its own gain."""
    link, frequencies, total = campaign.response[rx, :, tx], campaign.frequencies, np.zeros(())
    start = early(earliest_delay(campaign, tx, rx), frequencies)
    for ports in link:
        delays, taps = impulse_response(ports, frequencies, window=window, oversampling=oversampling, start=start)
        total = total + np.mean(taps.real**2 + taps.imag**2, axis=0)
    return delays, total / len(link)


def earliest_delay(campaign: CampaignData, tx: int, rx: int) -> float:
    """Where a link's delays start. Those of a measurement may be counted from any zero, so it is not moved."""
    if campaign.paths is None:
        return 0.0
    reach = sum(ports_of(elements_of(end)).reach for end in (campaign.tx_antennas[tx], campaign.rx_antennas[rx]))
    return (
        float(np.linalg.norm(campaign.paths.tx_positions[tx] - campaign.paths.rx_positions[rx]) - reach)
        / SPEED_OF_LIGHT
    )


def _coherence(power: np.ndarray, weights: np.ndarray) -> float:
    """In steps between tones, the lag at which a profile's correlation falls to ½, with the window's own taken out."""
    if not power.any():
        return np.nan
    fine = _LAGS_A_TONE * len(power)
    taper = np.abs(np.fft.rfft(np.fft.fftshift(np.abs(np.fft.fft(weights, len(power))) ** 2), fine))
    known = np.logical_and.accumulate(taper > taper[0] / 5)  # at longer lags the window leaves too little to tell
    correlation = np.abs(np.fft.rfft(power, fine))[known] / taper[known] * (taper[0] / power.sum())
    if not (below := int(np.argmax(correlation < 0.5))):
        return np.inf
    return float(np.interp(0.5, correlation[[below, below - 1]], [below, below - 1])) / _LAGS_A_TONE


def campaign_table(campaign: CampaignData, threshold_db: float | None, window: Any, snr_db: float) -> Table:
    from scipy.special import gammainccinv

    response, frequencies = campaign.response, campaign.frequencies
    receivers, rx_ports, transmitters, tx_ports, _ = response.shape
    table = link_columns(transmitters, receivers)
    table |= {f"{end}_name": np.array(getattr(campaign, f"{end}_names"), object)[table[end]] for end in ("tx", "rx")}
    if campaign.tx_positions is not None and campaign.rx_positions is not None:
        table["distance"] = link_distances(campaign.tx_positions, campaign.rx_positions)
    weights = window_weights(window, len(frequencies))
    noise, pairs = campaign.noise_power.T.ravel(), rx_ports * tx_ports
    signal = link_power(response).T.ravel() - noise
    # What is left of the noise's own power, within three of its deviations, is no signal.
    signal[signal < 3 * noise / np.sqrt(pairs * len(frequencies))] = 0
    table["path_loss_db"] = spreads.path_loss_db(signal[:, None])
    ends = (at_frequency(end, float(frequencies.mean())) for end in (campaign.tx_antennas, campaign.rx_antennas))
    table["antenna_gain_db"] = np.add.outer(*map(peak_gains_db, ends)).ravel()

    def delay_row(tx: int, rx: int, variance: float) -> dict[str, Any]:
        delays, power = profile(campaign, tx, rx, weights)
        floor = (
            variance
            * (weights @ weights)
            / weights.sum() ** 2
            * gammainccinv(pairs, _FALSE_ALARM / len(delays))
            / pairs
        )
        power = spreads.kept(np.where(power > floor, power, 0), threshold_db)
        row = {metric.__name__: metric(delays, power) for metric in DELAY_METRICS}
        return row | {"coherence_bandwidth": _coherence(power, weights) / (len(delays) * (delays[1] - delays[0]))}

    def fading_row(tx: int, rx: int, heard: bool) -> dict[str, Any]:
        link = response[rx, :, tx]
        # The fall of free space across the band is no fading.
        return {
            "rician_k_db": rician_k_db((link * frequencies).ravel()) if heard and link.size > 1 else np.nan,
            "capacity": capacity(link, snr_db) if heard else np.nan,
        }

    if spacing_of(frequencies):
        table |= as_columns(list(map(delay_row, table["tx"], table["rx"], noise)))
    table |= as_columns(list(map(fading_row, table["tx"], table["rx"], signal > 0)))
    if campaign.paths is not None:
        moves: Any = {"tx_velocity": campaign.tx_velocities, "rx_velocity": campaign.rx_velocities}
        truth = summary(campaign.paths, campaign.tx_antennas, campaign.rx_antennas, **moves)
        table |= {f"true_{name}": column for name, column in truth.items() if name not in ("tx", "rx", "distance")}
    return table


def loss_groups(table: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The distances and the losses without the antennas' peak gains, split by line of sight where that is known."""
    usable = np.isfinite(table["path_loss_db"]) & (table.get("distance", 0) > 0)
    clear, loss = table.get("true_line_of_sight"), table["path_loss_db"] + table["antenna_gain_db"]
    groups = (
        {"all links": usable} if clear is None else {"line of sight": usable & clear, "obstructed": usable & ~clear}
    )
    return {name: (table["distance"][rows], loss[rows]) for name, rows in groups.items() if rows.any()}
