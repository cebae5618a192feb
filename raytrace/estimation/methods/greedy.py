"""The methods that add paths until no more stand out from the noise: beamforming, SAGE and RiMAX."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from raytrace.base.errors import InputError
from raytrace.estimation.methods.peak_search import GRID_LOSS, Search
from raytrace.estimation.methods.refinement import Fit, alternate, refine, regain
from raytrace.estimation.methods.reliability import bar, contrived, fitted, unreliable
from raytrace.estimation.model.noise import Noise, dense_noise, white_noise
from raytrace.estimation.model.plane_waves import Model, Rays

_MOST_FAILURES = 3
_MOST_HIDDEN = 30
_STEPS_A_ROUND = 9
_LEAST_SHARE = 0.1  # of the dense multipath's power: a weaker peak that an array sees may be a part of it
_SLACK = 1.01  # gains that are weighed against dense multipath leave a little more than least squares would


def beamforming(model: Model, data: np.ndarray, most: int, *, exponent: float = 0.0) -> tuple[Fit, Noise]:
    """Take the strongest peak, subtract it, and never look at it again."""
    rays, residual = replace(model.no_rays(), exponent=exponent), data
    while len(rays) < most:
        noise = white_noise(residual, fitted(model, rays))
        peak = replace(Search(model, residual, noise).peaks(1), exponent=exponent)
        peak, rest = refine(model, Fit(peak, residual - model.response(peak)), noise)
        more = rays + peak
        energy = peak.power.sum() * data.shape[1] * model.band.shape_power
        if energy < bar(model, more) * white_noise(rest, fitted(model, more)).variance:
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
    return _no_worse_than_start(fitter, *fitter.finished(*best, most), most)


def _no_worse_than_start(fitter: "Fitter", fit: Fit, noise: Noise, most: int) -> tuple[Fit, Noise]:
    """Dense multipath must not swallow the strongest peak, from which the fit set out."""
    model, data = fitter.model, fitter.data
    if not noise.dense or _energy(fit.residual) < _energy(data) - _SLACK * fitter.first_peak_energy:
        return fit, noise
    start, white = beamforming(model, data, 1)
    explained = (_energy(data) - _energy(start.residual)) / data.size
    if _energy(fit.residual) <= _SLACK * _energy(start.residual):
        return fit, noise
    if model.ports > 1 and explained < _LEAST_SHARE * noise.dense.power:
        return fit, noise
    others = fit.rays[model.cells_apart(start.rays, fit.rays)[0] >= 1]
    rays = start.rays + others[np.argsort(-others.power)[: most - 1]]
    joined = regain(model, fitter.fit_of(rays), white)
    fit = min(joined, start, key=lambda each: _energy(each.residual))
    return fit, fitter.noise_in(fit)


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)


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
    first_peak_energy: float = field(default=0.0, init=False)  # at most; 0 until paths are grown from none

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
            if not len(fit.rays):
                peak_energy = peaks.power.max() * self.data.shape[1] * model.band.shape_power
                self.first_peak_energy = max(self.first_peak_energy, peak_energy / GRID_LOSS)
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
        """The strongest paths, none of them contrived."""
        rays = fit.rays[np.argsort(-fit.rays.power)[:most]]
        if len(rays) < len(fit.rays):
            rays = regain(self.model, self.fit_of(rays), noise).rays
        return self._uncontrived(*self._flattened(*self.settled(rays, noise)))

    def _uncontrived(self, fit: Fit, noise: Noise) -> tuple[Fit, Noise]:
        """Peaks take the place of paths that cancel. Taken one by one, none can be stronger than the data."""
        replaced = contrived(self.model, fit.rays, fit.residual, noise)
        if not replaced.any():
            return fit, noise
        kept = self.fit_of(fit.rays[~replaced])
        peaks, _ = beamforming(self.model, kept.residual, int(replaced.sum()), exponent=fit.rays.exponent)
        fit = Fit(kept.rays + peaks.rays, peaks.residual)
        return fit, self.noise_in(fit)

    def _flattened(self, fit: Fit, noise: Noise) -> tuple[Fit, Noise]:
        """With gains that are flat across the band, unless the data insist on an exponent."""
        model = self.model
        flat = self.fit_of(replace(fit.rays, exponent=0.0))
        change = flat.residual - fit.residual
        if np.vdot(change, noise.weigh(change)).real < 100 * model.threshold:
            flat, flat_noise = self.settled(flat.rays, noise, exponent=False)
            if self.cost(flat, flat_noise) < self.cost(fit, noise) + model.threshold:
                return flat, flat_noise
        return fit, noise
