"""Which paths the data bear out, and how closely they fix each parameter."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander

from raytrace.antennas.directions import basis
from raytrace.estimation.model.aperture import Aperture
from raytrace.estimation.model.fisher import information
from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model, Rays

_MOST_INFLATION = 100  # of a gain's variance by its neighbours: two paths a sixteenth of a cell apart are one
_MOST_DEVIATION = 0.35  # of a gain's size
_MOST_EXCESS = 2  # of a path's power over the most that it and its neighbours give together
_NEIGHBOURHOOD = 2.0  # cells
_SAMPLED_TONES = 32
_DEGREE_BESIDE = 6  # of the polynomials that span two cells on either side of a path


def fitted(model: Model, rays: Rays) -> float:
    """How many complex numbers' worth of the data the paths have used up."""
    return len(rays) * (model.width - 1) / 2


def bar(model: Model, rays: Rays) -> float:
    """The threshold, raised for the doubt in a noise level that comes from the same data."""
    spare = max(model.size - fitted(model, rays), 1)
    return spare * math.expm1(model.threshold / spare)


def inverse(known: np.ndarray) -> np.ndarray:
    """The covariance, in the same shape. What the data leave open gets a huge variance."""
    square = known.reshape(known.shape[0] * known.shape[1], -1)
    scale = 1 / np.sqrt(np.maximum(np.diag(square), 1e-200))
    scales = scale * scale[:, None]
    return (np.linalg.inv(square * scales + 1e-12 * np.eye(len(scale))) * scales).reshape(known.shape)


def _own(covariance: np.ndarray) -> np.ndarray:
    return np.einsum("nanb->nab", covariance)


def unreliable(model: Model, rays: Rays, noise: Noise, *, geometry: bool, variances: bool) -> np.ndarray:
    """The paths to drop now. Of doubtful neighbours only the worst goes, since the rest may then prove sound.

    A path must explain more than the threshold beyond what the others could, by their gains or, with `geometry`, by
    moving too. With `variances`, its gain must also be certain when every parameter is free.
    """
    if not len(rays):
        return np.zeros(0, bool)
    known, gains = information(model, rays, noise), slice(model.delay_at)
    parts = np.concatenate([rays.gains.real, rays.gains.imag], axis=1)

    def form(matrices: np.ndarray) -> np.ndarray:
        return np.einsum("na,nab,nb->n", parts, matrices[:, gains, gains], parts)

    of_gains, of_all = _own(inverse(known[:, gains, :, gains])), _own(inverse(_without_exponent(known)))
    energy = form(np.linalg.inv(of_gains)) / 2
    doubtful = (energy < bar(model, rays)) | (of_gains[:, 0, 0] * _own(known)[:, 0, 0] > _MOST_INFLATION)
    if geometry:
        doubtful |= form(np.array([inverse(each[None, :, None])[0, :, 0] for each in of_all])) / 2 < bar(model, rays)
    if variances:
        doubtful |= form(of_all) > (_MOST_DEVIATION * rays.power) ** 2
    rank = np.argsort(np.argsort(energy))
    return doubtful & ~np.any((model.cells_apart(rays, rays) < 1) & doubtful & (rank < rank[:, None]), axis=1)


def cancelling(model: Model, rays: Rays) -> np.ndarray:
    """The paths that are far stronger than their sum with their neighbours is anywhere in the band."""
    if len(rays) < 2:
        return np.zeros(len(rays), bool)
    band = model.band
    some = np.linspace(0, len(band.tones) - 1, _SAMPLED_TONES).round().astype(int)
    responses = np.einsum("ng,ngpk->npk", rays.gains, model.shapes(rays)) @ band.basis[some].T
    responses *= np.exp(-2j * np.pi * rays.delay[:, None, None] * band.offsets[some])
    if band.shape is not None:
        responses *= band.shape[some]
    sums = np.tensordot(model.cells_apart(rays, rays) < _NEIGHBOURHOOD, responses, 1)
    own, together = (np.sum(np.abs(each) ** 2, axis=1).max(axis=1) for each in (responses, sums))
    return own > _MOST_EXCESS * together


def contrived(model: Model, rays: Rays, residual: np.ndarray, noise: Noise) -> np.ndarray:
    """The paths that cancel in order to mimic something else, such as one path that disperses, and their neighbours.

    Two true paths may cancel too. They are believed if they stand alone and leave nothing but noise beside them.
    """
    found = np.zeros(len(rays), bool)
    if noise.measured < noise.least and not noise.dense:  # the fit is exact
        return found
    for path in np.flatnonzero(cancelling(model, rays)):
        near = model.cells_apart(rays[[path]], rays)[0] < _NEIGHBOURHOOD
        if near.sum() > 2 or energy_beside(model, rays[[path]], residual, noise) > model.threshold + _DEGREE_BESIDE:
            found |= near
    return found


def energy_beside(model: Model, ray: Rays, data: np.ndarray, noise: Noise) -> float:
    """The energy, over the noise's, that comes from one path's direction and within about two cells of its delay."""
    band = model.band
    unit_gains = ray.gains[0] / math.sqrt(ray.power[0])
    steering = np.tensordot(unit_gains, model.shapes(replace(ray, exponent=0.0))[0], 1) @ band.basis.T
    sweep = np.sum(steering.conj() * noise.weigh(data), axis=0)
    degree = min(_DEGREE_BESIDE, len(band.tones) - 1)
    waves = band.waves(ray.delay, 1) * legvander(band.offsets / band.offsets[-1], degree).T
    seen = waves.conj() @ sweep
    return float(np.vdot(seen, np.linalg.lstsq(waves.conj() @ noise.weigh(waves).T, seen)[0]).real)


def _without_exponent(known: np.ndarray) -> np.ndarray:
    """What is known of the rest while the shared exponent is unknown, though of the order of 1."""
    coupling = known[:, :-1, :, -1].sum(axis=-1)
    return known[:, :-1, :, :-1] - np.multiply.outer(coupling, coupling) / (known[:, -1, :, -1].sum() + 1)


def deviations(model: Model, rays: Rays, noise: Noise, *, exact: bool) -> dict[str, np.ndarray]:
    """The Cramér–Rao bound on each path's parameters, as standard deviations."""
    covariance = np.empty((0, model.width - 1, model.width - 1))
    if len(rays):
        covariance = _own(inverse(information(model, rays, noise, exact=exact)[:, :-1, :, :-1]))

    def along(at: slice, slopes: np.ndarray) -> np.ndarray:
        return np.sqrt(np.abs(np.einsum("na,nab,nb->n", slopes, covariance[:, at, at], slopes)))

    found = {"delay": np.sqrt(np.abs(covariance[:, model.delay_at, model.delay_at]))}
    ends = (
        ("", model.rx, rays.arrival, model.arrival_at),
        ("departure_", model.tx, rays.departure, model.departure_at),
    )
    for prefix, end, directions, at in ends:
        if end.freedom:
            by_zenith, by_azimuth = _angle_slopes(end, directions)
            found |= {f"{prefix}azimuth": along(at, by_azimuth), f"{prefix}elevation": along(at, by_zenith)}
    relative, gains = rays.gains / np.maximum(rays.power, 1e-300)[:, None], slice(model.delay_at)
    found["amplitude_db"] = 20 / math.log(10) * along(gains, np.concatenate([relative.real, relative.imag], axis=1))
    found["phase"] = along(gains, np.concatenate([-relative.imag, relative.real], axis=1))
    return found


def _angle_slopes(end: Aperture, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tangents = end.tangents(directions)
    if len(end.axes) < 3:  # a step within a line or a plane also lifts the direction, to keep its length
        lift = np.einsum("nai,ni->na", tangents, directions) / (directions @ end.side)[:, None]
        tangents = tangents - lift[..., None] * end.side
    by_zenith, sideways = np.einsum("npi,nai->pna", basis(directions), tangents)
    return by_zenith, sideways / np.maximum(np.hypot(directions[:, :1], directions[:, 1:2]), 1e-12)
