"""The foliage and the rain along stored paths. Paths that meet neither have none of these arrays."""

from typing import Any

import numpy as np

from materials.foliage import FoliageLaw
from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays
from raytrace.propagation.attenuation.exposure import Exposure

_BY_PATH = ("foliage_depths", "rain_lengths", "level_shares")


def exposure_arrays(exposure: Exposure | None) -> dict[str, Any]:
    """`foliage_laws` is (laws, 2), with NaN for a value that follows the frequency."""
    if exposure is None:
        return {}
    return exposure._asdict() | {"foliage_laws": np.array(exposure.foliage_laws, float).reshape(-1, 2)}


def exposure_from(arrays: Arrays, path_count: int) -> Exposure | None:
    if not any(name in arrays for name in Exposure._fields):
        return None
    laws, rain_mm_h = arrays.checked("foliage_laws", "f", None, 2), float(arrays.checked("rain_mm_h", "f"))
    widths = (len(laws), 2, 2) if rain_mm_h else (len(laws), 0, 0)
    depths, lengths, shares = (
        arrays.checked(name, "f", path_count, width) for name, width in zip(_BY_PATH, widths, strict=True)
    )
    amounts = (depths, lengths, shares, np.array(rain_mm_h), laws[~np.isnan(laws)])
    if (
        not all(((each >= 0) & (each < np.inf)).all() for each in amounts)
        or not laws[:, 1].all()
        or (shares > 1.001).any()
    ):
        raise InputError(f"{arrays.path}: is damaged: its foliage or its rain holds an impossible number")
    listed = tuple(FoliageLaw(*(None if np.isnan(value) else value for value in law)) for law in laws.tolist())
    return Exposure(listed, depths, rain_mm_h, lengths, shares)
