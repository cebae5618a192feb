"""The picture of a diffraction study: the obstacles, and the loss beside them."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, SERIES
from raytrace.studies.skyline import arc_of

Losses = Mapping[tuple[str, str], np.ndarray]  # by method and polarisation

_METHODS = {"wave": "wave", "utd-po": "UTD-PO", "epstein-peterson": "Epstein–Peterson"}
_DASHES = {"soft": "--", "horizontal": "--", "": ":"}
_SOLID = "#c3c8d1"


def draw_losses(
    path: FilePath,
    title: str,
    swept: Mapping[str, np.ndarray],
    losses: Losses,
    pieces: np.ndarray,
    sources: np.ndarray,
    receivers: np.ndarray,
) -> None:
    with picture(path, (11, 4.6)) as figure:
        drawing, chart = figure.subplots(1, 2)
        _draw_obstacles(drawing, pieces, sources, receivers)
        if swept:
            _draw_curves(chart, swept, losses)
            figure.legend(*chart.get_legend_handles_labels(), loc="outside right center")
        else:
            bars = chart.barh([_named(*curve) for curve in losses], np.nan_to_num([*losses.values()], posinf=0)[:, 0])
            chart.bar_label(bars, fmt="%.1f", padding=3)
            chart.margins(x=0.1)
            chart.set(xlabel="Loss over free space (dB)", ylim=(len(losses) - 0.5, -0.5))
        figure.suptitle(title, fontsize=10.5)


def _named(method: str, polarization: str) -> str:
    return ", ".join(filter(None, (_METHODS.get(method, method.capitalize()), polarization)))


def _quantity(name: str, values: np.ndarray) -> tuple[str, str, np.ndarray]:
    """A column's words, its unit, and its values in that unit."""
    if name.endswith("_hz"):
        return ("frequency", "GHz", values / 1e9) if values.max() >= 1e9 else ("frequency", "MHz", values / 1e6)
    return name.removesuffix("_m").replace("_", " "), "m" * name.endswith("_m"), values


def _draw_curves(axes: Axes, swept: Mapping[str, np.ndarray], losses: Losses) -> None:
    quantities = sorted((_quantity(*column) for column in swept.items()), key=lambda each: -len(set(each[2])))
    (words, unit, along), others = quantities[0], quantities[1:]
    keys = np.array([values for *_, values in others]).T.reshape(len(along), len(others))
    colours, palette = {}, cycle(SERIES[:-1])
    for key in np.unique(keys, axis=0) if others else keys[:1]:
        rows = np.flatnonzero((keys == key).all(axis=1))
        rows = rows[np.argsort(along[rows])]
        rest = "".join(f", {name} {value:g} {own}".rstrip() for (name, own, _), value in zip(others, key, strict=True))
        for (method, polarization), loss in losses.items():
            if (method, rest) not in colours:
                colours[method, rest] = next(palette)
            axes.plot(
                along[rows],
                loss[rows],
                color=colours[method, rest],
                linestyle=_DASHES.get(polarization, "-"),
                marker="o" if len(rows) < 30 else "",
                markersize=3,
                label=_named(method, polarization) + rest,
            )
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=not unit))
    axes.set(xlabel=words.capitalize() + (f" ({unit})" if unit else ""), ylabel="Loss over free space (dB)")


def _draw_obstacles(axes: Axes, pieces: np.ndarray, sources: np.ndarray, receivers: np.ndarray) -> None:
    tops = [arc_of(piece, 61) if piece["radius"] else np.reshape(piece.item()[:4], (2, 2)) for piece in pieces]
    ends, crests = np.r_[sources, receivers], np.c_[pieces["front_x"], pieces["front_z"]]
    seen = np.r_[ends, crests, np.c_[pieces["back_x"], pieces["back_z"]]]
    (left, low), (right, high) = seen.min(axis=0), seen.max(axis=0)
    height = max(high - low, 0.001 * (right - left))
    height = max(height, min(pieces["radius"].max(), 3 * height))
    floor = min(low - 0.15 * height, high - 1.15 * height)
    bodies = [np.r_[top, [[top[-1, 0], floor - height], [top[0, 0], floor - height]]] for top in tops]
    axes.add_collection(PolyCollection(bodies, facecolors=_SOLID, edgecolors=_SOLID, linewidths=0.6))
    knives = pieces[(pieces["front_x"] == pieces["back_x"]) & (pieces["radius"] == 0)]
    axes.vlines(knives["front_x"], floor, knives["front_z"], color=INK, linewidth=1.2)
    axes.plot(*_taut_string(np.concatenate(tops), sources[-1], receivers[-1]).T, color=INK, linewidth=0.7)
    for points, name, marker, colour in ((sources, "source", "^", SERIES[1]), (receivers, "receiver", "o", SERIES[0])):
        axes.plot(*points.T, ".", color=colour, markersize=2)
        axes.plot(*points[-1], marker, color=colour, label=name)
    margin = 0.05 * (right - left)
    axes.set(xlim=(left - margin, right + margin), ylim=(floor, high + 0.3 * height))
    axes.set(xlabel="Distance (m)", ylabel="Height (m)")
    axes.legend(loc="upper center", ncols=2)


def _taut_string(points: np.ndarray, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    (left, _), (right, _) = sorted((tuple(source), tuple(receiver)))
    points = np.r_[[source, receiver], points[(points[:, 0] > left) & (points[:, 0] < right)]]
    floor = points[:, 1].min() - (right - left)
    hull = shapely.get_coordinates(shapely.MultiPoint([*points, (left, floor), (right, floor)]).convex_hull)
    return np.unique(hull[hull[:, 1] > floor], axis=0)
