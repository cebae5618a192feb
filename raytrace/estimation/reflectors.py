"""Where paths bounced, from their delays and directions.

A path of length L that bounced once did so on the ellipsoid about the two ends. With u the direction at one end and b
the way from there to the other, the point lies (L² − |b|²)/(2·(L − b·u)) along u.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import bounded_coordinates, number, vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError, counted
from raytrace.base.warn import warn
from raytrace.estimation.data import EstimateData, as_estimate, sounder_of
from raytrace.estimation.model.plane_waves import Model
from raytrace.estimation.phase_centres import sounder_model

_ROUNDING = 1e-6  # metres of excess length
_DIRECT_CELLS = 0.5  # an estimate this near the direct ray is that ray
_EARLY_SHARE = 0.1  # of the delays' period: what comes this little before the direct ray has not wrapped round


def locate_reflectors(found: Any, tx: ArrayLike, rx: ArrayLike, *, max_miss_deg: float | None = None) -> np.ndarray:
    """The point at which each path bounced, if it bounced once.

    Directions must be in the scene's axes, and delays free of cables. What the array leaves ambiguous, such as the side
    of a planar one, stays so. A path of several bounces gives a point behind the last of them.

    Args:
        found: an `Estimate`, or one link's `Paths`. It needs directions at one end at least.
        tx: the transmitter's x, y and z in metres.
        rx: the receiver's.
        max_miss_deg: leaves out the paths whose direction at the other end misses their point by more than this,
            which shows several bounces. It needs directions at both ends.

    Returns:
        (N, 3) points in metres. A row is NaN for the direct ray, for a path that is earlier still, and for one that
        is left out.
    """
    paths, tx_position, rx_position = (
        as_estimate(found, "found"),
        checked_position(tx, "tx"),
        checked_position(rx, "rx"),
    )
    if paths.arrival is None and paths.departure is None:
        raise InputError("these paths have no directions, and a delay alone fixes no point: estimate from an array")
    if max_miss_deg is not None and (paths.arrival is None or paths.departure is None):
        raise InputError("max_miss_deg needs departures as well as arrivals: estimate with an array at each end")
    sounder = sounder_of(paths)
    model = None if sounder is None else sounder_model(*sounder)
    length, bounced = _lengths(paths, model, tx_position - rx_position)

    ends = [(rx_position, paths.arrival), (tx_position, paths.departure)]
    from_transmitter = paths.arrival is None or (model is not None and len(model.tx.axes) > len(model.rx.axes))
    (start, outwards), (other_end, other_outwards) = ends[::-1] if from_transmitter else ends
    baseline, points = other_end - start, np.full((len(paths), 3), np.nan)
    along = (length**2 - baseline @ baseline)[bounced] / (2 * (length - outwards @ baseline)[bounced])
    points[bounced] = start + along[:, None] * outwards[bounced]

    if max_miss_deg is not None:
        towards = (points - other_end) / np.linalg.norm(points - other_end, axis=1, keepdims=True)
        if model is not None:
            towards = (model.rx if from_transmitter else model.tx).fold(towards)
        half_chord = np.linalg.norm(towards - other_outwards, axis=1) / 2
        points[half_chord > np.sin(np.radians(number(max_miss_deg, "max_miss_deg", 0, 180)) / 2)] = np.nan
    return points


def checked_position(given: Any, name: str) -> np.ndarray:
    """From x, y and z, or from a radio."""
    position = bounded_coordinates(vectors(getattr(given, "position", given), name), name)
    if position.size != 3:
        raise InputError(f"{name} must be one position, not {position.size // 3}")
    return position.ravel()


def _lengths(paths: EstimateData, model: Model | None, baseline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each path's length, and whether it is longer than the direct ray and distinct from it."""
    distance = float(np.linalg.norm(baseline))
    excess = paths.delay * SPEED_OF_LIGHT - distance
    if model is None:
        direct = np.abs(excess) <= _ROUNDING
    else:
        if model.band.periodic:  # even tones give a delay only within their period
            period = model.band.period * SPEED_OF_LIGHT
            excess = (excess + _EARLY_SHARE * period) % period - _EARLY_SHARE * period
        direct = _cells_from_direct(paths, model, excess, baseline / (distance or 1)) < _DIRECT_CELLS
    allowance = _ROUNDING if model is None else model.band.cell * SPEED_OF_LIGHT
    if (early := excess < -allowance).any():
        warn(
            f"{counted(int(early.sum()), 'path')} arrived up to {-excess.min() / SPEED_OF_LIGHT * 1e9:.3g} ns before "
            "the direct ray could, and cannot be located: check tx and rx, and the zero of the delays"
        )
    return distance + excess, (excess > 0) & ~direct


def _cells_from_direct(paths: EstimateData, model: Model, excess: np.ndarray, towards_tx: np.ndarray) -> np.ndarray:
    squares = (excess / SPEED_OF_LIGHT / model.band.cell) ** 2
    for end, directions, direct in ((model.rx, paths.arrival, towards_tx), (model.tx, paths.departure, -towards_tx)):
        if directions is not None and direct.any():
            squares += end.cells_apart(directions, direct) ** 2
    return np.sqrt(squares)


def mirrored(paths: EstimateData) -> EstimateData | None:
    """The same paths on the other side of each planar array, or None if there is no such array."""
    sounder = sounder_of(paths)
    if sounder is None:
        return None
    model, turned = sounder_model(*sounder), {}
    for name, end in (("arrival", model.rx), ("departure", model.tx)):
        if len(end.axes) == 2:
            directions = getattr(paths, name)
            turned[name] = directions - 2 * np.outer(directions @ end.side, end.side)
    return replace(paths, **turned) if turned else None
