"""Estimators' errors against SNR, beside the bound."""

import math

import numpy as np
from matplotlib.figure import Figure

from raytrace.base.constants import FilePath
from raytrace.estimation.scoring import UNITS
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK, line_colours

_MARKERS = "os^Dv<>p"


def draw_trials(
    path: FilePath | None,
    snr_db: np.ndarray,
    *,
    rms: dict[str, dict[str, np.ndarray]],
    bounds: dict[str, np.ndarray],
    detected: dict[str, np.ndarray],
    false: dict[str, np.ndarray],
) -> Figure:
    """The arguments are the fields of `Trials`."""
    order = snr_db.argsort()
    levels = snr_db[order]
    # A level line puts every direction on the horizon, so its elevations have no error to show.
    fixed = [name for name, bound in bounds.items() if name.endswith(("azimuth", "elevation")) and bound.max() < 1e-12]
    parameters = [name for name in bounds if name not in ("phase", *fixed)]
    count = len(parameters) + 2
    columns = 3 if count == 6 else min(count, 4) if count > 4 else 2
    rows = math.ceil(count / columns)
    with picture(path, (3.6 * columns, 0.5 + 2.9 * rows)) as figure:
        panels = [figure.add_subplot(rows, columns, index + 1, xlabel="SNR (dB)") for index in range(count)]
        for index, (name, colour) in enumerate(zip(rms, line_colours(len(rms)), strict=True)):
            curves = [rms[name][each] * UNITS[each][2] for each in parameters]
            for axes, curve in zip(panels, [*curves, 100 * detected[name], false[name]], strict=True):
                axes.plot(levels, curve[order], color=colour, marker=_MARKERS[index % len(_MARKERS)], fillstyle="none")
        for axes, parameter in zip(panels, parameters, strict=False):
            title, unit, factor = UNITS[parameter]
            axes.plot(levels, bounds[parameter][order] * factor, "--", color=INK)
            axes.set(title=f"{title}: RMS error ({unit.strip()})", yscale="log")
        angles = [axes for axes, parameter in zip(panels, parameters, strict=False) if UNITS[parameter][1] == "°"]
        for axes in angles[1:]:
            axes.sharey(angles[0])
            axes.autoscale(axis="y")
        panels[-2].set(title="True paths found (%)", ylim=(-3, 103))
        most = max(1, *(counts.max() for counts in false.values()))
        panels[-1].set(title="False paths in a trial", ylim=(-0.03 * most, 1.05 * most))
        names = [*map(shortened, rms), "Cramér–Rao bound"]
        figure.legend(panels[0].lines, names, loc="outside lower center", ncols=min(len(names), 2 * columns))
    return figure
