"""Fresh water and sea water at 20 °C: two Debye relaxations and the ions' conductivity.

The fit is that of Meissner and Wentz, IEEE Trans. Geosci. Remote Sens. 42(9), 2004. Its constants were checked against
public implementations, and not against the paper.
"""

import math
from typing import NamedTuple

import numpy as np

_CELSIUS = 20.0
_GHZ_PER_SIEMENS = 17.9751  # 1/(2π·ε₀), in GHz·m/S


class _Water(NamedTuple):
    salinity: float  # in parts per thousand
    conductivity: float  # S/m


# Lakes and rivers vary widely, and 0.01 S/m is a usual value. It matters only below about 100 MHz.
WATERS = {"fresh_water": _Water(0.0, 0.01), "sea_water": _Water(35.0, 4.791)}


def water_constants(name: str, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ε′ and σ in S/m, at each frequency in Hz."""
    (s, conductivity), t, ghz = WATERS[name], _CELSIUS, frequencies / 1e9
    static = (37088.6 - 82.168 * t) / (421.854 + t) * math.exp(s * (-3.56417e-3 + 4.74868e-6 * s + 1.15574e-5 * t))
    middle = (5.7230 + 2.2379e-2 * t - 7.1237e-4 * t**2) * math.exp(s * (-6.28908e-3 + 1.76032e-4 * s - 9.22144e-5 * t))
    optical = (3.6143 + 2.8841e-2 * t) * (1 + s * (-2.04265e-3 + 1.57883e-4 * t))
    first_ghz = (45 + t) / (5.0478 - 7.0315e-2 * t + 6.0059e-4 * t**2)
    first_ghz *= 1 + s * (2.39357e-3 - 3.13530e-5 * t + 2.52477e-7 * t**2)
    second_ghz = (45 + t) / (0.13652 + 1.4825e-3 * t + 2.4166e-4 * t**2) * (1 + s * (-1.99723e-2 + 1.81176e-4 * t))
    relative = (
        (static - middle) / (1 + 1j * ghz / first_ghz) + (middle - optical) / (1 + 1j * ghz / second_ghz) + optical
    )
    return relative.real, conductivity - relative.imag * ghz / _GHZ_PER_SIEMENS
