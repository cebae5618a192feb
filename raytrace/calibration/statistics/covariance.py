"""How alike the errors of two local means are.

The error is a sum of independent Gaussian fields, each of which loses its correlation exponentially:

- near, with the distance between the places: the shadows of what the scene lacks;
- far, the same over a longer range;
- radial, with the angle and the ratio of distances seen from the mast: a long shadow, or a pattern's own shape.

Of each, one share is common to a mast. Others belong to an antenna, a transmitter, a group, or a pair of the last two.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

FIELDS, NUGGETS = 3, 3
_HEIGHT_STRETCH = 3.0  # a storey apart is less alike than as far along a corridor
_RADIAL_STRETCH = 0.5  # radians that count as much as a factor of e in distance

# A pair's kinship has a bit for each of these that it has in common. A row of SHARED says which kinships have a share.
_ANTENNA, _TX, _GROUP = 1, 2, 4
SHARED = np.array(
    [[kin & bits == bits for kin in range(8)] for bits in (0, _ANTENNA, _TX, _GROUP, _TX | _GROUP)], float
)


class Places(NamedTuple):
    """Where some values belong."""

    offsets: np.ndarray  # (N, 3) from the mast
    antenna: np.ndarray  # a number for each distinct antenna
    tx: np.ndarray
    group: np.ndarray  # −1 is none of those measured
    clearness: np.ndarray  # from 0 in a traced shadow to 1 in the open, where a hand or a head matters most

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(column[rows] for column in self))

    @property
    def stretched(self) -> np.ndarray:
        return self.offsets * (1, 1, _HEIGHT_STRETCH)

    @property
    def polar(self) -> np.ndarray:
        distances = np.maximum(np.linalg.norm(self.offsets, axis=1, keepdims=True), 1e-3)
        return np.hstack([self.offsets / distances, _RADIAL_STRETCH * np.log(distances)])


class Pairs(NamedTuple):
    """Between each of some places and each of some others, all of one mast."""

    separations: tuple[np.ndarray, ...]  # by field
    kinship: np.ndarray

    @classmethod
    def of(cls, first: Places, second: Places) -> Self:
        metres, radians = cdist(first.stretched, second.stretched), cdist(first.polar, second.polar)
        kinship = _ANTENNA * (first.antenna[:, None] == second.antenna) + _TX * (first.tx[:, None] == second.tx)
        return cls((metres, metres, radians), kinship + _GROUP * (first.group[:, None] == second.group))


class Covariance(NamedTuple):
    """Variances are in dB². The nuggets are what no neighbour shares."""

    variances: np.ndarray  # (FIELDS, shares)
    ranges: np.ndarray  # (FIELDS,): metres, metres and radians
    nuggets: np.ndarray  # of a local mean; of one sample about it; and what a sample has more in the open

    def between(self, pairs: Pairs) -> np.ndarray:
        """Without the nuggets."""
        near, far, radial = (self.weights(field, pairs) * self.correlation(field, pairs) for field in range(FIELDS))
        return near + far + radial

    def correlation(self, field: int, pairs: Pairs) -> np.ndarray:
        return np.exp(pairs.separations[field] * (-1 / self.ranges[field]))

    def weights(self, field: int, pairs: Pairs) -> np.ndarray:
        return (self.variances[field] @ SHARED).take(pairs.kinship)

    def of_sample(self, places: Places) -> np.ndarray:
        return self.nuggets[1] + self.nuggets[2] * places.clearness

    def noise(self, places: Places, counts: np.ndarray | int) -> np.ndarray:
        """The variance that a mean of so many samples has to itself."""
        return self.nuggets[0] + self.of_sample(places) / counts

    def as_logs(self) -> np.ndarray:
        return np.log([*self.variances.ravel(), *self.ranges, *self.nuggets])

    @classmethod
    def from_logs(cls, logs: np.ndarray) -> Self:
        variances, ranges, nuggets = np.split(np.exp(logs), [-FIELDS - NUGGETS, -NUGGETS])
        return cls(variances.reshape(FIELDS, -1), ranges, nuggets)
