"""The traced excess, averaged over the measured places round a point.

A guessed height moves a shadow by tens of metres. So the fit may trust a neighbourhood's excess more than a point's.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from raytrace.calibration.statistics.samples import cubes_of, means_of, middle_rows

_CUBE = 0.6  # of the reach
_MOST_WEIGHT = 12  # of one cube, in samples: a long stop is no more than a drive through it
_NEIGHBOURS = 40


class Route(NamedTuple):
    """A row for each antenna of a mast in each cube where it was measured."""

    source: np.ndarray
    positions: np.ndarray
    excess_db: np.ndarray
    weights: np.ndarray
    reach: float  # the deviation of the Gaussian window, in metres

    def averaged_db(self, source: np.ndarray, positions: np.ndarray, excess_db: np.ndarray) -> np.ndarray:
        """A link's own excess counts as one sample, so far from the route that is all there is."""
        averaged = excess_db.copy()
        for number in np.intersect1d(source, self.source):
            asked, known = source == number, np.flatnonzero(self.source == number)
            ranks = range(1, min(_NEIGHBOURS, len(known)) + 1)
            distances, nearest = KDTree(self.positions[known]).query(positions[asked], list(ranks))
            weights = self.weights[known[nearest]] * np.exp(-((distances / self.reach) ** 2) / 2)
            sums = excess_db[asked] + np.sum(weights * self.excess_db[known[nearest]], axis=1)
            averaged[asked] = sums / (1 + weights.sum(axis=1))
        return averaged


def route_of(source: np.ndarray, positions: np.ndarray, excess_db: np.ndarray, reach: float) -> Route:
    cubes = cubes_of(positions, source, _CUBE * reach)
    weights = np.minimum(np.bincount(cubes), _MOST_WEIGHT).astype(float)
    own = source[middle_rows(positions, cubes)]
    return Route(own, means_of(positions, cubes), means_of(excess_db, cubes), weights, reach)
