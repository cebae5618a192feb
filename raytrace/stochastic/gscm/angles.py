"""The clusters' directions, placed so that each link has the angular spread that was drawn for it.

A link's clusters open out from the straight line like a fan. If that is not wide enough, they move on to the places
that spread their power most evenly round the circle, or from pole to pole. A spread beyond that cannot be met.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from raytrace.analysis.spreads import rms_angular_spread

_FAN_WIDTH = 1.6  # the normal deviates at which the open fan has most of its reach
_OVERTAKING = 0.03  # the normal deviates over which two clusters change places
_HALVINGS = 8


def azimuths(deviates: np.ndarray, power: np.ndarray, straight: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """(links, components) in radians. The first component is the direct ray, with a deviate of 0 and any power."""
    fan, even = np.pi * np.tanh(deviates / _FAN_WIDTH), 2 * np.pi * _even_places(deviates, power)
    return straight[:, None] + _opened(fan, even, spread, lambda offsets: rms_angular_spread(offsets, power))


def elevations(
    deviates: np.ndarray, power: np.ndarray, straight: np.ndarray, spread: np.ndarray, steepest: float
) -> np.ndarray:
    """As `azimuths`. No cluster is steeper than `steepest`, unless the straight line is."""
    up, down = (steepest - straight).clip(min=0)[:, None], (steepest + straight).clip(min=0)[:, None]
    reach = np.where(deviates > 0, up, down)
    fan = reach * np.tanh(deviates / _FAN_WIDTH)
    even = reach * np.clip(2 * _even_places(deviates, power), -1, 1)

    def spread_of(offsets: np.ndarray) -> np.ndarray:
        mean = np.sum(power * offsets, axis=1, keepdims=True)
        return np.sqrt(np.sum(power * (offsets - mean) ** 2, axis=1))

    return straight[:, None] + _opened(fan, even, spread, spread_of)


def _even_places(deviates: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The share of the power that lies between each component and the straight line, with its sign."""
    is_before = expit(((deviates[:, :, None] - deviates[:, None, :]) / _OVERTAKING).astype(np.float32))
    before = np.einsum("lij,lj->li", is_before, power)
    return before - before[:, :1]


def _opened(
    fan: np.ndarray, even: np.ndarray, wanted: np.ndarray, spread_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The offsets that have the wanted spread: the fan opens from stage 0 to 1, and is even at stage 2."""

    def offsets(stage: np.ndarray) -> np.ndarray:
        return fan * stage.clip(max=1)[:, None] + (even - fan) * (stage - 1).clip(min=0)[:, None]

    low, high = np.zeros(len(fan)), np.full(len(fan), 2.0)
    at_low, at_high = np.zeros(len(fan)), spread_of(even)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        at_middle = spread_of(offsets(middle))
        is_enough = at_middle >= wanted
        low, at_low = np.where(is_enough, low, middle), np.where(is_enough, at_low, at_middle)
        high, at_high = np.where(is_enough, middle, high), np.where(is_enough, at_middle, at_high)
    part = np.clip((wanted - at_low) / np.maximum(at_high - at_low, 1e-300 + 1e-9 * wanted), 0, 1)
    return offsets(low + part * (high - low))
