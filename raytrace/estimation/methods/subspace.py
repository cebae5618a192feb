"""What MUSIC and ESPRIT share: the signal subspace of one snapshot, by smoothing.

Paths in one snapshot are coherent. A window that slides over the tones, and over the array if it is a grid, sees
them with changing phases, and so does the same snapshot reversed and conjugated.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, linalg

from raytrace.base.errors import InputError
from raytrace.estimation.methods.greedy import Fitter, room_for
from raytrace.estimation.methods.refinement import Fit, refine, regain
from raytrace.estimation.model.noise import Noise, white_noise
from raytrace.estimation.model.plane_waves import Model, Rays
from raytrace.estimation.model.uniform_grid import opposites, uniform_grid_of

WIDEST_SQUINT = 1.0  # delay cells across the array
_SPARE_VECTORS = 4
_MOST_PASSES = 3
_COHERENT = 0.25  # delay cells


class Smoothing:
    """The Hankel matrix whose columns are the window's views. It is only ever multiplied, by FFT."""

    def __init__(self, model: Model) -> None:
        self.model, self.uniform_grid, tones = model, uniform_grid_of(model.rx), len(model.band.tones)
        self._opposites = opposites(model.rx)
        if self.uniform_grid:
            self._ports = self.uniform_grid.ports
            across = tuple(max(2, round(2 * count / 3)) for count in self._ports.shape)
        else:
            self._ports, across = np.arange(model.ports), (model.ports,)
        self.window = (*across, max(2, round(2 * tones / 3) if self.uniform_grid else tones // 2))
        self.ports = self._ports[tuple(map(slice, across))].ravel()  # those in the first window
        self._shape = (*self._ports.shape, tones)
        self._shifts = tuple(whole - part + 1 for whole, part in zip(self._shape, self.window, strict=True))
        self._copies = 1 if self._opposites is None else 2
        self.rows, self.columns = math.prod(self.window), math.prod(self._shifts) * self._copies

    def _slide(self, spectra: np.ndarray, vectors: np.ndarray, kept: tuple[int, ...]) -> np.ndarray:
        """Σ data[i + k]·conj(vector[k]) for each i within `kept`, axis by axis so that no padding is transformed."""
        for axis in range(-1, -len(kept) - 1, -1):
            vectors = fft.fft(vectors, self._shape[axis], axis)
        product = spectra * vectors.conj()
        for axis in range(-len(kept), 0):
            product = fft.ifft(product, axis=axis, overwrite_x=True)[
                (..., slice(kept[axis]), *[slice(None)] * (-axis - 1))
            ]
        return product

    def signal_space(self, data: np.ndarray, most: int, *, counted: bool = False) -> np.ndarray:
        """Orthonormal rows for the singular values above the noise's, or if `counted` for the `most` greatest."""
        copies = [data] if self._opposites is None else [data, data[self._opposites, ::-1].conj()]
        spectra = np.stack([fft.fftn(copy[self._ports]) for copy in copies])

        def backward(vector: np.ndarray) -> np.ndarray:
            return self._slide(spectra, vector.reshape(self.window), self._shifts).ravel()

        def forward(vector: np.ndarray) -> np.ndarray:
            return self._slide(spectra, vector.reshape(-1, *self._shifts), self.window).sum(axis=0).ravel()

        random, full = np.random.default_rng(0), min(self.rows, self.columns)
        most = max(1, min(most, full // 2))
        space, size = np.empty((0, self.rows), complex), most if counted else min(most, 4)
        while True:  # subspace iteration, with more vectors as long as all prove to be signal
            fresh = random.standard_normal((min(size + _SPARE_VECTORS, full) - len(space), self.rows))
            space = np.concatenate([space, fresh])
            for _ in range(2):
                right = _orthonormal(np.array([backward(vector) for vector in space]))
                images = np.array([forward(vector) for vector in right])
                space = _orthonormal(images)
            turn, values, _ = np.linalg.svd(space.conj() @ images.T)
            space, order = turn.T @ space, most if counted else self._order(data, values**2)
            if order <= size or size >= most:
                return space[: min(order, most)]
            size = min(3 * size, most)

    def _order(self, data: np.ndarray, energies: np.ndarray) -> int:
        """Errs on the high side: each path is put to the test afterwards."""
        views = np.ones(())
        for whole, part in zip(self._shape, self.window, strict=True):
            views = np.multiply.outer(views, np.convolve(np.ones(part), np.ones(whole - part + 1)))
        total = self._copies * np.sum(views * np.abs(data[self._ports]) ** 2)
        taken = np.arange(1, len(energies) + 1)
        rest = (total - np.cumsum(energies)) / np.maximum((self.rows - taken) * (self.columns - taken), 1)
        edge = (math.sqrt(self.rows) + math.sqrt(self.columns)) ** 2
        edge += self.model.threshold / 2 * self.rows * self.columns / data.size
        above = energies > edge * np.maximum(rest, white_noise(data).least)
        above[min(self.rows, self.columns) // 2 + 1 :] = False
        return int(taken[above].max(initial=0))


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    return linalg.qr(rows.T, mode="economic", check_finite=False)[0].T


Locator = Callable[[Smoothing, np.ndarray], tuple[np.ndarray, np.ndarray]]


def check_usable(model: Model, method: str) -> None:
    if model.tx.ports > 1:
        raise InputError(f"{method} cannot use a transmitting array: pass one of its ports, or use sage or rimax")
    if model.rx.polarizations == 2:
        raise InputError(f"{method} cannot use an array with two polarisations: use sage or rimax")
    if not model.band.even or len(model.band.tones) < 4:
        raise InputError(f"{method} needs four or more evenly spaced frequencies: sage takes any")


def by_subspace(smoothing: Smoothing, data: np.ndarray, most: int, locate: Locator) -> tuple[Fit, Noise]:
    """`locate` gives delays and arrivals from the signal space. Gains follow by least squares.

    The subspace holds only if the array steers alike at all tones. So a first estimate, polished with the true
    steering, serves to take out of the data what the band's width adds. The answer comes from the data so focused.
    """
    model, room = smoothing.model, room_for(most)

    def located(space: np.ndarray) -> Rays:
        delay, arrival = locate(smoothing, space) if len(space) else (np.empty(0), np.empty((0, 3)))
        return Rays(delay, arrival, np.tile(model.tx.side, (len(delay), 1)), np.zeros((len(delay), 1), complex))

    polisher, first, noise = Fitter(model, data, refine), Fit(model.no_rays(), data), white_noise(data)
    for _ in range(_MOST_PASSES):
        known = len(first.rays)
        if known >= room or not len(more := located(smoothing.signal_space(first.residual, room - known))):
            break
        start = regain(model, Fit(first.rays + more, first.residual), noise)
        first, noise = polisher.settled(start.rays, noise, steps=12)
        if len(first.rays) <= known:
            break
    rays = first.rays[:0]
    for layer in _layers(smoothing, first.rays):
        steering = model.rx.steering(layer.arrival, np.array([model.band.centre]))[..., 0, 0] * layer.gains
        focused = first.residual + steering.T @ np.exp(-2j * np.pi * layer.delay[:, None] * model.band.offsets)
        rays += located(smoothing.signal_space(focused, len(layer), counted=True))
    return Fitter(model, data, regain).finished(regain(model, Fit(rays, data), noise), noise, most)


def _layers(smoothing: Smoothing, rays: Rays) -> list[Rays]:
    """Sets to be located apart. A window that slides over tones alone leaves paths of one delay coherent."""
    band, layers = smoothing.model.band, np.zeros(len(rays), int)
    for path in range(0 if smoothing.uniform_grid else len(rays)):
        taken = layers[:path][np.abs(band.apart(rays.delay[:path], rays.delay[path])) < _COHERENT * band.cell]
        layers[path] = np.setdiff1d(np.arange(path + 1), taken)[0]
    return [rays[layers == layer] for layer in np.unique(layers)]
