"""`estimate`: the checks, and the choice of a method."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from raytrace.antennas.antenna import Radiator
from raytrace.base.blas import single_threaded_blas
from raytrace.base.checks import boolean, choice, finite_array, tones, whole_number
from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency
from raytrace.base.warn import warn
from raytrace.estimation.data import MOST_PATHS, DenseMultipath
from raytrace.estimation.methods.band_shape import Method, fit_with_shape
from raytrace.estimation.methods.esprit import esprit
from raytrace.estimation.methods.greedy import beamforming, rimax, sage
from raytrace.estimation.methods.music import music
from raytrace.estimation.methods.reliability import deviations
from raytrace.estimation.methods.subspace import WIDEST_SQUINT
from raytrace.estimation.model.plane_waves import Model
from raytrace.estimation.phase_centres import paths_of, sounder_model
from raytrace.results.estimate import Estimate

METHODS: dict[str, Method] = {
    "beamforming": beamforming,
    "music": music,
    "esprit": esprit,
    "sage": sage,
    "rimax": rimax,
}


@single_threaded_blas()
def estimate(
    response: ArrayLike,
    frequencies: ArrayLike,
    array: Radiator | None = None,
    method: str = "sage",
    max_paths: int = 50,
    *,
    tx_array: Radiator | None = None,
    band_shape: bool = True,
) -> Estimate:
    """Find the paths in one snapshot of one link.

    Args:
        response: complex gains as (ports, tones), or with `tx_array` (ports, tx ports, tones).
        frequencies: (F,), the tones in hertz.
        array: the receiving antenna or array. None is one antenna, which tells no direction.
        method: "beamforming", "music", "esprit", "sage" or "rimax".
        max_paths: the most paths to look for.
        tx_array: the transmitting array, if directions of departure are measured too.
        band_shape: whether to look for a gain across the band that all paths share, as where an instrument rolls off.
            Turn it off for calibrated data, in which two paths within a cell could pass for one with a shape.

    Returns:
        The paths, strongest first, as many as stand out from the noise.
    """
    method, most = choice(method, "method", METHODS), whole_number(max_paths, "max_paths", 1, MOST_PATHS)
    model = sounder_model(frequencies, array, tx_array)
    data = checked_response(response, model)[:, np.argsort(tones(frequencies))]
    if method in ("music", "esprit") and model.band.squint > WIDEST_SQUINT:
        model, data = _middle_of_band(model, data, method)
    ends = zip(("the array", "the transmitting array"), model.beams, strict=True)
    ambiguities = tuple(f"{name} {sentence}" for name, beams in ends for sentence in beams.ambiguities)

    peak = float(np.abs(data).max()) or 1.0
    scale = peak * (math.sqrt(np.mean(np.abs(data / peak) ** 2)) or 1.0)
    if not boolean(band_shape, "band_shape") or method == "beamforming":
        (rays, residual), noise = METHODS[method](model, data / scale, most)
    else:
        model, (rays, residual), noise = fit_with_shape(METHODS[method], model, data / scale, most)
    for sentence in ambiguities:
        warn(sentence)
    rays, dense, period = rays[np.argsort(-rays.power)], noise.dense, model.band.period
    found = paths_of(
        model,
        replace(rays, gains=rays.gains * scale),
        deviation=deviations(model, rays, noise, exact=False) if method in ("sage", "rimax") else {},
        noise_power=noise.measured * scale**2,
        dense=dense
        and DenseMultipath(dense.power * scale**2, float(dense.onset * period), float(dense.decay * period)),
        residual_db=10 * math.log10(max(np.mean(np.abs(residual) ** 2), 1e-30)) if len(rays) else 0.0,
        ambiguities=ambiguities,
    )
    return Estimate(**vars(found))


def checked_response(response: ArrayLike, model: Model) -> np.ndarray:
    """As (rx ports × tx ports, tones). Axes of length 1 do not matter."""
    data, wanted = finite_array(response, "response", complex), (model.rx.ports, model.tx.ports, len(model.band.tones))
    if np.squeeze(data).shape != tuple(length for length in wanted if length > 1):
        shape, axes = (wanted, "ports, tx ports, tones") if wanted[1] > 1 else (wanted[::2], "ports, tones")
        hint = ": take one link, as in h[0, :, 0, 0], or h[0, :, 0] with tx_array" if data.ndim > len(shape) else ""
        hint = ": transpose it" if data.shape == shape[::-1] else hint
        raise InputError(f"response must be ({axes}) = {shape} for this array and band, not {data.shape}{hint}")
    if not np.iscomplexobj(response) and data.any():
        raise InputError("response must be complex: magnitudes alone tell neither delay nor direction")
    if data.any() and not 1e-100 < (peak := np.abs(data).max()) < 1e100:
        raise InputError(f"response peaks at {peak:.2g}, which is no channel's gain")
    return data.reshape(model.ports, -1)


def _middle_of_band(model: Model, data: np.ndarray, method: str) -> tuple[Model, np.ndarray]:
    count = max(4, int(data.shape[1] * WIDEST_SQUINT / model.band.squint))
    start = max(0, (data.shape[1] - count) // 2)
    hertz = model.band.tones[start : start + count]
    warn(
        f"the array is {model.band.squint:.1f} delay cells wide, so {method} uses only the middle "
        f"{format_frequency(float(f'{np.ptp(hertz):.3g}'))} of the band: sage and rimax use all of it"
    )
    return sounder_model(hertz, model.rx.radiator, model.tx.radiator), data[:, start : start + count]
