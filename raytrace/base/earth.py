"""The Earth's curvature. Refraction is allowed for by an Earth that is larger by the *earth factor*."""

import math
from fractions import Fraction
from typing import Any

from raytrace.base.checks import number
from raytrace.base.errors import InputError, shown

EARTH_RADIUS = 6_371_000.0
_LEAST_FACTOR = 0.1


def checked_earth_factor(value: Any, name: str = "earth_factor") -> float:
    """From a number, which is infinite for a flat Earth, or from text such as "4/3" or "inf"."""
    if isinstance(value, str):
        word = value.strip().lower()
        try:
            value = float(Fraction(word.replace(" ", ""))) if "/" in word else float(word)
        except (ValueError, ArithmeticError):
            raise InputError(f"{name} must be a number, a fraction such as 4/3, or inf, not {shown(value)}") from None
    return math.inf if isinstance(value, float) and value == math.inf else number(value, name, _LEAST_FACTOR)


def curvature_of(earth_factor: float) -> float:
    """Per metre. The ground rises above a chord of length d by curvature·x·(d − x)/2."""
    return 1 / (earth_factor * EARTH_RADIUS)
