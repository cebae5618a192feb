"""A map's layers as single grids, ready to be drawn or written as bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.maps.choices import LAYERS, NOISE_DBM, layer_name
from raytrace.maps.data import CoverageData


class Layer(NamedTuple):
    name: str
    title: str
    unit: str
    values: np.ndarray  # (y, x); NaN where there is no value
    classes: tuple[str, ...] = ()  # for a layer of whole numbers, what 0, 1, ... stand for


def layers_of(coverage: CoverageData, names: str | Sequence[str], noise_dbm: float = NOISE_DBM) -> list[Layer]:
    wanted = dict.fromkeys(map(layer_name, [names] if isinstance(names, str) else names))
    if not wanted:
        raise InputError(f"name at least one layer of {', '.join(LAYERS)}")
    return [_layer(coverage, name, noise_dbm) for name in wanted]


def site_names(coverage: CoverageData) -> tuple[str, ...]:
    return tuple(name or f"tx{index}" for index, name in enumerate(coverage.names))


def _layer(coverage: CoverageData, name: str, noise_dbm: float) -> Layer:
    if name == "indoor":
        return Layer(name, "Indoor cells", "", 1.0 - coverage.outdoor, ("outdoor", "indoor"))
    server, several = coverage.best_server, len(coverage.gain_db) > 1
    served = " of the best server" if several else ""

    def layer(title: str, unit: str, values: np.ndarray, classes: tuple[str, ...] = ()) -> Layer:
        return Layer(name, title, unit, np.where(server >= 0, values, np.nan), classes)

    def from_server(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, server[None], axis=0)[0]

    match name:
        case "gain":
            return layer(f"Path gain{served}", "dB", from_server(coverage.gain_db))
        case "power":
            return layer(f"Received power{served}", "dBm", from_server(coverage.received_power_dbm))
        case "server":
            return layer("Best server", "", server, site_names(coverage))
        case "sinr":
            sinr = coverage.sinr_db(noise_dbm=noise_dbm)
            return layer(f"{'SINR' if several else 'SNR'} with {noise_dbm:g} dBm of noise", "dB", sinr)
        case "delay-spread":
            return layer(f"RMS delay spread{served}", "ns", from_server(coverage.delay_spread) * 1e9)
        case _:
            title = f"Line of sight{' to any transmitter' if several else ''}"
            return layer(title, "", coverage.line_of_sight.max(axis=0), ("blocked", "clear"))
