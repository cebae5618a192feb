"""What the field depends on, beside a path's geometry."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from materials.gases import attenuation
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.media.material import Material
from raytrace.media.table import material_table


class Band(NamedTuple):
    wavenumbers: np.ndarray  # (F,)
    media: np.ndarray  # (F, material)
    absorption: np.ndarray  # (F,) of the air, in nepers per metre


def make_band(materials: Sequence[Material], frequencies: np.ndarray, gases: bool) -> Band:
    absorption = attenuation(frequencies) * (math.log(10) / 20) if gases else np.zeros(len(frequencies))
    return Band(2 * math.pi / SPEED_OF_LIGHT * frequencies, material_table(materials, frequencies), absorption)
