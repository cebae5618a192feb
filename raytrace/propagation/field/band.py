"""What the field depends on, beside a path's geometry. Kernels import it, so `make_band` is kept apart."""

from typing import NamedTuple

import numpy as np


class Band(NamedTuple):
    wavenumbers: np.ndarray  # (F,)
    media: np.ndarray  # (F, material)
    absorption: np.ndarray  # (F,) of the air, in nepers per metre
