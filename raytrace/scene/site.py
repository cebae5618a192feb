"""The parts that lie on a map."""

from typing import Any, NamedTuple

DEFAULT_GROUND = "medium_dry_ground"


class Site(NamedTuple):
    crs: str | None = None
    relief: Any = None
    has_buildings: bool = False


def survey(parts: Any, labels: Any, origin: Any, *, floors: bool) -> tuple[Site, dict[int, Any]]:
    return Site(), {}
