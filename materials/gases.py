"""Absorption by oxygen and water vapour: the line-by-line sum of Recommendation ITU-R P.676-13, Annex 1.

The air is the Recommendation's standard one: 1013.25 hPa of dry air, 15 °C, and 7.5 g/m³ of water vapour.
"""

import numpy as np
from numpy.typing import ArrayLike

from materials.gas_lines import OXYGEN, WATER_VAPOUR

_KELVIN = 288.15
_DRY = 1013.25  # p, in hPa
_VAPOUR = 7.5 * _KELVIN / 216.7  # e, in hPa
_THETA = 300 / _KELVIN


def attenuation(frequencies: ArrayLike) -> np.ndarray:
    """dB per metre at each frequency in Hz, in the shape given."""
    ghz = np.asarray(frequencies, float) / 1e9
    return 0.1820e-3 * ghz * (_oxygen(ghz) + _dry_continuum(ghz) + _water_vapour(ghz))


def _oxygen(ghz: np.ndarray) -> np.ndarray:
    centre, a1, a2, a3, a4, a5, a6 = np.transpose(OXYGEN)
    strength = a1 * 1e-7 * _DRY * _THETA**3 * np.exp(a2 * (1 - _THETA))
    width = a3 * 1e-4 * (_DRY * _THETA ** (0.8 - a4) + 1.1 * _VAPOUR * _THETA)
    interference = (a5 + a6 * _THETA) * 1e-4 * (_DRY + _VAPOUR) * _THETA**0.8
    return _sum_of_lines(ghz, centre, strength, np.sqrt(width**2 + 2.25e-6), interference)


def _water_vapour(ghz: np.ndarray) -> np.ndarray:
    centre, b1, b2, b3, b4, b5, b6 = np.transpose(WATER_VAPOUR)
    strength = b1 * 0.1 * _VAPOUR * _THETA**3.5 * np.exp(b2 * (1 - _THETA))
    width = b3 * 1e-4 * (_DRY * _THETA**b4 + b5 * _VAPOUR * _THETA**b6)
    with_doppler = 0.535 * width + np.sqrt(0.217 * width**2 + 2.1316e-12 * centre**2 / _THETA)
    return _sum_of_lines(ghz, centre, strength, with_doppler, np.zeros_like(centre))


def _dry_continuum(ghz: np.ndarray) -> np.ndarray:
    width = 5.6e-4 * (_DRY + _VAPOUR) * _THETA**0.8
    debye = 6.14e-5 / (width * (1 + (ghz / width) ** 2))
    nitrogen = 1.4e-12 * _DRY * _THETA**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return ghz * _DRY * _THETA**2 * (debye + nitrogen)


def _sum_of_lines(
    ghz: np.ndarray, centres: np.ndarray, strengths: np.ndarray, widths: np.ndarray, interferences: np.ndarray
) -> np.ndarray:
    total = np.zeros_like(ghz)
    for centre, strength, width, interference in zip(centres, strengths, widths, interferences, strict=True):
        for offset in (centre - ghz, centre + ghz):
            total += strength / centre * (width - interference * offset) / (offset**2 + width**2)
    return ghz * total
