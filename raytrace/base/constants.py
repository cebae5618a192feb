"""What every layer shares. Kernels import this file, so an edit to it recompiles them."""

import os

SPEED_OF_LIGHT = 299_792_458.0  # m/s

FilePath = str | os.PathLike[str]
