"""Radiation patterns in an antenna's own frame, which looks along +x with +z up.

A pattern gives the field along θ̂ and φ̂, scaled so that its squared length is the gain over an isotropic antenna.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raytrace.antennas.directions import angles, basis
from raytrace.base.checks import finite_array
from raytrace.base.errors import InputError
from raytrace.base.warn import warn

Jones = tuple[complex, complex]  # the polarisation at boresight, along θ̂ and φ̂

_HALF_POWER = 4 * math.log(2)  # exp(−_HALF_POWER·(ψ/width)²) is ½ at ψ = width/2
_HALF_WAVE_DIRECTIVITY = 4 / 2.4376533930572244  # 4 / Cin(2π)
DIPOLE_DB = 2.15  # from dBd to dBi
WIDTHS_DEG = {"omni": (0.1, 179.0), "horn": (0.1, 360.0)}


class Pattern:
    """A pattern that has the same polarisation in (θ̂, φ̂) everywhere: model 2 of 3GPP TR 38.901, section 7.3.2."""

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def field(self, directions: np.ndarray, jones: Jones) -> np.ndarray:
        return self.amplitude(directions)[..., None] * np.array(jones, complex)

    def same_all_round(self, jones: Jones) -> bool:
        """Whether turning the antenna about its z axis changes nothing."""
        return False


@dataclass(frozen=True)
class Isotropic(Pattern):
    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        return np.ones(directions.shape[:-1])

    def same_all_round(self, jones: Jones) -> bool:
        return True


@dataclass(frozen=True)
class Dipole(Pattern):
    """A wire that lies along its polarisation. Circular polarisation is two crossed wires in quadrature."""

    half_wave: bool

    def field(self, directions: np.ndarray, jones: Jones) -> np.ndarray:
        vertical, horizontal = jones
        if complex(horizontal).imag:
            return vertical * self.field(directions, (1, 0)) + horizontal * self.field(directions, (0, 1))
        wire = np.array([0, horizontal.real, -vertical.real])
        across = (basis(directions) @ wire).astype(complex)  # its length is the sine of the angle from the wire
        if not self.half_wave:
            return math.sqrt(1.5) * across
        # cos(π/2·c)/(1 − c²), written so that it holds along the wire too.
        c = np.abs(directions @ wire)[..., None]
        return math.sqrt(_HALF_WAVE_DIRECTIVITY) * np.pi / 2 * np.sinc((1 - c) / 2) / (1 + c) * across

    def same_all_round(self, jones: Jones) -> bool:
        return jones[1] == 0


@dataclass(frozen=True)
class Omni(Pattern):
    """Power as sinⁿθ."""

    widths: tuple[float, ...]
    peak: float = 1.0

    @property
    def exponent(self) -> float:
        return math.log(0.5) / math.log(math.cos(self.widths[0] / 2))

    def directivity(self) -> float:
        n = self.exponent
        return 2 / math.sqrt(math.pi) * math.exp(math.lgamma((n + 3) / 2) - math.lgamma(n / 2 + 1))

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        return math.sqrt(self.peak) * np.hypot(directions[..., 0], directions[..., 1]) ** (self.exponent / 2)

    def same_all_round(self, jones: Jones) -> bool:
        return True


@dataclass(frozen=True)
class Horn(Pattern):
    """An elliptical Gaussian beam, on a floor near −20 dBi that stands for the side lobes."""

    widths: tuple[float, ...]  # in azimuth and in elevation
    peak: float = 1.0

    @property
    def floor(self) -> float:
        return 0.01 * min(self.widths[0] * self.widths[1] / (4 * _HALF_POWER), 1.0)

    def _decay(self, about: np.ndarray) -> np.ndarray:
        return _HALF_POWER * ((np.cos(about) / self.widths[0]) ** 2 + (np.sin(about) / self.widths[1]) ** 2)

    def directivity(self) -> float:
        # Equal steps round the beam's own ellipse, so that a fan beam is resolved as well as a pencil.
        step = (np.arange(128) + 0.5) * np.pi / 256
        x, y = self.widths[0] * np.cos(step), self.widths[1] * np.sin(step)
        share = self.widths[0] * self.widths[1] / (x**2 + y**2)
        decay = self._decay(np.arctan2(y, x))
        edge = np.minimum(np.sqrt(-math.log(self.floor) / decay), np.pi)
        nodes, weights = _gauss_legendre()
        off = edge[:, None] * (nodes + 1) / 2
        above_floor = ((np.exp(-decay[:, None] * off**2) - self.floor) * np.sin(off)) @ weights * edge / 2
        return float(1 / (self.floor + np.mean(share * above_floor) / 2))

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        x, y, z = np.moveaxis(directions, -1, 0)
        off = np.arctan2(np.hypot(y, z), x)
        return np.sqrt(self.peak * np.maximum(np.exp(-self._decay(np.arctan2(z, y)) * off**2), self.floor))


@dataclass(frozen=True)
class Tr38901(Pattern):
    """The element of 3GPP TR 38.901, table 7.3-1: 8 dBi, 65° wide, at most 30 dB down."""

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        zenith, azimuth = np.degrees(angles(directions))
        down_db = np.minimum(12 * ((zenith - 90) / 65) ** 2 + 12 * (azimuth / 65) ** 2, 30)
        return 10 ** ((8 - down_db) / 20)


@dataclass(frozen=True)
class Formula(Pattern):
    """A user's function of zenith and azimuth: one amplitude, or the pair along θ̂ and φ̂."""

    function: Callable[..., object]

    def field(self, directions: np.ndarray, jones: Jones) -> np.ndarray:
        zenith, azimuth = angles(directions)
        result = self.function(zenith, azimuth)
        parts = result if isinstance(result, tuple) else (result,)
        values = [finite_array(part, "what the pattern function returns", complex) for part in parts]
        if len(values) not in (1, 2) or any(value.shape not in ((), zenith.shape) for value in values):
            raise InputError("a pattern function must return one value for each direction, or a tuple of two (θ̂, φ̂)")
        field = np.stack([np.broadcast_to(value, zenith.shape) for value in values], axis=-1)
        if len(values) == 2 and jones != (1, 0):
            raise InputError("a pattern function that returns both components takes no polarization: use roll_deg")
        return field if len(values) == 2 else field * np.array(jones)


@lru_cache(maxsize=1)
def _gauss_legendre() -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(48)


@lru_cache(maxsize=256)
def beam(name: str, gain_db: float | None, widths_deg: tuple[float, ...] | None) -> Pattern:
    """An omni or a horn: lossless if given its gain or its widths, and with the loss that they imply if given both."""
    shape = Omni if name == "omni" else Horn
    if widths_deg is None:
        if gain_db is None:
            raise InputError(f"the pattern {name!r} needs gain_db, beamwidth_deg or both")
        widths_deg = (_width_for_gain(name, gain_db),) * 2
    widths = tuple(math.radians(width) for width in widths_deg)
    lossless = shape(widths).directivity()
    if gain_db is None:
        return shape(widths, lossless)
    if gain_db > 10 * math.log10(lossless) + 1:
        message = f"a lossless {name} of that beamwidth has {10 * math.log10(lossless):.1f} dBi, not {gain_db:g}"
        warn(f"{message}: it will radiate more than it is fed")
    return shape(widths, 10 ** (gain_db / 10))


def _width_for_gain(name: str, gain_db: float) -> float:
    def gain_at(width_deg: float) -> float:
        return 10 * math.log10((Omni if name == "omni" else Horn)((math.radians(width_deg),) * 2).directivity())

    narrow, wide = WIDTHS_DEG[name]
    if not gain_at(wide) <= gain_db <= gain_at(narrow):
        raise InputError(
            f"a lossless {name} has from {gain_at(wide):.1f} to {gain_at(narrow):.1f} dBi, not {gain_db:g}: "
            "give beamwidth_deg as well"
        )
    for _ in range(45):
        middle = math.sqrt(narrow * wide)
        narrow, wide = (middle, wide) if gain_at(middle) > gain_db else (narrow, middle)
    return wide
