"""Gaussian fields over the positions of a link's two ends, as sums of sinusoids.

A field's value depends on its seed and on the positions alone, so a link is the same whatever is drawn with it.
`ends` is (links, 6): the transmitter's x, y and z, and then the receiver's.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from raytrace.stochastic.site import Site

_WAVES = 256
_LEAST_SITE_DEVIATION = 0.3  # with less, a site is too small for a field to vary over it
_SHARED_WAVES = 128
_SHORTEST = 1e-4  # metres: what a correlation distance of 0 stands for
_ROUNDING = 0.15  # of the correlation distance: within it a field is smooth, so that a small step changes little


def generator(seed: int, *purpose: int) -> np.random.Generator:
    """Each purpose has numbers of its own, however many the others take."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def _phases(ends: np.ndarray, wave_vectors: np.ndarray, offsets: np.ndarray | float = 0.0) -> np.ndarray:
    """Whole turns are taken out first, so that single precision serves at any coordinates."""
    turns = ends @ (wave_vectors.T / (2 * np.pi)) + offsets
    turns -= np.rint(turns)
    return (2 * np.pi * turns).astype(np.float32)


class ExponentialField:
    """One standard normal field, whose correlation is about exp(−step / `distance`).

    A fit measures means and deviations over its own site, so over a `site` the field has just 0 and 1, with any seed.
    """

    def __init__(self, distance: float, random: np.random.Generator, site: Site | None = None) -> None:
        # Its spectrum is Cauchy's: a normal vector over a normal number, whose quantiles are taken evenly.
        divisors = np.hypot(ndtri(0.5 + (np.arange(_WAVES) + 0.5) / (2 * _WAVES)), _ROUNDING)
        self._wave_vectors = random.standard_normal((_WAVES, 6)) / (divisors[:, None] * max(distance, _SHORTEST))
        self._offsets = random.random(_WAVES)
        self._mean, self._deviation = 0.0, 1.0
        if site is not None and (sample := self.at(site.sample())).std() > _LEAST_SITE_DEVIATION:
            self._mean, self._deviation = sample.mean(), sample.std()

    def at(self, ends: np.ndarray) -> np.ndarray:
        waves = np.cos(_phases(ends, self._wave_vectors, self._offsets))
        return (waves.sum(axis=1, dtype=float) * np.sqrt(2 / _WAVES) - self._mean) / self._deviation


class SmoothFields:
    """Any number of standard normal fields, of correlation exp(−(step / `distance`)²). They share their waves."""

    def __init__(self, distance: float, random: np.random.Generator) -> None:
        self._wave_vectors = random.standard_normal((_SHARED_WAVES, 6)) * np.sqrt(2) / max(distance, _SHORTEST)

    def waves_at(self, ends: np.ndarray) -> np.ndarray:
        """(links, waves). Its product with `weights` is the fields' values."""
        phases = _phases(ends, self._wave_vectors)
        return np.hstack([np.cos(phases), np.sin(phases)]).astype(float)

    @staticmethod
    def weights(count: int, random: np.random.Generator) -> np.ndarray:
        """(waves, count)."""
        phases = 2 * np.pi * random.random((count, _SHARED_WAVES)).T
        return np.vstack([np.cos(phases), np.sin(phases)]) * np.sqrt(2 / _SHARED_WAVES)


def uniform_of(normal: np.ndarray) -> np.ndarray:
    """Standard normal values as uniform ones, strictly between 0 and 1."""
    return np.clip(ndtr(normal), 1e-12, 1 - 1e-12)
