"""Where in delay and direction a residual may hold more paths."""

import math

import numpy as np
from scipy import fft, ndimage

from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model, Rays

_WINDOW = 0.1  # of the strongest's power: side lobes, at −13 dB, stay out
GRID_LOSS = 0.7  # the least share of its energy that a path shows before it is refined
_MOST_PRODUCTS = 200_000_000
_MOST_BEAMS = 8_000_000
_MOST_SUB_BANDS = 4


class Search:
    """The peaks of the matched filter, by falling power.

    Beams are formed in sub-bands so narrow that the arrays lie within a delay cell. The whole band gives the delay.
    """

    def __init__(self, model: Model, residual: np.ndarray, noise: Noise) -> None:
        self.model, band = model, model.band
        self._weighted = noise.weigh(residual)
        if band.shape is not None:
            self._weighted *= band.shape.conj()
        self._sensitivity = noise.sensitivity(len(band.tones), fft.next_fast_len(4 * band.cells)) * band.shape_power
        if noise.dense:  # a path's delay differs from port to port
            width = round(band.squint * len(self._sensitivity) / band.cells / 2) * 2 + 1
            self._sensitivity = ndimage.uniform_filter1d(self._sensitivity, width, mode="wrap")
        parts = max(1, min(math.ceil(band.squint / 0.8), len(band.tones) // 2))
        edges = np.unique(np.searchsorted(band.tones, np.linspace(band.tones[0], band.tones[-1], parts + 1)[:-1]))
        slices = [slice(*ends) for ends in zip(edges, [*edges[1:], len(band.tones)], strict=True)]
        slices = slices[:: math.ceil(len(slices) / _MOST_SUB_BANDS)]
        self._carriers = np.array([band.tones[some].mean() for some in slices])
        count = fft.next_fast_len(math.ceil(2.5 * band.cells / parts) + 2)
        self._cell = band.cell * parts

        share = sum(some.stop - some.start for some in slices) / len(band.tones)
        sensitivity = self._sensitivity[np.arange(count) * len(self._sensitivity) // count]
        profiles = np.stack([band.profile(self._weighted, count, some) for some in slices])
        profiles /= np.sqrt(sensitivity * share / len(slices))
        beams = len(model.beams[0].directions)
        affordable = min(_MOST_PRODUCTS // (beams * model.ports * len(slices)), _MOST_BEAMS // (beams * model.tx.ports))
        kept = np.argsort(np.sum(np.abs(profiles) ** 2, axis=(0, 1)))[-max(affordable, 32) :]
        self._delays = kept * band.period / count
        self._snapshots = profiles[..., kept].reshape(len(slices), model.rx.ports, model.tx.ports, -1)
        self._scan = model.beams[0].scan(self._snapshots, self._carriers)
        looks = len(slices) * model.tx.ports * model.rx.polarizations
        self._energy = (self._scan.max(axis=0) - looks + 1) / share
        self._power = self._energy / sensitivity[kept]

    def peaks(self, most: int, tried: Rays | None = None) -> Rays:
        """Up to `most` paths of like power and unlike delay, which may pass the threshold and were not `tried`."""
        model, found, bar = self.model, self.model.no_rays(), self.model.threshold
        open_, least, failures = self._energy > GRID_LOSS**2 * bar, 0.0, 0
        while len(found) < most and failures < 8 and (open_ := open_ & (self._power > least)).any():
            index = int(np.argmax(np.where(open_, self._power, 0)))
            ray, energy = self._ray_at(index)
            apart = np.abs(model.band.apart(self._delays, self._delays[index])) / self._cell
            if tried is not None and (model.cells_apart(ray, tried) < 0.5).any():
                open_ &= apart > 0.9
            elif energy < GRID_LOSS * bar:
                open_ &= apart > 0.9
                failures += 1
            else:
                open_ &= apart > 1.9
                found, least = found + ray, least or _WINDOW * self._power[index]
        return found

    def _ray_at(self, index: int) -> tuple[Rays, float]:
        model, band, carriers = self.model, self.model.band, self._carriers
        snapshots = self._snapshots[..., index]
        arrival, _ = model.beams[0].peak(self._scan[:, index], snapshots, carriers)
        departure = model.tx.side
        if model.tx.freedom:
            seen = np.einsum("rpf,frt->ftp", model.rx.steering(arrival[None], carriers)[0].conj(), snapshots)
            departure, _ = model.beams[1].peak(model.beams[1].scan(seen[..., None], carriers)[:, 0], seen, carriers)
        ray = Rays(np.zeros(1), arrival[None], departure[None], np.zeros((1, model.gains), complex))
        beamed = np.sum(model.shapes(ray)[0].conj().swapaxes(1, 2) @ self._weighted * band.basis.T, axis=1)
        count = len(self._sensitivity)
        delays = np.arange(count) * band.period / count
        energy = np.sum(np.abs(band.profile(beamed, count)) ** 2, axis=0) / self._sensitivity
        best = int(np.argmax(energy * (np.abs(band.apart(delays, self._delays[index])) <= 0.6 * self._cell)))
        gains = beamed @ np.exp(2j * np.pi * band.offsets * delays[best]) / self._sensitivity[best]
        return Rays(delays[best : best + 1], ray.arrival, ray.departure, gains[None]), float(energy[best])
