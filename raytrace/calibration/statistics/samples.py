"""Measurements beside what is known of their links, and the averaging of neighbours into local means."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree


class Cues(NamedTuple):
    """What is known of some links without measuring them. Each array has a row for each link."""

    tx: np.ndarray
    positions: np.ndarray  # (N, 3), of the receivers
    free_space_db: np.ndarray  # the gain between isotropic antennas
    rise: np.ndarray  # the sine of the straight line's elevation
    antenna_db: np.ndarray  # the transmitting antenna's gain along the straight line
    excess_db: np.ndarray  # the traced gain less those two; −inf where no path arrives
    blurred_excess_db: np.ndarray  # the same, averaged over the error of position

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(column[rows] for column in self))

    @property
    def has_no_path(self) -> np.ndarray:
        """Whether none reaches the point, nor any place within the error of its position."""
        return np.isneginf(self.excess_db) & np.isneginf(self.blurred_excess_db)


class Readings(NamedTuple):
    """One row for each measurement."""

    tx: np.ndarray
    group: np.ndarray  # numbered from 0
    positions: np.ndarray
    gain_db: np.ndarray
    at_floor: np.ndarray  # whether the true gain may be anything lower

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(column[rows] for column in self))

    @property
    def series(self) -> np.ndarray:
        """A number from 0 for each pair of a transmitter and a group."""
        return numbered(self.tx, self.group)


def numbered(*columns: np.ndarray) -> np.ndarray:
    """A number from 0 for each distinct row of these columns, in their sorted order."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + codes, return_inverse=True)[1]
    return numbers


def cubes_of(positions: np.ndarray, kinds: np.ndarray, side: float, most: int | None = None) -> np.ndarray:
    """A number for each kind of row in each cube. The cubes grow until there are at most `most`, if that can be."""
    while True:
        cubes = numbered(kinds, *np.floor(positions / side).T)
        if most is None or cubes.max() < most or side > np.ptp(positions, axis=0).max():
            return cubes
        side *= 1.2


def means_of(values: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The mean of each bin's rows, for (N,) or (N, K) values."""
    if values.ndim == 1:
        return np.bincount(bins, values) / np.maximum(np.bincount(bins), 1)
    return np.column_stack([means_of(column, bins) for column in values.T])


def middle_rows(positions: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """For each bin, the row that is nearest to its centre. Unlike the centre, it lies where a receiver has been."""
    off_centre = np.linalg.norm(positions - means_of(positions, bins)[bins], axis=1)
    order = np.lexsort((off_centre, bins))
    return order[np.searchsorted(bins[order], np.arange(bins.max() + 1))]


def compact_sets(points: np.ndarray, most: int) -> list[np.ndarray]:
    """The rows of each leaf of a k-d tree."""
    sets, waiting = [], [KDTree(points, leafsize=most).tree] if len(points) else []
    while waiting:
        node = waiting.pop()
        if isinstance(node, KDTree.leafnode):
            sets += np.array_split(node.idx, -(-len(node.idx) // most))  # a tree cannot part equal points
        else:
            waiting += [node.less, node.greater]
    return sets
