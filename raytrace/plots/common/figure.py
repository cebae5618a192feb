"""The one style of every picture, and the one way to save it. Nothing here touches pyplot or the user's settings."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from raytrace.files.atomic import replacing
from raytrace.files.extensions import PICTURES, format_of
from raytrace.plots.common.fonts import choose_fonts
from raytrace.plots.common.label_places import place_labels
from raytrace.plots.common.palette import INK, SERIES

_STYLE: dict[str, Any] = {
    "axes.edgecolor": INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.hspace": 0.07,
    "font.size": 9.5,
    "grid.color": "#e4e6ea",
    "legend.edgecolor": "none",
    "legend.fontsize": 9,
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.4,
    "savefig.dpi": 150,
}


@contextmanager
def picture(
    path: str | os.PathLike[str] | None, size: tuple[float, float] = (8, 5), *, trimmed: bool = False
) -> Iterator[Figure]:
    """Give a figure to draw on, `size` in inches, and save it to `path`, if there is one, when the block ends.

    `trimmed` fits the file's size to what was drawn, which panels of a fixed shape may not fill or may overrun.
    """
    if path is not None:
        format_of(path, PICTURES)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # `choose_fonts` says it once, with the cure
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        _keep_text_plain(figure)
        choose_fonts(figure.findobj(Text))
        place_labels(figure)
        if path is not None:
            with replacing(path) as draft:
                figure.savefig(draft, bbox_inches="tight" if trimmed else None)


def _keep_text_plain(figure: Figure) -> None:
    """A name between dollar signs is no formula. Only the powers of ten on a logarithmic axis are."""
    texts = figure.findobj(Text)  # first, since looking for them is what makes the ticks
    powers = {
        label
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        if axis.get_scale() != "linear"
        for tick in (*axis.majorTicks, *axis.minorTicks)
        for label in (tick.label1, tick.label2)
    }
    for text in texts:
        text.set_parse_math(text in powers)
