"""What the pictures of paths share: the radios at their ends, and the few paths that are worth drawing."""

from typing import TYPE_CHECKING

import numpy as np

from raytrace.channel.coupling import link_of
from raytrace.plots.palette import MECHANISMS, mechanism_of
from raytrace.scene.radio import Radio

if TYPE_CHECKING:
    from raytrace.paths import Paths
    from raytrace.scene.scene import Scene


def radios_of(paths: "Paths", scene: "Scene | None") -> tuple[list[Radio], list[Radio]]:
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


def worth_drawing(paths: "Paths", power: np.ndarray, most: int) -> np.ndarray:
    """The indices, weakest first, of each link's strongest paths and of a few of each mechanism."""
    link, mechanism = link_of(paths), mechanism_of(paths.kind)
    turn = np.minimum(
        _rank_within(link, power), np.where(_rank_within(mechanism, power) < most / 4 / len(MECHANISMS), -1, len(link))
    )
    chosen = np.lexsort((-power, turn))[:most]
    return chosen[np.argsort(power[chosen], kind="stable")]


def _rank_within(group: np.ndarray, power: np.ndarray) -> np.ndarray:
    order = np.lexsort((-power, group))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return rank
