"""Metrics of one link's response as (..., rx port, tx port, frequency), such as `h[0, :, 0]`."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, finite_array, number
from raytrace.base.errors import InputError


def _link(response: ArrayLike) -> np.ndarray:
    values = finite_array(response, "response", complex)
    if values.ndim < 3 or not all(values.shape[-3:]):
        raise InputError(f"response must be (rx port, tx port, frequency), as h[0, :, 0] is, not {values.shape}")
    if values.ndim == 5:
        raise InputError("response has five axes, so its ports do not come last: take one link, such as h[0, :, 0]")
    return values


def capacity(response: ArrayLike, snr_db: float, *, water_filling: bool = False, normalize: bool = True) -> np.ndarray:
    """The Shannon capacity of one link.

    Args:
        response: complex gains as (..., rx port, tx port, frequency), such as `h[0, :, 0]`.
        snr_db: the mean signal-to-noise ratio at a receiving port.
        water_filling: whether the power is shared out best over modes and tones together, and not equally.
        normalize: if False, the path loss stays in, and `snr_db` is the whole transmitted power over the noise.

    Returns:
        The mean over the tones in bit/s/Hz, as (...).
    """
    values, snr = _link(response), 10 ** (number(snr_db, "snr_db", -300, 300) / 10)
    *_, tx_ports, tones = values.shape
    gains = np.linalg.svd(np.moveaxis(values, -1, -3), compute_uv=False).reshape(*values.shape[:-3], -1) ** 2
    if normalize:
        mean = np.mean(np.abs(values) ** 2, axis=(-3, -2, -1))[..., None]
        gains = gains / np.where(mean > 0, mean, 1)
    if not water_filling:
        return np.log1p(snr / tx_ports * gains).sum(axis=-1) / (tones * np.log(2))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        floors = np.sort(1 / gains, axis=-1)
        water = np.min((snr * tones + np.cumsum(floors, axis=-1)) / np.arange(1, gains.shape[-1] + 1), axis=-1)
        return np.log2(np.fmax(water[..., None] / floors, 1)).sum(axis=-1) / tones


def condition_number(response: ArrayLike, kind: str = "relative") -> np.ndarray:
    """How unevenly the channel's matrix shares its gain among its modes, at each tone.

    Args:
        response: (..., rx port, tx port, frequency).
        kind: "relative" is the greatest singular value over the least, and is 1 at best. "demmel" is the Frobenius
            norm over the least singular value, and is at best the square root of the number of modes.

    Returns:
        (..., frequency) ratios of amplitudes, so 20·log₁₀ gives decibels. Infinite where the matrix lacks full rank,
        and NaN where it is zero.
    """
    values, kind = _link(response), choice(kind, "kind", ("relative", "demmel"))
    singular = np.linalg.svd(np.moveaxis(values, -1, -3), compute_uv=False)
    greatest, least = singular[..., 0], singular[..., -1]
    rounding = greatest * max(values.shape[-3:-1]) * np.finfo(float).eps
    size = greatest if kind == "relative" else np.linalg.norm(singular, axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return size / np.where(least > rounding, least, 0)


def spatial_correlation(response: ArrayLike, end: str = "rx") -> np.ndarray:
    """The correlation between the ports at one end, over the tones and the other end's ports.

    Args:
        response: complex gains as (..., rx port, tx port, frequency), such as `h[0, :, 0]`.
        end: "rx" or "tx".

    Returns:
        The complex coefficients E[hᵢ·hⱼ*] as (..., ports, ports), scaled to 1 on the diagonal.
    """
    values = _link(response)
    if choice(end, "end", ("rx", "tx")) == "tx":
        values = values.swapaxes(-3, -2)
    samples = values.reshape(*values.shape[:-2], -1)
    with np.errstate(invalid="ignore"):
        samples = samples / np.linalg.norm(samples, axis=-1, keepdims=True)
    return samples @ samples.conj().swapaxes(-1, -2)


def xpr_db(matrices: ArrayLike) -> np.ndarray:
    """The cross-polarisation ratio.

    Args:
        matrices: complex gains, either (path, 2, 2) as `paths.matrix` or (2, 2, frequency) from dual antennas.

    Returns:
        The summed co-polar power over the summed cross-polar power, in dB.
    """
    power = np.abs(finite_array(matrices, "matrices", complex)) ** 2
    if power.ndim == 3 and power.shape[1:] != (2, 2):
        power = np.moveaxis(power, -1, 0)
    if power.ndim not in (2, 3) or power.shape[-2:] != (2, 2):
        raise InputError(f"matrices must be (path, 2, 2) or (2, 2, frequency), not {np.shape(matrices)}")
    total = power.reshape(-1, 2, 2).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10((total[0, 0] + total[1, 1]) / (total[0, 1] + total[1, 0]))
