"""Foliage: volumes that weaken the paths through them, and neither reflect nor block."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from materials.foliage import FoliageLaw
from raytrace.base.checks import boolean, coordinate, coordinates, number, size
from raytrace.base.errors import InputError
from raytrace.scene.part import Part

MOST_POINTS = 100_000


class Stand(NamedTuple):
    """One volume of foliage, whether a part or a map's feature gave it."""

    outline: Any  # a valid shapely polygon or multipolygon, in the scene's metres
    bottom: float
    top: float
    on_ground: bool  # whether those two count from the ground under each point, and not from z = 0
    law: FoliageLaw


@dataclass(frozen=True, eq=False)
class Foliage(Part):
    """A wood, a hedge or a crown. A path loses by its whole depth in foliage, as ITU-R P.833 has it.

    Args:
        points: three or more [x, y] round its outline, in metres.
        height: how far it rises from `bottom`, in metres.
        name: what messages call it.
        bottom: the z of its underside, in metres.
        loss_db_per_m: the loss per metre near its edge. By default it follows the frequency.
        max_loss_db: the most that any depth loses, in dB. By default it follows the frequency.
        on_ground: whether `bottom` counts from the terrain, whose slopes the foliage then follows.
    """

    points: ArrayLike
    height: float
    _: KW_ONLY
    bottom: float = 0.0
    loss_db_per_m: float | None = None
    max_loss_db: float | None = None
    on_ground: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            points=coordinates(self.points, "points", "a list of [x, y]", None, 2),
            height=size(self.height, "height"),
            bottom=coordinate(self.bottom, "bottom"),
            on_ground=boolean(self.on_ground, "on_ground"),
            **checked_law(self.loss_db_per_m, self.max_loss_db)._asdict(),
        )
        _outline(np.asarray(self.points))


def checked_law(loss_db_per_m: Any, max_loss_db: Any) -> FoliageLaw:
    return FoliageLaw(
        None if loss_db_per_m is None else number(loss_db_per_m, "loss_db_per_m", 0, 1e4),
        None if max_loss_db is None else number(max_loss_db, "max_loss_db", 1e-6, 1e12),
    )


def stand_of(foliage: Foliage) -> Stand:
    law, top = FoliageLaw(foliage.loss_db_per_m, foliage.max_loss_db), foliage.bottom + foliage.height
    return Stand(_outline(np.asarray(foliage.points)), foliage.bottom, top, foliage.on_ground, law)


def _outline(points: np.ndarray) -> Any:
    import shapely

    if not 3 <= len(points) <= MOST_POINTS:
        raise InputError(f"points must hold from 3 to {MOST_POINTS:,} corners of an outline, not {len(points):,}")
    outline = shapely.Polygon(points)
    if not outline.is_valid or outline.area == 0:
        raise InputError("points must go once round an area, but the outline crosses itself or is a line")
    return outline
