"""The chance that a link has line of sight: a logistic curve in the logarithm of its length."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from raytrace.stochastic.entries import FARTHEST, Entry
from raytrace.stochastic.fields import ExponentialField, generator, uniform_of
from raytrace.stochastic.rays import Links, distances_of
from raytrace.stochastic.site import Site
from raytrace.stochastic.trends import fitted_distances

ENTRIES = (
    Entry("los_log_odds_at_1m", "ln of the odds of line of sight at 1 m", -1000, 1000),
    Entry("los_log_odds_slope", "what they gain at ten times the distance", -1000, 1000),
    Entry("los_distance", "correlation distance of line of sight (m)", 0, FARTHEST),
)
_PURPOSE = 9
_RIDGE = 0.01  # keeps the slope finite where the distance alone tells the two kinds of link apart


class Sight(NamedTuple):
    los_log_odds_at_1m: float
    los_log_odds_slope: float
    los_distance: float

    def chance(self, distance: np.ndarray) -> np.ndarray:
        return expit(self.los_log_odds_at_1m + self.los_log_odds_slope * np.log10(distance))

    def field(self, seed: int, site: Site | None) -> ExponentialField:
        return ExponentialField(self.los_distance, generator(seed, _PURPOSE), site)

    def drawn(self, ends: np.ndarray, field: ExponentialField) -> np.ndarray:
        return uniform_of(field.at(ends)) < self.chance(distances_of(ends))


def fit_sight(links: Links) -> Sight:
    """By Newton's method on the likelihood."""
    is_sighted, logs = links.has_direct_ray, np.log10(links.distance)
    design, ridge = np.column_stack([np.ones(len(logs)), logs - logs.mean()]), np.diag([1e-9, _RIDGE])
    weights = np.zeros(2)
    for _ in range(30):
        chance = expit(design @ weights)
        curvature = design.T * (chance * (1 - chance)) @ design + ridge
        weights += np.linalg.solve(curvature, design.T @ (is_sighted - chance) - ridge @ weights)
    distance = fitted_distances(links.ends, (is_sighted - chance)[:, None])[0]
    return Sight(float(weights[0] - weights[1] * logs.mean()), float(weights[1]), float(distance))
