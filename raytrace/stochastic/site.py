"""Where the links of a fit lay."""

from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import coordinates, keyed_table
from raytrace.base.errors import InputError

_SAMPLES = 1000
_STRIDES = np.sqrt([2, 3, 5, 7, 11, 13])  # their multiples fill a box more evenly than random points do


class Site(NamedTuple):
    """The boxes round the two ends, each as its lowest and its highest corner."""

    tx: np.ndarray
    rx: np.ndarray

    def sample(self) -> np.ndarray:
        """The ends of links all over it."""
        low, high = np.hstack(self)
        return low + (high - low) * (np.outer(np.arange(_SAMPLES), _STRIDES) % 1)


def site_round(ends: np.ndarray) -> Site:
    return Site(*np.hsplit(np.array([ends.min(axis=0), ends.max(axis=0)]), 2))


def site_from(table: Any) -> Site:
    given = keyed_table(table, Site._fields)
    if len(given) < len(Site._fields):
        raise InputError("needs both tx and rx")
    return Site(*(coordinates(given[name], name, "two corners, each [x, y, z]", 2, 3) for name in Site._fields))
