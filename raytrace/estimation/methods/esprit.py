"""Multidimensional ESPRIT: a step along any axis of a uniform grid turns each path's phase by a fixed angle."""

from itertools import product

import numpy as np

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.estimation.methods.refinement import Fit
from raytrace.estimation.methods.subspace import Smoothing, by_subspace, check_usable
from raytrace.estimation.model.aperture import Aperture
from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model

_MIXTURES = 12


def esprit(model: Model, data: np.ndarray, most: int) -> tuple[Fit, Noise]:
    check_usable(model, "esprit")
    smoothing = Smoothing(model)
    if smoothing.uniform_grid is None:
        raise InputError(
            "esprit cannot use this array: it needs like elements on a full uniform grid, in a line, a plane or a box. "
            "Use music, sage or rimax"
        )
    return by_subspace(smoothing, data, most, _locate)


def _locate(smoothing: Smoothing, space: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    assert smoothing.uniform_grid is not None
    model, vectors = smoothing.model, space.reshape(-1, *smoothing.window)
    shifts = np.array([_shift(np.moveaxis(vectors, axis, 1)) for axis in range(1, vectors.ndim)])
    turns = np.angle(_paired(shifts, np.array(smoothing.window))) / (2 * np.pi)
    steps = smoothing.uniform_grid.steps * model.band.centre / SPEED_OF_LIGHT
    return -turns[-1] % 1 * model.band.period, _directions(model.rx, steps, turns[:-1].T)


def _shift(vectors: np.ndarray) -> np.ndarray:
    """The matrix that best carries the subspace one step along its first axis."""
    before, after = vectors[:, :-1].reshape(len(vectors), -1), vectors[:, 1:].reshape(len(vectors), -1)
    return np.linalg.lstsq(before.conj() @ before.T, before.conj() @ after.T)[0]


def _paired(shifts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Every axis's eigenvalues in one order, as (axes, paths), from the eigenvectors that the axes share.

    Two paths may agree along any one axis, so the vectors come from a mixture: the one that suits all axes best.
    """
    candidates = []
    for phases in np.random.default_rng(0).random((_MIXTURES, len(shifts))):
        vectors = np.linalg.eig(np.tensordot(lengths * np.exp(2j * np.pi * phases), shifts, 1))[1]
        turned = np.linalg.pinv(vectors) @ shifts @ vectors
        left_over = np.sum(np.abs(turned * (1 - np.eye(len(vectors)))) ** 2, axis=(1, 2)) @ lengths**2
        candidates.append((left_over, np.diagonal(turned, axis1=1, axis2=2)))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _directions(aperture: Aperture, steps: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The directions that give these turns of phase along `steps`, which are in wavelengths."""
    if not len(steps):
        return np.tile(aperture.side, (len(turns), 1))
    # A phase is known but for whole turns: take the fewest that give a direction.
    wraps = np.array(sorted(product((0, -1, 1), repeat=len(steps)), key=np.count_nonzero))
    options = (turns[:, None] + wraps) @ np.linalg.pinv(steps).T
    excess = np.linalg.norm(options, axis=2) - 1
    wrong = np.abs(excess) if len(steps) == 3 else np.maximum(excess, 0)
    vectors = options[np.arange(len(turns)), wrong.argmin(axis=1)]
    directions = aperture.fold(vectors)
    for _ in range(3 if len(steps) == 3 else 0):  # onto the sphere, trusting the long axes most
        tangents = aperture.tangents(directions)
        weighted = tangents @ aperture.spread
        moves = np.linalg.solve(weighted @ tangents.swapaxes(1, 2), weighted @ (vectors - directions)[..., None])
        directions = aperture.moved(directions, moves[..., 0])
    return directions
