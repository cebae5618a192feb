"""What the paths leave over: white noise, and dense multipath whose power decays exponentially with delay.

Both are independent from port to port. Across evenly spaced tones the dense part has the covariance
power·exp(−j2πΔf·onset)/(1 + j2πΔf·decay). Here onset and decay are fractions of the period of the delays.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from raytrace.estimation.model.band import Band
from raytrace.estimation.model.toeplitz import ToeplitzInverse

_LEAST = 1e-10  # of the data's energy: what is weaker is taken for rounding
_DEPTH = 1e-5  # of the profile's peak: an exponential is not held to what lies deeper
_FEWEST_TONES = 16
_MOST_TERMS_BY_SPECTRA = 4  # each one loses a digit or two
_SHORTEST_DECAY = 1.0  # cells: anything shorter is a path
_BLURRED_PATH = 3.0  # cells that one path may cover, in a band that rolls off or disperses


class Dense(NamedTuple):
    power: float
    onset: float
    decay: float

    def covariance(self, count: int) -> np.ndarray:
        # Products of a coarse and a fine wave are far quicker than an exponential for each lag.
        turn = -2j * np.pi * self.onset
        wave = np.outer(self.power * np.exp(turn * np.arange(0, count, 64)), np.exp(turn * np.arange(64)))
        return wave.ravel()[:count] / (1 + 2j * np.pi * self.decay * np.arange(count))


class Noise:
    """White noise of a `variance`, which is at least `least`. `measured` is the same without that floor."""

    dense: Dense | None = None

    def __init__(self, variance: float, least: float = 0.0) -> None:
        self.measured, self.least, self.variance = variance, least, max(variance, least)

    def weigh(self, data: np.ndarray) -> np.ndarray:
        """The inverse covariance applied along the last axis."""
        return data * (1 / self.variance)

    def overlaps(self, band: Band, delays: np.ndarray, sources: np.ndarray, terms: int) -> np.ndarray:
        """What the band gathers at `delays` of its weighed waves at the delays `sources`, for the first `terms`."""
        return band.gather(delays, self.weigh(band.waves(sources, terms)), terms)

    def sensitivity(self, tones: int, count: int) -> np.ndarray:
        """The weighted energy of a unit wave at each of `count` delays across the period."""
        return np.full(count, tones / self.variance)

    def misfit(self, residual: np.ndarray) -> float:
        """The negative log-likelihood, but for a constant."""
        return np.vdot(residual, self.weigh(residual)).real + residual.size * self._log_variance()

    def _log_variance(self) -> float:
        return math.log(self.variance)


class DenseNoise(Noise):
    """Dense multipath beside white noise, across evenly spaced tones, where their covariance is Toeplitz."""

    def __init__(self, variance: float, least: float, dense: Dense, tones: int, cushion: float) -> None:
        super().__init__(variance + cushion, least)
        self.dense, self.measured, self._tones = dense, variance, tones
        column = dense.covariance(tones)
        column[0] += self.variance
        self._inverse = ToeplitzInverse(column)

    def weigh(self, data: np.ndarray) -> np.ndarray:
        return self._inverse.times(data)

    def overlaps(self, band: Band, delays: np.ndarray, sources: np.ndarray, terms: int) -> np.ndarray:
        if band.grid is None or band.shape is not None or terms > min(band.leading, _MOST_TERMS_BY_SPECTRA):
            return super().overlaps(band, delays, sources, terms)

        def spectra(some: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
            return self._inverse.spectra_of_products(band.pure_waves(some), band.basis.T[:terms], places, count)

        return band.grid.gather_waves(delays, sources, terms, spectra)

    def sensitivity(self, tones: int, count: int) -> np.ndarray:
        return self._inverse.wave_energies(count)

    def _log_variance(self) -> float:
        return self._inverse.log_determinant / self._tones


def white_noise(residual: np.ndarray, fitted: float = 0) -> Noise:
    """The noise in what a fit of `fitted` complex parameters leaves of data with unit mean power."""
    return Noise(np.vdot(residual, residual).real / max(residual.size - fitted, 1), _LEAST * residual.size)


def dense_noise(residual: np.ndarray, fitted: float, threshold: float) -> Noise:
    """The same with dense multipath, if that gains more than `threshold` in log-likelihood.

    It maximises Whittle's likelihood of the tapered delay profile, whose expected value is exact.
    """
    white, (ports, tones) = white_noise(residual, fitted), residual.shape
    if tones < _FEWEST_TONES or white.measured < white.least:
        return white
    taper = np.sin(np.pi * (np.arange(tones) + 0.5) / tones) ** 2
    taper /= np.linalg.norm(taper)
    profile = np.mean(np.abs(fft.ifft(residual * taper, norm="forward")) ** 2, axis=0) / white.variance
    cushion = _DEPTH * profile.max()
    profile += cushion
    window = fft.irfft(np.abs(fft.rfft(taper, 2 * tones)) ** 2)[:tones] * np.append(1, np.full(tones - 1, 2))
    lags = 2j * np.pi * np.arange(tones)
    by_onset = -lags / tones

    def dense_of(values: np.ndarray) -> Dense:
        return Dense(math.exp(values[1]), values[2] / tones, math.exp(values[3]) / tones)

    def misfit(values: np.ndarray) -> tuple[float, np.ndarray]:
        dense, floor = dense_of(values), math.exp(values[0])
        seen = dense.covariance(tones) * window
        by_decay = -lags * dense.decay / (1 + lags * dense.decay)
        parts = fft.ifft([seen, seen * by_onset, seen * by_decay], norm="forward", overwrite_x=True).real
        expected = floor + np.maximum(parts[0], 0)
        pull = (1 - profile / expected) / expected
        return float(np.sum(np.log(expected) + profile / expected)), np.append(floor * pull.sum(), parts @ pull)

    # A profile that is no exponential would be covered by one of more power than there is.
    bounds = [
        (math.log(cushion), 1),
        (-25, math.log(1.1)),
        (None, None),
        (math.log(_SHORTEST_DECAY), math.log(tones / 2)),
    ]
    start = min(_first_guesses(profile, ports), key=lambda values: misfit(values)[0])
    best = optimize.minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=bounds)
    # The taper leaves about half of the delays independent.
    if ports / 2 * (tones * (math.log(profile.mean()) + 1) - best.fun) < threshold:
        return white
    # Within so few independent samples no path could pass the threshold, however strong it was.
    decay_cells = math.exp(best.x[3])
    if decay_cells < _BLURRED_PATH and ports * decay_cells < 2 * threshold:
        return white
    dense = dense_of(best.x)
    dense = Dense(float(dense.power * white.variance), dense.onset % 1, dense.decay)
    variance = max(math.exp(best.x[0]) - cushion, 0) * white.variance
    return DenseNoise(variance, white.least, dense, tones, cushion * white.variance)


def _first_guesses(profile: np.ndarray, ports: int) -> list[np.ndarray]:
    tones = len(profile)
    smooth = ndimage.uniform_filter1d(profile, max(3, min(16 // ports, tones // 8)), mode="wrap")
    floor, peak = np.percentile(smooth, 15), int(smooth.argmax())
    power = max(profile.mean() - floor, 1e-3)
    decay = max(power * tones / max(smooth[peak] - floor, 1e-3), _SHORTEST_DECAY)
    return [
        np.array([math.log(floor), math.log(power), peak - lead * decay, math.log(min(stretch * decay, tones / 2))])
        for lead in (0, 0.25, 0.5, 1, 2, 4)
        for stretch in (1, 3)
    ]
