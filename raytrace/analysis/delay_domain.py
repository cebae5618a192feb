"""From tones to delays and back. Each function works along the last axis, on evenly spaced tones."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, finite_array, number, whole_number
from raytrace.base.errors import InputError
from raytrace.base.memory import allocate

# Sums of cosines, by their coefficients.
WINDOWS = {
    "rectangular": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
}
_EARLY_BINS = 8


def spacing_of(frequencies: np.ndarray) -> float | None:
    """The step of ascending tones, if they are even to within the rounding of a printed list."""
    if frequencies.ndim != 1 or len(frequencies) < 2:
        return None
    even, step = np.linspace(frequencies[0], frequencies[-1], len(frequencies), retstep=True)
    return float(step) if step > 0 and np.abs(frequencies - even).max() <= 0.01 * step else None


def _sweep(response: ArrayLike, frequencies: ArrayLike) -> tuple[np.ndarray, float]:
    values, hertz = finite_array(response, "response", complex), finite_array(frequencies, "frequencies")
    if hertz.ndim != 1 or values.shape[-1:] != hertz.shape:
        raise InputError(f"response {values.shape} must have one value for each of {hertz.size} frequencies, last")
    if (spacing := spacing_of(hertz)) is None:
        raise InputError("frequencies must be two or more, ascending in even steps")
    return values, spacing


def window_weights(window: Any, count: int) -> np.ndarray:
    if isinstance(window, str):
        cosines = WINDOWS[choice(window.replace("_", "-"), "window", WINDOWS)]
        across = 2 * np.pi * ((np.arange(count) + 0.5) / count - 0.5)  # at mid-steps, so that no tone is lost
        return np.cos(np.outer(across, np.arange(len(cosines)))) @ cosines
    if isinstance(window, tuple) and window and isinstance(window[0], str):
        from scipy.signal import get_window

        try:
            return np.asarray(get_window(window, count, fftbins=False))
        except (ValueError, TypeError) as error:
            raise InputError(f"window {window!r} is not understood: {error}") from None
    weights = np.ones(count) if window is None else finite_array(window, "window")
    if weights.shape != (count,) or weights.sum() <= 0:
        raise InputError(f"window must be a name, or {count} weights with a positive sum")
    return weights


def impulse_response(
    response: ArrayLike, frequencies: ArrayLike, *, window: Any = "hann", oversampling: int = 1, start: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Turn tones into taps, at baseband about the middle of the band. A path peaks at its own amplitude.

    Args:
        response: (..., F) complex gains, with the tones last.
        frequencies: (F,) in hertz, ascending in even steps.
        window: "rectangular", "hann", "hamming", "blackman" or "blackman-harris"; a SciPy window such as ("kaiser", 6);
            or one weight for each tone.
        oversampling: how many taps there are for each tone.
        start: the first delay, in seconds.

    Returns:
        The (T,) delays in seconds, over one period of 1/spacing, and the (..., T) complex taps.
    """
    values, spacing = _sweep(response, frequencies)
    count = values.shape[-1]
    length = count * whole_number(oversampling, "oversampling", 1, 1024)
    start, weights = number(start, "start"), window_weights(window, count)
    offsets = spacing * (np.arange(count) - (count - 1) / 2)
    delays = np.arange(length) / (length * spacing)
    taps = allocate((*values.shape[:-1], length), "an impulse response")
    np.multiply(values, weights / weights.sum() * np.exp(2j * np.pi * offsets * start), out=taps[..., :count])
    taps = scipy.fft.ifft(taps, norm="forward", overwrite_x=True)
    taps *= np.exp(2j * np.pi * offsets[0] * delays)
    return start + delays, taps


def early(start: float, frequencies: np.ndarray) -> float:
    """A few bins before `start`, so that the flank of a path that arrives then does not wrap to the far end."""
    return start - min(_EARLY_BINS, len(frequencies) // 4) / float(np.ptp(frequencies))


def delay_profile(
    response: ArrayLike, frequencies: ArrayLike, *, window: Any = "hann", oversampling: int = 2, start: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The power delay profile. Average it over ports or positions as needed.

    Args:
        response: (..., F) complex gains, with the tones last.
        frequencies: (F,) in hertz, ascending in even steps.
        window: "rectangular", "hann", "hamming", "blackman" or "blackman-harris"; a SciPy window such as ("kaiser", 6);
            or one weight for each tone.
        oversampling: how many bins there are for each tone.
        start: the earliest delay expected, in seconds. The bins begin a few before it.

    Returns:
        The (T,) delays in seconds, and (..., T) linear powers that add to the channel's gain.
    """
    values, _ = _sweep(response, frequencies)
    weights, start = window_weights(window, values.shape[-1]), early(number(start, "start"), np.asarray(frequencies))
    delays, taps = impulse_response(values, frequencies, window=weights, oversampling=oversampling, start=start)
    return delays, (taps.real**2 + taps.imag**2) * (weights.sum() ** 2 / (weights @ weights) / len(delays))


def time_gate(response: ArrayLike, frequencies: ArrayLike, start: float, stop: float) -> np.ndarray:
    """Keep what arrives between two delays.

    The gate's sides are about 3/bandwidth wide. As on a network analyser, distrust a tenth of the band at each end.

    Args:
        response: (..., F) complex gains, with the tones last.
        frequencies: (F,) in hertz, ascending in even steps.
        start: the delay at which the gate opens, in seconds.
        stop: the delay at which it closes, in seconds, at most 1/spacing later.

    Returns:
        The gated response, in the shape of `response`.
    """
    values, spacing = _sweep(response, frequencies)
    count, start, stop = values.shape[-1], number(start, "start"), number(stop, "stop")
    if not 0 < (stop - start) * spacing <= 1:
        raise InputError(f"stop must come after start, by no more than the period of these tones, {1 / spacing:.4g} s")
    lags = spacing * np.arange(1 - count, count)
    gate = np.sinc(lags * (stop - start))
    # Tapered first, so that paths outside do not leak in; then scaled so that one in the gate's middle is unchanged.
    weights, length = np.kaiser(count, 9), scipy.fft.next_fast_len(2 * count)

    def convolved(signal: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        product = scipy.fft.fft(signal, length) * scipy.fft.fft(kernel, length)
        return scipy.fft.ifft(product, overwrite_x=True)[..., count - 1 : 2 * count - 1]

    return convolved(values * weights, gate * np.exp(-1j * np.pi * lags * (start + stop))) / convolved(weights, gate)
