"""The seven large-scale parameters, as Gaussian fields that are mixed and scaled."""

import numpy as np
from scipy.optimize import least_squares

from raytrace.stochastic.fields import ExponentialField, generator
from raytrace.stochastic.gscm.parameters import Gscm
from raytrace.stochastic.rays import distances_of
from raytrace.stochastic.site import Site

_MOST_STRETCH = 5.0  # of a field's correlation distance, either way
_RESTRAINT = 0.02


def possible_correlation(given: np.ndarray) -> np.ndarray:
    """The nearest matrix with no negative eigenvalue, by Higham's alternating projections.

    Correlations that were measured in pairs, or rounded, need not be those of any seven quantities.
    """
    nearest, correction = given, np.zeros_like(given)
    for _ in range(100):
        values, vectors = np.linalg.eigh(nearest - correction)
        positive = (vectors * values.clip(min=0)) @ vectors.T
        correction = positive - (nearest - correction)
        nearest = positive.copy()
        np.fill_diagonal(nearest, 1)
    return nearest


class LargeScaleFields:
    """The fields give what the link's length leaves unexplained."""

    def __init__(self, model: Gscm, seed: int, purpose: int, site: Site | None) -> None:
        correlation = model.trend.correlation_left(model.correlation) if model.trend else model.correlation
        values, vectors = np.linalg.eigh(possible_correlation(correlation))
        root = (vectors * np.sqrt(values.clip(min=0))) @ vectors.T
        self._model, self._mixing = model, root / np.linalg.norm(root, axis=1, keepdims=True)
        self._fields = [
            ExponentialField(distance, generator(seed, purpose, 0, index), site)
            for index, distance in enumerate(_before_mixing(model.distances, self._mixing**2))
        ]

    def at(self, ends: np.ndarray) -> np.ndarray:
        """(links, 7)."""
        standard = np.column_stack([field.at(ends) for field in self._fields]) @ self._mixing.T
        if self._model.trend:
            offsets, scatter = self._model.trend.at(distances_of(ends))
            standard = offsets + scatter * standard
        return self._model.means + self._model.deviations * standard


def _before_mixing(wanted: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Mixing draws the fields' correlation distances together, so they start farther apart than is wanted."""
    wanted = wanted.clip(min=1e-6)

    def misses(log_stretch: np.ndarray) -> np.ndarray:
        correlations = np.sum(shares * np.exp(-wanted[:, None] / (wanted * np.exp(log_stretch))), axis=1)
        return np.r_[correlations - 1 / np.e, _RESTRAINT * log_stretch]

    limit = np.log(_MOST_STRETCH)
    return wanted * np.exp(least_squares(misses, np.zeros(len(wanted)), bounds=(-limit, limit)).x)
