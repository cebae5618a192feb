"""A prediction in three parts: the traced gain as far as it is trusted, a law, and a correction from nearby means."""

from functools import partial
from typing import NamedTuple

import numpy as np

from raytrace.calibration.statistics.covariance import Covariance, Places
from raytrace.calibration.statistics.floor import censored_fit, drawn_below
from raytrace.calibration.statistics.kriging import LocalMeans, kriged, whitened
from raytrace.calibration.statistics.law import Law, law_for
from raytrace.calibration.statistics.likelihood import fit_covariance
from raytrace.calibration.statistics.samples import Cues, Readings, cubes_of, means_of, middle_rows, numbered

MOST_MEANS = 15_000
_REACH_PER_DISTANCE = 0.25  # a shadow is as much misplaced as it is far from the mast
_ROWS_AT_ONCE = 10_000
_USUAL_NOISE_DB = 3.0  # weighs the prior until the noise is known
_UNKNOWN_OFFSET_DB = 6.0  # the deviation of a transmitter that was not measured from those that were


class Network(NamedTuple):
    """A row for each transmitter. Those at one position share a mast."""

    positions: np.ndarray
    mast: np.ndarray
    antenna: np.ndarray  # a number for each distinct antenna

    def places(self, tx: np.ndarray, groups: np.ndarray, positions: np.ndarray, clearness: np.ndarray) -> Places:
        return Places(positions - self.positions[tx], self.antenna[tx], tx, groups, clearness)


class Prediction(NamedTuple):
    gain_db: np.ndarray
    deviation_db: np.ndarray  # of a new measurement about the gain


class Predictor(NamedTuple):
    network: Network
    law: Law
    coefficients: np.ndarray
    uncertainty: np.ndarray  # the coefficients' covariance
    covariance: Covariance
    means: LocalMeans
    terms: np.ndarray  # the law's, at each local mean
    errors: np.ndarray  # each local mean less the law

    @property
    def trust(self) -> float:
        return self.law.trust(self.terms, self.coefficients)

    def predict(self, cues: Cues, groups: np.ndarray) -> Prediction:
        """Universal kriging: the variance holds the doubt of those terms that the neighbours do not share."""
        places = self.network.places(cues.tx, groups, cues.positions, self.law.clearness(cues))
        variances = self.covariance.variances.sum() + self.covariance.noise(places, 1)
        variances += _UNKNOWN_OFFSET_DB**2 * ~np.isin(cues.tx, self.law.pairs[:, 0])
        gains, doubts = np.empty((2, len(groups)))
        for rows in _runs(len(groups)):
            terms = self.law.terms(cues.take(rows), groups[rows])
            gains[rows], doubts[rows] = cues.free_space_db[rows] + terms @ self.coefficients, self._doubt(terms)
        columns, mast = np.column_stack([self.errors, self.terms]), self.network.mast[cues.tx]
        for rows, nearby, explained in kriged(self.means, self.covariance, columns, places, mast):
            gains[rows] += nearby[:, 0]
            variances[rows] -= explained
            doubts[rows] = self._doubt(self.law.terms(cues.take(rows), groups[rows]) - nearby[:, 1:])
        return Prediction(gains, np.sqrt(variances + doubts))

    def _doubt(self, terms: np.ndarray) -> np.ndarray:
        return np.sum((terms @ self.uncertainty) * terms, axis=1)


class Training:
    """Measurements averaged into local means, and the law's plain fit to those."""

    def __init__(self, network: Network, readings: Readings, cues: Cues, side: float, with_geometry: bool) -> None:
        distance = float(np.median(np.linalg.norm(cues.positions - network.positions[cues.tx], axis=1)))
        reach = max(_REACH_PER_DISTANCE * distance, side) if with_geometry else None
        self._network, self._law = network, law_for(cues, readings.group, numbered(*network[1:]), reach)
        self._prior = self._law.prior()
        bins = cubes_of(readings.positions, readings.series, side, MOST_MEANS)
        counts = np.bincount(bins)
        self._terms = np.zeros((len(counts), len(self._prior[0])))
        for rows in _runs(len(bins)):
            terms = self._law.terms(cues.take(rows), readings.group[rows])
            np.add.at(self._terms, bins[rows], terms / counts[bins[rows], None])

        values = readings.gain_db - cues.free_space_db
        if readings.at_floor.any():
            expected, noise = censored_fit(values, readings.at_floor, partial(self._weighted_fit, bins))
            values = drawn_below(values, readings.at_floor, expected, noise)
        self._values = means_of(values, bins)
        self._plain = self._solved(self._terms / _USUAL_NOISE_DB, self._values / _USUAL_NOISE_DB)[0]

        errors = values + cues.free_space_db - self.by_law(cues, readings.group)
        self._scatter = np.bincount(bins, (errors - means_of(errors, bins)[bins]) ** 2)
        middle = readings.take(middle_rows(readings.positions, bins))
        centres, clearness = means_of(readings.positions, bins), means_of(self._law.clearness(cues), bins)
        places = network.places(middle.tx, middle.group, centres, clearness)
        self._means = LocalMeans(places, network.mast[middle.tx], counts)

    def by_law(self, cues: Cues, groups: np.ndarray) -> np.ndarray:
        """The gains with no spatial correction."""
        parts = [self._law.terms(cues.take(rows), groups[rows]) @ self._plain for rows in _runs(len(groups))]
        return cues.free_space_db + np.concatenate(parts)

    def predictor(self) -> Predictor:
        """The law is fitted again, by generalised least squares, once the errors' covariance is known.

        That fit rests on differences between neighbours, which errors of position and of the map blur the most. The
        plain fit rests on the wide trends, and is the noisier. The law is their mean.
        """
        means, terms = self._means, self._terms
        covariance = fit_covariance(means, self._values - terms @ self._plain, self._scatter)
        white = whitened(means, covariance, np.column_stack([self._values, terms]))
        coefficients, uncertainty = self._solved(white[:, 1:], white[:, 0])
        coefficients = (coefficients + self._plain) / 2
        errors = self._values - terms @ coefficients
        return Predictor(self._network, self._law, coefficients, uncertainty, covariance, means, terms, errors)

    def _solved(self, terms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and their covariance, for errors that are independent and of variance 1."""
        believed, deviations = self._prior
        scaled = terms * deviations
        uncertainty = np.linalg.inv(scaled.T @ scaled + np.eye(len(believed))) * np.outer(deviations, deviations)
        return believed + uncertainty @ (terms.T @ (values - terms @ believed)), uncertainty

    def _weighted_fit(self, bins: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The law at each sample's local mean."""
        of_means = means_of(weights, bins)
        scale, means = np.sqrt(of_means) / _USUAL_NOISE_DB, means_of(weights * values, bins) / of_means
        return (self._terms @ self._solved(self._terms * scale[:, None], means * scale)[0])[bins]


def _runs(count: int) -> list[np.ndarray]:
    return np.array_split(np.arange(count), count // _ROWS_AT_ONCE + 1)
