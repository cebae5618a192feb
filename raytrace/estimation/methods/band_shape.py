"""The gain across the band that all paths share, where an instrument rolls off or disperses.

With flat gains, each path of such a sweep would be given as a bunch of false ones. The shape is
exp(Σ coefficient·term), so its level in decibels and its phase are sums of smooth terms. It is 1 at the band's centre,
and adds no delay there. Like a path, each term must explain more than it costs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from raytrace.estimation.methods.greedy import Fitter, rimax, sage
from raytrace.estimation.methods.refinement import Fit, damped_step, refine, regain, stepped
from raytrace.estimation.methods.reliability import cancelling, energy_beside, inverse
from raytrace.estimation.model.band import Band
from raytrace.estimation.model.fisher import Information
from raytrace.estimation.model.noise import Noise, white_noise
from raytrace.estimation.model.plane_waves import Model, Rays

_LEVEL_POWERS, _PHASE_POWERS = np.arange(1, 11), np.arange(2, 8)
_TERM_COST = 0.6  # of a path's: where a second path explains as much as two terms, it is a path
_REACH = 3.0  # cells from a path, within which a shape puts false ones
_SAME_DIRECTION = 0.3  # cells: noise turns the faintest false path by a third of this
_FAINTEST = 1e-4  # of the strongest path's energy: a shape that changes less is not looked for
_FEWEST_TONES = 32
_WIDEST_GAP = 1 / 8  # of the band: no polynomial is trusted across more
_FEWEST_JUDGED = 10  # paths, lest a shape stand in for those that max_paths leaves out
_MOST_ROUNDS = 3
_MOST_STEPS = 20

Method = Callable[[Model, np.ndarray, int], tuple[Fit, Noise]]


def fit_with_shape(method: Method, model: Model, data: np.ndarray, most: int) -> tuple[Model, Fit, Noise]:
    """The method's fit, and its model: one with a shape, if that explains the data at less cost than more paths do."""
    flat = method(model, data, most)
    if not _may_be_shaped(model, *flat):
        return model, *flat
    judge, judged = rimax if method is rimax else sage, max(most, _FEWEST_JUDGED)
    flat_is_whole = judged == most or len(flat[0].rays) < most
    rival = flat if judge is method and flat_is_whole else judge(model, data, judged)
    shape = _ShapeFitter(model, data).learned(_leaders(model, rival[0].rays), judged)
    if not shape.coefficients[1:].any():  # the first term alone is the exponent, which flat fits have too
        return model, *flat
    shaped = judge(shape.model, data, judged)
    shaped_cost = _cost(shape.model, *shaped) + shape.terms_cost
    if shaped_cost >= _cost(model, *rival):
        return model, *flat
    if rival[0].rays.exponent:  # beside close paths it can run astray, and leave them a poor fit
        fitter = Fitter(model, data, refine, dense=judge is rimax)
        level = fitter.settled(replace(rival[0].rays, exponent=0.0), rival[1], exponent=False)
        if shaped_cost >= _cost(model, *level):
            return model, *(level if judge is method and len(level[0].rays) <= most else flat)
    if judge is not method or len(shaped[0].rays) > most:
        shaped = method(shape.model, data, most)
    return shape.model, *shaped


def _may_be_shaped(model: Model, fit: Fit, noise: Noise) -> bool:
    """Whether the strongest path has something beside it, in its own direction, that a shape could stand for."""
    tones, rays = model.band.tones, fit.rays
    if not len(rays) or len(tones) < _FEWEST_TONES or np.diff(tones).max() > _WIDEST_GAP * np.ptp(tones):
        return False
    strongest = rays[[np.argmax(rays.power)]]
    beside = (model.cells_apart(strongest, rays)[0] < _REACH) & (np.arange(len(rays)) != np.argmax(rays.power))
    turns = [end.cells_apart(directions, directions[np.argmax(rays.power)]) for end, directions, _ in model.ends(rays)]
    beside &= np.hypot(*turns) < _SAME_DIRECTION
    unexplained = fit.residual + model.response(rays[beside])
    own = energy_beside(model, strongest, model.response(strongest), noise)
    return energy_beside(model, strongest, unexplained, noise) > max(model.threshold, _FAINTEST * own)


def _leaders(model: Model, rays: Rays) -> Rays:
    """The paths with no stronger one beside them."""
    outshone = (model.cells_apart(rays, rays) < _REACH) & (rays.power > rays.power[:, None])
    return replace(rays[~outshone.any(axis=1)], exponent=0.0)


def _cost(model: Model, fit: Fit, noise: Noise) -> float:
    """Paths that cancel are a rare chance, and count twice."""
    paths = len(fit.rays) + np.count_nonzero(cancelling(model, fit.rays))
    return noise.misfit(fit.residual) + model.threshold * (
        paths + bool(noise.dense) + _TERM_COST * bool(fit.rays.exponent)
    )


def _terms(band: Band) -> np.ndarray:
    """As (terms, tones): a power law, a cable's skin effect in level and in phase, and polynomials in both."""
    place = band.offsets / band.offsets[-1]
    power_law = np.log(band.tones / band.centre)
    skin_loss = np.sqrt(band.tones / band.centre) - 1
    skin_phase = skin_loss - band.offsets / band.centre / 2
    levels, phases = place ** _LEVEL_POWERS[:, None], place ** _PHASE_POWERS[:, None]
    return np.vstack([power_law, skin_loss, 1j * skin_phase, levels, 1j * phases])


class _Shape(NamedTuple):
    coefficients: np.ndarray  # 0 for a term that is not in use
    model: Model
    fit: Fit

    @property
    def terms_cost(self) -> float:
        return _TERM_COST * self.model.threshold * np.count_nonzero(self.coefficients)

    @property
    def cost(self) -> float:
        return white_noise(self.fit.residual).misfit(self.fit.residual) + self.terms_cost


@dataclass
class _ShapeFitter:
    """Fits a shape and paths together, in white noise."""

    model: Model
    data: np.ndarray

    def __post_init__(self) -> None:
        self.terms = _terms(self.model.band)

    def shape_of(self, coefficients: np.ndarray, rays: Rays) -> _Shape:
        logarithm = coefficients @ self.terms
        model = self.model.shaped(np.exp(np.clip(logarithm.real, -30, 10) + 1j * logarithm.imag))
        return _Shape(coefficients, model, Fit(rays, self.data - model.response(rays)))

    def learned(self, rays: Rays, most: int) -> _Shape:
        """Choose terms and add paths by turns."""
        shape = self.shape_of(np.zeros(len(self.terms)), rays)
        if not len(rays):
            return shape
        shape = self.selected(shape._replace(fit=regain(shape.model, shape.fit, white_noise(self.data))))
        for _ in range(_MOST_ROUNDS if shape.coefficients.any() else 0):
            fitter = Fitter(shape.model, self.data, refine)
            fit, _ = fitter.settled(shape.fit.rays, fitter.noise_in(shape.fit))
            rays = fitter.grown(fit, most)[0].rays
            if len(rays) in (0, len(shape.fit.rays)):
                break
            coefficients = shape.coefficients.copy()
            coefficients[0] += rays.exponent
            shape = self.selected(self.shape_of(coefficients, replace(rays, exponent=0.0)))
        return shape

    def selected(self, shape: _Shape) -> _Shape:
        """Drop the idlest term or take up the most promising one, for as long as either lowers the cost."""
        shape = self.climbed(shape, shape.coefficients != 0)
        for _ in range(3 * len(self.terms)):
            trials = (self.climbed(*change) for change in self.changes(shape))
            better = next((trial for trial in trials if trial.cost < shape.cost - 0.1), None)
            if better is None:
                break
            shape = better
        return shape

    def changes(self, shape: _Shape) -> list[tuple[_Shape, np.ndarray]]:
        """Starts that are worth a climb, each with the terms that it uses."""
        noise, rays, used = white_noise(shape.fit.residual), shape.fit.rays, shape.coefficients != 0
        curvature, slope = self.system(shape, noise, np.ones(len(used), bool))
        first_term = len(slope) - len(used)
        moving = np.append(np.ones(first_term, bool), used)
        covariance = inverse(curvature[np.ix_(moving, moving)][None, :, None])[0, :, 0]
        term_cost, starts = _TERM_COST * self.model.threshold, []
        if used.any():
            variances = np.abs(np.diag(covariance)[first_term:])
            losses = shape.coefficients[used] ** 2 / variances / 2
            idlest = np.argmin(losses)
            if losses[idlest] < 2 * term_cost:
                # The other parameters take over its work.
                column = covariance[:, first_term + idlest]
                step = -column * shape.coefficients[used][idlest] / variances[idlest]
                kept = used & (np.arange(len(used)) != np.flatnonzero(used)[idlest])
                coefficients, moved = self.moved(shape, step, used)
                starts.append((self.shape_of(coefficients * kept, moved), kept))
        if not used.all() and self.model.size > len(rays) * self.model.width + 2 * used.sum():
            coupling = curvature[np.ix_(~moving, moving)]
            own = np.diag(curvature)[~moving]
            left = np.maximum(own - np.sum(coupling @ covariance * coupling, axis=1), 1e-9 * own)
            gains = (slope[~moving] - coupling @ covariance @ slope[moving]) ** 2 / left / 2
            if gains.max() > term_cost / 2:
                starts.append((shape, used | (np.arange(len(used)) == np.flatnonzero(~used)[np.argmax(gains)])))
        return starts

    def system(self, shape: _Shape, noise: Noise, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood's curvature and slope in the paths' own parameters, and then in the terms in use."""
        model, (rays, residual), terms = shape.model, shape.fit, self.terms[used]
        derivatives, response = model.derivatives(rays), self.data - residual

        def by_paths(values: np.ndarray) -> np.ndarray:
            return model.gradient(rays, derivatives, noise.weigh(values))[:, :-1].ravel()

        paths_slope = by_paths(residual)
        paths = Information(model, rays, noise).at(rays, derivatives)[:, :-1, :, :-1].reshape(len(paths_slope), -1)
        coupling = np.reshape([by_paths(response * term) for term in terms], (len(terms), len(paths_slope)))
        power = np.sum(np.abs(response) ** 2, axis=0) / noise.variance
        among_terms = 2 * (terms.conj() * power @ terms.T).real
        terms_slope = 2 * (terms.conj() @ np.sum(response.conj() * residual, axis=0)).real / noise.variance
        return np.block([[paths, coupling.T], [coupling, among_terms]]), np.append(paths_slope, terms_slope)

    def moved(self, shape: _Shape, step: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, Rays]:
        free = np.ones((len(shape.fit.rays), self.model.width), bool)
        free[:, -1] = False
        coefficients = shape.coefficients.copy()
        coefficients[used] += step[free.sum() :]
        return coefficients, stepped(self.model, shape.fit.rays, step, free)

    def climbed(self, shape: _Shape, used: np.ndarray) -> _Shape:
        """Levenberg and Marquardt's method on the paths and the terms in use."""
        damping = 1e-6
        for _ in range(_MOST_STEPS):
            noise = white_noise(shape.fit.residual)
            curvature, slope = self.system(shape, noise, used)
            scale = 1 / np.sqrt(np.maximum(np.diag(curvature), 1e-300))
            while True:
                step = scale * damped_step(curvature * scale * scale[:, None], slope * scale, damping)
                trial = self.shape_of(*self.moved(shape, step, used))
                gain = noise.misfit(shape.fit.residual) - noise.misfit(trial.fit.residual)
                if gain > 0:
                    break
                if step @ slope < 0.1 or damping > 1e4:
                    return shape
                damping = max(10 * damping, 1e-6)
            shape, damping = trial, max(damping / 30, 1e-10)
            if gain < 0.25 * len(shape.fit.rays):
                break
        return shape
