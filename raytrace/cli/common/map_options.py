"""A map's layers, thresholds and colour ranges, as they are typed."""

from raytrace.base.errors import InputError
from raytrace.maps.choices import (
    EVERY_LAYER,
    THRESHOLD_LAYERS,
    checked_colour_range,
    checked_threshold,
    layer_name,
)


def typed_threshold(typed: list[str] | None) -> dict[str, float] | None:
    if not typed:
        return None
    levels = _by_layer(typed, "--threshold", 1, "-90 or sinr=3")
    return checked_threshold({name or "power": level for name, (level,) in levels.items()})


def typed_layers(typed: list[str] | None, threshold: dict[str, float] | None) -> list[str]:
    """Names, among which "all" is left as it is."""
    words = [word.strip().lower() for text in typed or () for word in text.split(",")]
    names = [word if word == "all" else layer_name(word) for word in words]
    if threshold is None and (judging := [name for name in names if name in THRESHOLD_LAYERS]):
        raise InputError(f"the layer {judging[0]} needs a threshold: add one, such as --threshold -90")
    return names


def typed_colour_ranges(typed: list[str] | None, layers: list[str]) -> dict[str, tuple[float, float]]:
    ranges = _by_layer(typed or [], "--colour-range", 2, "-120,-60 or sinr=0,30")
    drawn = EVERY_LAYER if "all" in layers else layers
    return checked_colour_range(ranges.pop("", None), drawn) | checked_colour_range(ranges, drawn)


def _by_layer(typed: list[str], flag: str, count: int, example: str) -> dict[str, list[float]]:
    """The `count` numbers of each text, by the layer that it names or else by ""."""
    found = {}
    for text in typed:
        name, _, numbers = text.rpartition("=")
        try:
            values = [float(word) for word in numbers.replace("−", "-").split(",")]
        except ValueError:
            values = []
        if len(values) != count:
            raise InputError(f"{flag} {text}: write it like {example}")
        if (name := name and layer_name(name)) in found:
            raise InputError(f"{flag} is given twice for one layer")
        found[name] = values
    return found
