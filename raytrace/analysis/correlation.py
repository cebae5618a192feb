"""How far one must move before a quantity, such as shadowing or a delay spread, is no longer alike."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import finite_array, number
from raytrace.base.errors import InputError

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_FEWEST_PLACES = 8
_FEWEST_PAIRS = 20  # in a bin of distance
_MOST_PAIRS = 2_000_000
_BIN_RATIO = 1.1  # of the farthest pair in a bin to the nearest


def correlation_distance(positions: ArrayLike, values: ArrayLike, *, level: float = 1 / math.e) -> float:
    """The least distance at which the correlation of the values falls to `level`.

    The correlation is that of pairs of places, about the mean of all values. Take any trend out first, such as a law
    of path loss. The result is too short unless the places span some tens of it.

    Args:
        positions: in metres, as (N,) along a route, (N, 2) or (N, 3), in any order and at any spacing.
        values: (N,). Those that are NaN or infinite, as for links that nothing reaches, are left out.
        level: from 0.01 to 0.99.

    Returns:
        Metres. NaN if the values do not vary, or if even the nearest places show no correlation beyond chance: the
        distance is then shorter than their spacing.
    """
    from scipy.spatial import KDTree

    level = number(level, "level", 0.01, 0.99)
    places, values = _known_samples(positions, values)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return math.nan
    tree, deviations = KDTree(places), (values - values.mean()) / values.std()
    distinct = np.unique(places, axis=0)
    radius = 4 * float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]))
    extent = float(np.linalg.norm(np.ptp(places, axis=0)))
    while True:
        distances, correlations, pairs = _correlations_within(tree, deviations, radius)
        if (correlations <= level).any():
            return _first_fall(distances, correlations, pairs, level)
        if radius > extent:
            return math.nan
        radius *= 2


def _known_samples(positions: ArrayLike, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    places, given = finite_array(positions, "positions"), np.asarray(values)
    if given.dtype.kind not in "iuf":
        raise InputError("values must be real numbers")
    if places.ndim == 1:
        places = places[:, None]
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3 or given.shape != places.shape[:1]:
        shapes = f"{np.shape(positions)} and {given.shape}"
        raise InputError(f"positions must be (N,), (N, 2) or (N, 3), and values (N,), not {shapes}")
    known = np.isfinite(given)
    if len(np.unique(places[known], axis=0)) < _FEWEST_PLACES:
        raise InputError(f"a correlation distance needs finite values at {_FEWEST_PLACES} different places or more")
    return places[known], given[known].astype(float)


def _correlations_within(tree: "KDTree", deviations: np.ndarray, radius: float) -> tuple[np.ndarray, ...]:
    """For each bin of distance: the mean distance, the correlation and the number of pairs."""
    neighbours = np.mean(tree.query_ball_point(tree.data[:: 1 + tree.n // 200], radius, return_length=True))
    anchors = np.random.default_rng(0).permutation(tree.n)[: math.ceil(_MOST_PAIRS / neighbours)]
    pairs = type(tree)(tree.data[anchors]).sparse_distance_matrix(tree, radius, output_type="ndarray")
    pairs = pairs[pairs["v"] > 0]
    these, those = deviations[anchors[pairs["i"]]], deviations[pairs["j"]]
    # The offset keeps the round distances of a regular grid off the bins' edges.
    bins = (np.log(pairs["v"] / pairs["v"].min()) / math.log(_BIN_RATIO) + 0.37).astype(int)
    bins = _joined(np.bincount(bins), max(2 * _FEWEST_PAIRS, len(anchors)))[bins]
    counts = np.bincount(bins)
    correlations = np.bincount(bins, these * those) / np.maximum(np.bincount(bins, these**2 + those**2) / 2, 1e-300)
    return np.bincount(bins, pairs["v"]) / counts, correlations, counts / 2  # each pair is listed from both its ends


def _joined(counts: np.ndarray, fewest: int) -> np.ndarray:
    """A new number for each bin, such that neighbours share one until they hold `fewest` together."""
    numbers, current, held = np.empty(len(counts), int), 0, 0
    for index, count in enumerate(counts):
        numbers[index] = current
        held += count
        if held >= fewest:
            current, held = current + 1, 0
    return np.minimum(numbers, max(current - 1, 0))


def _first_fall(distances: np.ndarray, correlations: np.ndarray, pairs: np.ndarray, level: float) -> float:
    below = int(np.argmax(correlations <= level))
    if below > 0:
        either_side = [below, below - 1]
        return float(np.interp(level, correlations[either_side], distances[either_side]))
    if correlations[0] < 2.5 / math.sqrt(pairs[0]):
        return math.nan
    # Short of the nearest pairs, the fall is taken to be exponential.
    return float(distances[0] * math.log(level) / math.log(correlations[0]))
