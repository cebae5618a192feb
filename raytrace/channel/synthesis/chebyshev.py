"""Paths' gains across a band as Chebyshev series, each as long as its path needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

Gains = Callable[[np.ndarray, np.ndarray], np.ndarray]  # paths, frequencies -> (path, rx mode, tx mode, frequency)

DEGREES = (8, 16, 32, 64, 128, 256)
# What the last quarter of a series may hold of a path's amplitude, or of the mean amplitude on its link.
_TOLERANCE = 1e-4


class Series(NamedTuple):
    """Gain times f over the band's centre, which in free space is a constant."""

    paths: np.ndarray
    terms: np.ndarray  # (path, rx mode, tx mode, degree + 1)


def fit_series(
    gains: Gains, paths: np.ndarray, links: np.ndarray, low: float, high: float, most_nodes: int
) -> tuple[list[Series], np.ndarray]:
    """The series by degree, and the paths that `most_nodes` frequencies do not resolve.

    The nodes are the extrema of Chebyshev polynomials, so each doubling keeps the values found so far.
    """
    centre = (low + high) / 2
    found: list[Series] = []
    values = allowed = np.empty(0)
    for degree in DEGREES:
        if degree >= most_nodes or not len(paths):
            break
        nodes = np.clip(centre + (high - low) / 2 * np.cos(np.pi * np.arange(degree + 1) / degree), low, high)
        if degree == DEGREES[0]:
            values = gains(paths, nodes) * (nodes / centre)
            power = _energy(values) / len(nodes)
            link = np.unique(links, return_inverse=True)[1]
            allowed = _TOLERANCE**2 * (power + (np.bincount(link, power) / np.bincount(link))[link])
        else:
            known, values = values, np.empty((*values.shape[:-1], degree + 1), complex)
            values[..., ::2], values[..., 1::2] = known, gains(paths, nodes[1::2]) * (nodes[1::2] / centre)
        terms = scipy.fft.dct(values, type=1) / degree
        terms[..., [0, -1]] /= 2
        resolved = _energy(terms[..., 3 * degree // 4 :]) <= allowed
        if resolved.any():
            found.append(Series(paths[resolved], terms[resolved]))
        paths, values, allowed = paths[~resolved], values[~resolved], allowed[~resolved]
    return found, paths


def _energy(values: np.ndarray) -> np.ndarray:
    return np.sum(values.real**2 + values.imag**2, axis=(1, 2, 3))
