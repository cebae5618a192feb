"""Moments of power over delay, Doppler shift and angle.

Each takes powers along the last axis, of paths or of a profile's bins, and keeps those within `threshold_db` of the
strongest. Where there is no power, the loss is infinite and everything else is NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import finite_array, number, unit_vectors
from raytrace.base.errors import InputError

_MOST_LAGS = 1 << 14


def kept(power: ArrayLike, threshold_db: float | None) -> np.ndarray:
    """The checked powers, with zeros for those under the threshold."""
    if np.iscomplexobj(power):
        raise InputError("power must be real: take the squared magnitude of complex amplitudes")
    values = np.atleast_1d(finite_array(power, "power"))
    if (values < 0).any():
        raise InputError("power must be linear, and so not negative: convert decibels with 10 ** (x / 10)")
    if threshold_db is None:
        return values
    floor = 10 ** (-abs(number(threshold_db, "threshold_db")) / 10)
    return np.where(values >= floor * values.max(axis=-1, keepdims=True, initial=0), values, 0.0)


def _shares(at: ArrayLike, name: str, power: ArrayLike, threshold_db: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Places and weights of one shape. The weights add to 1, or are NaN."""
    places, weights = np.atleast_1d(finite_array(at, name)), kept(power, threshold_db)
    try:
        if places.shape[-1] != weights.shape[-1]:
            raise ValueError
        places, weights = np.broadcast_arrays(places, weights)
    except ValueError:
        raise InputError(f"the shapes of {name} and power do not match: {places.shape} and {weights.shape}") from None
    if not weights.shape[-1]:
        places = weights = np.zeros((*weights.shape[:-1], 1))
    with np.errstate(invalid="ignore"):
        return places, weights / weights.sum(axis=-1, keepdims=True)


def _deviation(places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    mean = np.sum(weights * places, axis=-1, keepdims=True)
    return np.sqrt(np.sum(weights * (places - mean) ** 2, axis=-1))


def path_loss_db(power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The loss of several paths together.

    Args:
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        −10·log₁₀ of the summed power, in dB, as (...). It is infinite where there is no power.
    """
    with np.errstate(divide="ignore"):
        return -10 * np.log10(kept(power, threshold_db).sum(axis=-1))


def mean_delay(delay: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The power-weighted mean delay.

    Args:
        delay: (..., N), in seconds.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Seconds from the same zero as `delay`, as (...). It is NaN where there is no power.
    """
    delays, weights = _shares(delay, "delay", power, threshold_db)
    return np.sum(weights * delays, axis=-1)


def delay_spread(delay: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The RMS spread of delays about their power-weighted mean.

    Args:
        delay: (..., N), in seconds.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Seconds, as (...). It is NaN where there is no power.
    """
    return _deviation(*_shares(delay, "delay", power, threshold_db))


def doppler_spread(shift: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The RMS spread of Doppler shifts about their power-weighted mean.

    Args:
        shift: (..., N), in hertz.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Hertz, as (...). It is NaN where there is no power.
    """
    return _deviation(*_shares(shift, "shift", power, threshold_db))


def max_excess_delay(delay: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The time from the first arrival within the threshold to the last.

    Args:
        delay: (..., N), in seconds.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Seconds, as (...). It is NaN where there is no power.
    """
    delays, weights = _shares(delay, "delay", power, threshold_db)
    present = np.where(weights > 0, delays, np.nan)
    return np.fmax.reduce(present, axis=-1) - np.fmin.reduce(present, axis=-1)


def coherence_bandwidth(
    delay: ArrayLike, power: ArrayLike, *, level: float = 0.5, threshold_db: float | None = None
) -> np.ndarray:
    """The least frequency lag at which the size of the channel's correlation falls to `level`.

    Args:
        delay: (..., N), in seconds.
        power: (..., N), the linear powers of paths or of a profile's bins.
        level: the correlation, from 0.01 to 0.999.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Hertz, as (...). It is infinite where the correlation never falls so far, and NaN where there is no power.
    """
    level = number(level, "level", 0.01, 0.999)
    delays, weights = _shares(delay, "delay", power, threshold_db)
    rows = zip(delays.reshape(-1, delays.shape[-1]), weights.reshape(-1, delays.shape[-1]), strict=True)
    return np.reshape([_first_fall(*row, level) for row in rows], delays.shape[:-1])[()]


def _first_fall(delays: np.ndarray, weights: np.ndarray, level: float) -> float:
    if np.isnan(weights[0]):
        return np.nan
    delays, which = np.unique(delays[weights > 0], return_inverse=True)
    weights = np.bincount(which, weights[weights > 0])
    if 2 * weights.max() - 1 > level:  # the rest together cannot cancel that much of the strongest
        return np.inf
    delays = delays - weights @ delays
    steepest = 2 * np.pi * (weights @ np.abs(delays))
    lag = 0.0
    # No step is longer than the correlation needs to reach the level, so the first crossing is never passed.
    for _ in range(min(_MOST_LAGS, 1000 + 5_000_000 // len(delays))):
        above = abs(weights @ np.exp(-2j * np.pi * lag * delays)) - level
        if above < 1e-7:
            return lag
        lag += above / steepest
    return np.inf


def k_factor_db(power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The Rician K-factor of a list of paths.

    Args:
        power: (..., N), the paths' linear powers.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        The strongest over the sum of the others in dB, as (...). It is infinite for one path, and NaN for none.
    """
    ordered = np.sort(kept(power, threshold_db), axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(ordered[..., -1:].sum(axis=-1) / ordered[..., :-1].sum(axis=-1))


def angular_spread(angle: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The circular spread √(−2·ln|mean of exp(j·angle)|) of 3GPP TR 38.901, annex A.

    Args:
        angle: (..., N), in radians.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        Radians, as (...). It is NaN where there is no power.
    """
    angles, weights = _shares(angle, "angle", power, threshold_db)
    with np.errstate(divide="ignore"):
        return np.sqrt(2 * np.log(1 / np.minimum(np.abs(np.sum(weights * np.exp(1j * angles), axis=-1)), 1)))


def rms_angular_spread(angle: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """The RMS spread of angles about their mean, with the circle cut open at the place that makes it least.

    Args:
        angle: in radians, along the last axis.
        power: linear, along the last axis.
        threshold_db: keeps the powers within this range of the strongest.

    Returns:
        Radians, from 0 to the π/√3 of power from all round.
    """
    angles, weights = _shares(angle, "angle", power, threshold_db)
    # Counted from the opposite of the strongest, a narrow spread loses no digits.
    strongest = np.take_along_axis(angles, weights.argmax(axis=-1, keepdims=True), axis=-1)
    angles = (angles - strongest + np.pi) % (2 * np.pi) - np.pi
    order = np.argsort(angles, axis=-1)
    angles, weights = np.take_along_axis(angles, order, axis=-1), np.take_along_axis(weights, order, axis=-1)
    # A cut just before an angle adds a turn to all that are less. This is the variance that it adds, over 4π.
    moments = weights * (angles - np.sum(weights * angles, axis=-1, keepdims=True))
    share_before, moment_before = np.cumsum(weights, axis=-1) - weights, np.cumsum(moments, axis=-1) - moments
    added = moment_before + np.pi * share_before * (1 - share_before)
    turned = np.arange(angles.shape[-1]) < added.argmin(axis=-1, keepdims=True)
    return _deviation(angles + 2 * np.pi * turned, weights)


def fleury_spread(direction: ArrayLike, power: ArrayLike, *, threshold_db: float | None = None) -> np.ndarray:
    """Fleury's direction spread: the RMS distance of unit vectors from their power-weighted mean.

    Args:
        direction: (..., N, 3) vectors, or (..., N) azimuths in radians.
        power: (..., N), the linear powers of paths or of a profile's bins.
        threshold_db: powers more than this many dB below the strongest are left out. None keeps all.

    Returns:
        A number from 0 to 1, as (...). It is NaN where there is no power.
    """
    given = finite_array(direction, "direction")
    if given.shape != np.shape(power) and given.shape[-2:] == (*np.shape(power)[-1:], 3):
        parts = list(np.moveaxis(unit_vectors(given, "direction"), -1, 0))
    else:
        parts = [np.cos(given), np.sin(given)]
    return np.sqrt(sum(_deviation(*_shares(part, "direction", power, threshold_db)) ** 2 for part in parts))
