"""Located reflectors over the plan of a scene."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from raytrace.base.constants import FilePath
from raytrace.plots.common.cutaway import above_ground, lid_height
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK
from raytrace.plots.common.plan_key import plan_key
from raytrace.plots.common.plan_view import (
    bounds_round,
    draw_blockers,
    draw_label,
    draw_sites,
    draw_tops,
    draw_walls,
    frame,
)
from raytrace.scene.scene import Scene

_MOST_RAYS = 8
_RANGE_DB = 50


def draw_reflectors(
    path: FilePath | None, points: np.ndarray, power: np.ndarray, tx: np.ndarray, rx: np.ndarray, scene: Scene | None
) -> Figure:
    """Points that are NaN are left out. The strongest are joined to the two ends."""
    located = np.flatnonzero(np.isfinite(points[:, 0]) & (power > 0))
    weakest_first = located[np.argsort(power[located])]
    shown, levels, ends = points[weakest_first], 10 * np.log10(power[weakest_first]), np.array([tx, rx])
    bounds = bounds_round(np.vstack([ends, shown])[:, :2], scene)
    width = 5.6 * float(np.clip((bounds[2] - bounds[0]) / (bounds[3] - bounds[1]), 0.6, 1.6))
    with picture(path, (width + 2, 6.4)) as figure:
        plan = figure.subplots()
        if scene is not None:
            draw_tops(plan, scene, bounds, lid_height(scene, ends))
            draw_walls(plan, scene, bounds, float(above_ground(scene, ends).min()))
            draw_blockers(plan, scene.blockers)
        frame(plan, bounds, scene is not None and scene.georeference is not None)
        rays = [[tx[:2], point[:2], rx[:2]] for point in shown[-_MOST_RAYS:]]
        plan.add_collection(LineCollection(rays, colors=INK, linewidths=0.5, alpha=0.35, zorder=4), autolim=False)
        if len(shown):
            top, bottom = levels[-1], np.clip(levels[0], levels[-1] - _RANGE_DB, levels[-1] - 5)
            areas = np.interp(levels, (bottom, top), (16, 90))
            style = {"cmap": "viridis", "vmin": bottom, "vmax": top, "edgecolors": "white", "linewidths": 0.6}
            dots = plan.scatter(shown[:, 0], shown[:, 1], areas, levels, zorder=5, **style)  # type: ignore[arg-type]
            figure.colorbar(dots, label="power (dB)", shrink=0.8)
        draw_sites(plan, tx[None], ["tx"])
        plan.scatter(rx[0], rx[1], s=40, marker="s", color=INK, edgecolors="white", linewidths=0.8, zorder=6)
        draw_label(plan, rx[0], rx[1], "rx")
        if key := plan_key([plan]):
            figure.legend(handles=key, loc="outside lower center", ncols=len(key))
        plan.set_title(f"{len(shown):,} of {len(points):,} paths, located as single bounces")
    return figure
