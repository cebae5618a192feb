"""The picture of the loss round one wedge."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import MultipleLocator

from raytrace.base.constants import FilePath
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import INK, SERIES


def draw_wedge(
    path: FilePath,
    columns: Mapping[str, np.ndarray],
    polarizations: Sequence[str],
    span_deg: float,
    source_deg: float,
    title: str,
) -> None:
    order = np.argsort(columns["angle_deg"])
    angles = columns["angle_deg"][order]
    losses = np.concatenate([column for name, column in columns.items() if name.endswith("loss_db")])
    least, most = np.percentile(np.append(losses[np.isfinite(losses)], 0), [0, 98])
    boundaries = [
        (180 - source_deg, "reflection"),
        (2 * span_deg - 180 - source_deg, "reflection"),
        (source_deg - 180, "shadow"),
        (source_deg + 180, "shadow"),
    ]
    with picture(path, (9, 1.6 + 2.4 * len(polarizations))) as figure:
        panels = figure.subplots(len(polarizations), sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, polarizations, strict=True):
            marker = "o" if len(angles) < 30 else ""
            axes.plot(angles, columns[f"{name}_loss_db"][order], marker=marker, linewidth=0.8, label="total", zorder=3)
            diffracted = columns[f"{name}_diffracted_loss_db"][order]
            axes.plot(angles, diffracted, marker=marker, color=SERIES[1], linewidth=2.2, label="diffracted ray alone")
            for kind, dashes in (("reflection", ":"), ("shadow", "-.")):
                if shown := [angle for angle, own in boundaries if own == kind and 0 < angle < span_deg]:
                    style = {"color": INK, "linewidth": 0.8, "linestyle": dashes, "label": f"{kind} boundary"}
                    axes.vlines(shown, 0, 1, transform=axes.get_xaxis_transform(), **style)  # type: ignore[arg-type]
            axes.set(ylabel="Loss over free space (dB)", title=name.capitalize())
        panels[-1].set(xlim=(0, span_deg), ylim=(most + 8, least - 3), xlabel="Receiver's angle from the face (°)")
        panels[-1].xaxis.set_major_locator(MultipleLocator(30))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(title, fontsize=10.5)
