"""How far each row of a material's table serves at a frequency, so that its constants have no step.

A row serves where its band holds the frequency, the first listed if several do, and else where its band is the nearest.
Rows disagree, often by tens of decibels through a wall, so one passes into the next over a narrow *blend*. And about a
carrier the rows are held as they are there, since a blend within a band would distort its impulse response.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

_SHARE_OF_A_GAP = 0.25  # its middle, which a blend takes
_BLEND_RATIO = 1.04  # where two bands meet, a blend spans this much of the later listed one
# Ratios to the carrier: within the first the rows are held, and by the second they are those of each frequency again.
_HELD, _RELEASED = 1.25, 1.6

Span = tuple[float, float]


def distances_to(spans: Sequence[Span], frequencies: np.ndarray) -> np.ndarray:
    """How far each frequency lies outside each band, as (band, frequency)."""
    return np.array([abs(frequencies - np.clip(frequencies, low, high)) for low, high in spans])


def row_weights(spans: Sequence[Span], frequencies: np.ndarray, carrier: float | None = None) -> np.ndarray:
    """(band, frequency) weights that sum to 1, for bands from a lowest to a highest frequency, all in one unit."""
    if len(spans) == 1:
        return np.ones((1, *frequencies.shape))
    if carrier is not None:
        away = np.log(frequencies / carrier)
        caught_up = np.interp(abs(away), np.log([_HELD, _RELEASED]), [0, 1])
        frequencies = np.where(caught_up < 1, carrier * np.exp(away * caught_up), frequencies)
    knots, rows = zip(*_blends(spans), strict=True)
    return np.array([np.interp(frequencies, knots, np.equal(rows, row)) for row in range(len(spans))])


def _blends(spans: Sequence[Span]) -> list[tuple[float, int]]:
    """The frequencies at which blends start and stop, each with the row that serves there."""
    bounds, knots = np.unique(spans), []
    sides = distances_to(spans, np.outer(bounds, [1 - 1e-9, 1 + 1e-9])).argmin(axis=0).tolist()
    for bound, (below, above) in zip(bounds.tolist(), sides, strict=True):
        if below < above:
            knots += [(bound, below), (bound * _BLEND_RATIO, above)]
        elif below > above:
            knots += [(bound / _BLEND_RATIO, below), (bound, above)]
    for (low, (_, below)), (high, (above, _)) in pairwise(zip(bounds.tolist(), sides, strict=True)):
        if below != above:
            middle, reach = (low + high) / 2, _SHARE_OF_A_GAP * (high - low) / 2
            knots += [(middle - reach, below), (middle + reach, above)]
    return sorted(knots)
