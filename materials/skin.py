"""Dry human skin: two Cole–Cole relaxations and the ions' conductivity.

The fit is that of Gabriel, Lau and Gabriel, Phys. Med. Biol. 41, 1996, part III. It rests on measurements up to 20 GHz,
and is in common use up to 100 GHz. Its constants were not checked against the paper itself.
"""

import numpy as np

HIGHEST_GHZ = 100

_OPTICAL = 4.0
_CONDUCTIVITY = 0.0002  # S/m
# The step in permittivity, the time in seconds and the broadening of each.
_RELAXATIONS = ((32.0, 7.234e-12, 0.0), (1100.0, 32.481e-9, 0.2))
_HERTZ_PER_SIEMENS = 17.9751e9  # 1/(2π·ε₀)


def skin_constants(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ε′ and σ in S/m, at each frequency in Hz."""
    relative = np.full(frequencies.shape, _OPTICAL, complex)
    for step, time, broadening in _RELAXATIONS:
        relative += step / (1 + (2j * np.pi * frequencies * time) ** (1 - broadening))
    return relative.real, _CONDUCTIVITY - relative.imag * frequencies / _HERTZ_PER_SIEMENS
