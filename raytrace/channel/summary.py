"""Tables of metrics with one row a link, in order of transmitter and then receiver."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.channel import spreads
from raytrace.channel.antennas import Radiator
from raytrace.channel.arrays import Antennas
from raytrace.channel.coupling import in_link_order, link_of, path_power, radiators_of
from raytrace.channel.delay_domain import early, impulse_response, spacing_of, window_weights
from raytrace.channel.fading import rician_k_db
from raytrace.channel.mimo import capacity, xpr_db
from raytrace.channel.motion import doppler_shift
from raytrace.channel.noise import link_power
from raytrace.channel.sphere import angles
from raytrace.maps.power import local_means
from raytrace.paths import Paths
from raytrace.routes import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from raytrace.channel.campaign import Campaign

Table = dict[str, np.ndarray]

_DELAY_METRICS = (spreads.mean_delay, spreads.delay_spread, spreads.max_excess_delay, spreads.coherence_bandwidth)
_FALSE_ALARM = 0.01  # the chance that noise alone leaves any bin in a profile


def link_slices(paths: Paths) -> list[slice]:
    starts = np.searchsorted(link_of(paths), np.arange(len(paths.tx_positions) * len(paths.rx_positions) + 1))
    return list(map(slice, starts[:-1], starts[1:]))


def _links(transmitters: int, receivers: int) -> Table:
    return dict(zip(("tx", "rx"), np.indices((transmitters, receivers)).reshape(2, -1), strict=True))


def _distances(tx_positions: np.ndarray, rx_positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(tx_positions[:, None] - rx_positions, axis=-1).ravel()


def _columns(rows: list[dict[str, Any]]) -> Table:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def summary(
    paths: Paths,
    tx_antenna: Antennas = None,
    rx_antenna: Antennas = None,
    *,
    threshold_db: float | None = None,
    tx_velocity: ArrayLike | None = None,
    rx_velocity: ArrayLike | None = None,
) -> Table:
    """Every metric of each link's paths, as columns. Paths over `threshold_db` below the strongest are left out."""
    paths = in_link_order(paths)
    senders, receivers = radiators_of(paths, tx_antenna, rx_antenna)
    powers, shift = path_power(paths, senders, receivers), doppler_shift(paths, tx_velocity, rx_velocity)
    delay, matrix, direct = paths.delay, paths.matrix, paths.kind == "L"
    ends = {"departure": paths.departure, "arrival": paths.arrival}

    diffuse = np.strings.find(paths.kind, "S") >= 0
    diffracted = ~diffuse & (np.strings.strip(paths.kind, "LRT") != "")

    def row(link: slice, tx: int, rx: int) -> dict[str, Any]:
        power = spreads.kept(powers[link], threshold_db)
        gain = power.sum()
        if diffracted[link][power > 0].any():
            coherent = link.start + np.flatnonzero((power > 0) & ~diffuse[link])
            gain = power[diffuse[link]].sum() + _local_mean(paths[coherent], senders[tx], receivers[rx])
        figures = {
            "line_of_sight": direct[link].any(),
            "paths": np.count_nonzero(power),
            "path_loss_db": spreads.path_loss_db(gain),
            **{metric.__name__: metric(delay[link], power) for metric in _DELAY_METRICS},
            "doppler_spread": spreads.doppler_spread(shift[link], power),
            "k_factor_db": spreads.k_factor_db(power),
            "xpr_db": xpr_db(matrix[link] if threshold_db is None else matrix[link][power > 0]),
        }
        for end, directions in ends.items():
            for name, angle in zip(("zenith", "azimuth"), angles(directions[link]), strict=True):
                figures[f"{end}_{name}_spread_deg"] = np.degrees(spreads.angular_spread(angle, power))
            figures[f"{end}_fleury_spread"] = spreads.fleury_spread(directions[link], power)
        return figures

    table = _links(len(paths.tx_positions), len(paths.rx_positions))
    table["distance"] = _distances(paths.tx_positions, paths.rx_positions)
    return table | _columns(list(map(row, link_slices(paths), table["tx"], table["rx"])))


def _local_mean(paths: Paths, tx: Radiator, rx: Radiator) -> float:
    """One link's gain over its ports, as a map would add it: near a shadow's boundary, fields add and not powers."""
    wavenumber, total = 2 * np.pi * paths.frequency / SPEED_OF_LIGHT, 0.0
    heard = np.einsum("enp,npq->enq", rx._distinct_fields(paths.arrival), paths.matrix)
    # Each receiving element is passed as a link of its own.
    routes = paths[np.tile(np.arange(len(paths)), len(heard))]._routes
    links = np.repeat(np.arange(len(heard)), len(paths))
    for element, ports in zip(tx._elements, np.bincount(tx._element_of_port), strict=True):
        amplitudes = np.sum(heard * element.field(paths.departure), axis=-1).ravel()
        gains = local_means(routes, paths._tables, amplitudes, links, len(heard), wavenumber)[0]
        total += ports * gains @ np.bincount(rx._element_of_port)
    return total / (len(tx) * len(rx))


def profile(
    campaign: "Campaign", tx: int, rx: int, window: Any, oversampling: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """A link's delays and their mean power over the ports, scaled so that a path peaks at its own gain."""
    link, frequencies, total = campaign.response[rx, :, tx], campaign.frequencies, np.zeros(())
    start = early(earliest_delay(campaign, tx, rx), frequencies)
    for ports in link:
        delays, taps = impulse_response(ports, frequencies, window=window, oversampling=oversampling, start=start)
        total = total + np.mean(taps.real**2 + taps.imag**2, axis=0)
    return delays, total / len(link)


def earliest_delay(campaign: "Campaign", tx: int, rx: int) -> float:
    """Where a link's delays start. Those of a measurement may be counted from any zero, so it is not moved."""
    if campaign.paths is None:
        return 0.0
    reach = sum(np.linalg.norm(end._positions, axis=1).max() for end in campaign._antennas(tx, rx))
    return (
        float(np.linalg.norm(campaign.paths.tx_positions[tx] - campaign.paths.rx_positions[rx]) - reach)
        / SPEED_OF_LIGHT
    )


def campaign_table(campaign: "Campaign", threshold_db: float | None, window: Any, snr_db: float) -> Table:
    from scipy.special import gammainccinv

    response, frequencies = campaign.response, campaign.frequencies
    receivers, rx_ports, transmitters, tx_ports, _ = response.shape
    table = _links(transmitters, receivers)
    table |= {f"{end}_name": np.array(getattr(campaign, f"{end}_names"), object)[table[end]] for end in ("tx", "rx")}
    if campaign.tx_positions is not None and campaign.rx_positions is not None:
        table["distance"] = _distances(campaign.tx_positions, campaign.rx_positions)
    weights = window_weights(window, len(frequencies))
    noise, pairs = campaign.noise_power.T.ravel(), rx_ports * tx_ports
    signal = link_power(response).T.ravel() - noise
    # What is left of the noise's own power, within three of its deviations, is no signal.
    signal[signal < 3 * noise / np.sqrt(pairs * len(frequencies))] = 0
    table["path_loss_db"] = spreads.path_loss_db(signal[:, None])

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
        return {metric.__name__: metric(delays, power) for metric in _DELAY_METRICS}

    def fading_row(tx: int, rx: int, heard: bool) -> dict[str, Any]:
        link = response[rx, :, tx]
        # The fall of free space across the band is no fading.
        return {
            "rician_k_db": rician_k_db((link * frequencies).ravel()) if heard and link.size > 1 else np.nan,
            "capacity": capacity(link, snr_db) if heard else np.nan,
        }

    if spacing_of(frequencies):
        table |= _columns(list(map(delay_row, table["tx"], table["rx"], noise)))
    table |= _columns(list(map(fading_row, table["tx"], table["rx"], signal > 0)))
    if campaign.paths is not None:
        moves: Any = {"tx_velocity": campaign.tx_velocities, "rx_velocity": campaign.rx_velocities}
        truth = summary(campaign.paths, campaign.tx_antennas, campaign.rx_antennas, **moves)
        table |= {f"true_{name}": column for name, column in truth.items() if name not in ("tx", "rx", "distance")}
    return table
