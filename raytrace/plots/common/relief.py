"""A terrain in a plan: its contours, and a tint for its heights and its areas."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from raytrace.maps.default_bounds import Bounds
from raytrace.scene.scene import Scene, model_of

_MOST_NODES = 90_000
_MOST_CONTOURS = 8
_LEAST_RELIEF = 1.0  # metres
_CONTOURS = "#8c8c8c"  # it shows on the dark and the light end of a map's colours
_GROUND = LinearSegmentedColormap.from_list("ground", ["#f7f6f1", "#d9d3c3"])
_AREAS = ListedColormap(["#cfe0ec"])


def draw_relief(axes: Axes, scene: Scene, bounds: Bounds, *, tinted: bool) -> None:
    """Contours. `tinted` also labels them, and shades the ground by its height, for a plan that has no map on it."""
    if (terrain := model_of(scene).site.terrain) is None:
        return
    shown = terrain.thinned(np.array(bounds), _MOST_NODES)
    x, y = np.moveaxis(shown.plan(), -1, 0)
    if tinted:
        axes.pcolormesh(x, y, shown.z[:-1, :-1], cmap=_GROUND, rasterized=True, zorder=0)
        axes.pcolormesh(x, y, np.ma.masked_equal(shown.cover, 0), cmap=_AREAS, rasterized=True, zorder=0)
    if np.ptp(shown.z) > _LEAST_RELIEF:
        levels = MaxNLocator(_MOST_CONTOURS, steps=[1, 2, 5, 10]).tick_values(shown.z.min(), shown.z.max())
        contours = axes.contour(
            x, y, shown.z, levels, colors=_CONTOURS, linewidths=0.4, alpha=0.7, linestyles="solid", zorder=1
        )
        if tinted:
            axes.clabel(contours, fmt="%g m", fontsize=6)
