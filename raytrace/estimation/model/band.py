"""The tones of a sounding, and a short basis for whatever varies slowly across them."""

import copy
import math
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft, special

from raytrace.base.errors import InputError
from raytrace.estimation.model.delay_grid import DelayGrid

_MOST_CELLS = 1 << 18
_WAVES_AT_ONCE = 1 << 17
_STRIDE = 64
_FEWEST_TONES_FOR_GRID, _FEWEST_WAVES_FOR_GRID = 512, 40  # below these, plain products are quicker than FFTs
_GRID_ERROR = 1e-8


class Band:
    """Ascending tones. `reach` is the most, in seconds, by which a port leads or lags the arrays' centres.

    A path's response at a port is its delay's wave times a slow function of frequency. That function is evaluated at
    a few `nodes` alone, and kept as coefficients of the orthonormal polynomials in `basis`. A band may have a
    `shape`, a gain at each tone that multiplies every wave, and whose mean square is `shape_power`.
    """

    shape: np.ndarray | None = None
    shape_power = 1.0

    def __init__(self, tones: np.ndarray, reach: float) -> None:
        self.tones = tones
        self.centre, span = (tones[0] + tones[-1]) / 2, tones[-1] - tones[0]
        self.offsets = tones - self.centre
        self.step = span / round(span / np.median(np.diff(tones)))
        self.cells = round(span / self.step) + 1
        if self.cells > max(_MOST_CELLS, len(tones)):
            raise InputError("the frequencies lie in narrow bands far apart: estimate from each band alone")
        self.period, self.cell = 1 / self.step, 1 / (self.step * self.cells)
        places = (tones - tones[0]) / self.step
        self.periodic = bool(np.abs(places - places.round()).max() < 2e-3)
        self.even = self.periodic and self.cells == len(tones)
        self.squint = 2 * reach * span  # the arrays' width in delay cells

        turn, relative = math.pi * span * reach, span / 2 / self.centre
        for_power_law = min(24, math.ceil(18 / math.acosh(1 / relative)))
        count = min(len(tones), max(_terms(turn, 1e-7), for_power_law) + 1)
        self.leading = min(count, _terms(turn, 0.06) + 1)  # enough for a curvature, which need not be exact
        self.basis, triangle = np.linalg.qr(chebvander(2 * self.offsets / span, count - 1))
        self.polynomials = np.ascontiguousarray(self.basis.T, complex)
        self.regular = len(tones) > 2 * _STRIDE and np.abs(places - np.arange(len(tones))).max() < 1e-9
        self.grid = self._delay_grid(reach)
        if count == len(tones):
            self.nodes, self.from_nodes = tones, self.basis
        else:
            roots = np.cos(np.pi * (np.arange(count) + 0.5) / count)
            self.nodes = self.centre + roots * span / 2
            self.from_nodes = (triangle @ np.linalg.inv(chebvander(roots, count - 1))).T

    def shaped(self, shape: np.ndarray) -> Self:
        band = copy.copy(self)
        band.shape, band.shape_power = shape, float(np.mean(np.abs(shape) ** 2))
        band.polynomials = np.ascontiguousarray(self.basis.T * shape)
        return band

    def _delay_grid(self, reach: float) -> DelayGrid | None:
        """None if the arrays are too wide, or a power law too steep, for a short run of taps."""
        if not self.regular or len(self.tones) < _FEWEST_TONES_FOR_GRID:
            return None
        grid = DelayGrid(self.step, self.basis)
        tones, offsets = self.tones[grid.sampled], self.offsets[grid.sampled]
        steepest = np.exp(2j * np.pi * np.outer([-reach, reach], offsets)) * (tones / self.centre) ** -3
        slow = np.vstack([steepest, steepest * offsets, self.basis[grid.sampled, : self.leading].T])
        return grid if grid.error(slow) < _GRID_ERROR else None

    def pure_waves(self, delays: np.ndarray) -> np.ndarray:
        """As (delays, tones), with no shape."""
        turns = -2j * np.pi * delays[:, None]
        if not self.regular:
            return np.exp(turns * self.offsets)
        # Each tone's wave is the product of a coarse one and a fine one.
        coarse, fine = np.exp(turns * self.offsets[::_STRIDE]), np.exp(turns * self.step * np.arange(_STRIDE))
        return (coarse[:, :, None] * fine[:, None]).reshape(len(delays), -1)[:, : len(self.tones)]

    def waves(self, delays: np.ndarray, terms: int | None = None) -> np.ndarray:
        """Each delay's wave times each polynomial, as (delays × terms, tones)."""
        return (self.pure_waves(delays)[:, None] * self.polynomials[:terms]).reshape(-1, len(self.tones))

    def _batches(self, count: int, terms: int | None = None) -> list[slice]:
        size = max(1, _WAVES_AT_ONCE // self.polynomials[:terms].size)
        return [slice(start, start + size) for start in range(0, count, size)]

    def spread(self, delays: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The (ports, tones) sum of paths with (paths, ports, terms) coefficients."""
        paths, ports, terms = coefficients.shape
        if self.grid and paths * terms >= _FEWEST_WAVES_FOR_GRID:
            total = self.grid.spread(delays, coefficients)
            return total if self.shape is None else total * self.shape
        total = np.zeros((ports, len(self.tones)), complex)
        for some in self._batches(paths):
            total += coefficients[some].transpose(1, 0, 2).reshape(ports, -1) @ self.waves(delays[some])
        return total

    def gather(self, delays: np.ndarray, data: np.ndarray, terms: int | None = None) -> np.ndarray:
        """The adjoint of `spread`, as (paths, rows of data, terms).

        With `terms`, each of the first so many is exact. Without, their sum over any path's coefficients is.
        """
        on_grid = terms is None or terms <= self.leading
        if self.grid and on_grid and len(delays) * len(self.polynomials[:terms]) >= _FEWEST_WAVES_FOR_GRID:
            return self.grid.gather(delays, data if self.shape is None else data * self.shape.conj(), terms)
        conjugate = data.conj()
        parts = [conjugate @ self.waves(delays[some], terms).T for some in self._batches(len(delays), terms)]
        return np.concatenate(parts, axis=1).conj().reshape(len(data), len(delays), -1).transpose(1, 0, 2)

    def profile(self, data: np.ndarray, count: int, some: slice = slice(None)) -> np.ndarray:
        """Σ data·exp(+j2πfτ) over `some` tones at `count` delays across the period, but for a phase at each delay."""
        tones = self.tones[some]
        fine = 1 if self.periodic else 8  # stray tones go to the nearest of a finer comb, which serves a search
        places = np.round((tones - self.tones[0]) / self.step * fine).astype(int)
        comb = np.zeros((*data.shape[:-1], count * fine), complex)
        if self.periodic:
            comb[..., places - places[0]] = data[..., some]
        else:
            stray = (tones - self.tones[0]) / self.step - places / fine
            np.add.at(comb.T, places - places[0], (data[..., some] * np.exp(1j * np.pi * stray)).T)
        return fft.ifft(comb, norm="forward", overwrite_x=True)[..., :count]

    def apart(self, delays: np.ndarray, others: np.ndarray | float) -> np.ndarray:
        """The differences, the short way round if the tones cannot tell whole periods."""
        difference = delays - others
        return (difference + self.period / 2) % self.period - self.period / 2 if self.periodic else difference


def _terms(turn: float, error: float) -> int:
    """The Chebyshev terms that give exp(j·turn·x) on [−1, 1]: the first one left out is a Bessel function."""
    count = math.floor(turn) + 1
    while abs(special.jv(count, turn)) > error:
        count += 1
    return count
