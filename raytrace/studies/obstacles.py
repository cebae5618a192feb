"""The obstacles of a profile. Each reaches down without end, and conducts perfectly unless it is given a material."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import FARTHEST, finite_array
from raytrace.base.errors import InputError
from raytrace.media.material import Material, find_material

MOST_POINTS = 10_000


def metres(value: Any, name: str, least: float = -FARTHEST) -> np.ndarray:
    if type(value) in (int, float) and least <= value <= FARTHEST:
        return np.array(float(value))
    if value is None:
        raise InputError(f"{name} must be a number, not None")
    array = finite_array(value, name)
    for wrong in array[(array < least) | (array > FARTHEST)][:1]:
        raise InputError(f"{name} must be from {least:g} to {FARTHEST:g} m, not {wrong:g}")
    return array


class Obstacle:
    material: str | Material

    def __post_init__(self) -> None:
        if self.material != "pec":
            find_material(self.material)
        for name, value in dimensions_of(self).items():
            array = metres(value, f"{type(self).__name__}'s {name}", -FARTHEST if name in ("x", "top") else 0)
            vars(self)[name] = array.copy() if array.ndim else float(array)


def dimensions_of(obstacle: Any) -> dict[str, Any]:
    """An obstacle's fields that broadcast, by name: its place and its sizes in metres. An Outline has none."""
    names = [field.name for field in fields(obstacle) if field.name not in ("material", "points")]
    return {name: getattr(obstacle, name) for name in names}


@dataclass(frozen=True)
class KnifeEdge(Obstacle):
    """A thin screen, for `profile_loss`. Its numbers may be arrays, which broadcast.

    Args:
        x: its place along the profile, in metres.
        top: the height of its edge, in metres.
        material: a name or an rt.Material. "pec" conducts perfectly.
    """

    x: ArrayLike
    top: ArrayLike
    material: str | Material = "pec"


@dataclass(frozen=True)
class Plateau(Obstacle):
    """A block with a level top, for `profile_loss`. Its numbers may be arrays, which broadcast.

    Args:
        x: the place of its front along the profile, in metres.
        top: the height of its top, in metres.
        width: from its front to its back, in metres.
        material: a name or an rt.Material. "pec" conducts perfectly.
    """

    x: ArrayLike
    top: ArrayLike
    width: ArrayLike
    material: str | Material = "pec"


@dataclass(frozen=True)
class RoundTop(Obstacle):
    """A half cylinder on upright sides, for `profile_loss`. Its numbers may be arrays, which broadcast.

    Args:
        x: the place of its crest along the profile, in metres.
        top: the height of its crest, in metres.
        radius: in metres.
        material: a name or an rt.Material. "pec" conducts perfectly.
    """

    x: ArrayLike
    top: ArrayLike
    radius: ArrayLike
    material: str | Material = "pec"


@dataclass(frozen=True)
class Outline(Obstacle):
    """Terrain or a roof of straight slopes, for `profile_loss`.

    Args:
        points: (N, 2), each (x, z) in metres, in the order of x. Two at one x make a wall.
        material: a name or an rt.Material. "pec" conducts perfectly.
    """

    points: ArrayLike
    material: str | Material = "pec"

    def __post_init__(self) -> None:
        super().__post_init__()
        points = metres(self.points, "Outline's points")
        if points.ndim != 2 or points.shape[1] != 2 or not 2 <= len(points) <= MOST_POINTS:
            raise InputError(f"an Outline needs 2 to {MOST_POINTS:,} points (x, z), but the shape is {points.shape}")
        for back in np.flatnonzero(np.diff(points[:, 0]) < 0)[:1]:
            here, before = points[back + 1, 0], points[back, 0]
            raise InputError(f"an Outline's x must not decrease, but point {back + 1} has {here:g} after {before:g}")
        vars(self)["points"] = points.copy()
