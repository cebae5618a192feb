"""Radios, paths and maps as Plotly traces."""

import html
import math
from collections.abc import Sequence

import numpy as np

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.maps.layers import Layer
from raytrace.plots.common.labels import masts_of, shortened
from raytrace.plots.common.palette import (
    INK,
    MECHANISM_COLOURS,
    MECHANISMS,
    TRANSMITTER,
    class_colours,
    colour_range,
    mechanism_of,
)
from raytrace.plots.common.selection import decibels
from raytrace.results.coverage import Coverage
from raytrace.results.paths import Paths
from raytrace.viewer.shapes import Trace, coordinates

_MOST_CELLS_A_SIDE = 500
_MOST_LABELS = 12
_HIGHEST_DRAPED = 3.0  # a map above this is of an upper floor, and is drawn where it is
_BAR = {"thickness": 14, "len": 0.4, "x": 0.99, "xanchor": "right", "bgcolor": "rgba(255,255,255,0.8)"}


def plain(text: str) -> str:
    """Plotly reads some HTML in every label."""
    return html.escape(shortened(text, 60), quote=False)


def radio_trace(
    positions: np.ndarray, names: Sequence[str], sending: bool, is_elsewhere: np.ndarray, origin: np.ndarray
) -> Trace:
    """A radio that `is_elsewhere` than on the mapped floor is hollow."""
    shape = "diamond" if sending else "circle"
    symbols = np.where(is_elsewhere, f"{shape}-open", shape).tolist() if is_elsewhere.any() else shape
    labels = [plain(name) for name in names]
    places = (", ".join(f"{axis:.2f}" for axis in position) for position in positions)
    size = 5 if sending else float(np.interp(len(names), (10, 300), (5, 2)))
    return {
        "type": "scatter3d",
        "name": "transmitters" if sending else "receivers",
        "mode": "markers",
        "marker": {"size": size, "color": TRANSMITTER if sending else INK, "symbol": symbols},
        "hovertext": [f"{label}<br>at {place} m" for label, place in zip(labels, places, strict=True)],
        "hoverinfo": "text",
        **coordinates(positions, origin),
    }


def radio_labels(positions: np.ndarray, names: Sequence[str], origin: np.ndarray) -> list[Trace]:
    """Annotations, since a trace's own text would show the escapes."""
    masts = masts_of(positions - origin, names)
    style = {"showarrow": False, "yshift": 16, "bgcolor": "rgba(255,255,255,0.75)"}
    labels = [dict(zip("xyz", place, strict=True), text=plain(text), **style) for place, text in masts.items()]
    return labels if len(labels) <= _MOST_LABELS else []


def path_traces(
    paths: Paths, shown: np.ndarray, power: np.ndarray, names: Sequence[Sequence[str]], origin: np.ndarray
) -> tuple[list[Trace], list[np.ndarray]]:
    """A trace for each mechanism, and the gain in dB at each of its points. `names` are those of both ends."""
    traces, levels = [], []
    mechanism, gain = mechanism_of(paths.kind[shown]), np.maximum(decibels(power), -400)
    for index in np.unique(mechanism):
        own = shown[mechanism == index]
        lines = [np.vstack([paths.vertices(row), np.full(3, np.nan)]) for row in own]
        counts = [len(line) for line in lines]
        traces.append(
            {
                "type": "scatter3d",
                "mode": "lines",
                "name": MECHANISMS[index],
                "line": {"color": MECHANISM_COLOURS[index], "width": 3 if len(own) <= 50 else 1.5},
                "opacity": float(np.interp(len(own), (50, 150), (1, 0.35))),
                "hovertext": np.repeat([_details(paths, row, gain[row], names) for row in own], counts).tolist(),
                "hoverinfo": "text",
                "legendgroup": MECHANISMS[index],
                **coordinates(np.concatenate(lines), origin),
            }
        )
        levels.append(np.repeat(gain[own], counts).round(1))
    return traces, levels


def pointer_target(ray: Trace) -> Trace:
    """An unseen wide copy. What lies behind a thin line would take the hover unless the pointer met it exactly."""
    return ray | {"line": {"color": "rgba(0,0,0,0)", "width": 40}, "showlegend": False}


def _details(paths: Paths, row: int, gain: float, names: Sequence[Sequence[str]]) -> str:
    kind, delay = paths.kind[row], paths.delay[row]
    lines = [
        f"<b>{plain(names[0][paths.tx[row]])} → {plain(names[1][paths.rx[row]])}</b>, path {row}: {kind}",
        f"{gain:.1f} dB, {delay * 1e9:.2f} ns, {delay * SPEED_OF_LIGHT:.2f} m",
    ]
    return "<br>".join([*lines, *map(plain, paths.touched(row))])


def power_scale(levels: Sequence[np.ndarray]) -> Trace:
    low, high = colour_range(np.concatenate(levels), "dB")
    bar = _BAR | {"title": {"text": "path gain (dB)"}, "y": 0.75}
    return {"colorscale": "Plasma", "cmin": low, "cmax": high, "colorbar": bar}


def map_trace(coverage: Coverage, layer: Layer, origin: np.ndarray) -> Trace:
    rows, columns = (slice(None, None, math.ceil(cells / _MOST_CELLS_A_SIDE)) for cells in coverage.outdoor.shape)
    values = layer.values[rows, columns]
    lift = min(0.3 * coverage.height, coverage.cell * max(coverage.z.shape) / 500)  # clear of the ground's own colour
    z = coverage.z[rows, columns] - (coverage.height - lift if 0 < coverage.height <= _HIGHEST_DRAPED else 0)
    bar = _BAR | {"title": {"text": plain(layer.name) + (f" ({layer.unit})" if layer.unit else "")}, "y": 0.28}
    if layer.classes:
        count = len(layer.classes)
        low, high = -0.5, count - 0.5
        steps = [((n + end) / count, colour) for n, colour in enumerate(class_colours(count)) for end in (0, 1)]
        bar |= {"tickvals": list(range(count)), "ticktext": [plain(name) for name in layer.classes]}
    else:
        low, high = colour_range(values, layer.unit)
    known = np.isfinite(values)
    return {
        "type": "surface",
        "name": "map",
        "x": coverage.x[columns] - origin[0],
        "y": coverage.y[rows] - origin[1],
        "z": np.where(known, z - origin[2], np.nan).astype(np.float32),
        "surfacecolor": np.where(known, values, low).astype(np.float32),
        "customdata": np.where(known, values, low).astype(np.float32).T,
        "colorscale": steps if layer.classes else "Viridis",
        "cmin": low,
        "cmax": high,
        "colorbar": bar,
        "lighting": {"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0},
        "contours": {axis: {"highlight": False} for axis in "xyz"},
        "hovertemplate": f"{layer.title}: %{{customdata:.{1 if layer.unit else 0}f}} {layer.unit}<extra></extra>",
        "showlegend": True,
    }
