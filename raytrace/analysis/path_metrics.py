"""The metrics of traced paths, with one row a link, in order of transmitter and then receiver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.analysis import spreads
from raytrace.analysis.mimo import xpr_db
from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.array import Antennas
from raytrace.antennas.directions import angles
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.channel.coupling import in_link_order, link_of, path_power, radiators_of
from raytrace.channel.motion import doppler_shift
from raytrace.paths.data import PathData, records_of
from raytrace.paths.local_mean import local_means

Table = dict[str, np.ndarray]

DELAY_METRICS = (spreads.mean_delay, spreads.delay_spread, spreads.max_excess_delay)


def link_slices(paths: PathData) -> list[slice]:
    starts = np.searchsorted(link_of(paths), np.arange(len(paths.tx_positions) * len(paths.rx_positions) + 1))
    return list(map(slice, starts[:-1], starts[1:]))


def link_columns(transmitters: int, receivers: int) -> Table:
    return dict(zip(("tx", "rx"), np.indices((transmitters, receivers)).reshape(2, -1), strict=True))


def link_distances(tx_positions: np.ndarray, rx_positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(tx_positions[:, None] - rx_positions, axis=-1).ravel()


def as_columns(rows: list[dict[str, Any]]) -> Table:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def summary(
    paths: PathData,
    tx_antenna: Antennas = None,
    rx_antenna: Antennas = None,
    *,
    threshold_db: float | None = None,
    tx_velocity: ArrayLike | None = None,
    rx_velocity: ArrayLike | None = None,
) -> Table:
    """Every metric of each link's paths.

    Args:
        paths: what `trace` or `load_paths` gives.
        tx_antenna: an antenna or an array, or a list with one for each transmitter. None is isotropic and vertical.
        rx_antenna: the same for the receivers.
        threshold_db: paths more than this many dB below their link's strongest are left out. None keeps all.
        tx_velocity: in m/s, (3,) or one for each transmitter. None is at rest.
        rx_velocity: the same for the receivers.

    Returns:
        Columns by name, with one row a link, in order of transmitter and then receiver. They are in metres, seconds and
        hertz, unless a name ends in `_db` or `_deg`.
    """
    paths = in_link_order(paths)
    senders, receivers = radiators_of(paths, tx_antenna, rx_antenna)
    powers, shift = path_power(paths, senders, receivers), doppler_shift(paths, tx_velocity, rx_velocity)
    delay, matrix, direct = paths.delay, paths.matrix, paths.kind == "L"
    ends = {"departure": paths.departure, "arrival": paths.arrival}

    diffuse = np.strings.find(paths.kind, "S") >= 0

    def row(link: slice, tx: int, rx: int) -> dict[str, Any]:
        power = spreads.kept(powers[link], threshold_db)
        gain = power.sum()
        coherent = link.start + np.flatnonzero((power > 0) & ~diffuse[link])
        if len(coherent) > 1:
            gain = power[diffuse[link]].sum() + _local_mean(paths[coherent], senders[tx], receivers[rx])
        figures = {
            "line_of_sight": direct[link].any(),
            "paths": np.count_nonzero(power),
            "path_loss_db": spreads.path_loss_db(gain),
            **{metric.__name__: metric(delay[link], power) for metric in DELAY_METRICS},
            "coherence_bandwidth": spreads.coherence_bandwidth(delay[link], power),
            "doppler_spread": spreads.doppler_spread(shift[link], power),
            "k_factor_db": spreads.k_factor_db(power),
            "xpr_db": xpr_db(matrix[link] if threshold_db is None else matrix[link][power > 0]),
        }
        for end, directions in ends.items():
            for name, angle in zip(("zenith", "azimuth"), angles(directions[link]), strict=True):
                figures[f"{end}_{name}_spread_deg"] = np.degrees(spreads.angular_spread(angle, power))
            figures[f"{end}_fleury_spread"] = spreads.fleury_spread(directions[link], power)
        return figures

    table = link_columns(len(paths.tx_positions), len(paths.rx_positions))
    table["distance"] = link_distances(paths.tx_positions, paths.rx_positions)
    return table | as_columns(list(map(row, link_slices(paths), table["tx"], table["rx"])))


def _local_mean(paths: PathData, tx: Radiator, rx: Radiator) -> float:
    """One link's gain over its ports, as a map would add it: rays that run together add as fields."""
    wavenumber, total = 2 * np.pi * paths.frequency / SPEED_OF_LIGHT, 0.0
    records, sending, receiving = records_of(paths), ports_of(tx), ports_of(rx)
    heard = np.einsum("enp,npq->enq", receiving.distinct_fields(paths.arrival), paths.matrix)
    # Each receiving element is passed as a link of its own.
    routes = records.routes.take(np.tile(np.arange(len(paths)), len(heard)))
    links = np.repeat(np.arange(len(heard)), len(paths))
    source = paths.tx_positions[paths.tx[0]]
    for element, ports in zip(sending.elements, sending.ports_per_element, strict=True):
        amplitudes = np.sum(heard * element.field(paths.departure), axis=-1).ravel()
        gains = local_means(routes, records.tables, amplitudes, links, len(heard), wavenumber, source)[0]
        total += ports * gains @ receiving.ports_per_element
    return total / (len(tx) * len(rx))
