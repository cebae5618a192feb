"""Estimators' errors against SNR, beside the bound."""

import math
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from raytrace.estimation.scoring import UNITS
from raytrace.files.text import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.labels import shortened
from raytrace.plots.common.palette import INK

if TYPE_CHECKING:
    from raytrace.solvers.monte_carlo import Trials

_MARKERS = "os^Dv<>p"


def draw_trials(path: FilePath | None, trials: "Trials") -> Figure:
    order = trials.snr_db.argsort()
    levels = trials.snr_db[order]
    # A level line puts every direction on the horizon, so its elevations have no error to show.
    fixed = [
        name for name, bound in trials.bound.items() if name.endswith(("azimuth", "elevation")) and bound.max() < 1e-12
    ]
    parameters = [name for name in trials.bound if name not in ("phase", *fixed)]
    count = len(parameters) + 2
    columns = 3 if count == 6 else min(count, 4) if count > 4 else 2
    rows = math.ceil(count / columns)
    with picture(path, (3.6 * columns, 0.5 + 2.9 * rows)) as figure:
        panels = [figure.add_subplot(rows, columns, index + 1, xlabel="SNR (dB)") for index in range(count)]
        for index, name in enumerate(trials.rms):
            curves = [trials.rms[name][each] * UNITS[each][2] for each in parameters]
            for axes, curve in zip(panels, [*curves, 100 * trials.detected[name], trials.false[name]], strict=True):
                axes.plot(levels, curve[order], marker=_MARKERS[index % len(_MARKERS)], fillstyle="none")
        for axes, parameter in zip(panels, parameters, strict=False):
            title, unit, factor = UNITS[parameter]
            axes.plot(levels, trials.bound[parameter][order] * factor, "--", color=INK)
            axes.set(title=f"{title}: RMS error ({unit.strip()})", yscale="log")
        panels[-2].set(title="True paths found (%)", ylim=(-3, 103))
        most = max(1, *(counts.max() for counts in trials.false.values()))
        panels[-1].set(title="False paths in a trial", ylim=(-0.03 * most, 1.05 * most))
        names = [*map(shortened, trials.rms), "Cramér–Rao bound"]
        figure.legend(panels[0].lines, names, loc="outside lower center", ncols=min(len(names), 2 * columns))
    return figure
