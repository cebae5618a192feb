"""What the pictures of paths share: the radios at their ends, and the few paths that are worth drawing."""

from collections.abc import Sequence

import numpy as np

from raytrace.channel.coupling import link_of
from raytrace.paths.data import PathData
from raytrace.paths.local_mean import path_amplitudes
from raytrace.plots.common.palette import MECHANISMS, mechanism_of
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene


def radios_of(paths: PathData, scene: Scene | None) -> tuple[list[Radio], list[Radio]]:
    """The radios at both ends: the scene's own where one stands there, with its name and its antenna."""
    sending, hearing = ([], []) if scene is None else (list(scene.transmitters), list(scene.receivers))
    return _known(paths.tx_positions, sending, "tx"), _known(paths.rx_positions, hearing, "rx")


def _known(positions: np.ndarray, radios: list[Radio], prefix: str) -> list[Radio]:
    places = list(map(tuple, positions.tolist()))
    if places == [radio.position for radio in radios]:  # sectors share a place, and only their order tells them apart
        return radios
    by_place = {radio.position: radio for radio in radios}
    return [by_place.get(place) or Radio(place, name=f"{prefix}{n}") for n, place in enumerate(places)]


def decibels(power: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def powers_of(paths: PathData, transmitters: Sequence[Radio], receivers: Sequence[Radio]) -> np.ndarray:
    """Each path's linear gain with these radios' antennas."""
    return np.abs(path_amplitudes(paths, *([radio.antenna for radio in end] for end in (transmitters, receivers)))) ** 2


def worth_drawing(paths: PathData, power: np.ndarray, most: int) -> np.ndarray:
    """The indices, weakest first, of each link's strongest paths and of a few of each mechanism."""
    order = np.argsort(-power)
    turn = _rank_within(link_of(paths)[order])
    turn[_rank_within(mechanism_of(paths.kind)[order]) < most / 4 / len(MECHANISMS)] = -1
    return order[np.sort(np.argsort(turn, kind="stable")[:most])[::-1]]


def _rank_within(group: np.ndarray) -> np.ndarray:
    """How many of its group come before each entry."""
    order, counts = np.argsort(group, kind="stable"), np.bincount(group)
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return rank
