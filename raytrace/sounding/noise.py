"""A receiver's noise."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import finite_array, number, whole_number
from raytrace.base.errors import InputError
from raytrace.base.units import parse_hertz

_THERMAL = 1.380649e-23 * 290 * 1e3  # kT₀, in mW/Hz


def add_noise(
    response: ArrayLike,
    snr_db: float | None = None,
    *,
    noise_figure_db: float | None = None,
    bandwidth: float | str | None = None,
    power_dbm: float | None = None,
    seed: int = 0,
) -> np.ndarray:
    """Add complex white Gaussian noise, set either by `snr_db` or by `noise_figure_db`.

    Args:
        response: complex gains, in any shape.
        snr_db: the mean power of a sample over that of its noise. It holds link by link for the five axes of
            `frequency_response`, and else over the whole array.
        noise_figure_db: the receiver's. It needs `bandwidth` and `power_dbm`.
        bandwidth: of the noise that the power competes with, in hertz or as text. It is the whole band, or the IF
            bandwidth of a network analyser.
        power_dbm: the transmitted power.
        seed: the same one gives the same noise, call after call. For fresh noise in a loop, pass another each time.

    Returns:
        A noisy copy of the response.
    """
    values = finite_array(response, "response", complex).copy()
    if (snr_db is None) == (noise_figure_db is None):
        raise InputError("give either snr_db or noise_figure_db")
    if snr_db is not None:
        if bandwidth is not None or power_dbm is not None:
            raise InputError("bandwidth and power_dbm go with noise_figure_db, not with snr_db")
        variance = variance_at_snr(values, snr_db)
    elif bandwidth is None or power_dbm is None:
        raise InputError("noise_figure_db needs bandwidth and power_dbm")
    else:
        variance = thermal_variance(noise_figure_db, bandwidth, np.array(number(power_dbm, "power_dbm", -200, 200)))
    disturb(values, variance, seed)
    return values


def link_power(response: np.ndarray) -> np.ndarray:
    """The mean power of a sample, as (rx, tx)."""
    power = np.zeros((response.shape[0], response.shape[2]))
    for rx, tx in np.ndindex(power.shape):
        link = response[rx, :, tx]
        power[rx, tx] = np.vdot(link, link).real / max(link.size, 1)
    return power


def variance_at_snr(values: np.ndarray, snr_db: float) -> np.ndarray:
    signal = link_power(values) if values.ndim == 5 else np.vdot(values, values).real / max(values.size, 1)
    return signal / 10 ** (number(snr_db, "snr_db", -300, 300) / 10)


def thermal_variance(noise_figure_db: float | None, bandwidth: float | str, power_dbm: np.ndarray) -> np.ndarray:
    figure = number(noise_figure_db, "noise_figure_db", 0, 200)
    return _THERMAL * parse_hertz(bandwidth, "bandwidth") * 10 ** ((figure - power_dbm) / 10)


def disturb(values: np.ndarray, variance: np.ndarray, seed: int, snapshot: int = 0) -> None:
    """Add noise in place. For five axes, `variance` may be (rx, tx). Each snapshot of a seed has noise of its own."""
    entropy = np.random.SeedSequence(whole_number(seed, "seed", 0, 2**63), spawn_key=(snapshot,) if snapshot else ())
    random = np.random.default_rng(entropy)

    def drawn(shape: tuple[int, ...], power: np.ndarray) -> np.ndarray:
        return np.sqrt(power / 2) * random.standard_normal((*shape, 2)).view(complex)[..., 0]

    if values.ndim != 5:
        values += drawn(values.shape, variance)
        return
    variance = np.broadcast_to(variance, (values.shape[0], values.shape[2]))
    for rx, tx in np.ndindex(variance.shape):
        values[rx, :, tx] += drawn(values[rx, :, tx].shape, variance[rx, tx])
