"""A material at one frequency, as the record that compiled code reads."""

from typing import Any

import numpy as np

MOST_LAYERS = 12
LOBES = ("lambertian", "directive", "backscatter", "reciprocal")
LAMBERTIAN, DIRECTIVE, BACKSCATTER, RECIPROCAL = range(len(LOBES))
REFERENCES = ("reflected", "incident")  # the field of which S is a share

MEDIUM = np.dtype(
    [
        ("permittivity", "c16", MOST_LAYERS),  # from the front
        ("thickness", "f8", MOST_LAYERS),  # infinite for a half-space
        ("roughness", "f8"),  # S
        ("specular", "f8"),  # the mirror ray's factor: √(1 − S²), or 1 if S is of the incident field
        ("cross_polar", "f8"),  # share of the scattered power
        ("exponent", "f8"),
        ("back_exponent", "f8"),
        ("forward_share", "f8"),
        ("layer_count", "i4"),
        ("lobe", "i2"),
        ("penetrable", "?"),
        ("of_incident", "?"),  # whether S is a share of the incident field, and not of the reflected one
    ],
    align=True,
)

Medium = Any  # one row of a MEDIUM array
