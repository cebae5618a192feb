"""The picture of a fit of scattering: one panel for each incidence."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from raytrace.base.constants import FilePath
from raytrace.media.scattering import Scattering
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, SERIES

_MOST_PANELS = 9


def draw_fit(
    path: FilePath | None,
    curves: Mapping[str, np.ndarray],
    found: Scattering,
    coefficient_error: float,
    rms_error_db: float,
) -> Figure:
    """`curves` has each sample's incidence and angle, and in dB its measured, model, specular and diffuse power."""
    incidences, angles = np.degrees(curves["incidence"]).round(1), np.degrees(curves["angle"])
    distinct = np.unique(incidences)
    shown = distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_PANELS)).round().astype(int)]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    with picture(path, (max(7.5, 3.9 * columns), 1.2 + 3.1 * rows)) as figure:
        for index, incidence in enumerate(shown):
            axes = figure.add_subplot(rows, columns, index + 1)
            own = np.flatnonzero(incidences == incidence)
            own = own[np.argsort(angles[own])]
            axes.plot(angles[own], curves["measured"][own], ".", color=INK, markersize=3.5, label="measured")
            axes.plot(angles[own], curves["model"][own], color=SERIES[1], label="model")
            for part, colour in (("specular", SERIES[0]), ("diffuse", SERIES[2])):
                axes.plot(angles[own], curves[part][own], "--", color=colour, linewidth=1, label=f"its {part} part")
            axes.set(title=f"Incidence {incidence:g}°", xlabel="Receiver's angle from the normal (°)", xlim=(-90, 90))
            axes.set(ylim=(curves["measured"].min() - 5, curves["measured"].max() + 3), xticks=range(-90, 91, 30))
            if index % columns == 0:
                axes.set_ylabel("Power (dB)")
        shape = [f"{name} {value:.3g}".replace("_", " ") for name, value in _shape(found).items() if value is not None]
        facts = [f"S = {found.coefficient:.3f} ± {coefficient_error:.3f} of the {found.reference} field", *shape]
        figure.suptitle(f"{found.lobe.capitalize()} lobe, {rms_error_db:.1f} dB RMS error\n{', '.join(facts)}")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _shape(scattering: Scattering) -> dict[str, float | None]:
    return {name: getattr(scattering, name) for name in ("exponent", "back_exponent", "forward_share")}
