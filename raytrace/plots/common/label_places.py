"""Moving the names on a plan clear of each other, of the marks that they name, and of the plan's rim."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text


class MovableLabel(Annotation):
    """A name beside a point. Its text is placed by its lower left corner, in points from there."""


_MARK = 4.5  # half a mark's width, in points
_GAPS = (5, 14, 26, 40, 56)  # points between a mark and its name, nearest first
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def place_labels(figure: Figure) -> None:
    """To be called when all is drawn, since it needs the panels' final sizes."""
    plans = [axes for axes in figure.axes if any(isinstance(text, MovableLabel) for text in axes.texts)]
    if plans:
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # the panels must not move again
    for axes in plans:
        _place_in(axes, figure.dpi / 72)


def _place_in(axes: Axes, pixels_a_point: float) -> None:
    """Boxes are rows of (left, bottom, right, top) in points."""
    labels = [text for text in axes.texts if isinstance(text, MovableLabel)]
    anchors = axes.transData.transform([label.xy for label in labels]) / pixels_a_point
    fixed = [np.array(text.get_window_extent().extents) / pixels_a_point for text in axes.texts if text not in labels]
    taken = np.vstack([np.hstack([anchors - _MARK, anchors + _MARK]), *fixed])
    panel = np.array(axes.bbox.extents) / pixels_a_point
    gaps, sides = np.repeat(_GAPS, len(_SIDES)), np.tile(_SIDES, (len(_GAPS), 1))
    for label, anchor in zip(labels, anchors, strict=True):
        size = np.array(Text.get_window_extent(label).size) / pixels_a_point
        offsets = sides * gaps[:, None] + (sides - 1) / 2 * size
        boxes = np.hstack([anchor + offsets, anchor + offsets + size])
        outside = size.prod() - _shared_areas(boxes, panel[None])
        best = np.argmin((outside + _shared_areas(boxes, taken)).round(1))
        label.set_position(tuple(offsets[best]))
        if label.arrow_patch is not None:
            label.arrow_patch.set_visible(bool(gaps[best] > _GAPS[0]))
        taken = np.vstack([taken, boxes[best] + (-1.5, -0.5, 1.5, 0.5)])


def _shared_areas(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    return np.maximum(sides, 0).prod(axis=-1).sum(axis=1)
