"""Attenuation by rain: Recommendation ITU-R P.838-3.

    γ = k·R^α dB/km, for a rain rate R in mm/h

k and α are fitted over the frequency for horizontal and for vertical polarisation, and a ray's elevation mixes the two.
"""

from typing import NamedTuple

import numpy as np

_LOWEST = 1e9  # Hz, where the fits start


class _Fit(NamedTuple):
    """A line plus Gaussians, in the logarithm of the frequency in GHz."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    intercept: float

    def at(self, log_ghz: np.ndarray) -> np.ndarray:
        gaussians = np.exp(-(((log_ghz[..., None] - np.array(self.centres)) / np.array(self.widths)) ** 2))
        return gaussians @ np.array(self.heights) + self.slope * log_ghz + self.intercept


# Tables 1 to 4 of the Recommendation.
_LOG_K_HORIZONTAL = _Fit(
    (-5.33980, -0.35351, -0.23789, -0.94158),
    (-0.10008, 1.26970, 0.86036, 0.64552),
    (1.13098, 0.45400, 0.15354, 0.16817),
    -0.18961,
    0.71147,
)
_LOG_K_VERTICAL = _Fit(
    (-3.80595, -3.44965, -0.39902, 0.50167),
    (0.56934, -0.22911, 0.73042, 1.07319),
    (0.81061, 0.51059, 0.11899, 0.27195),
    -0.16398,
    0.63297,
)
_ALPHA_HORIZONTAL = _Fit(
    (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    (1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    0.67849,
    -1.95537,
)
_ALPHA_VERTICAL = _Fit(
    (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    (2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    -0.053739,
    0.83433,
)


def rain_attenuation(rain_mm_h: float, frequencies: np.ndarray, level_share: np.ndarray) -> np.ndarray:
    """dB per metre as (ray, frequency, 2), vertical and then horizontal. `level_share` is each ray's cos²(elevation).

    Below 1 GHz, where it is slight, it falls as the square of the frequency.
    """
    log_ghz = np.log10(np.maximum(frequencies, _LOWEST) / 1e9)[:, None]
    k_horizontal, k_vertical = 10 ** _LOG_K_HORIZONTAL.at(log_ghz), 10 ** _LOG_K_VERTICAL.at(log_ghz)
    horizontal_share = (1 + level_share[:, None, None] * np.array([-1.0, 1.0])) / 2
    horizontal, vertical = k_horizontal * horizontal_share, k_vertical * (1 - horizontal_share)
    k = horizontal + vertical
    alpha = (horizontal * _ALPHA_HORIZONTAL.at(log_ghz) + vertical * _ALPHA_VERTICAL.at(log_ghz)) / k
    return k * rain_mm_h**alpha * np.minimum(frequencies[:, None] / _LOWEST, 1) ** 2 / 1000
