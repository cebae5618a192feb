"""A material at one frequency, as the record that compiled code reads."""

from typing import Any

import numpy as np

MOST_LAYERS = 12
LOBES = ("lambertian", "directive", "backscatter", "reciprocal")
LAMBERTIAN, DIRECTIVE, BACKSCATTER, RECIPROCAL = range(len(LOBES))

MEDIUM = np.dtype(
    [
        ("permittivity", "c16", MOST_LAYERS),  # from the front
        ("thickness", "f8", MOST_LAYERS),  # infinite for a half-space
        ("roughness", "f8"),  # S
        ("specular", "f8"),  # √(1 − S²)
        ("cross_polar", "f8"),  # share of the scattered power
        ("exponent", "f8"),
        ("back_exponent", "f8"),
        ("forward_share", "f8"),
        ("layer_count", "i4"),
        ("lobe", "i2"),
        ("penetrable", "?"),
    ],
    align=True,
)

Medium = Any  # one row of a MEDIUM array
