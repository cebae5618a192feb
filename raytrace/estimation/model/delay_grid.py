"""Many paths on evenly spaced tones, summed by one FFT for each port.

A path's wave, times anything that varies slowly across the band, is a short run of taps on a grid of delays twice as
fine as the band resolves. The taps come from least squares on a sample of the tones.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

_TAPS = 36
_SAMPLED_TONES = 80
_FAINTEST = 1e-12  # singular value that is used, relative to the greatest
_ROWS_AT_ONCE = 8  # so few stay in the cache

# Given sources, some places and the length of an inverse transform, it gives that as (sources, terms, places).
Spectra = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


class DelayGrid:
    """For tones `step` hertz apart, and (tones, terms) polynomials across them. Phases refer to the band's centre."""

    def __init__(self, step: float, basis: np.ndarray) -> None:
        self._tones = len(basis)
        self._count = fft.next_fast_len(2 * self._tones)
        self._spacing = 1 / (step * self._count)
        crowded_at_ends = (1 - np.cos(np.linspace(0, np.pi, _SAMPLED_TONES))) / 2
        self.sampled = np.unique(np.round(crowded_at_ends * (self._tones - 1)).astype(int))
        self._basis = basis[self.sampled]
        self._turns = -2j * np.pi * (self.sampled - (self._tones - 1) / 2) / self._count  # for one step of the grid
        tap_waves = np.exp(np.outer(self._turns, np.arange(_TAPS)))
        left, values, right = np.linalg.svd(tap_waves, full_matrices=False)
        used = values > _FAINTEST * values[0]
        # One product with the pseudo-inverse would lose the digits that two keep.
        self._span, self._to_taps = left[:, used], right[used].conj() / values[used, None]

    def error(self, slow: np.ndarray) -> float:
        """The worst relative error of the taps for (N, sampled tones) slow functions."""
        wanted = slow * np.exp(self._turns * (_TAPS / 2))  # as far from the taps' middle as a path can be
        missed = wanted - wanted @ self._span.conj() @ self._span.T
        return float(np.max(np.abs(missed).max(axis=1) / np.abs(wanted).max(axis=1)))

    def _taps(self, delays: np.ndarray, terms: int | None, halfway: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each path's (paths, taps) places on the grid, and the (paths, terms, taps) weights of its polynomials.

        With `halfway`, the taps lie half a step after their places.
        """
        steps = delays / self._spacing - halfway / 2
        places = np.ceil(steps - _TAPS / 2).astype(int)[:, None] + np.arange(_TAPS)
        waves = np.exp((steps[:, None] - places[:, :1]) * self._turns)
        wanted = (waves[:, None] * self._basis.T[:terms]).reshape(-1, len(self._turns))
        weights = (wanted @ self._span.conj() @ self._to_taps).reshape(len(delays), -1, _TAPS)
        # The FFT counts phase from the first tone. Whole turns go first, since the weights may be large and cancel.
        half_turns = (places + halfway / 2) * (self._tones - 1) % (2 * self._count) / self._count
        return places % self._count, weights * np.exp(1j * np.pi * half_turns)[:, None]

    def spread(self, delays: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The (ports, tones) sum of paths with (paths, ports, terms) coefficients."""
        places, weights = self._taps(delays, None)
        occupied, slots = np.unique(places, return_inverse=True)
        taps = np.zeros((len(occupied), coefficients.shape[1]), complex)
        for own_slots, own_taps in zip(slots.reshape(places.shape), coefficients @ weights, strict=True):
            taps[own_slots] += own_taps.T
        total = np.empty((coefficients.shape[1], self._tones), complex)
        for start in range(0, len(total), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            grid = np.zeros((len(total[some]), self._count), complex)
            grid[:, occupied] = taps[:, some].T
            total[some] = fft.fft(grid, overwrite_x=True)[:, : self._tones]
        return total

    def gather(self, delays: np.ndarray, data: np.ndarray, terms: int | None) -> np.ndarray:
        """The adjoint of `spread`, for the first `terms`."""
        places, weights = self._taps(delays, terms)
        taps = np.empty((len(data), *places.shape), complex)
        for start in range(0, len(data), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            taps[some] = fft.ifft(data[some], self._count, norm="forward")[:, places]
        return taps.swapaxes(0, 1) @ weights.conj().swapaxes(1, 2)

    def gather_waves(self, delays: np.ndarray, sources: np.ndarray, terms: int, spectra: Spectra) -> np.ndarray:
        """`gather` of `terms` rows for each of the delays `sources`, which are known by their spectra alone.

        No spectrum is asked for within a quarter of a step of its own source.
        """
        gathered = np.empty((len(delays), len(sources), terms, terms), complex)
        near_grid = np.abs((sources / self._spacing + 0.5) % 1 - 0.5) < 0.25
        for halfway in (False, True):
            if (some := near_grid == halfway).any():
                places, weights = self._taps(delays, terms, halfway)
                occupied, slots = np.unique(places, return_inverse=True)
                by_place = spectra(sources[some], 2 * occupied + halfway, 2 * self._count).reshape(-1, len(occupied)).T
                taps = np.ascontiguousarray(by_place)[slots.reshape(places.shape)]
                gathered[:, some] = (weights.conj() @ taps).swapaxes(1, 2).reshape(len(delays), -1, terms, terms)
        return gathered.reshape(len(delays), -1, terms)
