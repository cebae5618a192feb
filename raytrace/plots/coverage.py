"""The picture of a coverage map: one panel for each layer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from raytrace.base.constants import FilePath
from raytrace.base.units import format_frequency
from raytrace.maps.data import CoverageData
from raytrace.maps.layers import Layer, Panel, site_names
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK
from raytrace.plots.common.plan_key import plan_key
from raytrace.plots.common.plan_view import BUILDING, draw_scale, draw_sites, draw_walls, frame
from raytrace.plots.common.relief import draw_relief
from raytrace.plots.common.storeys import floor_sides
from raytrace.plots.map_colours import Colouring, colourings_of
from raytrace.scene.scene import Scene

_MOST_CLASSES_LISTED = 20
_WIDEST_BUILDING = 100.0  # metres
_MOST_PIXELS_A_SIDE = 2000


def draw_coverage(path: FilePath, panels: Sequence[Panel], scene: Scene | None) -> None:
    """The panels are in order of floor. Several floors with several layers get a row each."""
    floors, colourings = list(dict.fromkeys(panel.coverage for panel in panels)), colourings_of(panels)
    columns = min(len(panels), 2 if len(panels) <= 4 and len(floors) != 3 else 3)
    if len(floors) > 1 and len(colourings) > 1:
        columns = len(colourings)
    rows = math.ceil(len(panels) / columns)
    aspect = float(np.clip(len(floors[0].y) / len(floors[0].x), 0.3, 2.0))
    width = (6.6 if len(panels) == 1 else 4.6) / max(aspect, 1) * (1.25 if aspect < 0.6 else 1)
    with picture(path, (columns * (width + 1.9), rows * (width * aspect + 1.0) + 0.5), trimmed=True) as figure:
        figure.set_layout_engine("compressed")
        for index, (coverage, layer) in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, index)
            _draw_panel(axes, coverage, layer, colourings[layer.name], scene)
            axes.set_title(_title(coverage, layer, len(floors) > 1))
        blanks = _blanks(floors) if set(colourings) - {"pass", "indoor"} else ""
        facts = f"{facts_of(floors)} {blanks}".strip()
        if key := plan_key(figure.axes):
            across = min(len(key), 3 * columns)
            figure.legend(handles=key, loc="outside lower center", ncols=across, title=facts, title_fontsize=9)
        else:
            figure.supxlabel(facts, fontsize=9, color=INK)


def _title(coverage: CoverageData, layer: Layer, names_floor: bool) -> str:
    title = f"{coverage.height:g} m high. {layer.title}" if names_floor else layer.title
    if layer.name == "pass" and coverage.outdoor.any() and not coverage.outdoor.all():
        indoors, outdoors = (layer.values[cells].mean() for cells in (~coverage.outdoor, coverage.outdoor))
        return f"{title}\n{indoors:.1%} indoors and {outdoors:.1%} outdoors"
    return title


def facts_of(floors: Sequence[CoverageData]) -> str:
    first = floors[0]
    height = f", {first.height:g} m high" if len(floors) == 1 else ""
    entry = f", {first.entry_loss} entry loss" if first.entry_loss else ""
    return f"{format_frequency(first.frequency)}{height}, cells of {first.cell:g} m{entry}."


def _blanks(floors: Sequence[CoverageData]) -> str:
    unreached = np.array([np.isneginf(floor.gain_db.max(axis=0)) for floor in floors])
    outdoor = np.array([floor.outdoor for floor in floors])
    colours = [*["white"] * int((unreached & outdoor).any()), *["grey (indoors)"] * int((unreached & ~outdoor).any())]
    return f"No path reaches {' or '.join(colours)} cells." if colours else ""


def _draw_panel(axes: Axes, coverage: CoverageData, layer: Layer, colouring: Colouring, scene: Scene | None) -> None:
    x0, y0, x1, y1 = coverage.bounds
    place: dict[str, Any] = {"origin": "lower", "extent": (x0, x1, y0, y1), "interpolation": "nearest"}
    thinned = tuple(slice(None, None, math.ceil(cells / _MOST_PIXELS_A_SIDE)) for cells in coverage.outdoor.shape)
    outdoor = coverage.outdoor[thinned]
    axes.imshow(outdoor, cmap=ListedColormap([BUILDING, "white"]), vmin=0, vmax=1, **place)
    colours: dict[str, Any] = {"cmap": colouring.scale.cmap, "norm": colouring.scale.norm}
    axes.imshow(layer.values[thinned], **colours, **place)
    draw_key(axes, colouring, layer.unit, (1.025, 0, 0.035, 1))
    if scene is not None:
        draw_relief(axes, scene, coverage.bounds, tinted=False)
        draw_walls(axes, scene, coverage.bounds, coverage.height)
    elif min(outdoor.shape) > 1 and outdoor.any() and not outdoor.all():
        axes.contour(coverage.x[thinned[1]], coverage.y[thinned[0]], outdoor, [0.5], colors=INK, linewidths=0.5)
    is_one_building = max(x1 - x0, y1 - y0) < _WIDEST_BUILDING
    rim = 0.015 * max(x1 - x0, y1 - y0) * is_one_building  # so that the outer walls show, with their windows
    frame(axes, (x0 - rim, y0 - rim, x1 + rim, y1 + rim), coverage.crs is not None)
    names = site_names(coverage) if len(coverage.names) > 1 else coverage.names
    draw_sites(axes, coverage.tx_positions, names, floor_sides(scene, coverage.tx_positions, coverage.height))
    if not is_one_building:  # there a bar would pass for a wall
        draw_scale(axes)


def draw_key(axes: Axes, colouring: Colouring, unit: str, box: tuple[float, float, float, float]) -> None:
    """A colour bar or a list of classes, in a `box` that is given in shares of the axes."""
    scale, classes, extend = colouring
    if not classes:
        axes.figure.colorbar(scale, cax=axes.inset_axes(box), label=unit, extend=extend)
    elif len(classes) <= _MOST_CLASSES_LISTED:
        patches, names = [Patch(color=scale.cmap(n)) for n in range(len(classes))], list(map(shortened, classes))
        axes.legend(patches, names, loc="upper left", bbox_to_anchor=(box[0], 1), borderaxespad=0, handlelength=1)
