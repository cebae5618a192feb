"""A map's layers as single grids, ready to be drawn or written as bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.maps.choices import (
    LAYERS,
    NOISE_DBM,
    OPTIONAL_LAYERS,
    THRESHOLD_LAYERS,
    Threshold,
    checked_threshold,
    layer_name,
)
from raytrace.maps.data import CoverageData, optional_layers_of

_JUDGED = {"power": "received power ≥ {:g} dBm", "sinr": "SINR ≥ {:g} dB", "gain": "path gain ≥ {:g} dB"}


class Layer(NamedTuple):
    name: str
    title: str
    unit: str
    values: np.ndarray  # (y, x); NaN where there is no value
    classes: tuple[str, ...] = ()  # for a layer of whole numbers, what 0, 1, ... stand for
    colour_range: tuple[float, float] | None = None  # if the user fixed it


class Panel(NamedTuple):
    """One layer of the map at one height."""

    coverage: CoverageData
    layer: Layer


def layer_names(coverage: CoverageData, names: str | Sequence[str], threshold: Threshold | None) -> list[str]:
    """Checked, and each once. "all" stands for those that this map can give."""
    every = [*LAYERS, *optional_layers_of(coverage)]
    if threshold is not None:
        every += THRESHOLD_LAYERS if has_chance(coverage, threshold) else ["pass"]
    words = [names] if isinstance(names, str) else names
    wanted = [name for word in words for name in (every if str(word).strip().lower() == "all" else [layer_name(word)])]
    if not wanted:
        raise InputError(f"name at least one layer of {', '.join(every)}")
    for name in wanted:
        if name in THRESHOLD_LAYERS and threshold is None:
            raise InputError(f"the layer {name} needs a threshold")
        if name == "chance" and name not in every:
            raise InputError("the layer chance needs a calibrated map, and a threshold on the power or the gain")
        if name not in every:
            raise InputError(f"only {OPTIONAL_LAYERS[name].held_by} has the layer {name}")
    return list(dict.fromkeys(wanted))


def has_chance(coverage: CoverageData, threshold: Threshold) -> bool:
    return "deviation" in optional_layers_of(coverage) and "sinr" not in checked_threshold(threshold)


def layers_of(
    coverage: CoverageData, names: str | Sequence[str], noise_dbm: float = NOISE_DBM, threshold: Threshold | None = None
) -> list[Layer]:
    return [_layer(coverage, name, noise_dbm, threshold) for name in layer_names(coverage, names, threshold)]


def site_names(coverage: CoverageData) -> tuple[str, ...]:
    return tuple(name or f"tx{index}" for index, name in enumerate(coverage.names))


def threshold_in_words(threshold: Threshold) -> str:
    return " and ".join(_JUDGED[name].format(level) for name, level in checked_threshold(threshold).items())


def _layer(coverage: CoverageData, name: str, noise_dbm: float, threshold: Threshold | None) -> Layer:
    if name == "indoor":
        return Layer(name, "Indoor cells", "", 1.0 - coverage.outdoor, ("outdoor", "indoor"))
    if name == "pass":
        assert threshold is not None
        passes, words = coverage.passes(threshold, noise_dbm=noise_dbm), threshold_in_words(threshold)
        title = f"{words[0].upper()}{words[1:]}: {passes.mean():.1%}"
        return Layer(name, title, "", passes.astype(float), ("fails", "passes"))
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
        case "chance":
            assert threshold is not None
            return layer(f"Chance of {threshold_in_words(threshold)}", "%", 100 * coverage.chance_above(threshold))
        case "line-of-sight":
            title = f"Line of sight{' to any transmitter' if several else ''}"
            return layer(title, "", coverage.line_of_sight.max(axis=0), ("blocked", "clear"))
        case _:
            (title, unit, _), values = OPTIONAL_LAYERS[name], optional_layers_of(coverage)[name]
            classes = () if unit else tuple(map(str, range(max(int(values.max()), 0) + 1)))
            return layer(f"{title}{served}", unit, from_server(values), classes)
