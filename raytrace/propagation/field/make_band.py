"""The constants of the materials and the air, at each frequency of a band."""

import math
from collections.abc import Sequence

import numpy as np

from materials.gases import attenuation
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.media.material import Material
from raytrace.media.table import material_table
from raytrace.propagation.field.band import Band


def make_band(
    materials: Sequence[Material], frequencies: np.ndarray, gases: bool, carrier: float | None = None
) -> Band:
    absorption = attenuation(frequencies) * (math.log(10) / 20) if gases else np.zeros(len(frequencies))
    return Band(2 * math.pi / SPEED_OF_LIGHT * frequencies, material_table(materials, frequencies, carrier), absorption)
