"""A response as taps on a grid of delays, and the FFT from there to the tones.

Over a band, a path's smooth gain times the phase of its delay equals a short run of taps round that delay, if the taps
are about twice as dense as the band needs. This is a Fourier extension (Huybrechs, SIAM J. Numer. Anal. 48, 2010),
whose error falls by 5.8 for each tap added on both sides.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.sparse

LONGEST_RUN = 512
_SPARE_TAPS = 9  # on each side, for an error near 1e-8
_KERNEL_WIDTH = 14  # of the interpolation between uneven tones, for an error near 1e-13


def bin_width(degree: int) -> int:
    """In taps. The paths within one bin are added at the nodes and share a run, which costs more the longer it is."""
    return min(max(degree // 2, 8), 64)


class TapGrid:
    """Tap n adds exp(−j2π·(f − `centre`)·n·`step`). A row of `length` taps is one FFT."""

    centre: float
    step: float
    length: int

    def __init__(self, tones: np.ndarray) -> None:
        self.tones = tones
        self.middle, self.half = (tones[0] + tones[-1]) / 2, (tones[-1] - tones[0]) / 2

    def window_of(self, taps: np.ndarray) -> np.ndarray:
        """The tap at the origin of the row that holds each of these."""
        raise NotImplementedError

    def at_tones(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """(row, rx port, tx port, tone) from rows of taps, which are overwritten."""
        raise NotImplementedError

    def run(self, degree: int, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For series of this degree and leads up to `reach`: the nodes, and the matrices to them and on to the taps."""
        turn = 2 * math.pi * self.half * self.step  # of one tap, from the band's middle to its edge
        side = _SPARE_TAPS + bin_width(degree) / 2 + reach / self.step + (0.75 * degree / turn if degree > 8 else 0)
        shift = (self.middle - self.centre) * self.step
        nodes, to_nodes, to_taps = _run(degree, 8 * math.ceil((side + 1) / 4), round(turn, 12), round(shift, 14))
        return self.middle + self.half * nodes, to_nodes, to_taps


@lru_cache(maxsize=16)
def _run(degree: int, count: int, turn: float, shift: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Chebyshev nodes in the variable in which the taps are polynomials.
    nodes = 2 / turn * np.arcsin(math.sin(turn / 2) * np.cos(np.pi * (np.arange(count) + 0.5) / count))
    taps = np.arange(count) - count // 2
    fit = np.linalg.pinv(np.exp(-1j * np.outer(taps, turn * nodes + 2 * np.pi * shift)), rcond=1e-9)
    # From the real parts followed by the imaginary parts, to complex numbers as memory holds them.
    to_taps = np.ascontiguousarray(np.concatenate([fit, 1j * fit])).view(float)
    return nodes, np.polynomial.chebyshev.chebvander(nodes, degree).T.copy(), to_taps


class _Even(TapGrid):
    """At evenly spaced tones, delays wrap round, so one row holds them all."""

    def __init__(self, tones: np.ndarray) -> None:
        super().__init__(tones)
        spacing = 2 * self.half / (len(tones) - 1)
        self.centre = tones[0]
        self.length = scipy.fft.next_fast_len(2 * len(tones))
        self.step = 1 / (self.length * spacing)

    def window_of(self, taps: np.ndarray) -> np.ndarray:
        return np.zeros_like(taps)

    def at_tones(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        return scipy.fft.fft(rows, overwrite_x=True)[..., : len(self.tones)]


class _Uneven(TapGrid):
    """A non-uniform FFT with the Kaiser–Bessel kernel, for each window of delays that has a path."""

    def __init__(self, tones: np.ndarray) -> None:
        super().__init__(tones)
        self.centre, self.step = self.middle, 1 / (4 * self.half)
        self.window = scipy.fft.next_fast_len(max(len(tones), LONGEST_RUN))
        self.length = scipy.fft.next_fast_len(2 * (self.window + LONGEST_RUN))
        shape = 0.75 * np.pi * _KERNEL_WIDTH
        place = (tones - self.centre) * self.step * self.length
        columns = np.ceil(place - _KERNEL_WIDTH / 2).astype(int)[:, None] + np.arange(_KERNEL_WIDTH)
        weights = np.i0(shape * np.sqrt(np.maximum(1 - (2 * (columns - place[:, None]) / _KERNEL_WIDTH) ** 2, 0))) - 1
        starts = _KERNEL_WIDTH * np.arange(len(tones) + 1)
        entries = (weights.ravel(), columns.ravel() % self.length, starts)
        self.interpolation = scipy.sparse.csr_array(entries, shape=(len(tones), self.length))
        cycles = _KERNEL_WIDTH * np.clip(scipy.fft.fftfreq(self.length), -0.3, 0.3)
        root = np.sqrt(shape**2 - (np.pi * cycles) ** 2)
        self.taper = 1 / (_KERNEL_WIDTH * (np.sinh(root) / root - np.sinc(cycles)))

    def window_of(self, taps: np.ndarray) -> np.ndarray:
        return (taps + self.window // 2) // self.window * self.window

    def at_tones(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        spectrum = scipy.fft.fft(rows * self.taper, overwrite_x=True).reshape(-1, self.length)
        values = (self.interpolation @ spectrum.T).T.reshape(*rows.shape[:-1], -1)
        distinct, which = np.unique(origins, return_inverse=True)
        return (
            values * np.exp(-2j * np.pi * np.outer(distinct * self.step, self.tones - self.centre))[which, None, None]
        )


def tap_grid(tones: np.ndarray) -> TapGrid:
    """For ascending tones. They count as even if they are so to within their rounding."""
    strays = np.abs(tones - np.linspace(tones[0], tones[-1], len(tones)))
    return _Even(tones) if strays.max() <= 4 * np.spacing(tones[-1]) else _Uneven(tones)
