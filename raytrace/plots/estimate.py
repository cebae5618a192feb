"""Estimated paths over the true ones."""

import numpy as np
from matplotlib.figure import Figure

from raytrace.base.constants import FilePath
from raytrace.estimation.data import EstimateData, columns_of, sounder_of
from raytrace.estimation.phase_centres import paths_of, rays_of, sounder_model
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import SERIES

_MOST_TRUE = 3000
_DEPTH_DB = 10  # below the weakest estimate


def draw_estimate(path: FilePath | None, found: EstimateData, truth: EstimateData | None) -> Figure:
    layers = [(columns_of(found), "estimated", {"facecolors": "none", "edgecolors": SERIES[1], "linewidths": 1.1}, 2.2)]
    if truth is not None:
        layers.insert(0, (columns_of(_as_seen(truth, found)), "true", {"color": SERIES[0], "linewidths": 0}, 0.7))
    levels = np.concatenate([columns["power_db"] for columns, *_ in layers])
    top = levels[np.isfinite(levels)].max(initial=-300)
    panels = ["power_db", *(name for name in layers[-1][0] if name.endswith("_deg") and name in layers[0][0])]
    with picture(path, (9, 1.2 + 2.1 * len(panels))) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(column, panels, strict=True):
            for columns, label, style, size in layers:
                area = size * np.clip((columns["power_db"] - top + 50) / 7, 1.6, None) ** 2
                axes.scatter(columns["delay"] * 1e9, columns[name], area, label=label, **style)
            title, _, unit = name.rpartition("_")
            axes.set_ylabel(f"{title.replace('_', ' ').capitalize()} ({'dB' if unit == 'db' else '°'})")
        column[-1].set_xlabel("Delay (ns)")
        residual = "" if found.residual_db is None else f", leaving {found.residual_db:.1f} dB of the power"
        column[0].set_title(f"{len(found)} estimated path{'s' * (len(found) != 1)}{residual}")
        figure.legend(*column[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _as_seen(truth: EstimateData, found: EstimateData) -> EstimateData:
    """The true paths that matter, through the arrays' patterns and on the side where their estimates lie."""
    sounder = sounder_of(found)
    if sounder is not None:
        model = sounder_model(*sounder)
        truth = paths_of(model, rays_of(model, truth))
    truth = truth[np.argsort(-truth.power)[:_MOST_TRUE]]
    if not len(found) or not len(truth):
        return truth
    return truth[truth.power >= min(found.power.min() / 10 ** (_DEPTH_DB / 10), truth.power[0] / 1000)]
