"""Paths as given antennas see them, at the traced frequency."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Radiator, ports_of
from raytrace.antennas.array import Antennas, per_position, port_count
from raytrace.antennas.beam import at_frequency
from raytrace.antennas.sionna_order import PORT_ORDERS, sionna_order
from raytrace.base.checks import choice, finite_array, whole_number
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.memory import allocate
from raytrace.channel.later import unshadowed
from raytrace.channel.motion import closing_rates
from raytrace.paths.data import AnyPaths, PathData, checked_paths

PATHS_AT_ONCE = 4096


def link_of(paths: PathData) -> np.ndarray:
    """Each path's index into the flattened (tx, rx) links."""
    return paths.tx.astype(np.int64) * len(paths.rx_positions) + paths.rx


def in_link_order(paths: AnyPaths) -> AnyPaths:
    """As traced paths are, unless they were picked by indices."""
    link = link_of(checked_paths(paths))
    return paths if (np.diff(link) >= 0).all() else paths[np.argsort(link, kind="stable")]


def checked_times(times: ArrayLike | None) -> np.ndarray:
    instants = np.atleast_1d(finite_array(0.0 if times is None else times, "times"))
    if instants.ndim != 1:
        raise InputError(f"times must be one list, but the shape is {instants.shape}")
    return instants


def radiators_of(paths: PathData, tx_antenna: Antennas, rx_antenna: Antennas) -> tuple[list[Radiator], list[Radiator]]:
    """One for each position of each end, as it is at the traced frequency."""
    tx, rx = wideband_radiators_of(paths, tx_antenna, rx_antenna)
    return at_frequency(tx, paths.frequency), at_frequency(rx, paths.frequency)


def wideband_radiators_of(
    paths: PathData, tx_antenna: Antennas, rx_antenna: Antennas
) -> tuple[list[Radiator], list[Radiator]]:
    """One for each position of each end. Beams are left as they are."""
    return (
        per_position(tx_antenna, len(checked_paths(paths).tx_positions), "tx_antenna"),
        per_position(rx_antenna, len(paths.rx_positions), "rx_antenna"),
    )


def batches(
    paths: PathData, tx: list[Radiator], rx: list[Radiator], most: int = PATHS_AT_ONCE
) -> Iterator[tuple[np.ndarray, Radiator, Radiator]]:
    """The indices of some paths at a time, in order of link, with the two antennas that they share."""
    tx_of, rx_of = paths.tx, paths.rx
    pair = _labels(tx)[tx_of] * len(rx) + _labels(rx)[rx_of]
    order = np.lexsort((rx_of, tx_of, pair))
    for alike in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1):
        for start in range(0, len(alike), most):
            yield alike[start : start + most], tx[tx_of[alike[0]]], rx[rx_of[alike[0]]]


def whole_links(
    paths: PathData, tx: list[Radiator], rx: list[Radiator]
) -> Iterator[tuple[np.ndarray, Radiator, Radiator]]:
    """As `batches`, but no link is cut: each holds one long link, or several short ones."""
    link = link_of(paths)
    for alike, sender, receiver in batches(paths, tx, rx, max(len(paths), 1)):
        firsts = np.flatnonzero(np.diff(link[alike], prepend=-1))
        cuts = firsts[1:][np.diff(firsts // PATHS_AT_ONCE) > 0]
        yield from ((index, sender, receiver) for index in np.split(alike, cuts))


def _labels(radiators: list[Radiator]) -> np.ndarray:
    """One number for those that are equal. Comparing is slow, so each object is compared once."""
    kinds: dict[Radiator, int] = {}
    by_object = {key: kinds.setdefault(each, len(kinds)) for key, each in {id(r): r for r in radiators}.items()}
    return np.array([by_object[id(radiator)] for radiator in radiators], np.int64)


def path_power(paths: PathData, tx_antenna: Antennas = None, rx_antenna: Antennas = None) -> np.ndarray:
    """Each path's gain through given antennas, at the traced frequency.

    Args:
        paths: what `trace` or `load_paths` gives.
        tx_antenna: an antenna or an array, or a list with one for each transmitter. None is isotropic and vertical.
        rx_antenna: the same for the receivers.

    Returns:
        (N,) linear power gains, each the mean over all pairs of ports.
    """
    power = np.zeros(len(checked_paths(paths)))
    matrix, departure, arrival = paths.matrix, paths.departure, paths.arrival
    for index, tx, rx in batches(paths, *radiators_of(paths, tx_antenna, rx_antenna)):
        sent, received = _coherency(tx, departure[index]), _coherency(rx, arrival[index])
        arriving = matrix[index] @ sent @ matrix[index].conj().swapaxes(1, 2)
        power[index] = np.maximum(np.sum(received * arriving, axis=(1, 2)).real, 0)
    return power


def _coherency(radiator: Radiator, directions: np.ndarray) -> np.ndarray:
    total = np.zeros((len(directions), 2, 2), complex)
    ports = ports_of(radiator)
    for element, count in zip(ports.elements, ports.ports_per_element, strict=True):
        field = element.field(directions)
        total += count / len(radiator) * field[:, :, None] * field[:, None, :].conj()
    return total


def to_sionna(
    paths: PathData,
    tx_antenna: Antennas = None,
    rx_antenna: Antennas = None,
    *,
    times: ArrayLike | None = None,
    tx_velocity: ArrayLike | None = None,
    rx_velocity: ArrayLike | None = None,
    max_paths: int | None = None,
    port_order: str = "raytrace",
) -> tuple[np.ndarray, np.ndarray]:
    """Lay the paths out as Sionna RT's `Paths.cir` does.

    Args:
        paths: what `trace` or `load_paths` gives.
        tx_antenna: an antenna or an array, or a list with one for each transmitter. None is isotropic and vertical.
        rx_antenna: the same for the receivers.
        times: seconds after the traced instant. None is that instant alone.
        tx_velocity: in m/s, (3,) or one for each transmitter. None is at rest.
        rx_velocity: the same for the receivers.
        max_paths: how many of each link's strongest paths to keep. None keeps all.
        port_order: "raytrace" keeps the arrays' own order, which is not Sionna's. "sionna" gives that of its
            `PlanarArray`: all of one polarisation first, −45° before +45°, and by columns from the top.

    Returns:
        `a` as (rx, rx port, tx, tx port, path, time) and `tau` as (rx, tx, path). `a` is the complex gain at baseband,
        so it holds the carrier's phase. `tau` is the absolute delay in seconds. A link is padded with a = 0 at tau =
        −1.
    """
    paths = in_link_order(paths)
    tx, rx = radiators_of(paths, tx_antenna, rx_antenna)
    is_reordered = choice(port_order, "port_order", PORT_ORDERS) == "sionna"
    instants = checked_times(times)
    if max_paths is not None:
        link = link_of(paths)
        order = np.lexsort((-path_power(paths, tx, rx), link))
        chosen = np.zeros(len(paths), bool)
        chosen[order] = _rank(link[order]) < whole_number(max_paths, "max_paths", 1, 2**31)
        paths = paths[chosen]
    tx_of, rx_of, delay = paths.tx, paths.rx, paths.delay
    slot, turn = _rank(link_of(paths)), 2j * np.pi * paths.frequency
    shape = (len(rx), port_count(rx, "rx_antenna"), len(tx), port_count(tx, "tx_antenna"), int(slot.max(initial=0)) + 1)
    a = allocate((*shape, len(instants)), "Sionna's array a", np.complex64)
    tau = np.full((len(rx), len(tx), shape[-1]), -1, np.float32)
    tau[rx_of, tx_of, slot] = delay
    rates = closing_rates(paths, tx_velocity, rx_velocity)

    def steering(radiator: Radiator, directions: np.ndarray) -> np.ndarray:
        leads = directions @ ports_of(radiator).positions.T / SPEED_OF_LIGHT
        fields = radiator.field(directions) * np.exp(turn * leads)[..., None]
        return fields[:, sionna_order(radiator)] if is_reordered else fields

    matrix, shadows = unshadowed(paths, instants, tx_velocity, rx_velocity)
    departure, arrival = paths.departure, paths.arrival
    for index, sender, receiver in batches(paths, tx, rx):
        for part in np.array_split(index, min(len(index), 1 + len(index) * len(sender) * len(receiver) // 2**20)):
            gains = steering(receiver, arrival[part]) @ matrix[part] @ steering(sender, departure[part]).swapaxes(1, 2)
            for step, time in enumerate(instants):
                phase = np.exp(-turn * (delay[part] - rates[part] * time)) * shadows[part, step]
                a[rx_of[part], :, tx_of[part], :, slot[part], step] = gains * phase[:, None, None]
    return a, tau


def _rank(link: np.ndarray) -> np.ndarray:
    """Each entry's place within its run of an ascending array."""
    return np.arange(len(link)) - np.searchsorted(link, link)
