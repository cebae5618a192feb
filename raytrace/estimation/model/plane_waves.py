"""The sum of plane waves that every method fits: its response and its derivatives."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.estimation.model.aperture import Aperture
from raytrace.estimation.model.band import Band
from raytrace.estimation.model.beam_scan import Beams

FALSE_ALARMS = 0.01  # the chance that noise alone yields a path


@dataclass(frozen=True)
class Rays:
    """Paths as a fit holds them: about the arrays' centres and the band's, with gains as the ports receive them."""

    delay: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    gains: np.ndarray  # (paths, rx polarisations × tx polarisations)
    exponent: float = 0.0  # every gain varies as frequency to this power

    def __len__(self) -> int:
        return len(self.delay)

    def __getitem__(self, some: Any) -> Self:
        return type(self)(self.delay[some], self.arrival[some], self.departure[some], self.gains[some], self.exponent)

    def __add__(self, other: Self) -> Self:
        pairs = zip(self.columns, other.columns, strict=True)
        delay, arrival, departure, gains = (np.concatenate(pair) for pair in pairs)
        return type(self)(delay, arrival, departure, gains, self.exponent)

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self.delay, self.arrival, self.departure, self.gains

    @property
    def power(self) -> np.ndarray:
        return np.sum(np.abs(self.gains) ** 2, axis=1)


class Model:
    """A sounder's arrays and tones. Data are (rx ports × tx ports, tones).

    A path's real parameters are, in order: its gains' real parts, their imaginary parts, the delay, the arrival's
    angles, the departure's, and the exponent.
    """

    def __init__(self, tones: np.ndarray, rx: Radiator, tx: Radiator) -> None:
        carrier = (tones[0] + tones[-1]) / 2
        self.rx, self.tx = Aperture(rx, carrier), Aperture(tx, carrier)
        self.band = Band(tones, self.rx.reach + self.tx.reach)
        self.ports, self.gains = len(rx) * len(tx), self.rx.polarizations * self.tx.polarizations
        self.size = self.ports * len(tones)
        self.delay_at = 2 * self.gains
        self.arrival_at = slice(self.delay_at + 1, self.delay_at + 1 + self.rx.freedom)
        self.departure_at = slice(self.arrival_at.stop, self.arrival_at.stop + self.tx.freedom)
        self.width = self.departure_at.stop + 1
        # An imaginary part's derivative is j times the real part's, so the two share a column.
        self.column = np.r_[: self.gains, : self.width - self.gains]
        self.factor = np.where(np.arange(self.width) // self.gains == 1, 1j, 1)

    @cached_property
    def beams(self) -> tuple[Beams, Beams]:
        return Beams(self.rx), Beams(self.tx)

    @cached_property
    def threshold(self) -> float:
        """The energy, over the noise's variance, that the best fit to noise passes with the chance FALSE_ALARMS."""
        level = 10.0
        for _ in range(8):
            looks = self.band.cells * math.sqrt(math.pi * level / 3) * self.rx.looks(level) * self.tx.looks(level)
            tail = sum(level**power / math.factorial(power) for power in range(self.gains))
            level = math.log(looks * tail / FALSE_ALARMS)
        return level

    def shaped(self, shape: np.ndarray) -> Self:
        """The same sounder, with a gain at each tone that multiplies every path."""
        model = copy.copy(self)
        model.band = self.band.shaped(shape)
        return model

    def no_rays(self) -> Rays:
        return Rays(np.empty(0), np.empty((0, 3)), np.empty((0, 3)), np.empty((0, self.gains), complex))

    def ends(self, rays: Rays) -> tuple[tuple[Aperture, np.ndarray, slice], ...]:
        """Each end, with the rays' directions there and the place of their parameters."""
        return (self.rx, rays.arrival, self.arrival_at), (self.tx, rays.departure, self.departure_at)

    def _joined(self, rx: np.ndarray, tx: np.ndarray, exponent: float) -> np.ndarray:
        """Both ends' responses at the nodes, as (paths, gains, ports, nodes)."""
        both = rx.swapaxes(1, 2)[:, :, None, :, None] * tx.swapaxes(1, 2)[:, None, :, None]
        trend = (self.band.nodes / self.band.centre) ** exponent
        return both.reshape(len(rx), self.gains, self.ports, len(trend)) * trend

    def shapes(self, rays: Rays) -> np.ndarray:
        """Each unit gain's coefficients in the band's basis, as (paths, gains, ports, terms)."""
        rx, tx = self.rx.steering(rays.arrival, self.band.nodes), self.tx.steering(rays.departure, self.band.nodes)
        return self._joined(rx, tx, rays.exponent) @ self.band.from_nodes

    def response(self, rays: Rays) -> np.ndarray:
        if not len(rays):
            return np.zeros((self.ports, len(self.band.tones)), complex)
        return self.band.spread(rays.delay, np.einsum("ng,ngpk->npk", rays.gains, self.shapes(rays)))

    def derivatives(self, rays: Rays) -> np.ndarray:
        """The coefficients of the response's derivatives, as (paths, columns, ports, terms)."""
        band = self.band
        rx, tx = self.rx.steering(rays.arrival, band.nodes), self.tx.steering(rays.departure, band.nodes)
        shapes = self._joined(rx, tx, rays.exponent)
        turned = [(slope, tx) for slope in self.rx.slopes(rays.arrival, band.nodes).swapaxes(0, 1)]
        turned += [(rx, slope) for slope in self.tx.slopes(rays.departure, band.nodes).swapaxes(0, 1)]
        whole, *angles = (
            np.einsum("ng,ngpk->npk", rays.gains, each)[:, None]
            for each in (shapes, *(self._joined(*ends, rays.exponent) for ends in turned))
        )
        by_delay, by_exponent = -2j * np.pi * (band.nodes - band.centre), np.log(band.nodes / band.centre)
        return np.concatenate([shapes, whole * by_delay, *angles, whole * by_exponent], axis=1) @ band.from_nodes

    def gradient(self, rays: Rays, derivatives: np.ndarray, weighted: np.ndarray) -> np.ndarray:
        """The log-likelihood's, as (paths, width), from the residual weighted by the noise's inverse."""
        products = np.einsum("ncpk,npk->nc", derivatives.conj(), self.band.gather(rays.delay, weighted))
        return 2 * (products[:, self.column] * self.factor.conj()).real

    def moved(self, rays: Rays, steps: np.ndarray) -> Rays:
        """The rays after (paths, width) steps of their own parameters."""
        return replace(
            rays,
            gains=rays.gains + steps[:, : self.gains] + 1j * steps[:, self.gains : self.delay_at],
            delay=rays.delay + steps[:, self.delay_at],
            arrival=self.rx.moved(rays.arrival, steps[:, self.arrival_at]),
            departure=self.tx.moved(rays.departure, steps[:, self.departure_at]),
        )

    def cells_apart(self, these: Rays, those: Rays) -> np.ndarray:
        """The distance of each of these from each of those, in resolution cells."""
        return np.sqrt(
            (self.band.apart(these.delay[:, None], those.delay) / self.band.cell) ** 2
            + self.rx.cells_apart(these.arrival[:, None], those.arrival) ** 2
            + self.tx.cells_apart(these.departure[:, None], those.departure) ** 2
        )


def model_of(tones: np.ndarray, rx: Radiator, tx: Radiator) -> Model:
    """Kept between calls, since a campaign or a run of trials uses one sounder throughout."""
    return _kept_model(tones.tobytes(), rx, tx)


@lru_cache(maxsize=4)
def _kept_model(tones: bytes, rx: Radiator, tx: Radiator) -> Model:
    return Model(np.frombuffer(tones), rx, tx)
