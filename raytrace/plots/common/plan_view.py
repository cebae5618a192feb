"""A scene from above, and the marks that every plan carries."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from raytrace.maps.default_bounds import Bounds
from raytrace.plots.common.cutaway import above_ground, section, triangles_within
from raytrace.plots.common.label_places import MovableLabel
from raytrace.plots.common.labels import masts_of, shortened
from raytrace.plots.common.openings import openings_at
from raytrace.plots.common.palette import FOLIAGE, INK
from raytrace.plots.common.plan_key import BLOCKER, BLOCKER_COLOUR, RECEIVERS, TRANSMITTERS, opening_style, radio_style
from raytrace.scene.blockers import Blocker
from raytrace.scene.course import states_at
from raytrace.scene.scene import Scene, model_of

BUILDING = "#d3d5d9"
_SECONDS_SHOWN = 3.0
_MOST_LABELS = 24
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def bounds_round(points: np.ndarray, scene: Scene | None) -> Bounds:
    """Round (N, 2) points, and round the whole scene if that costs little."""
    low, high = points.min(axis=0), points.max(axis=0)
    if scene is not None and len(scene.materials):
        whole = np.minimum(low, scene.bounds[0, :2]), np.maximum(high, scene.bounds[1, :2])
        if max(whole[1] - whole[0]) < 1.6 * max(high - low):
            low, high = whole
    longest = max(*(high - low), 1.0)
    half = np.maximum(high - low, longest / 2) / 2 + longest * 0.05
    (x0, y0), (x1, y1) = (low + high) / 2 - half, (low + high) / 2 + half
    return x0, y0, x1, y1


def frame(axes: Axes, bounds: Bounds, georeferenced: bool = False) -> None:
    x0, y0, x1, y1 = bounds
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal")
    axes.set(xlabel="x, east (m)" if georeferenced else "x (m)", ylabel="y, north (m)" if georeferenced else "y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    axes.grid(False)
    axes.spines[:].set_visible(True)


def draw_walls(axes: Axes, scene: Scene, bounds: Bounds, height: float) -> None:
    """Whatever stands at this height above the ground, with its doors and windows, and the outline of all foliage."""
    _draw_foliage(axes, scene, bounds)
    triangles = triangles_within(scene, bounds)
    lines = section(triangles, above_ground(scene, triangles) - height)
    width = float(np.interp(len(lines), (200, 4000), (1.1, 0.35)))
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=width, capstyle="round", zorder=3))  # type: ignore[arg-type]
    for kind, openings in openings_at(scene, bounds, height).items():
        axes.add_collection(LineCollection(openings, zorder=3.1, **opening_style(kind, width)))
    cylinders = model_of(scene).soup.cylinders
    ends = above_ground(scene, cylinders[:, :6].reshape(-1, 2, 3))
    cut = (ends.min(axis=1) - cylinders[:, 6] <= height) & (height <= ends.max(axis=1) + cylinders[:, 6])
    outlines = [_cylinder_outline(cylinder) for cylinder in cylinders[cut]]
    axes.add_collection(PolyCollection(outlines, facecolors=BUILDING, edgecolors=INK, linewidths=width, zorder=3))


def draw_blockers(axes: Axes, blockers: Sequence[Blocker]) -> None:
    """Each as a disc of its width where it stands at time 0, with a dotted line along its first seconds."""
    for blocker in blockers:
        way = states_at(blocker, np.linspace(0, _SECONDS_SHOWN, 100)).positions[:, :2]
        line = Line2D(*way.T, color=BLOCKER_COLOUR, linewidth=1, linestyle=":", zorder=5, label=BLOCKER)
        axes.add_artist(line).set_in_layout(False)
        disc = Circle(way[0], blocker.width / 2, facecolor=BLOCKER_COLOUR, edgecolor="white", linewidth=0.6, zorder=5)
        axes.add_artist(disc).set_in_layout(False)
        if blocker.name and len(blockers) <= _MOST_LABELS:
            draw_label(axes, way[0, 0], way[0, 1], blocker.name)


def _draw_foliage(axes: Axes, scene: Scene, bounds: Bounds) -> None:
    """Stippled, so that a map shows through."""
    if not (stands := model_of(scene).stands):
        return
    import shapely

    outlines = np.array([stand.outline for stand in stands])
    shown = shapely.orient_polygons(outlines[shapely.intersects(outlines, shapely.box(*bounds))])
    rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(shapely.get_parts(shown))]
    if rings:
        style = {"fill": False, "hatch": "..", "edgecolor": FOLIAGE, "linewidth": 0.7, "zorder": 2.5}
        axes.add_artist(PathPatch(Path.make_compound_path(*rings), **style)).set_in_layout(False)


def _cylinder_outline(cylinder: np.ndarray) -> np.ndarray:
    start, end, radius = cylinder[:2], cylinder[3:5], cylinder[6]
    angles = math.atan2(*(end - start)[::-1]) + np.linspace(-np.pi / 2, np.pi / 2, 12)
    cap = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.concatenate([end + cap, start - cap])


def draw_tops(axes: Axes, scene: Scene, bounds: Bounds, below: float) -> None:
    """Roofs and furniture, darker the higher they are. What lies wholly above `below` is lifted off."""
    triangles = triangles_within(scene, bounds)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    heights = above_ground(scene, triangles).mean(axis=1)
    shown = (np.abs(normals[:, 2]) > 0.1 * np.linalg.norm(normals, axis=1)) & (triangles[..., 2].min(axis=1) < below)
    order = np.flatnonzero(shown)[np.argsort(heights[shown], kind="stable")]
    if len(order):
        raised = np.clip(heights[order] / max(heights[order].max(), 1e-9), 0, 1)
        grey = np.where(heights[order] > 0.2, 0.9 - 0.15 * raised, 0.985)
        colours = grey[:, None] * (0.985, 0.99, 1)
        # Without smoothing, no seam shows between the triangles of one roof.
        tops = PolyCollection(triangles[order, :, :2], facecolors=colours, linewidths=0, antialiased=False)  # type: ignore[arg-type]
        tops.set_rasterized(len(order) > 2000)
        axes.add_collection(tops)


def draw_sites(axes: Axes, positions: np.ndarray, names: Sequence[str], sides: np.ndarray | None = None) -> None:
    """Transmitters. `sides` is what `floor_sides` says of each."""
    sides = np.zeros(len(positions), int) if sides is None else sides
    _draw_marks(axes, positions, sides, TRANSMITTERS, scale=1, zorder=6)
    # Sectors share a label, but not with the radio that stands over them on the next floor.
    masts = [masts_of(positions[sides == side, :2], np.array(names)[sides == side].tolist()) for side in (0, 1, -1)]
    if sum(map(len, masts)) > _MOST_LABELS:
        masts = masts[:1] if len(masts[0]) <= _MOST_LABELS else []
    for index, floor in enumerate(masts):
        for place, text in floor.items():
            draw_label(axes, place[0], place[1], text, bracketed=index > 0)


def draw_receivers(axes: Axes, positions: np.ndarray, sides: np.ndarray) -> None:
    _draw_marks(axes, positions, sides, RECEIVERS, float(np.interp(len(positions), (10, 300), (1, 0.4))), zorder=5)


def _draw_marks(
    axes: Axes, positions: np.ndarray, sides: np.ndarray, kinds: dict[int, str], scale: float, zorder: int
) -> None:
    for side in (-1, 1, 0):  # those of the plan's own floor lie on top
        if (own := sides == side).any():
            axes.plot(*positions[own, :2].T, zorder=zorder, **radio_style(kinds[side], scale))


def draw_label(axes: Axes, x: float, y: float, text: str, *, bracketed: bool = False) -> None:
    """A name beside a point of the plan. `picture` moves it clear of the others."""
    if not text or not axes.viewLim.contains(x, y):
        return
    leader = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 4}
    label = MovableLabel(
        f"({shortened(text)})" if bracketed else shortened(text),
        (x, y),
        (5, 5),
        textcoords="offset points",
        va="bottom",
        arrowprops=leader,
        color=INK,
        path_effects=_HALO,
        zorder=7,
        in_layout=False,
    )
    axes.add_artist(label)


def draw_scale(axes: Axes) -> None:
    """A bar of a round length, about a fifth of the plan's width."""
    width = float(np.ptp(axes.get_xlim()))
    decade = 10 ** math.floor(math.log10(width / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= width / 4)
    left, right = 0.04, 0.04 + length / width
    bar = {"transform": axes.transAxes, "color": INK, "zorder": 8}
    halo = [withStroke(linewidth=5, foreground="white")]
    axes.plot([left, right], [0.04, 0.04], linewidth=2.5, path_effects=halo, solid_capstyle="butt", **bar)  # type: ignore[arg-type]
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.annotate(
        text,
        ((left + right) / 2, 0.04),
        (0, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        color=INK,
        path_effects=_HALO,
        zorder=8,
    )
