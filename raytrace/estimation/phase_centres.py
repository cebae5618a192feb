"""Between a fit's rays, which refer to the arrays' centres and the band's, and paths that refer to the radios."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import tones
from raytrace.base.errors import InputError
from raytrace.estimation.data import BandShape, EstimateData, Sounder, leads, port_fields, port_gains, radiator_of
from raytrace.estimation.model.aperture import Aperture
from raytrace.estimation.model.plane_waves import Model, Rays, model_of


def sounder_model(frequencies: ArrayLike, array: Any, tx_array: Any) -> Model:
    hertz = np.sort(tones(frequencies))
    if len(hertz) < 2:
        raise InputError("delays need at least two frequencies")
    if not np.diff(hertz).all():
        raise InputError(f"frequencies lists {hertz[np.argmin(np.diff(hertz))]:.10g} Hz twice: average the repeats")
    return model_of(hertz, radiator_of(array, "array", hertz), radiator_of(tx_array, "tx_array", hertz))


def _lead(model: Model, arrival: np.ndarray | None, departure: np.ndarray | None, count: int) -> np.ndarray:
    return leads(model.rx.centre, arrival, count) + leads(model.tx.centre, departure, count)


def paths_of(model: Model, rays: Rays, **facts: Any) -> EstimateData:
    band, count = model.band, len(rays)
    arrival, departure = rays.arrival if model.rx.freedom else None, rays.departure if model.tx.freedom else None
    lead = _lead(model, arrival, departure, count)
    # Even tones repeat each period. Half a cell of the range lies below 0, so that a path at 0 stays there.
    periods = np.floor((rays.delay + lead + band.cell / 2) / band.period) * band.periodic
    turns = band.centre * rays.delay - band.tones[0] * band.period * periods
    gains = rays.gains * np.exp(2j * np.pi * turns)[:, None]
    gains = gains.reshape(count, model.rx.polarizations, model.tx.polarizations)

    def unmixed(end: Aperture, known: np.ndarray | None, nominal: np.ndarray) -> np.ndarray:
        return np.linalg.pinv(port_fields(end.radiator, known), rtol=1e-9) @ end.pattern(nominal)

    matrix = (
        unmixed(model.rx, arrival, rays.arrival) @ gains @ unmixed(model.tx, departure, rays.departure).swapaxes(1, 2)
    )
    amplitude = np.einsum("np,npq,nq->n", model.rx.copolar(rays.arrival), matrix, model.tx.copolar(rays.departure))
    delay = rays.delay + lead - periods * band.period
    facts |= {"frequency": float(band.centre), "frequency_exponent": rays.exponent}
    facts["_sounder"] = Sounder(band.tones, model.rx.radiator, model.tx.radiator)
    facts["band_shape"] = None if band.shape is None else BandShape(band.tones, band.shape)
    power = rays.power / model.ports * band.shape_power
    return EstimateData(delay, arrival, amplitude, departure, matrix=matrix, power=power, **facts)


def rays_of(model: Model, paths: EstimateData) -> Rays:
    count, ports = len(paths), port_gains(paths, model.rx.radiator, model.tx.radiator)
    arrival, departure = (
        end.fold(np.ones((count, 3)) if directions is None else directions)
        for end, directions in ((model.rx, paths.arrival), (model.tx, paths.departure))
    )
    gains = model.rx.pattern(arrival).conj().swapaxes(1, 2) @ ports @ model.tx.pattern(departure).conj()
    delay = paths.delay - _lead(model, paths.arrival, paths.departure, count)
    turned = gains.reshape(count, model.gains) * np.exp(-2j * np.pi * model.band.centre * delay)[:, None]
    if paths.frequency:
        turned *= (model.band.centre / paths.frequency) ** paths.frequency_exponent
    return Rays(delay, arrival, departure, turned, paths.frequency_exponent)
