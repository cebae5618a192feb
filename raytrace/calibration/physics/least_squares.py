"""The fit of a setup to measured gains: least squares in dB, with the given values as a prior.

Each series has its own offset. The best one is the series' mean error, so it is no parameter.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from raytrace.base.notes import note
from raytrace.calibration.physics.links import Links
from raytrace.calibration.physics.setup import Setup, Unknowns
from raytrace.calibration.statistics.floor import censored_errors, censored_means
from raytrace.calibration.statistics.samples import Readings

Interval = tuple[float, float, float, float]  # given, fitted, and the ends of the 95% interval

_ROUNDS = 3  # each weighs the prior by the noise that the last one left
_LEAST_NOISE_DB = 0.1
_LEAST_GAIN_DB = -400.0  # where a null leaves none
_FIRST_LOOKS = {"bearing": np.arange(-6, 6, 0.5), "tilt": np.arange(-3, 3.1, 0.5)}


class FittedSetup(NamedTuple):
    setup: Setup
    constants: dict[tuple[str, str], Interval]
    without_fold: list[Setup]  # as it would be without each fold's readings


def fit_setup(
    links: Links,
    unknowns: Unknowns,
    readings: Readings,
    usable: np.ndarray,
    squares: np.ndarray,
    folds: Sequence[np.ndarray],
) -> FittedSetup:
    """There is a reading for each link. `squares` numbers the areas whose errors go together, and `folds` are masks."""
    given = Setup.of(unknowns.scene)
    usable = usable & np.isfinite(links.gain_db(given))
    unknowns = _influential(links.thinned(given, usable), unknowns, usable)
    if not unknowns.parameters:
        return FittedSetup(given, {}, [given] * len(folds))
    misfit = _Misfit(unknowns, readings.take(usable), usable)
    steps = _first_look(misfit, links)
    bounds = np.array([parameter.bounds for parameter in unknowns.parameters]).T
    for _ in range(_ROUNDS):
        strong = links.thinned(unknowns.setup(steps), usable)
        errors = misfit.errors(steps, strong)
        noise = max(float(errors.std()), _LEAST_NOISE_DB) * np.sqrt(redundancy(errors, squares[usable]))
        best = least_squares(misfit.residuals, steps, bounds=bounds, args=(strong, noise), ftol=1e-4, max_nfev=30)
        steps, moved = best.x, np.abs(best.x - steps).max()
        if moved < 0.05:
            break
    deviations = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    ends = np.clip(steps + np.array([[-1.96], [1.96]]) * deviations, *bounds)
    constants = {
        unknowns.name_of(parameter): tuple(unknowns.value_of(parameter, step) for step in (0.0, *own))
        for parameter, *own in zip(unknowns.parameters, steps, *ends, strict=True)
    }
    _note_bounds(unknowns, np.abs(steps - bounds).min(axis=0) < 0.02)
    others = [steps + _step_without(best.jac, best.fun, fold[usable], bounds - steps) for fold in folds]
    return FittedSetup(unknowns.setup(steps), constants, list(map(unknowns.setup, others)))  # type: ignore[arg-type]


def redundancy(errors: np.ndarray, squares: np.ndarray) -> float:
    """How many of these errors tell as much as one that is independent: Kish's design effect."""
    return max(float(np.sum(np.bincount(squares, errors) ** 2) / max(errors @ errors, 1e-12)), 1.0)


class _Misfit(NamedTuple):
    unknowns: Unknowns
    readings: Readings
    usable: np.ndarray

    def errors(self, steps: np.ndarray, links: Links) -> np.ndarray:
        traced = np.maximum(links.gain_db(self.unknowns.setup(steps))[self.usable], _LEAST_GAIN_DB)
        surplus, at_floor, series = self.readings.gain_db - traced, self.readings.at_floor, self.readings.series
        offsets, noise = censored_means(surplus, at_floor, series)
        return censored_errors(surplus, at_floor, offsets, noise)

    def residuals(self, steps: np.ndarray, links: Links, noise: float) -> np.ndarray:
        return np.concatenate([self.errors(steps, links) / noise, steps])


def _first_look(misfit: _Misfit, links: Links) -> np.ndarray:
    """A pattern's floor and its side lobes make false minima, so each angle is first tried all over its range."""
    steps = np.zeros(len(misfit.unknowns.parameters))
    for index, parameter in enumerate(misfit.unknowns.parameters):
        if parameter.constant in _FIRST_LOOKS:
            trials = np.tile(steps, (len(_FIRST_LOOKS[parameter.constant]), 1))
            trials[:, index] = _FIRST_LOOKS[parameter.constant]
            own = misfit.readings.tx == parameter.number
            squared = np.array([np.sum(misfit.errors(trial, links)[own] ** 2) for trial in trials])
            steps = trials[np.argmin(own.sum() * np.log(squared + 1e-9) + trials[:, index] ** 2)]
    return steps


def _influential(links: Links, unknowns: Unknowns, usable: np.ndarray) -> Unknowns:
    """The parameters that move some gain by 0.01 dB. What the others stand for stays as it was given."""
    still = links.gain_db(Setup.of(unknowns.scene))[usable]
    kept = []
    for parameter in unknowns.parameters:
        moved = links.gain_db(unknowns._replace(parameters=[parameter]).setup(-np.ones(1)))[usable]
        if np.abs(moved - still).max(initial=0) > 0.01:
            kept.append(parameter)
        elif parameter.owner != "material":
            note("no measurement tells of the {1} of {0}, so it stays as it was".format(*unknowns.name_of(parameter)))
    return unknowns._replace(parameters=kept)


def _step_without(jacobian: np.ndarray, residuals: np.ndarray, left_out: np.ndarray, room: np.ndarray) -> np.ndarray:
    """One step of Gauss and Newton's method from the fit to all, with some readings' rows struck out."""
    kept = np.concatenate([~left_out, np.ones(jacobian.shape[1], bool)])
    return lsq_linear(jacobian[kept], -residuals[kept], bounds=tuple(room)).x


def _note_bounds(unknowns: Unknowns, at_bound: np.ndarray) -> None:
    names = ["{1} of {0}".format(*unknowns.name_of(each)) for each in compress(unknowns.parameters, at_bound)]
    if names:
        note(f"at a physical bound, and so probably standing in for what the scene lacks: the {', '.join(names)}")
