"""Materials and an offset from measured gains, by least squares in dB with the handbook's values as a prior."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from raytrace.analysis.path_loss import LossFit, fit_floating_intercept
from raytrace.base.checks import item_list, number, vectors
from raytrace.base.errors import InputError, suggestion
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.calibration.links import Links, search
from raytrace.calibration.parameters import LARGEST_STEP, FitParameter, adjusted, fit_parameters, value_of
from raytrace.calibration.result import Calibration
from raytrace.execution.job import checked_scene
from raytrace.media.material import library_name
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, with_settings

_FEWEST_POINTS = 10
_ROUNDS = 3  # each weighs the prior by the noise that the last one left
_LEAST_NOISE_DB = 0.1


def calibrate(
    scene: Scene,
    tx: Any,
    rx: ArrayLike,
    gain_db: ArrayLike,
    frequency: float | str | None = None,
    *,
    materials: str | Sequence[str] | None = None,
    held_out: float = 0.3,
    progress: bool = False,
    client: Any = None,
    **limits: Any,
) -> Calibration:
    """Fit the materials' permittivity, conductivity and roughness, and one offset, to measured local means.

    Args:
        scene: the site, with the materials to start from.
        tx: positions in metres, or rt.Radio with their antennas. None takes the scene's.
        rx: the (N, 3) points of measurement, in metres.
        gain_db: received minus transmitted power, as (N,), or (tx, N) with NaN where a transmitter was not measured.
        frequency: in hertz, or text such as "3.5GHz". None takes the scene's.
        materials: the names of those to fit. None fits all.
        held_out: the share of the points, drawn at random, that judge the fit and take no part in it.
        progress: whether long work shows a bar on standard error.
        client: a Dask client whose workers do the work. None does it on this machine's threads.
        **limits: as in `trace`.

    Returns:
        The fitted scene, with its constants and its errors.
    """
    checked_scene(scene)
    if frequency is None and scene.frequency is None:
        raise InputError("the scene gives no frequency: pass one, such as frequency=3.5e9")
    hertz = parse_frequency(scene.frequency if frequency is None else frequency)
    radios, points = _transmitters(scene, tx), vectors(rx, "rx").reshape(-1, 3)
    gains = _checked_gains(gain_db, len(radios), len(points))
    number(held_out, "held_out", 0.05, 0.95)
    parameters = fit_parameters(scene.materials, _chosen(scene, materials), hertz)
    limits = {name: limit for name, limit in limits.items() if limit is not None}
    site = with_settings(scene, transmitters=radios, frequency=hertz, limits=limits)

    links = search(site, radios, points, ~np.isnan(gains), hertz, progress=progress, client=client)
    source, point = np.nonzero(~np.isnan(gains))
    measured, before = gains[source, point], links.gain_db()
    reached = np.isfinite(before)
    left_out = _left_out(points[point], reached, held_out)
    fitted = reached & ~left_out

    parameters = _influential(links.thinned(scene.materials, fitted), site, parameters, hertz, fitted)
    steps, deviations = _fit(links, site, parameters, hertz, measured, fitted)
    found, *ends = (adjusted(scene.materials, parameters, steps + n * deviations, hertz) for n in (0, -1.96, 1.96))
    after = links.gain_db(found)
    offset = float(np.mean((measured - after)[fitted]))

    distances = np.linalg.norm(points[point] - np.array([radio.position for radio in radios])[source], axis=1)
    distances = np.maximum(distances, 1e-3)
    if np.ptp(np.log(distances[fitted])) > 1e-6:
        law = fit_floating_intercept(distances[fitted], -measured[fitted])
    else:  # a circle about the transmitter
        law = LossFit(0.0, -float(measured[fitted].mean()), float(measured[fitted].std()))
    return Calibration(
        scene=with_settings(
            site.with_materials({material.name: material for material in found}),
            transmitters=[replace(radio, power_dbm=radio.power_dbm + offset) for radio in radios],
        ),
        offset_db=offset,
        constants={
            (found[index].name, constant): tuple(  # type: ignore[misc]
                value_of(version[index], constant, hertz) for version in (scene.materials, found, *ends)
            )
            for index, constant in parameters
        },
        law=law,
        tx=source,
        positions=points[point],
        held_out=left_out,
        measured_db=measured,
        predicted_db={
            "before": before,
            "offset": before + np.mean((measured - before)[fitted]),
            "after": after + offset,
            "log-distance": -law(distances),
        },
    )


def _fit(
    links: Links,
    scene: Scene,
    parameters: list[FitParameter],
    frequency: float,
    measured: np.ndarray,
    fitted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters' steps and their standard deviations. The best offset is the mean error, so it is no parameter."""

    def errors(steps: np.ndarray, among: Links) -> np.ndarray:
        error = among.gain_db(adjusted(scene.materials, parameters, steps, frequency))[fitted] - measured[fitted]
        return error - error.mean()

    def residuals(steps: np.ndarray, among: Links, noise: float) -> np.ndarray:
        return np.concatenate([errors(steps, among) / noise, steps])

    steps = np.zeros(len(parameters))
    if not parameters:
        return steps, steps
    for _ in range(_ROUNDS):
        strong = links.thinned(adjusted(scene.materials, parameters, steps, frequency), fitted)
        noise = max(float(errors(steps, strong).std()), _LEAST_NOISE_DB)
        bounds = (-LARGEST_STEP, LARGEST_STEP)
        best = least_squares(residuals, steps, bounds=bounds, args=(strong, noise), ftol=1e-4, max_nfev=30)
        steps = best.x
    return steps, np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))


def _influential(
    links: Links, scene: Scene, parameters: list[FitParameter], frequency: float, fitted: np.ndarray
) -> list[FitParameter]:
    """The parameters that move some fitted gain by 0.01 dB. What the others stand for stays as it was given."""
    still = links.gain_db()[fitted]
    moved = (
        links.gain_db(adjusted(scene.materials, [parameter], -np.ones(1), frequency))[fitted]
        for parameter in parameters
    )
    return [parameter for parameter, gains in zip(parameters, moved, strict=True) if np.abs(gains - still).max() > 0.01]


def _left_out(positions: np.ndarray, reached: np.ndarray, share: float) -> np.ndarray:
    """Measurements at one place stay together, so that no repeat of a fitted one judges the fit."""
    _, place = np.unique(positions, axis=0, return_inverse=True)
    usable = np.unique(place[reached])
    hint = "check the positions, or raise the limits"
    if len(usable) < _FEWEST_POINTS:
        raise InputError(f"paths reach {len(usable)} measured points, and a fit needs {_FEWEST_POINTS}: {hint}")
    if not reached.all():
        message = f"no path reaches {np.sum(~reached):,} of the {len(reached):,} measurements, so they are ignored"
        warn(f"{message}: {hint}")
    count = int(np.clip(round(share * len(usable)), 1, len(usable) - 3))
    return np.isin(place, np.random.default_rng(0).permutation(usable)[:count])


def _transmitters(scene: Scene, tx: Any) -> tuple[Radio, ...]:
    given = scene.transmitters if tx is None else [tx] if isinstance(tx, Radio) else item_list(tx, "tx")
    if not given:
        raise InputError("there is no transmitter: pass tx")
    if not any(isinstance(each, Radio) for each in given):
        given = list(vectors(given, "tx").reshape(-1, 3))
    return with_settings(scene, transmitters=given).transmitters


def _checked_gains(gain_db: Any, transmitters: int, points: int) -> np.ndarray:
    try:
        gains = np.atleast_2d(np.asarray(gain_db, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"gain_db must be an array of numbers: {error}") from None
    if gains.shape != (transmitters, points):
        raise InputError(f"gain_db must have the shape (tx, rx), here {(transmitters, points)}, not {gains.shape}")
    gains = np.where(np.isneginf(gains), np.nan, gains)
    known = gains[~np.isnan(gains)]
    if len(known) < _FEWEST_POINTS:
        raise InputError(f"there are {len(known)} measurements, and a fit needs {_FEWEST_POINTS}")
    if np.median(known) > 0 or np.abs(known).max() > 400:
        span = f"these run from {known.min():g} to {known.max():g}"
        raise InputError(f"measured gains should lie between -400 and about 0 dB, but {span}: are they losses?")
    return gains


def _chosen(scene: Scene, names: str | Sequence[str] | None) -> list[int]:
    def key(name: Any) -> str:
        return library_name(str(name)) or str(name).strip().casefold()

    known = [material.name for material in scene.materials]
    chosen = set()
    for name in known if names is None else [names] if isinstance(names, str) else item_list(names, "materials"):
        matches = [known.index(name)] if name in known else [n for n, own in enumerate(known) if key(own) == key(name)]
        if not matches:
            raise InputError(f"the scene has no material {name!r}: {suggestion(str(name), known)}")
        chosen.update(matches)
    return sorted(chosen)
