"""The methods that add paths until no more stand out from the noise: beamforming, SAGE and RiMAX."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from raytrace.base.errors import InputError
from raytrace.estimation.methods.peak_search import Search
from raytrace.estimation.methods.refinement import Fit, alternate, refine, regain
from raytrace.estimation.methods.reliability import bar, fitted, unreliable
from raytrace.estimation.model.noise import Noise, dense_noise, white_noise
from raytrace.estimation.model.plane_waves import Model, Rays

_MOST_FAILURES = 3
_MOST_HIDDEN = 30
_STEPS_A_ROUND = 9


def beamforming(model: Model, data: np.ndarray, most: int) -> tuple[Fit, Noise]:
    """Take the strongest peak, subtract it, and never look at it again."""
    rays, residual = model.no_rays(), data
    while len(rays) < most:
        noise = white_noise(residual, fitted(model, rays))
        peak = Search(model, residual, noise).peaks(1)
        peak, rest = refine(model, Fit(peak, residual - model.response(peak)), noise)
        more = rays + peak
        if peak.power.sum() * data.shape[1] < bar(model, more) * white_noise(rest, fitted(model, more)).variance:
            break
        rays, residual = more, rest
    return Fit(rays, residual), white_noise(residual, fitted(model, rays))


def sage(model: Model, data: np.ndarray, most: int) -> tuple[Fit, Noise]:
    fitter = Fitter(model, data, alternate)
    return fitter.finished(*fitter.grown(Fit(model.no_rays(), data), most), most)


def rimax(model: Model, data: np.ndarray, most: int) -> tuple[Fit, Noise]:
    if not model.band.even:
        raise InputError("rimax needs evenly spaced frequencies for its dense multipath: sage takes any")
    fitter = Fitter(model, data, refine, dense=True)
    fit, noise = fitter.grown(Fit(model.no_rays(), data), most)
    best = fit, noise = fit, noise if len(fit.rays) else fitter.noise_in(fit)
    if noise.dense and len(fit.rays) < most:  # what passes for dense multipath may be a few more paths
        fit, _ = Fitter(model, data, refine).grown(fit, min(most, len(fit.rays) + _MOST_HIDDEN))
        rival = fitter.settled(fit.rays, fitter.noise_in(fit), steps=_STEPS_A_ROUND)
        if fitter.cost(*rival) < fitter.cost(*best) - 1:
            best = fitter.grown(rival[0], most)
    return fitter.finished(*best, most)


def room_for(most: int) -> int:
    """Paths are not found in the exact order of their power, so a search runs on a little."""
    return most + 2 + most // 8


@dataclass
class Fitter:
    """Fits paths and noise by turns. `climb` is `refine`, `alternate` or `regain`; `dense` makes it RiMAX."""

    model: Model
    data: np.ndarray
    climb: Callable[..., Fit]
    dense: bool = False

    def fit_of(self, rays: Rays) -> Fit:
        return Fit(rays, self.data - self.model.response(rays))

    def noise_in(self, fit: Fit) -> Noise:
        used = fitted(self.model, fit.rays)
        return dense_noise(fit.residual, used, self.model.threshold) if self.dense else white_noise(fit.residual, used)

    def grown(self, fit: Fit, most: int) -> tuple[Fit, Noise]:
        """Add paths by rounds, for as long as they are worth their cost."""
        model, noise = self.model, self.noise_in(fit) if len(fit.rays) else white_noise(self.data)
        room = min(room_for(most), max(1, model.size // model.width))
        cost, tried, failures, search = self.cost(fit, noise), model.no_rays(), 0, None
        while (spare := room - len(fit.rays)) and failures < _MOST_FAILURES:
            search = search or Search(model, fit.residual, noise)
            peaks = search.peaks(spare, tried)
            if len(fit.rays) >= most:
                peaks, failures = peaks[peaks.power > 2 * np.sort(fit.rays.power)[-most]], _MOST_FAILURES
            if not len(peaks):
                break
            trial, trial_noise = self.settled(fit.rays + peaks, noise, steps=_STEPS_A_ROUND)
            trial_cost = self.cost(trial, trial_noise)
            if len(trial.rays) > len(fit.rays) and trial_cost < cost - 1:
                failures = 0
            else:
                tried, failures = tried + peaks, failures + 1
            if trial_cost < cost - 1:
                fit, noise, cost, search = trial, trial_noise, trial_cost, None
        return fit, noise

    def cost(self, fit: Fit, noise: Noise) -> float:
        return noise.misfit(fit.residual) + self.model.threshold * (len(fit.rays) + bool(noise.dense))

    def settled(self, rays: Rays, noise: Noise, *, exponent: bool = True, steps: int = 30) -> tuple[Fit, Noise]:
        """The fit from these paths on, without those that prove unreliable."""
        fit = self.climb(self.model, self.fit_of(rays), noise, exponent=exponent, steps=steps)
        while True:
            noise = self.noise_in(fit)
            dropped = unreliable(self.model, fit.rays, noise, geometry=self.climb is not regain, variances=self.dense)
            if not dropped.any():
                return fit, noise
            fit = regain(self.model, self.fit_of(fit.rays[~dropped]), noise)
            fit = self.climb(self.model, fit, noise, exponent=exponent, steps=steps // 2)

    def finished(self, fit: Fit, noise: Noise, most: int) -> tuple[Fit, Noise]:
        """The strongest paths, with gains that are flat across the band unless the data insist."""
        model, rays = self.model, fit.rays[np.argsort(-fit.rays.power)[:most]]
        if len(rays) < len(fit.rays):
            rays = regain(model, self.fit_of(rays), noise).rays
        fit, noise = self.settled(rays, noise)
        flat = self.fit_of(replace(fit.rays, exponent=0.0))
        change = flat.residual - fit.residual
        if np.vdot(change, noise.weigh(change)).real < 100 * model.threshold:
            flat, flat_noise = self.settled(flat.rays, noise, exponent=False)
            if self.cost(flat, flat_noise) < self.cost(fit, noise) + model.threshold:
                return flat, flat_noise
        return fit, noise
