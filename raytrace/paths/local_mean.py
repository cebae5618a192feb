"""Local means: the gain and the delay spread that a link has on average over its fast fading.

This file applies the antennas to the paths. `coherent_sum` says which paths then add in power, and which as fields.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.antennas.antenna import Antenna, Radiator, ports_of
from raytrace.antennas.array import per_position
from raytrace.antennas.beam import at_frequency, fields_of_one_array
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.paths.coherent_sum import power_moments
from raytrace.paths.data import PathData, records_of
from raytrace.propagation.records import Routes, Tables

_PLAIN = Antenna()


def link_gains(paths: PathData, tx_antennas: Any = None, rx_antennas: Any = None) -> np.ndarray:
    """(tx, rx) linear local-mean gains. Each antenna argument is one for all positions, or a list with one for each."""
    return link_means(paths, path_amplitudes(paths, tx_antennas, rx_antennas))[0]


def path_amplitudes(paths: PathData, tx_antennas: Any = None, rx_antennas: Any = None) -> np.ndarray:
    """(N,) between the first ports, without the delay's phase."""
    senders = at_frequency(per_position(tx_antennas, len(paths.tx_positions), "tx_antenna"), paths.frequency)
    receivers = at_frequency(per_position(rx_antennas, len(paths.rx_positions), "rx_antenna"), paths.frequency)
    sent, received = _by_position(senders, paths.tx, paths.departure), _by_position(receivers, paths.rx, paths.arrival)
    return np.einsum("ni,nij,nj->n", received, paths.matrix, sent)


def link_means(paths: PathData, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(tx, rx) linear gains and RMS delay spreads."""
    shape = len(paths.tx_positions), len(paths.rx_positions)
    links, (rows, interactions) = paths.tx.astype(np.int64) * shape[1] + paths.rx, records_of(paths).routes[:2]
    if (np.diff(links) < 0).any():
        order = np.argsort(links, kind="stable")
        links, rows, amplitudes = links[order], rows.take(order), amplitudes[order]
    wavenumber = 2 * math.pi * paths.frequency / SPEED_OF_LIGHT
    tx = np.repeat(paths.tx_positions, shape[1], axis=0)
    gains, spreads = local_means(
        Routes(rows, interactions), records_of(paths).tables, amplitudes, links, math.prod(shape), wavenumber, tx
    )
    return gains.reshape(shape), spreads.reshape(shape)


def first_port(antenna: Radiator, directions: np.ndarray) -> np.ndarray:
    """(N, 2): the field along θ̂ and φ̂. An array or a dual antenna counts as its first port."""
    if antenna == _PLAIN:
        return np.broadcast_to(np.array([1, 0], complex), (len(directions), 2))
    return ports_of(antenna).element(0).field(directions)


def first_ports(antennas: Sequence[Radiator], directions: np.ndarray) -> np.ndarray:
    """(N, antennas, 2): `first_port` of each. The beams of one array share the work on its elements."""
    if len(antennas) == 1:
        return first_port(antennas[0], directions)[:, None]
    if (shared := fields_of_one_array(antennas, directions)) is not None:
        return shared
    return np.stack([first_port(antenna, directions) for antenna in antennas], axis=1)


def _by_position(antennas: Sequence[Radiator], position: np.ndarray, directions: np.ndarray) -> np.ndarray:
    fields = np.empty((len(position), 2), complex)
    identities = np.array([id(antenna) for antenna in antennas], np.uint64)
    for identity, antenna in {id(antenna): antenna for antenna in antennas}.items():
        own = identities[position] == identity
        fields[own] = first_port(antenna, directions[own])
    return fields


def local_means(
    routes: Routes,
    tables: Tables,
    amplitudes: np.ndarray,
    links: np.ndarray,
    count: int,
    wavenumber: float,
    tx: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each of `count` links' gain and RMS delay spread. `links` ascends; `amplitudes` lack the delay's phase.

    `tx` is the transmitter of all the links, or of each, in the coordinates of the routes' interactions.
    """
    firsts = np.searchsorted(links, np.arange(count + 1))
    tx = np.array(np.broadcast_to(tx, (count, 3)), float, order="C")
    gains, variances = power_moments(routes, tables, amplitudes, firsts, wavenumber, tx)
    return gains, np.sqrt(variances) / SPEED_OF_LIGHT
