"""Any estimator's paths against the true ones, and the bound on how near they can be."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from raytrace.antennas.antenna import Radiator
from raytrace.base.checks import number, positive_number
from raytrace.base.errors import InputError
from raytrace.estimation.data import MOST_PATHS, as_estimate, bearings
from raytrace.estimation.methods.reliability import deviations
from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model, Rays
from raytrace.estimation.phase_centres import rays_of, sounder_model

_DEGREES = math.degrees(1)
# How each error is shown: its title, its unit, and the factor to that unit.
UNITS = {
    "delay": ("Delay", " ns", 1e9),
    "azimuth": ("Azimuth", "°", _DEGREES),
    "elevation": ("Elevation", "°", _DEGREES),
    "departure_azimuth": ("Departure azimuth", "°", _DEGREES),
    "departure_elevation": ("Departure elevation", "°", _DEGREES),
    "amplitude_db": ("Amplitude", " dB", 1.0),
}


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """What `score` gives.

    Attributes:
        pairs: (N, 2), each the index of a true path and of its estimate.
        missed: the indices of the true paths that are in no pair.
        false: the indices of the estimates that are in no pair.
        errors: by parameter, the estimate less the truth in each pair. "delay" is in seconds, and "amplitude_db" in dB.
            "phase" is in radians, as are "azimuth", "elevation", "departure_azimuth" and "departure_elevation" where
            the arrays tell them.
        power_captured: the paired true paths' share of the power that all the true ones bring to the array.
    """

    pairs: np.ndarray
    missed: np.ndarray
    false: np.ndarray
    errors: dict[str, np.ndarray]
    power_captured: float

    @property
    def rms(self) -> dict[str, float]:
        """The RMS of each parameter's `errors`, in their units. It is NaN if there is no pair."""
        return {name: root_mean_square(errors) for name, errors in self.errors.items()}

    def __repr__(self) -> str:
        counts = f"{len(self.pairs)} paired, {len(self.missed)} missed, {len(self.false)} false"
        return f"<Score: {counts}, {self.power_captured:.1%} of the power captured>"


def root_mean_square(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan


def score(
    found: Any,
    truth: Any,
    frequencies: ArrayLike,
    array: Radiator | None = None,
    *,
    tx_array: Radiator | None = None,
    gate: float = 1.0,
) -> Score:
    """Pair as many estimates as can be with true paths, at the least squared distance.

    Directions that the arrays cannot tell apart, such as mirror images in a planar one, count as the same.

    Args:
        found: the estimated paths, as an Estimate, one link's Paths, or a tuple (delay, arrival, amplitude).
        truth: the true paths, in any of these forms.
        frequencies: (F,), the tones in hertz.
        array: the receiving antenna or array. None is one antenna, which tells no direction.
        tx_array: the transmitting array, if directions of departure are measured too.
        gate: how near an estimate must be to a true path to pair with it, in resolution cells.

    Returns:
        The pairs with their errors, and the paths that are missed or false.
    """
    model = sounder_model(frequencies, array, tx_array)
    estimates, true = rays_of(model, as_estimate(found, "found")), rays_of(model, as_estimate(truth, "truth"))
    return scored(model, estimates, true, positive_number(gate, "gate"))


def scored(model: Model, found: Rays, truth: Rays, gate: float) -> Score:
    distances = np.empty((len(found), len(truth)))
    for index in range(len(found)):
        distances[index] = model.cells_apart(found[index : index + 1], truth)[0] / gate
    # One pair more is worth more than any distances within the gate.
    columns, rows = linear_sum_assignment(np.where(distances <= 1, distances**2, len(found) + 1.0))
    pairs = np.stack([rows, columns], axis=1)[distances[columns, rows] <= 1]
    pairs = pairs[np.argsort(pairs[:, 0])]
    return Score(
        pairs,
        np.setdiff1d(np.arange(len(truth)), pairs[:, 0]),
        np.setdiff1d(np.arange(len(found)), pairs[:, 1]),
        _errors(model, found[pairs[:, 1]], truth[pairs[:, 0]]),
        float(truth.power[pairs[:, 0]].sum() / truth.power.sum()) if truth.power.any() else math.nan,
    )


def _errors(model: Model, found: Rays, truth: Rays) -> dict[str, np.ndarray]:
    errors = {"delay": model.band.apart(found.delay, truth.delay)}
    for prefix, end, name in (("", model.rx, "arrival"), ("departure_", model.tx, "departure")):
        if end.freedom:
            turned = np.subtract(bearings(getattr(found, name), len(found)), bearings(getattr(truth, name), len(truth)))
            errors[f"{prefix}azimuth"], errors[f"{prefix}elevation"] = np.angle(np.exp(1j * turned))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors["amplitude_db"] = 10 * np.log10(found.power / truth.power)
    whole_periods = found.delay - truth.delay - errors["delay"]
    alias = np.exp(-2j * np.pi * model.band.offsets[0] * whole_periods)
    errors["phase"] = np.angle(np.sum(found.gains * truth.gains.conj(), axis=1) * alias)
    return errors


def cramer_rao_bound(
    truth: Any,
    frequencies: ArrayLike,
    array: Radiator | None = None,
    *,
    snr_db: float,
    tx_array: Radiator | None = None,
) -> dict[str, np.ndarray]:
    """The least RMS error of an unbiased estimate. All the paths are unknown together, in white noise.

    Args:
        truth: the true paths, in any form that `score` takes.
        frequencies: (F,), the tones in hertz.
        array: the receiving antenna or array. None is one antenna, which tells no direction.
        snr_db: the signal-to-noise ratio of the paths' summed response, per element and tone.
        tx_array: the transmitting array, if directions of departure are measured too.

    Returns:
        One bound for each path, by parameter, named and in units as in `Score.errors`.
    """
    model = sounder_model(frequencies, array, tx_array)
    rays = rays_of(model, as_estimate(truth, "truth"))
    signal = np.mean(np.abs(model.response(rays)) ** 2)
    return bound_of(model, rays, signal / 10 ** (number(snr_db, "snr_db", -300, 300) / 10))


def bound_of(model: Model, rays: Rays, variance: float) -> dict[str, np.ndarray]:
    if len(rays) > MOST_PATHS:
        raise InputError(f"the bound takes up to {MOST_PATHS} paths, not {len(rays):,}: keep the strong specular ones")
    if len(rays) and not variance:
        raise InputError("no power of these paths reaches the array, so there is no signal-to-noise ratio")
    scale = math.sqrt(variance) or 1.0
    relative = Rays(rays.delay, rays.arrival, rays.departure, rays.gains / scale, rays.exponent)
    return deviations(model, relative, Noise(1.0), exact=True)
