"""People and vehicles: upright screens that shadow paths, and make none of their own."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import choice, coordinate, coordinates, item_list, number, point, size, text, whole_number
from raytrace.base.errors import InputError, shown
from raytrace.scene.course import checked_course
from raytrace.scene.part import AT_REST, Entry

MODELS = ("fresnel", "metis")
MOST_BLOCKERS = 10_000
_WAYPOINTS_IN_A_CROWD = 24


@dataclass(frozen=True)
class Blocker(Entry):
    """An opaque upright rectangle that turns to face each ray. It shadows paths, with no new search.

    Args:
        position: [x, y, z] of the middle of its foot at time 0, in metres.
        width: in metres. 0.3 is a person, and 4.8 a car from the side.
        height: in metres. 1.7 is a person, and 1.4 a car.
        velocity: [x, y, z] in m/s.
        model: "fresnel" for the field behind a screen, with its phase; or "metis" for the loss of 3GPP TR 38.901.
        name: what pictures call it.
        waypoints: a list of [x, y] or of [x, y, z] in metres to go through from `position`, in place of a velocity.
        speed: along the waypoints, in m/s.
        start_time: when it sets off along the waypoints, in seconds.
        loop: whether it returns to `position` and goes round again. Otherwise it stays at the last waypoint.
    """

    position: Any
    width: float = 0.3
    height: float = 1.7
    _: KW_ONLY
    velocity: Any = AT_REST
    model: str = "fresnel"
    name: str = ""
    waypoints: Any = None
    speed: float | None = None
    start_time: float = 0.0
    loop: bool = False

    def __post_init__(self) -> None:
        self._set(
            position=point(self.position, "position"),
            width=size(self.width, "width"),
            height=size(self.height, "height"),
            model=choice(self.model, "model", MODELS),
            name=text(self.name, "name"),
            **checked_course(self),
        )


def crowd(
    count: int,
    bounds: ArrayLike,
    *,
    speed: float = 1.0,
    seed: int = 0,
    floor: float = 0.0,
    width: float = 0.3,
    height: float = 1.7,
    model: str = "fresnel",
) -> list[Blocker]:
    """People who each walk an endless round of random waypoints. They avoid neither walls, radios nor each other.

    Args:
        count: how many.
        bounds: (x0, y0, x1, y1) of the rectangle that they keep to, in metres.
        speed: in m/s. With 0 they stand.
        seed: the same one gives the same people, and a greater count only adds to them.
        floor: the z of their feet, in metres.
        width: of each, in metres.
        height: of each, in metres.
        model: that of each blocker, "fresnel" or "metis".

    Returns:
        The blockers.
    """
    low, high = coordinates(bounds, "bounds", "[x0, y0, x1, y1]", 4).reshape(2, 2)
    if (high < low).any():
        raise InputError(f"bounds must be [x0, y0, x1, y1], with the lesser x and y first, not {shown(bounds)}")
    random = np.random.default_rng(whole_number(seed, "seed", 0, 2**63))
    shape = whole_number(count, "count", 0, MOST_BLOCKERS), 1 + _WAYPOINTS_IN_A_CROWD, 2
    speed, floor = number(speed, "speed", 0), coordinate(floor, "floor")
    people = []
    for start, *waypoints in random.uniform(low, high, shape).tolist():
        walk: dict[str, Any] = {"waypoints": waypoints, "speed": speed, "loop": True} if speed else {}
        people.append(Blocker((*start, floor), width, height, model=model, **walk))
    return people


def checked_blockers(given: Any) -> tuple[Blocker, ...]:
    blockers = [given] if isinstance(given, Blocker) else item_list(given, "blockers")
    for each in blockers:
        if not isinstance(each, Blocker):
            raise InputError(f"each of the blockers must be an rt.Blocker, not {shown(each)}")
    if len(blockers) > MOST_BLOCKERS:
        raise InputError(f"{len(blockers):,} blockers are more than the limit of {MOST_BLOCKERS:,}")
    return tuple(blockers)
