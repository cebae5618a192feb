"""The picture of traced paths: the rays from above, and the power delay profile split by mechanism."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from raytrace.base.constants import FilePath
from raytrace.base.units import format_frequency
from raytrace.channel.coupling import link_of
from raytrace.paths.data import PathData, records_of
from raytrace.plots.common.cutaway import above_ground, lid_height
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, MECHANISM_COLOURS, MECHANISMS, mechanism_of
from raytrace.plots.common.plan_key import plan_key
from raytrace.plots.common.plan_view import (
    bounds_round,
    draw_blockers,
    draw_label,
    draw_receivers,
    draw_sites,
    draw_tops,
    draw_walls,
    frame,
)
from raytrace.plots.common.relief import draw_relief
from raytrace.plots.common.selection import decibels, powers_of, radios_of, worth_drawing
from raytrace.plots.common.storeys import floor_sides
from raytrace.scene.course import states_at
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene

_RAYS_A_LINK, _FEWEST_RAYS, _MOST_RAYS = 3, 70, 1500
_MOST_LABELS = 8
_RANGE_DB = 60
_BINS = 120
_SCATTERED = MECHANISMS.index("scattered")


def draw_paths(path: FilePath, paths: PathData, scene: Scene | None = None) -> None:
    transmitters, receivers = radios_of(paths, scene)
    power = powers_of(paths, transmitters, receivers)
    links = len(paths.tx_positions) * len(paths.rx_positions)
    shown = worth_drawing(paths, power, int(np.clip(_RAYS_A_LINK * links, _FEWEST_RAYS, _MOST_RAYS)))
    lines = [paths.vertices(index)[:, :2] for index in shown]
    ends = np.vstack([paths.tx_positions, paths.rx_positions])
    feet = [states_at(blocker, np.zeros(1)).positions[:, :2] for blocker in records_of(paths).blockers]
    bounds = bounds_round(np.vstack([ends[:, :2], *lines, *feet]), scene)
    width = 4.6 * float(np.clip((bounds[2] - bounds[0]) / (bounds[3] - bounds[1]), 0.6, 1.5))
    height = 0.0 if scene is None else float(above_ground(scene, ends).min())  # the plan is of the lowest radio's floor
    sides = floor_sides(scene, ends, height)
    with picture(path, (width + 7.2, 6.2)) as figure:
        plan, profile = figure.subplots(1, 2, width_ratios=(width, 5.6))
        if scene is not None:
            draw_relief(plan, scene, bounds, tinted=True)
            draw_tops(plan, scene, bounds, lid_height(scene, ends[sides == 0]))
            draw_walls(plan, scene, bounds, height)
        draw_blockers(plan, records_of(paths).blockers)
        frame(plan, bounds, scene is not None and scene.georeference is not None)
        _draw_rays(plan, lines, mechanism_of(paths.kind[shown]), power[shown])
        _draw_radios(plan, ends, sides, transmitters, receivers)
        figure.legend(handles=plan_key([plan]), loc="outside lower left", ncols=2)
        among = "" if len(shown) == len(paths) else f"{len(shown):,} of "
        plan.set_title(f"{among}{len(paths):,} path{'s' * (len(paths) != 1)} at {format_frequency(paths.frequency)}")
        _draw_profile(profile, paths, power)
        if any(radio.antenna is not None for radio in (*transmitters, *receivers)):
            profile.set_title("with the radios' antennas", loc="right", fontsize=9)


def _draw_rays(axes: Axes, lines: list[np.ndarray], mechanism: np.ndarray, power: np.ndarray) -> None:
    if not power.any():
        return
    strength = np.clip(1 + decibels(power / power.max()) / _RANGE_DB, 0, 1)
    colours = to_rgba_array(MECHANISM_COLOURS)[mechanism]
    colours[:, 3] = 0.35 + 0.6 * strength
    widths = (0.4 + 1.3 * strength**2) * np.interp(len(lines), (100, 1000), (1, 0.4))
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths, zorder=4), autolim=False)


def _draw_radios(
    axes: Axes, ends: np.ndarray, sides: np.ndarray, transmitters: Sequence[Radio], receivers: Sequence[Radio]
) -> None:
    count = len(transmitters)
    names = [radio.name if count <= _MOST_LABELS else "" for radio in transmitters]
    draw_sites(axes, ends[:count], names, sides[:count])
    draw_receivers(axes, ends[count:], sides[count:])
    for radio in receivers if len(receivers) <= _MOST_LABELS else ():
        draw_label(axes, radio.position[0], radio.position[1], radio.name)


def _draw_profile(axes: Axes, paths: PathData, power: np.ndarray) -> None:
    if not power.any():
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No path arrives", ha="center", transform=axes.transAxes, color=INK)
        return
    felt = power > 0
    delay, mechanism, power = paths.delay[felt] * 1e9, mechanism_of(paths.kind[felt]), power[felt]
    _, first, link = np.unique(link_of(paths)[felt], return_index=True, return_inverse=True)
    if several := len(first) > 1:
        delay, power = delay - delay[first][link], power / np.bincount(link, power)[link] / len(first)
    edges = _bin_edges(delay, power)
    total = decibels(np.histogram(delay, edges, weights=power)[0])
    top = 5 * np.ceil(total.max() / 5 + 0.2)
    floor, centres = top - _RANGE_DB, (edges[:-1] + edges[1:]) / 2
    handles = []
    for index in np.unique(mechanism):
        own, colour = mechanism == index, MECHANISM_COLOURS[index]
        level = np.maximum(decibels(np.histogram(delay[own], edges, weights=power[own])[0]), floor - 10)
        if index == _SCATTERED:
            axes.stairs(level, edges, baseline=floor - 10, fill=True, color=colour, alpha=0.5, linewidth=0)
        else:
            # The weaker mechanisms, which come later, stay in front.
            axes.vlines(centres, floor - 10, level, color=colour, linewidth=0.9, alpha=0.55, zorder=2)
            axes.plot(centres, level, "o", color=colour, markersize=3.6, zorder=3)
        share = power[own].sum() / power.sum()
        label = f"{MECHANISMS[index]}: {share:.1%}" if share >= 5e-4 else f"{MECHANISMS[index]}: under 0.1%"
        handles.append(Line2D([], [], color=colour, linewidth=3, label=label))
    axes.figure.legend(handles=handles, loc="outside lower right", ncols=3, title="share of the power")
    step = f"in bins of {edges[1] - edges[0]:.3g} ns"
    axes.set(xlim=(edges[0] - 2 * (edges[1] - edges[0]), edges[-1]), ylim=(floor, top))
    if several:
        axes.set(xlabel="delay after the first path (ns)", ylabel=f"share of a link's power {step} (dB)")
        axes.set_title(f"Power delay profile, mean of {len(first):,} links")
    else:
        axes.set(xlabel="delay (ns)", ylabel=f"gain {step} (dB)", title="Power delay profile")


def _bin_edges(delay: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Bins of a round width, from the first path to where the rest no longer show."""
    order = np.argsort(delay)
    rest = np.cumsum(power[order][::-1])[::-1]
    last = delay[order][rest > rest[0] * 10 ** (-(_RANGE_DB - 10) / 10)][-1]
    least = max(last - delay.min(), 1.0) * 1.05 / _BINS
    decade = 10 ** np.floor(np.log10(least))
    width = decade * next(step for step in (1, 2, 2.5, 5, 10, 20) if step * decade >= least)
    return (np.arange(np.round(delay.min() / width), np.ceil((delay.min() + least * _BINS) / width) + 2) - 0.5) * width
