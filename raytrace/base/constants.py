"""What every layer shares. Kernels import this file, so an edit to it recompiles them."""

import os

SPEED_OF_LIGHT = 299_792_458.0  # m/s
MOST_REFLECTIONS = 30  # of one path: the search's buffers are sized by it

FilePath = str | os.PathLike[str]
