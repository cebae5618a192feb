"""The materials of Recommendation ITU-R P.2040-4, Table 3: ε′ = a·f^b and σ = c·f^d S/m, with f in GHz."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from materials.row_blending import Span, distances_to, row_weights
from materials.skin import HIGHEST_GHZ, skin_constants
from materials.water import WATERS, water_constants

VACUUM_PERMITTIVITY = 8.8541878128e-12
# So large that Fresnel's formulas give −1 and +1 to the last bit, yet far from overflow.
PERFECT_CONDUCTIVITY = 1e60


class Band(NamedTuple):
    lowest_ghz: float
    highest_ghz: float
    a: float
    b: float
    c: float
    d: float


# Where the bands of a material overlap, the first one listed serves.
LIBRARY: dict[str, tuple[Band, ...]] = {
    "air": (Band(0, inf, 1, 0, 0, 0),),
    "pec": (Band(0, inf, 1, 0, PERFECT_CONDUCTIVITY, 0),),
    "metal": (Band(1, 100, 1, 0, 1e7, 0),),
    "concrete": (Band(1, 100, 5.24, 0, 0.0462, 0.7822), Band(110, 330, 5.17, 0, 0.0145, 1.09)),
    "brick": (Band(1, 40, 3.91, 0, 0.0238, 0.16), Band(110, 330, 4.15, 0, 0.0006, 1.5712)),
    "plasterboard": (
        Band(1, 100, 2.73, 0, 0.0085, 0.9395),
        Band(110, 330, 2.56, 0, 0.0001, 1.7799),
        Band(100, 400, 2.65, 0, 0.0002, 1.598),
    ),
    "wood": (
        Band(0.001, 100, 1.99, 0, 0.0047, 1.0718),
        Band(110, 330, 1.82, 0, 0.004, 1.0761),
        Band(100, 400, 2.1183, 0, 0.0055, 1.1113),
    ),
    "glass": (
        Band(0.1, 100, 6.31, 0, 0.0036, 1.3394),
        Band(220, 450, 5.79, 0, 0.0004, 1.658),
        Band(100, 400, 6.5767, 0, 0.0012, 1.4697),
    ),
    "clear_acrylic": (Band(110, 330, 2.58, 0, 0.0001, 1.6524),),
    "ceiling_board": (
        Band(1, 100, 1.48, 0, 0.0011, 1.075),
        Band(220, 450, 1.52, 0, 0.0029, 1.029),
        Band(100, 400, 1.2567, 0, 0.00013, 1.454),
    ),
    "chipboard": (Band(1, 100, 2.58, 0, 0.0217, 0.78), Band(100, 200, 2.16, 0, 0.0023, 1.359)),
    "plywood": (
        Band(1, 40, 2.71, 0, 0.33, 0),
        Band(110, 330, 1.94, 0, 0.0067, 0.9982),
        Band(100, 400, 2.17, 0, 0.0063, 1.045),
    ),
    "marble": (
        Band(1, 60, 7.074, 0, 0.0055, 0.9262),
        Band(110, 330, 7.94, 0, 0.0001, 1.733),
        Band(100, 400, 8.62, 0, 0.0027, 1.15),
    ),
    "floorboard": (
        Band(50, 100, 3.66, 0, 0.0044, 1.3515),
        Band(220, 300, 5.27, 0, 2.22e-17, 7.3413),
        Band(300, 400, 5.27, 0, 0.0003, 2.0298),
        Band(400, 450, 5.27, 0, 49.8726, 0),
        Band(100, 400, 3.1575, 0, 0.001675, 1.32775),
    ),
    "vinyl_tile": (Band(1, 40, 3.62, 0, 0.0051, 0.8422),),
    "carpet_tile": (Band(1, 40, 2.08, 0, 0.0009, 0.82),),
    "asphalt_concrete": (Band(1, 40, 4.83, 0, 0.0108, 1.3969),),
    "very_dry_ground": (Band(1, 10, 3, 0, 0.00015, 2.52),),
    "medium_dry_ground": (Band(1, 10, 15, -0.1, 0.035, 1.63),),
    "wet_ground": (Band(1, 10, 30, -0.4, 0.15, 1.3),),
    # These are no part of the Recommendation, and follow no power law.
    **dict.fromkeys(WATERS, (Band(0, 400, nan, nan, nan, nan),)),
    "skin": (Band(0, HIGHEST_GHZ, nan, nan, nan, nan),),
}


def _spans_ghz(name: str) -> list[Span]:
    return [(band.lowest_ghz, band.highest_ghz) for band in LIBRARY[name]]


def outside_bands(name: str, frequencies: np.ndarray) -> np.ndarray:
    return distances_to(_spans_ghz(name), frequencies / 1e9).min(axis=0) > 0


def constants(name: str, frequencies: np.ndarray, carrier: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """ε′ and σ at each frequency in Hz. `row_blending` says from which bands, and what a `carrier` does."""
    if name == "skin":
        return skin_constants(frequencies)
    if name in WATERS:
        return water_constants(name, frequencies)
    ghz, permittivity, conductivity = frequencies / 1e9, 0.0, 0.0
    weights = row_weights(_spans_ghz(name), ghz, None if carrier is None else carrier / 1e9)
    for weight, (_, _, a, b, c, d) in zip(weights, LIBRARY[name], strict=True):
        permittivity = permittivity + weight * a * ghz**b
        conductivity = conductivity + weight * c * ghz**d
    return np.maximum(permittivity, 1), np.asarray(conductivity)


def complex_permittivity(
    permittivity: float | np.ndarray, conductivity: float | np.ndarray, frequencies: np.ndarray
) -> np.ndarray:
    return permittivity - 1j * conductivity / (2 * np.pi * frequencies * VACUUM_PERMITTIVITY)
