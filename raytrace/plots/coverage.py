"""The picture of a coverage map: one panel for each layer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.patches import Patch

from raytrace.base.constants import FilePath
from raytrace.base.units import format_frequency
from raytrace.maps.data import CoverageData
from raytrace.maps.layers import Layer, site_names
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK, class_colours, colour_range
from raytrace.plots.common.plan_view import BUILDING, draw_scale, draw_sites, draw_walls, frame
from raytrace.scene.scene import Scene

_MOST_CLASSES_LISTED = 20
_MOST_PIXELS_A_SIDE = 2000


def draw_coverage(path: FilePath, coverage: CoverageData, layers: Sequence[Layer], scene: Scene | None) -> None:
    columns = min(len(layers), 2 if len(layers) <= 4 else 3)
    rows = math.ceil(len(layers) / columns)
    aspect = float(np.clip(len(coverage.y) / len(coverage.x), 0.3, 2.0))
    width = (6.6 if len(layers) == 1 else 4.6) / max(aspect, 1) * (1.25 if aspect < 0.6 else 1)
    with picture(path, (columns * (width + 1.9), rows * (width * aspect + 0.9))) as figure:
        figure.set_layout_engine("compressed")
        for index, layer in enumerate(layers, start=1):
            _draw_panel(figure.add_subplot(rows, columns, index), coverage, layer, scene)
        facts = f"{format_frequency(coverage.frequency)}, {coverage.height:g} m high, cells of {coverage.cell:g} m."
        figure.supxlabel(f"{facts} {_blanks(coverage)}".strip(), fontsize=9, color=INK)


def _blanks(coverage: CoverageData) -> str:
    unreached = np.isneginf(coverage.gain_db.max(axis=0))
    indoors, outdoors = (unreached & ~coverage.outdoor).any(), (unreached & coverage.outdoor).any()
    colours = [*["white"] * int(outdoors), *["grey (indoors)"] * int(indoors)]
    return f"No path reaches {' or '.join(colours)} cells." if colours else ""


def _draw_panel(axes: Axes, coverage: CoverageData, layer: Layer, scene: Scene | None) -> None:
    x0, y0, x1, y1 = coverage.bounds
    place: dict[str, Any] = {"origin": "lower", "extent": (x0, x1, y0, y1), "interpolation": "nearest"}
    thinned = tuple(slice(None, None, math.ceil(cells / _MOST_PIXELS_A_SIDE)) for cells in coverage.outdoor.shape)
    outdoor, values = coverage.outdoor[thinned], layer.values[thinned]
    axes.imshow(outdoor, cmap=ListedColormap([BUILDING, "white"]), vmin=0, vmax=1, **place)
    # In a town the buildings are veiled, so that the streets stand out. On a floor all is indoors, and nothing is.
    town = outdoor.mean() > 0.2 and np.isfinite(values[outdoor]).any() and layer.name != "indoor"
    if layer.classes:
        _draw_classes(axes, layer, values, place)
    else:
        low, high = colour_range(values[outdoor] if town else values, layer.unit)
        image = axes.imshow(values, cmap="magma_r" if layer.unit == "ns" else "viridis", vmin=low, vmax=high, **place)
        beyond = bool((values < low).any()) + 2 * bool((values > high).any())
        extend = ("neither", "min", "max", "both")[beyond]
        axes.figure.colorbar(image, cax=axes.inset_axes((1.025, 0, 0.035, 1)), label=layer.unit, extend=extend)
    if town:
        axes.imshow(outdoor, cmap=ListedColormap([to_rgba(BUILDING, 0.6), (0, 0, 0, 0)]), vmin=0, vmax=1, **place)
    if scene is not None:
        draw_walls(axes, scene, coverage.bounds, coverage.height)
    elif min(outdoor.shape) > 1 and outdoor.any() and not outdoor.all():
        axes.contour(coverage.x[thinned[1]], coverage.y[thinned[0]], outdoor, [0.5], colors=INK, linewidths=0.5)
    frame(axes, coverage.bounds, coverage.crs is not None)
    draw_sites(axes, coverage.tx_positions, site_names(coverage) if len(coverage.names) > 1 else coverage.names)
    draw_scale(axes)
    axes.set_title(layer.title)


def _draw_classes(axes: Axes, layer: Layer, values: np.ndarray, place: dict[str, Any]) -> None:
    colours = class_colours(len(layer.classes))
    axes.imshow(values, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5, **place)
    if len(colours) <= _MOST_CLASSES_LISTED:
        patches = [Patch(color=colour) for colour in colours]
        names = [shortened(name) for name in layer.classes]
        axes.legend(patches, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, handlelength=1)
