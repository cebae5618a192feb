"""Readings at a receiver's floor, which say only that the level was no higher: Tobit's censored regression."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from raytrace.calibration.statistics.samples import Readings, numbered

_FEWEST_ON_A_FLOOR, _LEAST_SHARE_ON_A_FLOOR = 5, 0.02
_PILE = 2.5  # how many times the readings at the next level a floor holds
_ROUNDS = 30
_LEAST_NOISE_DB = 0.1


def piled_at_the_least(readings: Readings) -> np.ndarray:
    """The rows at a series' lowest level, where far more lie there than at any of the next few levels."""
    at_floor, series = np.zeros(len(readings.tx), bool), numbered(readings.tx, readings.group)
    for number in range(series.max() + 1):
        rows = np.flatnonzero(series == number)
        levels = readings.gain_db[rows].round(6)
        distinct, counts = np.unique(levels, return_counts=True)
        enough = max(_FEWEST_ON_A_FLOOR, _LEAST_SHARE_ON_A_FLOOR * len(rows), _PILE * counts[1:4].max(initial=0))
        if len(distinct) > 3 and counts[0] >= enough:
            at_floor[rows[levels == distinct[0]]] = True
    return at_floor


def censored_fit(
    values: np.ndarray, at_floor: np.ndarray, fit: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, float]:
    """The likeliest means, by Newton's method, and deviation. `fit` gives the means of values with weights."""
    working, weights = values.copy(), np.ones(len(values))
    means = fit(working, weights)
    noise = max(float(np.sqrt(np.mean((values - means) ** 2))), _LEAST_NOISE_DB)
    for _ in range(_ROUNDS if at_floor.any() else 0):
        bound = np.maximum((values - means)[at_floor] / noise, -30)
        hazard = np.exp(-(bound**2) / 2 - log_ndtr(bound)) / np.sqrt(2 * np.pi)
        working[at_floor] = means[at_floor] - noise / (bound + hazard)
        weights[at_floor] = np.maximum(hazard * (bound + hazard), 1e-9)
        squared = np.sum((values - means)[~at_floor] ** 2) + noise**2 * np.sum(1 - bound * hazard)
        means, noise = fit(working, weights), max(float(np.sqrt(squared / len(values))), _LEAST_NOISE_DB)
    return means, noise


def censored_means(values: np.ndarray, at_floor: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, float]:
    """The same, where each kind of row has one mean."""

    def fit(working: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(kinds, weights * working)[kinds] / np.bincount(kinds, weights)[kinds]

    return censored_fit(values, at_floor, fit)


def censored_errors(values: np.ndarray, at_floor: np.ndarray, means: np.ndarray, noise: float) -> np.ndarray:
    """Mean less value. At the floor it is the error whose square costs the likelihood as much as the bound does."""
    errors = means - values
    errors[at_floor] = noise * np.sqrt(-2 * log_ndtr(-errors[at_floor] / noise))
    return errors


def drawn_below(values: np.ndarray, at_floor: np.ndarray, means: np.ndarray, noise: float) -> np.ndarray:
    """The values, with a draw from below the floor for each that is at it. Their mean would understate the spread."""
    log_shares = np.log(np.random.default_rng(0).uniform(0.001, 1, at_floor.sum()))
    filled = values.copy()
    filled[at_floor] = means[at_floor] + noise * ndtri_exp(log_shares + log_ndtr((values - means)[at_floor] / noise))
    return filled
