"""Transmitters and receivers."""

import re
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

from raytrace.base.checks import coordinate, coordinates, lonlat, number, point, text
from raytrace.base.errors import InputError, shown
from raytrace.scene.course import checked_course
from raytrace.scene.part import Entry


@dataclass(frozen=True)
class Radio(Entry):
    """A transmitter or a receiver. A scene gives its radios back with their [x, y, z].

    Args:
        position: [x, y, z] in metres, or [x, y] beside a `height`.
        name: what tables and pictures call it.
        power_dbm: the transmitted power.
        antenna: an rt.Antenna, an rt.Array, a beam, or what a scene file takes. None is isotropic and vertical.
        velocity: [x, y, z] in m/s.
        lonlat: [longitude, latitude] in WGS 84 degrees, in place of `position`. It needs a `height`.
        height: above the ground, in metres.
        channel: a name or a number. In a map, only the transmitters on one channel interfere.
        waypoints: a list of [x, y] or of [x, y, z] in metres to go through over time, in place of a velocity.
        speed: along the waypoints, in m/s.
        start_time: when it sets off along the waypoints, in seconds.
        loop: whether it returns to its start and goes round again. Otherwise it stays at the last waypoint.
    """

    position: Any = None
    _: KW_ONLY
    name: str = ""
    power_dbm: float = 30.0
    antenna: Any = None
    velocity: Any = (0.0, 0.0, 0.0)
    lonlat: Any = None
    height: float | None = None
    channel: str | int = ""
    waypoints: Any = None
    speed: float | None = None
    start_time: float = 0.0
    loop: bool = False

    def __post_init__(self) -> None:
        if (self.position is None) == (self.lonlat is None):
            raise InputError("needs either position or lonlat")
        if self.height is not None:
            self._set(height=coordinate(self.height, "height"))
        if self.lonlat is not None:
            if self.height is None:
                raise InputError("lonlat needs a height above the ground beside it")
            self._set(lonlat=lonlat(self.lonlat, "lonlat"))
        elif self.height is None:
            self._set(position=point(self.position, "position"))
        else:
            self._set(position=tuple(coordinates(self.position, "position", "[x, y] beside a height", 2).tolist()))
        self._set(
            name=text(self.name, "name"),
            power_dbm=number(self.power_dbm, "power_dbm", -200, 200),
            channel=channel_name(self.channel),
            **checked_course(self),
        )
        number(self.start_time, "start_time", 0)  # so that `position` is where it is at time 0
        if self.antenna is not None:
            from raytrace.antennas.from_table import antenna_from_table

            self._set(antenna=antenna_from_table(self.antenna))


def channel_name(given: Any) -> str:
    """As text, in which 6, 6.0 and "06" are alike."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise InputError(f"channel must be a name or a number, not {shown(given)}")
    name = str(given).strip()
    return f"{float(name):.15g}" if re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", name) else name
