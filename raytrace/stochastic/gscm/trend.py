"""How the large-scale parameters go with a link's length.

In one room the length can settle nine tenths of their variance, and along a curve. A log-normal law alone then misses
their medians by a quarter or more.
"""

from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import finite_array, keyed_table
from raytrace.base.errors import InputError

_LINKS_A_KNOT, _MOST_KNOTS = 20, 9
# Shares of a parameter's variance. Links that are near each other are alike, so a small share may be chance.
_TELLING, _WORTH_FOLLOWING = 0.5, 0.25
_MOST_DEVIATIONS = 100


class Trend(NamedTuple):
    """The parameters at some lengths, in their own deviations. Between these they are linear in lg of the length."""

    lengths: np.ndarray  # (knots,) in metres, with as many links between each two
    offsets: np.ndarray  # (knots, 7) from their means
    scatter: np.ndarray  # (knots, 7) about those offsets

    def at(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The offsets and the scatter, as (links, 7). Beyond the knots they stay as they are."""
        weights = _weights(self.lengths, distance)
        return weights @ self.offsets, weights @ self.scatter

    def correlation_left(self, whole: np.ndarray) -> np.ndarray:
        """That of the scatter, given that of the parameters."""
        places = np.linspace(0, len(self.lengths) - 1, 200)
        offsets, _ = self.at(np.interp(places, np.arange(len(self.lengths)), self.lengths))
        left = whole - np.cov(offsets.T)
        sizes = np.sqrt(np.diag(left).clip(min=0.02))
        left = np.clip(left / np.outer(sizes, sizes), -1, 1)
        np.fill_diagonal(left, 1)
        return left


def _weights(lengths: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """(links, knots)."""
    return np.column_stack([np.interp(np.log(distance), np.log(lengths), unit) for unit in np.eye(len(lengths))])


def fitted_trend(distance: np.ndarray, standard: np.ndarray) -> Trend | None:
    """None unless the length tells much of a parameter. `standard` is (links, 7), each of mean 0 and deviation 1."""
    knots = int(np.clip(len(distance) // _LINKS_A_KNOT, 2, _MOST_KNOTS))
    lengths = np.quantile(distance, np.linspace(0, 1, knots), method="nearest")
    lengths = lengths[np.r_[True, lengths[1:] > 1.001 * lengths[:-1]]]
    if len(lengths) < 2:
        return None
    weights = _weights(lengths, distance)
    offsets = np.linalg.lstsq(weights, standard)[0]
    told = np.var(weights @ offsets, axis=0)
    if told.max() < _TELLING:
        return None
    variance = weights.T @ (standard - weights @ offsets) ** 2 / weights.sum(axis=0)[:, None]
    is_followed = told > _WORTH_FOLLOWING
    return Trend(lengths, np.where(is_followed, offsets, 0.0), np.where(is_followed, np.sqrt(variance), 1.0))


def trend_from(table: Any) -> Trend:
    given = keyed_table(table, Trend._fields)
    if len(given) < len(Trend._fields):
        raise InputError(f"needs {', '.join(Trend._fields)}")
    trend = Trend(*(finite_array(given[name], name) for name in Trend._fields))
    if trend.lengths.ndim != 1 or len(trend.lengths) < 2 or (np.diff(trend.lengths, prepend=0) <= 0).any():
        raise InputError("lengths must be two or more that ascend from above 0")
    for name, values, least in (("offsets", trend.offsets, -_MOST_DEVIATIONS), ("scatter", trend.scatter, 0)):
        if values.shape != (len(trend.lengths), 7) or values.min() < least or values.max() > _MOST_DEVIATIONS:
            raise InputError(f"{name} must have 7 numbers for each length, from {least} to {_MOST_DEVIATIONS}")
    return trend
