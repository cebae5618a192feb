"""The picture of a calibration: predictions against measurements, each model's errors, and the errors on the map."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, SERIES
from raytrace.plots.common.plan_view import bounds_round, draw_scale, draw_sites, draw_walls, frame
from raytrace.scene.scene import Scene

_MODELS = {
    "offset": ("traced, with an offset alone", SERIES[4]),
    "after": ("scene calibrated", SERIES[1]),
    "log-distance": ("log-distance law", SERIES[3]),
    "law+spatial": ("no geometry", SERIES[2]),
    "calibrated": ("all three parts", SERIES[0]),
}
_MOST_DOTS = 8000


class Judged(NamedTuple):
    """Measurements that were left out, and by model their predictions and the errors of those."""

    positions: np.ndarray
    measured_db: np.ndarray
    predicted_db: dict[str, np.ndarray]
    errors_db: dict[str, np.ndarray]

    @property
    def dots(self) -> np.ndarray:
        """The rows to draw, shuffled so that no transmitter hides another."""
        return np.random.default_rng(0).permutation(len(self.measured_db))[:_MOST_DOTS]


def draw_calibration(path: FilePath, scene: Scene, on_points: Judged, on_squares: Judged, square: float) -> None:
    """The maps show the squares left out, unless there are none to judge by."""
    has_squares = len(on_squares.measured_db) > 0
    mapped, how = (on_squares, f"squares of {square:g} m") if has_squares else (on_points, "random points")
    with picture(path, (14.5, 10.5)) as figure:
        upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.15))[:, 0]
        cloud, of_points, of_squares = upper.subplots(1, 3)
        _draw_cloud(cloud, on_points)
        of_squares.sharex(of_points)
        _draw_errors(of_points, on_points, "Errors on random points left out")
        _draw_errors(of_squares, on_squares, f"Errors on squares of {square:g} m left out")
        _draw_maps(lower.subplots(1, 2), scene, mapped, how)


def _draw_cloud(axes: Axes, judged: Judged) -> None:
    measured = judged.measured_db[judged.dots]
    for model in ("offset", "calibrated"):
        (label, colour), predicted = _MODELS[model], judged.predicted_db[model][judged.dots]
        axes.scatter(measured, predicted, s=10, color=colour, alpha=0.6, linewidths=0, label=label)
    if len(measured):
        axes.axline((measured.mean(), measured.mean()), slope=1, color=INK, linewidth=0.8)
    axes.set(xlabel="measured gain (dB)", ylabel="predicted gain (dB)")
    axes.set_title(f"The {len(judged.measured_db):,} random measurements left out")
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.16))


def _draw_errors(axes: Axes, judged: Judged, title: str) -> None:
    axes.set(xlabel="absolute error (dB)", ylabel="share of measurements", title=title)
    if not len(judged.measured_db):
        return
    for model, (label, colour) in _MODELS.items():
        errors = judged.errors_db[model]
        axes.ecdf(np.abs(errors[judged.dots]), color=colour, label=f"{label}: {np.sqrt(np.mean(errors**2)):.1f} dB RMS")
    axes.set_xlim(0, max(np.percentile(np.abs(judged.errors_db[model]), 99) for model in _MODELS) + 0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.16))


def _draw_maps(panels: np.ndarray, scene: Scene, judged: Judged, how: str) -> None:
    sites, (x, y, _) = np.array([radio.position for radio in scene.transmitters]), judged.positions[judged.dots].T
    bounds = bounds_round(np.vstack([sites, judged.positions])[:, :2], None)
    height = float(np.median(judged.positions[judged.dots, 2] - scene.ground_height(x, y))) if len(x) else 1.5
    limit = max(np.ceil(np.percentile(np.append(np.abs(judged.errors_db["after+offsets"]), 0), 97)), 1)
    style = {"s": np.interp(len(x), (100, 3000), (30, 7)), "cmap": "coolwarm", "vmin": -limit, "vmax": limit}
    titles = {"after+offsets": "Fitted scene with its offsets", "calibrated": "All three parts"}
    for axes, (model, title) in zip(panels, titles.items(), strict=True):
        dots = axes.scatter(x, y, c=-judged.errors_db[model][judged.dots], linewidths=0, zorder=4, **style)
        draw_walls(axes, scene, bounds, height)
        frame(axes, bounds, scene.georeference is not None)
        draw_sites(axes, sites, [radio.name for radio in scene.transmitters])
        draw_scale(axes)
        axes.set_title(f"{title}, on {how} left out")
    key = panels[1].inset_axes((1.03, 0, 0.035, 1))
    panels[1].figure.colorbar(dots, cax=key, label="measured less predicted (dB)", extend="both")
