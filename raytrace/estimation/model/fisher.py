"""Fisher's information on the paths' parameters, which is also the curvature that a fit climbs by."""

import numpy as np

from raytrace.estimation.model.noise import Noise
from raytrace.estimation.model.plane_waves import Model, Rays

_MOST_WAVES = 400  # in one block
_STALE = 0.02  # delay cells


class Information:
    """For some paths, which may move between calls: only those that have are weighed anew.

    Unless `exact`, it leaves out the band's last polynomials and, among very many paths, the coupling of far delays.
    """

    def __init__(self, model: Model, rays: Rays, noise: Noise, *, exact: bool = False) -> None:
        self._model, self._noise = model, noise
        self._terms = terms = model.band.basis.shape[1] if exact else model.band.leading
        self._blocks = [np.arange(len(rays))] if exact else _blocks(rays.delay, max(4, _MOST_WAVES // terms))
        self._delays = np.full(len(rays), np.inf)
        self._overlaps = [np.empty((len(block), terms) * 2, complex) for block in self._blocks]

    def _follow(self, delays: np.ndarray) -> None:
        band, terms = self._model.band, self._terms
        stale = np.abs(delays - self._delays) > _STALE * band.cell
        self._delays[stale] = delays[stale]
        for block, overlaps in zip(self._blocks, self._overlaps, strict=True):
            if (moved := stale[block]).any():
                columns = self._noise.overlaps(band, self._delays[block], delays[block][moved], terms).swapaxes(1, 2)
                overlaps[:, :, moved] = columns = columns.reshape(len(block), terms, -1, terms)
                overlaps[moved] = columns.conj().transpose(2, 3, 0, 1)

    def at(self, rays: Rays, derivatives: np.ndarray) -> np.ndarray:
        """As (paths, width, paths, width)."""
        self._follow(rays.delay)
        model, (count, columns) = self._model, derivatives.shape[:2]
        products = np.zeros((count, columns, count, columns), complex)
        for block, overlaps in zip(self._blocks, self._overlaps, strict=True):
            own = np.ascontiguousarray(derivatives[block, ..., : self._terms])
            flat = own.reshape(len(block), columns, -1).swapaxes(1, 2)
            for place, path in enumerate(block):
                carried = own[place].conj().reshape(-1, self._terms) @ overlaps[place, :, place:].swapaxes(0, 1)
                with_later = carried.reshape(len(carried), columns, -1) @ flat[place:]
                products[path, :, block[place:]] = with_later
                products[block[place:], :, path] = with_later.conj().swapaxes(1, 2)
        products = products[:, model.column][..., model.column]
        return 2 * (products * model.factor.conj()[:, None, None] * model.factor).real


def information(model: Model, rays: Rays, noise: Noise, *, exact: bool = False) -> np.ndarray:
    return Information(model, rays, noise, exact=exact).at(rays, model.derivatives(rays))


def _blocks(delays: np.ndarray, most: int) -> list[np.ndarray]:
    """Runs of at most `most` paths, cut at wide gaps in delay."""
    order, blocks = np.argsort(delays), []
    while len(order) > most:
        cut = most // 2 + 1 + int(np.argmax(np.diff(delays[order[most // 2 : most + 1]])))
        blocks.append(order[:cut])
        order = order[cut:]
    return [*blocks, order]
