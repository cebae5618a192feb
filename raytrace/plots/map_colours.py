"""The colours of a map's layers. Panels of one layer share them, so that floors can be compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from raytrace.maps.layers import Layer, Panel
from raytrace.plots.common.palette import SERIES, class_colours, colour_range

_FAILS, _PASSES = SERIES[1], SERIES[5]  # vermilion and sky blue, which every reader can tell apart
_SPREADS = ("delay-spread", "deviation")


class Colouring(NamedTuple):
    scale: ScalarMappable
    classes: tuple[str, ...]  # none for a layer of amounts
    extend: str  # the ends of the scale that values pass, as matplotlib's colour bars take it


def colourings_of(panels: Sequence[Panel]) -> dict[str, Colouring]:
    """By the layer's name."""
    names = dict.fromkeys(panel.layer.name for panel in panels)
    return {name: _colouring([panel for panel in panels if panel.layer.name == name]) for name in names}


def _colouring(panels: list[Panel]) -> Colouring:
    first = panels[0].layer
    if classes := max((panel.layer.classes for panel in panels), key=len):
        colours = [_FAILS, _PASSES] if first.name == "pass" else class_colours(len(classes))
        return Colouring(
            ScalarMappable(Normalize(-0.5, len(classes) - 0.5), ListedColormap(colours)), classes, "neither"
        )
    values = np.concatenate([panel.layer.values.ravel() for panel in panels])
    low, high = first.colour_range or _own_range(first, values)
    below = any((panel.layer.values < low).any() for panel in panels)
    above = any((panel.layer.values > high).any() for panel in panels)
    scale = ScalarMappable(Normalize(low, high), colormaps["magma_r" if first.name in _SPREADS else "viridis"])
    return Colouring(scale, (), ("neither", "min", "max", "both")[below + 2 * above])


def _own_range(layer: Layer, values: np.ndarray) -> tuple[float, float]:
    if layer.name == "chance":
        return 0.0, 100.0
    if layer.name == "deviation" and np.isfinite(values).any():
        low, high = np.nanpercentile(values, (0, 99))
        return float(np.floor(low)), float(np.floor(high) + 1)
    return colour_range(values, layer.unit)
