"""The part of a prediction that is linear in its unknowns, and what is believed of those before any measurement.

    gain = free space + offsets + slope · 10 log₁₀ distance + weight · antenna's gain + lean · sin(elevation)
           + trust · traced excess

The belief is the traced gain itself: no slope and no lean, and a weight and a trust of 1.
"""

from typing import NamedTuple

import numpy as np

from raytrace.calibration.statistics.route import Route, route_of
from raytrace.calibration.statistics.samples import Cues

# Prior deviations. Offsets are in dB, and slopes in units of the path-loss exponent.
_OFFSET, _OWN_OFFSET, _PAIR_OFFSET = 100.0, 15.0, 3.0
_SLOPE, _OWN_SLOPE = 1.5, 0.1
_WEIGHT, _OWN_WEIGHT = 0.4, 0.05
_LEAN, _OWN_LEAN = 15.0, 1.0  # for a vertical pattern that is not known
_TRUST = 0.5
_NO_PATH = 10.0


class Law(NamedTuple):
    """The terms of a law. `groups` of −1 stand for the mean of the groups."""

    pairs: np.ndarray  # (S, 2): the transmitter and the group of each series that was measured
    usual_free_space_db: float  # where the slope pivots
    excess_range_db: np.ndarray  # the excess of a link with no path, and the least that counts
    sources: np.ndarray  # for each transmitter, a number that those of one mast and one antenna share
    route: Route | None  # None for a law with no geometry

    def terms(self, cues: Cues, groups: np.ndarray) -> np.ndarray:
        """(N, K), to be multiplied by the coefficients."""
        of_tx = cues.tx[:, None] == np.unique(self.pairs[:, 0])
        known_groups = np.unique(self.pairs[:, 1])
        of_group = np.where(groups[:, None] < 0, 1 / len(known_groups), groups[:, None] == known_groups)
        of_pair = (cues.tx[:, None] == self.pairs[:, 0]) * of_group[:, np.searchsorted(known_groups, self.pairs[:, 1])]
        spreading, antenna = (cues.free_space_db - self.usual_free_space_db)[:, None] / 2, cues.antenna_db[:, None]
        columns = [np.ones_like(antenna), of_tx, of_group, of_pair]
        for cue in (spreading, antenna, cues.rise[:, None]):
            columns += [cue, of_tx * cue]
        return np.column_stack([*columns, *self._traced_terms(cues)])

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """Each coefficient's mean and deviation."""
        transmitters, groups = (len(np.unique(column)) for column in self.pairs.T)
        beliefs = [(0, _OFFSET), *[(0, _OWN_OFFSET)] * (transmitters + groups), *[(0, _PAIR_OFFSET)] * len(self.pairs)]
        beliefs += [(0, _SLOPE), *[(0, _OWN_SLOPE)] * transmitters, (1, _WEIGHT), *[(0, _OWN_WEIGHT)] * transmitters]
        beliefs += [(0, _LEAN), *[(0, _OWN_LEAN)] * transmitters]
        beliefs += [(1, _TRUST), (0, _TRUST), (0, _TRUST), (0, _NO_PATH)] if self.route else []
        means, deviations = np.array(beliefs, float).T
        return means, deviations

    def trust(self, terms: np.ndarray, coefficients: np.ndarray) -> float:
        """The slope of the traced terms' sum against the sharp excess, over these rows of terms."""
        if self.route is None:
            return 0.0
        excess = terms[:, -4] - terms[:, -4].mean()
        blurs = terms[:, -3:-1] @ coefficients[-3:-1]
        return float(coefficients[-4] + excess @ blurs / (excess @ excess + 1e-6))

    def clearness(self, cues: Cues) -> np.ndarray:
        """The traced power over that of free space, up to 1. It is 0 for a law with no geometry."""
        if self.route is None:
            return np.zeros(len(cues.tx))
        return 10 ** (np.minimum(_excesses(cues, self.excess_range_db)[0], 0) / 10)

    def _traced_terms(self, cues: Cues) -> list[np.ndarray]:
        if self.route is None:
            return []
        sharp, near = _excesses(cues, self.excess_range_db)
        wide = self.route.averaged_db(self.sources[cues.tx], cues.positions, near)
        return [sharp, near - sharp, wide - sharp, cues.has_no_path]


def law_for(cues: Cues, groups: np.ndarray, sources: np.ndarray, reach: float | None) -> Law:
    """`reach` is that of the route's window, or None for a law with no geometry."""
    pairs, usual = np.unique(np.column_stack([cues.tx, groups]), axis=0), float(cues.free_space_db.mean())
    if reach is None:
        return Law(pairs, usual, np.zeros(2), sources, None)
    reached = cues.excess_db[np.isfinite(cues.excess_db)]
    excess_range = np.array([np.percentile(reached, 2), reached.min() - 30]) if len(reached) else np.zeros(2)
    route = route_of(sources[cues.tx], cues.positions, _excesses(cues, excess_range)[1], reach)
    return Law(pairs, usual, excess_range, sources, route)


def _excesses(cues: Cues, excess_range_db: np.ndarray) -> np.ndarray:
    """The sharp and the blurred, each of which stands in where no path gives the other."""
    (unreached_db, least_db), sharp, near = excess_range_db, cues.excess_db, cues.blurred_excess_db
    sharp = np.where(cues.has_no_path, unreached_db, np.where(np.isneginf(sharp), near, sharp))
    return np.maximum([sharp, np.where(np.isneginf(near), sharp, near)], least_db)
