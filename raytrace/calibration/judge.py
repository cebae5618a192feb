"""Every model, fitted to some of the measurements and asked about others."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.analysis.path_loss import LossFit, fit_floating_intercept
from raytrace.calibration.statistics.floor import censored_means
from raytrace.calibration.statistics.predictor import Network, Training
from raytrace.calibration.statistics.samples import Cues, Readings, numbered

MODELS = {
    "before": "traced, as given",
    "offset": "traced, with one offset",
    "offsets": "traced, with each group's offset",
    "after": "fitted scene, with one offset",
    "after+offsets": "fitted scene, with each group's offset",
    "log-distance": "no geometry: log-distance",
    "law": "no geometry: law",
    "law+spatial": "no geometry: law and spatial correction",
    "law+traced": "law and traced gain",
    "calibrated": "calibrated: all three parts",
}
_FOLDS, _FEWEST_TO_FIT = 3, 5
_USUAL_SQUARE, _SQUARES_ACROSS = 100.0, 5


def default_square(positions: np.ndarray) -> float:
    """100 m, or on a small site a round size of which at least five span it."""
    most = min(max(np.ptp(positions[:, :2], axis=0).max(), 0.1) / _SQUARES_ACROSS, _USUAL_SQUARE)
    decade = 10.0 ** math.floor(math.log10(most))
    return next(digit * decade for digit in (5, 2, 1) if digit * decade <= most * (1 + 1e-9))


def squares_and_folds(positions: np.ndarray, side: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each row's square, and masks that each leave out a third of the squares, no two of which share a side."""
    column, row = np.floor(positions[:, :2] / side).T
    return numbered(column, row), [(column + 2 * row) % _FOLDS == fold for fold in range(_FOLDS)]


def random_places(positions: np.ndarray, share: float) -> np.ndarray:
    """Measurements at one place stay together, so that no repeat of a fitted one judges the fit."""
    place = numbered(*positions.T)
    places = place.max() + 1
    count = int(np.clip(round(share * places), 1, max(places - 3, 1)))
    return np.isin(place, np.random.default_rng(0).permutation(places)[:count])


def errors_db(predicted_db: np.ndarray, measured_db: np.ndarray, at_floor: np.ndarray) -> np.ndarray:
    """Predicted less measured. Anything under a reading at the floor agrees with it."""
    return np.where(at_floor, np.maximum(predicted_db - measured_db, 0), predicted_db - measured_db)


class Verdict(NamedTuple):
    predicted_db: dict[str, np.ndarray]
    deviation_db: np.ndarray  # of the calibrated model
    offset_db: float
    offsets_db: np.ndarray  # by series
    law: LossFit


class Judge(NamedTuple):
    network: Network
    readings: Readings
    before_db: np.ndarray
    distances: np.ndarray
    side: float  # of a local mean

    def verdict(self, after_db: np.ndarray, cues: Cues, known: np.ndarray, asked: np.ndarray) -> Verdict:
        """`known` and `asked` are masks of the rows, and the predictions are of the asked ones alone."""
        readings, before, series = self.readings, self.before_db, self.readings.series
        reached, together = known & np.isfinite(before) & np.isfinite(after_db), np.zeros(len(series), int)
        offset, offsets = (self._offsets(after_db, reached, kinds) for kinds in (together, series))
        law = self._log_distance(reached)
        traced = {
            "before": before,
            "offset": before + self._offsets(before, reached, together)[0],
            "offsets": before + self._offsets(before, reached, series)[series],
            "after": after_db + offset[0],
            "after+offsets": after_db + offsets[series],
            "log-distance": -law(self.distances),
        }
        predicted = {model: gains[asked] for model, gains in traced.items()}
        question = cues.take(asked), readings.group[asked]
        for plain, corrected, with_geometry in (("law", "law+spatial", False), ("law+traced", "calibrated", True)):
            training = Training(self.network, readings.take(known), cues.take(known), self.side, with_geometry)
            predicted[plain] = training.by_law(*question)
            predicted[corrected], deviations = training.predictor().predict(*question)
        return Verdict(predicted, deviations, float(offset[0]), offsets, law)

    def on_squares(
        self, folds: list[np.ndarray], afters_db: list[np.ndarray], cues: list[Cues]
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each row's predictions and deviation when its fold is left out. They are NaN if too little is left to fit."""
        predicted = {model: np.full(len(self.before_db), np.nan) for model in MODELS}
        deviations = np.full(len(self.before_db), np.nan)
        for fold, after, own in zip(folds, afters_db, cues, strict=True):
            if fold.any() and np.isfinite((self.before_db + after)[~fold]).sum() >= _FEWEST_TO_FIT:
                verdict = self.verdict(after, own, ~fold, fold)
                deviations[fold] = verdict.deviation_db
                for model, gains in verdict.predicted_db.items():
                    predicted[model][fold] = gains
        return predicted, deviations

    def _offsets(self, traced_db: np.ndarray, rows: np.ndarray, kinds: np.ndarray) -> np.ndarray:
        """The mean of measured less traced, for each kind. One with no row gets the mean of all."""
        surplus, own = self.readings.gain_db[rows] - traced_db[rows], kinds[rows]
        means = censored_means(surplus, self.readings.at_floor[rows], own)[0]
        offsets = np.full(kinds.max() + 1, means.mean())
        offsets[own] = means
        return offsets

    def _log_distance(self, rows: np.ndarray) -> LossFit:
        distances, losses = self.distances[rows], -self.readings.gain_db[rows]
        if len(losses) > 2 and np.ptp(np.log(distances)) > 1e-6:
            return fit_floating_intercept(distances, losses)
        return LossFit(0.0, float(losses.mean()), float(losses.std()))  # a circle about the transmitter
