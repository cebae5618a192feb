"""MUSIC: a path lies where the window's response falls within the signal subspace.

Peaks are taken one by one, each with the earlier ones projected out, so that close ones do not merge on the grid.
"""

import numpy as np
from scipy import fft

from raytrace.antennas.array import Array
from raytrace.estimation.methods.refinement import Fit
from raytrace.estimation.methods.subspace import Smoothing, by_subspace, check_usable
from raytrace.estimation.model.aperture import Aperture
from raytrace.estimation.model.beam_scan import Beams
from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model

_MOST_PRODUCTS = 20_000_000


def music(model: Model, data: np.ndarray, most: int) -> tuple[Fit, Noise]:
    check_usable(model, "music")
    smoothing = Smoothing(model)
    beams = model.beams[0]
    if smoothing.uniform_grid and model.rx.freedom:
        window = Aperture(Array(model.rx.offsets[smoothing.ports]), model.band.centre)
        window.axes, window.side = model.rx.axes, model.rx.side
        beams = Beams(window)
    return by_subspace(smoothing, data, most, lambda _, space: _locate(model, beams, space))


def _locate(model: Model, beams: Beams, space: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    space = space.reshape(len(space), beams.aperture.ports, -1)
    tones, carrier = space.shape[-1], np.array([model.band.centre])
    count = fft.next_fast_len(4 * tones)

    def profile(vector: np.ndarray) -> np.ndarray:
        return fft.ifft(vector.astype(np.complex64), count, norm="forward") / np.sqrt(tones)

    energy = np.sum([np.sum(np.abs(profile(vector)) ** 2, axis=0) for vector in space], axis=0)
    affordable = max(_MOST_PRODUCTS // (len(beams.directions) * beams.aperture.ports), 8 * len(space))
    kept = np.argsort(energy)[-affordable:]
    kept = kept[energy[kept] > 0.3]  # a path has 1

    def spectrum(vector: np.ndarray) -> np.ndarray:
        return beams.scan(profile(vector)[None, :, None, kept], carrier)

    if not len(kept):
        return np.empty(0), np.empty((0, 3))
    inside = sum(map(spectrum, space))
    explained, known = np.zeros_like(inside), np.empty((0, len(space)), complex)
    delays, arrivals = np.empty(len(space)), np.empty((len(space), 3))
    for path in range(len(space)):
        beam, place = np.unravel_index(np.argmax((inside - explained) / (1.02 - explained)), explained.shape)
        start = kept[place] / count, beams.directions[beam]
        delays[path], arrivals[path], within = _summit(beams.aperture, space, *start)
        within = within - known.T @ (known.conj() @ within)
        if np.linalg.norm(within) < 1e-3:  # it slid to an earlier peak, and must not be tried again
            within = _overlaps(beams.aperture, space, *start)[0][:, 0]
            within = within - known.T @ (known.conj() @ within)
        known = np.concatenate([known, within[None] / max(np.linalg.norm(within), 1e-12)])
        explained += spectrum(np.tensordot(known[-1], space, 1))
    return delays * model.band.period, arrivals


def _overlaps(window: Aperture, space: np.ndarray, delay: float, arrival: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the unit response and its derivatives: their coordinates in the subspace, and their products outside it."""
    carrier, tones = np.array([window.carrier]), space.shape[-1]
    ramp = -2j * np.pi * (np.arange(tones) - (tones - 1) / 2)
    along = np.exp(ramp * delay) / np.sqrt(tones) * np.stack([np.ones(tones), ramp])
    steering, slopes = window.steering(arrival[None], carrier), window.slopes(arrival[None], carrier)[0]
    across = np.concatenate([steering, steering, slopes])[..., 0, 0]
    wave = [0, 1] + [0] * window.freedom
    seen = (space.reshape(-1, tones) @ along.conj().T).conj().reshape(len(space), -1, 2)
    within = np.einsum("rpc,cp->rc", seen[..., wave], across)
    products = (across.conj() @ across.T) * (along.conj() @ along.T)[np.ix_(wave, wave)]
    return within, (products - within.conj().T @ within).real


def _summit(
    window: Aperture, space: np.ndarray, delay: float, arrival: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The nearest peak, by Gauss–Newton steps on the part of the response that lies outside. Delays are in periods."""
    within, outside = _overlaps(window, space, delay, arrival)
    damping = 1e-6
    for _ in range(20):
        curvature, slope = outside[1:, 1:].copy(), -outside[1:, 0]
        if window.freedom and window.on_rim(arrival) and slope[1] > 0:
            curvature[1], curvature[:, 1], slope[1] = 0, 0, 0
        step = np.linalg.solve(curvature + np.diag(damping * np.abs(np.diag(curvature)) + 1e-12), slope)
        if step @ slope < 1e-6 * outside[0, 0] + 1e-15:
            break
        trial = delay + step[0], window.moved(arrival[None], step[None, 1:])[0]
        trial_within, trial_outside = _overlaps(window, space, *trial)
        if trial_outside[0, 0] < outside[0, 0]:
            (delay, arrival), within, outside, damping = trial, trial_within, trial_outside, damping / 10
        else:
            damping = max(10 * damping, 0.1)
    return delay, arrival, within[:, 0]
