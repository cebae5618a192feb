"""The distributions of some links' figures, beside those of a model's draws."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import SERIES
from raytrace.stochastic.comparison import Compared

_CURVES: tuple[tuple[str, str, Any], ...] = (
    ("the given paths", SERIES[0], "-"),
    ("the model's draws", SERIES[1], "--"),
)


def draw_comparison(path: FilePath | None, figures: list[Compared]) -> Figure:
    with picture(path, (12, 6)) as figure:
        panels = figure.subplots(2, 4, sharey=True)
        for axes, (label, *samples) in zip(panels.flat, figures, strict=True):
            for values, (_, colour, dashes) in zip(samples, _CURVES, strict=True):
                if len(values):
                    axes.ecdf(values, color=colour, linestyle=dashes)
            medians = [f"{np.median(values):.1f}" if len(values) else "none" for values in samples]
            axes.set(xlabel=label, ylim=(0, 1), title=f"median {medians[0]}, drawn {medians[1]}")
        for kind in ("azimuth", "elevation"):  # the two ends' spreads are compared
            first, second = (axes for axes in panels.flat if axes.get_xlabel().startswith(kind))
            second.sharex(first)
            second.autoscale(axis="x")
        for axes in panels[:, 0]:
            axes.set_ylabel("share of links below")
        handles = [Line2D([], [], color=colour, linestyle=style, label=name) for name, colour, style in _CURVES]
        figure.legend(handles=handles, loc="outside upper center", ncols=2)
    return figure
