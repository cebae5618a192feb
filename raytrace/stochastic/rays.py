"""What the models know of links, whether those were traced, estimated or drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raytrace.analysis.spreads import rms_angular_spread

CUT = 1e-3  # a fit leaves out the rays that are weaker than this share of their link's strongest
AZIMUTHS, ELEVATIONS = slice(0, 2), slice(2, 4)
_VALUES_AT_ONCE = 1 << 18


class Rays(NamedTuple):
    """The rays of some links, in order of link. Powers are those between vertical antennas."""

    link_count: int
    link: np.ndarray
    excess_delay: np.ndarray  # seconds after light could arrive
    power: np.ndarray
    angles: np.ndarray  # (rays, 4) in radians: the azimuths of departure and arrival, and then their elevations
    cluster: np.ndarray  # counted from 1; 0 on the direct ray
    member: np.ndarray  # a drawn ray's number within its cluster

    def take(self, index: np.ndarray) -> "Rays":
        """By a mask or by rows."""
        rows = np.flatnonzero(index) if index.dtype == bool else index
        return Rays(self.link_count, *(column.take(rows, axis=0) for column in self[1:]))

    def of_links(self, chosen: np.ndarray) -> "Rays":
        """Those of the links in a mask, which are numbered afresh."""
        rays = self.take(chosen[self.link])
        return rays._replace(link_count=int(chosen.sum()), link=(np.cumsum(chosen) - 1)[rays.link])

    def sums(self, values: np.ndarray | None = None) -> np.ndarray:
        """Over each link. With no values, the number of its rays."""
        return np.bincount(self.link, values, self.link_count)

    def starts(self) -> np.ndarray:
        """Each link's first row, and one past the last link's last."""
        return np.searchsorted(self.link, np.arange(self.link_count + 1))

    def within_cut(self) -> "Rays":
        strongest = np.zeros(self.link_count)
        np.maximum.at(strongest, self.link, self.power)
        return self.take((self.power > 0) & ((self.power >= CUT * strongest[self.link]) | (self.cluster == 0)))

    def deviation(self, values: np.ndarray) -> np.ndarray:
        """Each link's power-weighted RMS about its mean."""
        shares = self.power / self.sums(self.power)[self.link]
        return np.sqrt(self.sums(shares * (values - self.sums(shares * values)[self.link]) ** 2))

    def angular_spreads(self) -> np.ndarray:
        """(links, 4) in radians. Every link needs a ray."""
        spreads = np.empty((self.link_count, 4))
        for column in (2, 3):
            spreads[:, column] = self.deviation(self.angles[:, column])
        for links, rows, present in self._padded():
            for column in (0, 1):
                spreads[links, column] = rms_angular_spread(self.angles[rows, column], self.power[rows] * present)
        return spreads

    def _padded(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Some links at a time, with a line of rows for each, and which of those are its own."""
        starts = self.starts()
        step = 1 + _VALUES_AT_ONCE // np.diff(starts).max(initial=1)
        for first in range(0, self.link_count, step):
            links = slice(first, first + step)
            own_starts, counts = starts[:-1][links, None], np.diff(starts)[links, None]
            places = np.arange(counts.max())
            yield links, own_starts + np.minimum(places, counts - 1), places < counts


class Links(NamedTuple):
    """Links that each have a ray."""

    ends: np.ndarray  # (links, 6): the transmitter, and then the receiver
    rays: Rays
    loss_db: np.ndarray
    xpr_db: np.ndarray  # of all but the direct ray; NaN if there is no other

    @property
    def distance(self) -> np.ndarray:
        return distances_of(self.ends)

    @property
    def has_direct_ray(self) -> np.ndarray:
        return self.rays.sums(self.rays.cluster == 0) > 0

    def take(self, chosen: np.ndarray) -> "Links":
        """Those in a mask."""
        return Links(self.ends[chosen], self.rays.of_links(chosen), self.loss_db[chosen], self.xpr_db[chosen])


def distances_of(ends: np.ndarray) -> np.ndarray:
    return np.linalg.norm(ends[:, 3:] - ends[:, :3], axis=1)


def ends_of(tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """Of every link, in order of transmitter and then receiver."""
    return np.hstack([np.repeat(tx, len(rx), axis=0), np.tile(rx, (len(tx), 1))])


def angles_of(departure: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """(N, 4), as in `Rays`, from vectors of any length."""
    x, y, z = np.stack([departure, arrival]).T
    return np.hstack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def spreads_of(rays: Rays) -> np.ndarray:
    """(links, 6): the delay spread in seconds, K in dB, and the four angular spreads in degrees."""
    direct, rest = rays.sums(rays.power * (rays.cluster == 0)), rays.sums(rays.power * (rays.cluster > 0))
    with np.errstate(divide="ignore"):
        k_db = 10 * np.log10(direct / rest)
    return np.column_stack([rays.deviation(rays.excess_delay), k_db, np.degrees(rays.angular_spreads())])
