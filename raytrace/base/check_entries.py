"""The entries that describe a material, in a call or in a scene file."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from raytrace.base.errors import InputError, suggestion


def given_fields(value: object) -> dict[str, Any]:
    return {key: entry for key, entry in vars(value).items() if entry is not None}


def bounded(what: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most:  # type: ignore[operator]
        raise InputError(f"{what} must be a real number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def known_keys(table: Any, keys: Sequence[str]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of {', '.join(keys)}, not {table!r}")
    for key in table:
        if key not in keys:
            raise InputError(f"unknown key {key!r}: {suggestion(str(key), keys)}")
    return dict(table)
