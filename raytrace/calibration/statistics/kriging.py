"""The error to expect at a place, from those of the local means near it: a Gaussian process, solved patch by patch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial import KDTree

from raytrace.calibration.statistics.covariance import Covariance, Pairs, Places
from raytrace.calibration.statistics.samples import compact_sets

_PATCH = 200  # the most local means in one
_NEAREST, _FARTHER = 450, 250  # those that a patch consults: all the nearest, and a thinning choice of the rest
_PLACES_AT_ONCE = 2000


class LocalMeans(NamedTuple):
    places: Places
    mast: np.ndarray
    counts: np.ndarray  # of each one's samples

    def factor(self, covariance: Covariance, rows: np.ndarray) -> np.ndarray:
        """The lower Cholesky factor of the covariance of some."""
        places = self.places.take(rows)
        matrix = covariance.between(Pairs.of(places, places)) + np.diag(covariance.noise(places, self.counts[rows]))
        return cholesky(matrix, lower=True, check_finite=False)

    def patches(self, mast: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows of each patch, and those that it consults, among which its own are."""
        rows = np.flatnonzero(self.mast == mast)
        if len(rows) <= _NEAREST + _FARTHER:
            yield from [(rows, rows)] if len(rows) else []
            return
        points = self.places.stretched[rows]
        ranks = np.geomspace(_NEAREST, min(len(rows), 12 * _NEAREST) - 1, _FARTHER).astype(int)
        chosen = np.union1d(np.arange(_NEAREST), ranks)
        for patch in compact_sets(points, _PATCH):
            order = np.argsort(KDTree(points[patch]).query(points)[0], kind="stable")
            yield rows[patch], np.union1d(rows[order[chosen]], rows[patch])


def whitened(means: LocalMeans, covariance: Covariance, columns: np.ndarray) -> np.ndarray:
    """(N, K) values with their correlation taken out: each patch's, given the earlier patches that it consults."""
    white, is_earlier = np.empty_like(columns), np.zeros(len(columns), bool)
    for mast in np.unique(means.mast):
        for own, consulted in means.patches(mast):
            rows = np.concatenate([consulted[is_earlier[consulted]], own])
            solved = solve_triangular(means.factor(covariance, rows), columns[rows], lower=True, check_finite=False)
            white[own], is_earlier[own] = solved[-len(own) :], True
    return white


def kriged(
    means: LocalMeans, covariance: Covariance, columns: np.ndarray, places: Places, mast: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For some rows of `places` at a time: the rows, the means' (N, K) `columns` there, and the variance explained.

    A place belongs to the patch of the nearest local mean, so its result depends on no other place.
    """
    for number in np.intersect1d(mast, means.mast):
        asked, known = np.flatnonzero(mast == number), np.flatnonzero(means.mast == number)
        nearest = known[KDTree(means.places.stretched[known]).query(places.stretched[asked])[1]]
        for own, consulted in means.patches(number):
            if not len(within := asked[np.isin(nearest, own)]):
                continue
            factor = means.factor(covariance, consulted)
            white = solve_triangular(factor, columns[consulted], lower=True, check_finite=False)
            for rows in np.array_split(within, -(-len(within) // _PLACES_AT_ONCE)):
                shared = covariance.between(Pairs.of(places.take(rows), means.places.take(consulted)))
                weights = solve_triangular(factor, shared.T, lower=True, check_finite=False)
                yield rows, weights.T @ white, np.einsum("ij,ij->j", weights, weights)
