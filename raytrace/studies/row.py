"""The loss behind a row of like obstacles, evenly spaced."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from diffraction.utd_po import cylinder_row, knife_row, plateau_row
from diffraction.wave.profile import OBSTACLE, PERFECT
from materials.layer_stack import reflection
from raytrace.base.checks import choice, finite_array
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.media.material import Material
from raytrace.studies.obstacles import metres
from raytrace.studies.profile import METHODS, Solver, common_shape, decibels, hertz_of, is_hard

SHAPES = ("knife", "plateau", "cylinder")
ROW_METHODS = (*METHODS, "utd-po")
MOST_OBSTACLES = 1000
_SHORTEST = 1e-9


def row_layout(
    shape: str, count: float, distance: float, period: float, size: float, medium: int = PERFECT
) -> tuple[np.ndarray, float]:
    """The obstacles, with their tops at z = 0 and the source at x = 0, and the receiver's x."""
    pieces = np.zeros(int(count), OBSTACLE)
    pieces["radius"], pieces["medium"] = size * (shape == "cylinder"), medium
    places = distance + size * (shape == "cylinder") + period * np.arange(int(count) + 1)
    pieces["front_x"], pieces["back_x"] = places[:-1], places[:-1] + size * (shape == "plateau")
    return pieces, places[-1]


def _utd_po(shape: str, row: tuple[Any, ...], solver: Solver, medium: int) -> complex:
    count, distance, period, size, height, frequency, hard = row
    k = 2 * math.pi * frequency / SPEED_OF_LIGHT

    def faces(sine: float) -> complex:
        return 2 * hard - 1 if medium == PERFECT else reflection(solver.media(frequency)[medium], True, sine, k)[hard]

    if shape == "cylinder":
        return cylinder_row(int(count), distance, period, size, height, k, hard)
    if shape == "plateau":
        return plateau_row(int(count), distance, period, size, height, k, faces)
    return knife_row(int(count), distance, period, height, k, faces)


def _check_row(shape: str, given: dict[str, np.ndarray], method: str, lossy: bool) -> None:
    count, period, size = given["count"], given["period"], given["size"]
    for wrong in count[(count != np.round(count)) | (count < 1) | (count > MOST_OBSTACLES)][:1]:
        raise InputError(f"count must be a whole number from 1 to {MOST_OBSTACLES:,}, not {wrong:g}")
    crowded = size > period - _SHORTEST / 2 if shape == "plateau" else 2 * size > period
    for one, step in zip(size[crowded], period[crowded], strict=True):
        what = f"plateaus of width {one:g}" if shape == "plateau" else f"cylinders of radius {one:g}"
        raise InputError(f"{what} m leave no gap at a period of {step:g} m, which runs from front to front")
    if method == "utd-po" and shape == "plateau" and ((count > 1) & (given["source_height"] < 0)).any():
        raise InputError("UTD-PO does not cover several plateaus lit from below their tops: use the method 'wave'")
    if method == "utd-po" and shape == "cylinder" and lossy:
        raise InputError("UTD-PO covers only cylinders that conduct perfectly: use the method 'wave'")


def row_loss(
    shape: str,
    count: ArrayLike,
    distance: ArrayLike,
    period: ArrayLike,
    size: ArrayLike,
    source_height: ArrayLike,
    frequency: ArrayLike | str,
    polarization: ArrayLike,
    method: str = "wave",
    *,
    material: str | Material = "pec",
) -> np.ndarray:
    """A point source's loss behind a row of like obstacles. Numbers broadcast.

    The receiver is level with the tops, where one more obstacle would have its edge, front corner or crest.

    Args:
        shape: "knife", "plateau" or "cylinder".
        count: how many obstacles there are.
        distance: from the source to the first obstacle's front, in metres.
        period: from front to front, in metres.
        size: a plateau's width or a cylinder's radius, in metres. A knife edge has none.
        source_height: above the tops, in metres.
        frequency: in hertz, or text such as "3.5GHz".
        polarization: "soft" or "horizontal" has the electric field along the edges; "hard" or "vertical", across them.
        method: "wave" or "utd-po"; or a knife-edge construction of `profile_loss`.
        material: a name or an rt.Material. "pec" conducts perfectly.

    Returns:
        The loss over that of free space in dB, in the shape to which the numbers broadcast.
    """
    shape, method = choice(shape, "shape", SHAPES), choice(method, "method", ROW_METHODS)
    given = {
        "count": finite_array(count, "count"),
        "distance": metres(distance, "distance", _SHORTEST),
        "period": metres(period, "period", _SHORTEST),
        "size": np.zeros(np.shape(size)) if shape == "knife" else metres(size, f"a {shape}'s size", _SHORTEST),
        "source_height": metres(source_height, "source_height"),
        "frequency": hertz_of(frequency),
        "polarization": is_hard(polarization),
    }
    losses = np.empty(common_shape({name: value.shape for name, value in given.items()}))
    solver = Solver(method, [material], given["frequency"])
    medium = solver.medium(material)
    given = {name: np.broadcast_to(value, losses.shape) for name, value in given.items()}
    _check_row(shape, given, method, medium != PERFECT)
    for at in np.ndindex(losses.shape):
        row = tuple(value[at].item() for value in given.values())
        if method == "utd-po":
            losses[at] = decibels(_utd_po(shape, row, solver, medium))
        else:
            pieces, end = row_layout(shape, row[0], row[1], row[2], row[3], medium)
            losses[at] = solver.loss(pieces, np.array([0, row[4]]), np.array([end, 0]), row[5], bool(row[6]))
    return losses[()]
