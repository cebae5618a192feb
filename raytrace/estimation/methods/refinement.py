"""Climbing the likelihood: all paths together by Levenberg and Marquardt's method, or a few at a time by SAGE."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from raytrace.estimation.model.fisher import Information
from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model, Rays

EXPONENTS = (-3.0, 2.0)
_SETTLED = 0.25  # a gain in log-likelihood, for each path, that is not worth another step
_MOST_TOGETHER = 6


class Fit(NamedTuple):
    rays: Rays
    residual: np.ndarray


def refine(
    model: Model, fit: Fit, noise: Noise, *, geometry: bool = True, exponent: bool = False, steps: int = 30
) -> Fit:
    """Move the gains, and if asked the delays and directions and the shared exponent."""
    rays, residual = fit
    if not len(rays):
        return fit
    data, weighted = residual + model.response(rays), noise.weigh(residual)
    cost, damping = np.vdot(residual, weighted).real, 1e-4 if geometry else 1e-9
    information = Information(model, rays, noise)
    for _ in range(steps):
        derivatives = model.derivatives(rays)
        gradient = model.gradient(rays, derivatives, weighted)
        free = _free(model, rays, gradient, geometry, exponent)
        curvature, slope = _shared_exponent(information.at(rays, derivatives), gradient, free)
        scale = 1 / np.sqrt(np.maximum(np.diag(curvature), 1e-300))
        curvature, slope = curvature * scale * scale[:, None], slope * scale
        enough = _enough(model, noise, cost) * len(rays)
        while True:
            step = damped_step(curvature, slope, damping)
            promised = step @ slope / 2
            trial = stepped(model, rays, step * scale, free)
            trial_residual = data - model.response(trial)
            trial_weighted = noise.weigh(trial_residual)
            gain = cost - np.vdot(trial_residual, trial_weighted).real
            if gain > 0:
                break
            if promised < enough or damping > 1e4:
                return Fit(rays, residual)
            damping = max(10 * damping, 1e-3)
        rays, residual, weighted, cost = trial, trial_residual, trial_weighted, cost - gain
        if promised < enough:
            break
        damping = max(damping / 10, 1e-9) if gain > promised / 2 else damping * 2
    return Fit(rays, residual)


def regain(model: Model, fit: Fit, noise: Noise, *, exponent: bool = False, steps: int = 1) -> Fit:
    """Least squares for the gains, with the paths left where they are."""
    return refine(model, fit, noise, geometry=False, exponent=exponent, steps=steps)


def _enough(model: Model, noise: Noise, cost: float) -> float:
    """The noise may prove far weaker than was thought, so a gain is judged by what is left."""
    return _SETTLED * max(cost / model.size, noise.least / noise.variance)


def _free(model: Model, rays: Rays, gradient: np.ndarray, geometry: bool, exponent: bool) -> np.ndarray:
    """Which parameters may move: not one that presses against its limit."""
    free = np.ones(gradient.shape, bool)
    free[:, model.delay_at :] = geometry
    for end, directions, at in model.ends(rays):
        if end.freedom:
            free[:, at.start] &= ~(end.on_rim(directions) & (gradient[:, at.start] > 0))
    free[:, -1] = exponent and rays.exponent != EXPONENTS[int(gradient[:, -1].sum() > 0)]
    return free


def _shared_exponent(information: np.ndarray, gradient: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The system in the free parameters, with the paths' exponents joined into one, which comes last."""
    own = free.copy()
    own[:, -1] = False
    rows = information[own]
    curvature, slope = rows[:, own], gradient[own]
    if not free[0, -1]:
        return curvature, slope
    coupling, itself = rows[..., -1].sum(axis=1, keepdims=True), information[:, -1, :, -1].sum()
    return np.block([[curvature, coupling], [coupling.T, itself]]), np.append(slope, gradient[:, -1].sum())


def damped_step(curvature: np.ndarray, slope: np.ndarray, damping: float) -> np.ndarray:
    try:
        factor = linalg.cho_factor(curvature + damping * np.eye(len(slope)), check_finite=False)
    except linalg.LinAlgError:
        return damped_step(curvature, slope, 100 * damping)
    return linalg.cho_solve(factor, slope, check_finite=False)


def stepped(model: Model, rays: Rays, step: np.ndarray, free: np.ndarray) -> Rays:
    steps = np.zeros(free.shape)
    steps[:, :-1][free[:, :-1]] = step[: free[:, :-1].sum()]
    # The slopes say nothing of what lies beyond half a cell.
    reach = np.full(model.width, np.inf)
    reach[model.delay_at] = model.band.cell / 2
    reach[model.arrival_at], reach[model.departure_at] = (0.9 / max(end.sharpness, 2) for end in (model.rx, model.tx))
    moved = model.moved(rays, np.clip(steps, -reach, reach))
    return replace(moved, exponent=float(np.clip(rays.exponent + step[-1], *EXPONENTS))) if free[0, -1] else moved


def alternate(model: Model, fit: Fit, noise: Noise, *, exponent: bool = False, steps: int = 30) -> Fit:
    """SAGE: give each path in turn the data less all the others, and fit it to that.

    Paths within a cell of each other take their turn together, since one by one they would only creep. The
    exponent belongs to all paths, so its turn moves them all.
    """
    rays, residual = copy.deepcopy(fit.rays), fit.residual
    restless = np.ones(len(rays), bool)
    for _ in range(steps if len(rays) else 0):
        everyone, cost = restless.all(), np.vdot(residual, residual).real / noise.variance
        for group in _groups(model, rays):
            if restless[group].any():
                some, residual = refine(model, Fit(rays[group], residual), noise, steps=1 if len(group) == 1 else 3)
                for column, values in zip(rays.columns, some.columns, strict=True):
                    column[group] = values
                before, cost = cost, np.vdot(residual, residual).real / noise.variance
                restless[group] = before - cost > _enough(model, noise, cost) * len(group)
        if exponent and _exponent_gain(model, Fit(rays, residual), noise) > _enough(model, noise, cost) * len(rays):
            rays, residual = refine(model, Fit(rays, residual), noise, exponent=True, steps=2)
        if not restless.any():
            if everyone:
                break
            restless[:] = True
    return Fit(rays, residual)


def _groups(model: Model, rays: Rays) -> list[np.ndarray]:
    count, labels = connected_components(model.cells_apart(rays, rays) < 1)
    order = np.argsort(rays.delay)
    groups = (order[labels[order] == label] for label in range(count))
    return [part for group in groups for part in np.array_split(group, -(-len(group) // _MOST_TOGETHER))]


def _exponent_gain(model: Model, fit: Fit, noise: Noise) -> float:
    slope = model.response(fit.rays) * np.log(model.band.tones / model.band.centre)
    return np.vdot(slope, fit.residual).real ** 2 / max(np.vdot(slope, slope).real * noise.variance, 1e-300)
