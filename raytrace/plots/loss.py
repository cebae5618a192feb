"""The picture of a diffraction study: the obstacles, and the loss beside them."""

import math
from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, TRANSMITTER, line_colours
from raytrace.studies.skyline import arc_of, height_at

Losses = Mapping[tuple[str, str], np.ndarray]  # by method and polarisation

_METHODS = {"wave": "wave", "utd-po": "UTD-PO", "epstein-peterson": "Epstein–Peterson"}
_FIELDS = {"soft": "horizontal (soft)", "hard": "vertical (hard)"}
_DASHES = {"soft": "--", "horizontal": "--", "": ":"}
_SOLID, _GROUND = "#9aa3b2", "#d9c9a3"
_MOST_LEGEND_ROWS = 16


def draw_losses(
    path: FilePath,
    title: str,
    swept: Mapping[str, np.ndarray],
    losses: Losses,
    pieces: np.ndarray,
    sources: np.ndarray,
    receivers: np.ndarray,
    ground: np.ndarray | None = None,
) -> None:
    """`pieces` are the whole skyline, and `ground` is the terrain alone, if there is one."""
    with picture(path, (11, 4.8)) as figure:
        drawing, chart = figure.subplots(1, 2)
        _draw_obstacles(drawing, pieces, ground, sources, receivers)
        if swept:
            _draw_curves(chart, swept, losses)
            columns = math.ceil(len(chart.lines) / _MOST_LEGEND_ROWS)
            figure.set_figwidth(8.5 + 3.4 * columns)
            figure.legend(
                *chart.get_legend_handles_labels(), loc="outside right center", ncols=columns, handlelength=3.2
            )
        else:
            bars = chart.barh([_named(*curve) for curve in losses], np.nan_to_num([*losses.values()], posinf=0)[:, 0])
            chart.bar_label(bars, fmt="%.1f", padding=3)
            chart.margins(x=0.1)
            chart.set(xlabel="Loss over free space (dB)", ylim=(len(losses) - 0.5, -0.5))
        figure.suptitle(title, fontsize=10.5)


def _named(method: str, polarization: str) -> str:
    return ", ".join(filter(None, (_METHODS.get(method, method.capitalize()), _FIELDS.get(polarization, polarization))))


def _quantity(name: str, values: np.ndarray) -> tuple[str, str, np.ndarray]:
    """A column's words, its unit, and its values in that unit."""
    if name.endswith("_hz"):
        return ("frequency", "GHz", values / 1e9) if values.max() >= 1e9 else ("frequency", "MHz", values / 1e6)
    return name.removesuffix("_m").replace("_", " "), "m" * name.endswith("_m"), values


def _draw_curves(axes: Axes, swept: Mapping[str, np.ndarray], losses: Losses) -> None:
    quantities = sorted((_quantity(*column) for column in swept.items()), key=lambda each: -len(set(each[2])))
    (words, unit, along), others = quantities[0], quantities[1:]
    keys = np.array([values for *_, values in others]).T.reshape(len(along), len(others))
    distinct = np.unique(keys, axis=0) if others else keys[:1]
    methods = dict.fromkeys(method for method, _ in losses)
    palette = iter(line_colours(len(distinct) * len(methods)))
    for key in distinct:
        colours = {method: next(palette) for method in methods}  # the dashes tell the polarisations apart
        rows = np.flatnonzero((keys == key).all(axis=1))
        rows = rows[np.argsort(along[rows])]
        rest = "".join(f", {name} {value:g} {own}".rstrip() for (name, own, _), value in zip(others, key, strict=True))
        for (method, polarization), loss in losses.items():
            axes.plot(
                along[rows],
                loss[rows],
                color=colours[method],
                linestyle=_DASHES.get(polarization, "-"),
                marker="o" if len(rows) < 30 else "",
                markersize=3,
                label=_named(method, polarization) + rest,
            )
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=not unit))
    axes.set(xlabel=words.capitalize() + (f" ({unit})" if unit else ""), ylabel="Loss over free space (dB)")


def _tops_of(pieces: np.ndarray) -> list[np.ndarray]:
    return [arc_of(piece, 61) if piece["radius"] else np.reshape(piece.item()[:4], (2, 2)) for piece in pieces]


def _fill_under(axes: Axes, tops: list[np.ndarray], bottom: float, colour: str, label: str) -> None:
    bodies = [np.r_[top, [[top[-1, 0], bottom], [top[0, 0], bottom]]] for top in tops]
    axes.add_collection(PolyCollection(bodies, facecolors=colour, edgecolors=colour, linewidths=0.6, label=label))


def _standing_on(ground: np.ndarray, pieces: np.ndarray, least_height: float) -> np.ndarray:
    """The pieces of a skyline that are not the ground itself."""
    x, z = (np.column_stack([ground[f"front_{axis}"], ground[f"back_{axis}"]]).ravel() for axis in "xz")
    middles, tops = ((pieces[f"front_{axis}"] + pieces[f"back_{axis}"]) / 2 for axis in "xz")
    nudge = 1e-9 * np.ptp(x)  # to the higher side of a cliff
    under = np.maximum(*(np.interp(middles + shift, x, z, -np.inf, -np.inf) for shift in (-nudge, nudge)))
    return pieces[tops - under > least_height]


def _draw_obstacles(
    axes: Axes, pieces: np.ndarray, ground: np.ndarray | None, sources: np.ndarray, receivers: np.ndarray
) -> None:
    tops = _tops_of(pieces)
    ends, crests = np.r_[sources, receivers], np.c_[pieces["front_x"], pieces["front_z"]]
    seen = np.r_[ends, crests, np.c_[pieces["back_x"], pieces["back_z"]]]
    if ground is not None:
        seen = np.r_[seen, np.c_[ground["front_x"], ground["front_z"]]]
    (left, low), (right, high) = seen.min(axis=0), seen.max(axis=0)
    height = max(high - low, 0.001 * (right - left))
    height = max(height, min(pieces["radius"].max(), 3 * height))
    floor = min(low - 0.15 * height, high - 1.15 * height)
    standing = pieces if ground is None else _standing_on(ground, pieces, height / 500)
    if len(standing):
        label = "" if ground is None else "buildings and other obstacles"
        _fill_under(axes, _tops_of(standing), floor - height, _SOLID, label)
    if ground is not None:
        _fill_under(axes, _tops_of(ground), floor - height, _GROUND, "ground")
    knives = standing[(standing["front_x"] == standing["back_x"]) & (standing["radius"] == 0)]
    feet = floor if ground is None else [max(height_at(ground, x), floor) for x in knives["front_x"]]
    axes.vlines(knives["front_x"], feet, knives["front_z"], color=INK, linewidth=1.2)
    axes.plot(*_taut_string(np.concatenate(tops), sources[-1], receivers[-1]).T, color=INK, linewidth=0.7)
    for points, name, marker, colour in ((sources, "source", "^", TRANSMITTER), (receivers, "receiver", "o", INK)):
        axes.plot(*points.T, ".", color=colour, markersize=2)
        axes.plot(*points[-1], marker, color=colour, label=name)
    margin = 0.05 * (right - left)
    axes.set(xlim=(left - margin, right + margin), ylim=(floor, high + 0.12 * height))
    axes.locator_params(axis="x", nbins=6)
    axes.set(xlabel="Distance (m)", ylabel="Height (m)")
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left", ncols=4)


def _taut_string(points: np.ndarray, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    (left, _), (right, _) = sorted((tuple(source), tuple(receiver)))
    points = np.r_[[source, receiver], points[(points[:, 0] > left) & (points[:, 0] < right)]]
    floor = points[:, 1].min() - (right - left)
    hull = shapely.get_coordinates(shapely.MultiPoint([*points, (left, floor), (right, floor)]).convex_hull)
    return np.unique(hull[hull[:, 1] > floor], axis=0)
