"""What a user may ask of a map. The command's help lists these, so this file loads no numpy."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from raytrace.base.errors import InputError, shown, suggestion


class OptionalLayer(NamedTuple):
    """A value for each transmitter and cell, which only some maps hold. Files and pictures take it by its row here."""

    title: str
    unit: str  # none for whole numbers that stand for classes
    held_by: str  # which maps have it


LAYERS = ("gain", "power", "server", "sinr", "delay-spread", "line-of-sight", "indoor")  # those that every map has
OPTIONAL_LAYERS = {
    "beam": OptionalLayer("Best beam", "", "a map of a codebook"),
    "deviation": OptionalLayer("Standard deviation", "dB", "a calibrated map"),
}
THRESHOLD_LAYERS = ("pass", "chance")
EVERY_LAYER = (*LAYERS, *OPTIONAL_LAYERS, *THRESHOLD_LAYERS)
JUDGED_LAYERS = ("power", "sinr", "gain")  # those that a threshold may be set on
ENTRY_LOSSES = ("low", "high", "traditional", "efficient")
TERRAIN_METHODS = ("wave", "delta-bullington")
NOISE_DBM = -94.0  # −174 dBm/Hz over 20 MHz, with a noise figure of 7 dB

Threshold = float | Mapping[str, float]
ColourRange = Sequence[float] | Mapping[str, Sequence[float]]


def checked_noise(noise_dbm: float) -> float:
    if not isinstance(noise_dbm, Real) or not -300 <= noise_dbm <= 100:
        raise InputError(f"the noise must be a power from -300 to 100 dBm, not {noise_dbm!r}")
    return float(noise_dbm)


def layer_name(word: str) -> str:
    name = str(word).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in EVERY_LAYER:
        raise InputError(f"unknown layer {word!r}: {suggestion(name, EVERY_LAYER)}")
    return name


def checked_threshold(threshold: Any) -> dict[str, float]:
    """The least value of each layer that is judged. A bare number is a received power."""
    given = threshold if isinstance(threshold, Mapping) else {"power": threshold}
    checked = {layer_name(name): _level(level, "a threshold") for name, level in given.items()}
    if not checked or not set(checked) <= set(JUDGED_LAYERS):
        raise InputError(f"a threshold is set on {', '.join(JUDGED_LAYERS)} or several of them, not on {list(checked)}")
    return checked


def checked_colour_range(given: Any, layers: Sequence[str]) -> dict[str, tuple[float, float]]:
    """The ends of the scale, for some of the named `layers`. A bare pair is for the only one that has a scale."""
    if given is None:
        return {}
    scaled = [name for name in dict.fromkeys(layers) if has_scale(name)]
    if not isinstance(given, Mapping):
        if len(scaled) != 1:
            advice = f"name one of {', '.join(scaled)} with it" if scaled else "none of these layers has a scale"
            raise InputError(f"a colour range is for one layer: {advice}")
        given = {scaled[0]: given}
    checked = {layer_name(name): _ends(ends) for name, ends in given.items()}
    if stray := [name for name in checked if name not in scaled]:
        raise InputError(f"a colour range is given for {stray[0]}, which is not drawn with a scale")
    return checked


def has_scale(name: str) -> bool:
    """Whether a layer's values are amounts, and not classes."""
    if name in OPTIONAL_LAYERS:
        return bool(OPTIONAL_LAYERS[name].unit)
    return name in (*JUDGED_LAYERS, "delay-spread", "chance")


def _ends(ends: Any) -> tuple[float, float]:
    try:
        low, high = ends
    except (TypeError, ValueError):
        raise InputError(f"a colour range must be two numbers, not {shown(ends)}") from None
    if not _level(low, "a colour range's end") < _level(high, "a colour range's end"):
        raise InputError(f"a colour range must rise, as from -120 to -60, not go from {low:g} to {high:g}")
    return float(low), float(high)


def _level(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e9:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {shown(value)}")
    return float(value)
