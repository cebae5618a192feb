"""The unit of a raster's heights."""

import re

from raytrace.base.errors import InputError, shown
from raytrace.base.units import LENGTH
from raytrace.scene.gis.projection import parse_crs

_SURVEY_FOOT = 1200 / 3937
_METRIC = {"": 1.0, "deci": 0.1, "centi": 0.01, "milli": 0.001, "kilo": 1000.0}
_METRES_IN = {
    **LENGTH,
    "dm": 0.1,
    **{prefix + word: size for prefix, size in _METRIC.items() for word in ("metre", "metres", "meter", "meters")},
    **dict.fromkeys(("yd", "yard", "yards"), 0.9144),
    **{
        spelling: size
        for foot in ("ft", "foot", "feet")
        for marks, size in ((("us", "ussurvey", "survey", "s"), _SURVEY_FOOT), (("intl", "international"), 0.3048))
        for mark in marks
        for spelling in (mark + foot, foot + mark)
    },
}
_DATUM = re.compile(r"(above.*|asl|amsl|msl|ahd|aod|nap|nhn|navd|ngvd)$")
_UNNAMED = ("", "unknown", "unspecified", "undefined", "none")


def metres_in(unit: str) -> float | None:
    """Of a unit such as "Feet_US", "dm" or "m a.s.l."; None if it is not known."""
    return _METRES_IN.get(_DATUM.sub("", _letters(unit)))


def height_unit(given: str | None, of_band: str | None, crs: str | None, notes: list[str]) -> float:
    """Metres in the unit that the user gave, or that the band names, or else that the coordinate system implies."""
    named = of_band if of_band and _letters(of_band) not in _UNNAMED else None
    size = metres_in(named) if named else None
    if given and (chosen := metres_in(given)):
        if size and abs(size / chosen - 1) > 1e-3:
            notes.append(f"took its heights in {given}, though it says {shown(named)}")
        return chosen
    if named and size is None:
        raise InputError(f"the unit of its heights, {shown(named)}, is not known: give units, such as m or ft")
    if size or crs is None:
        return size or 1.0
    from pyproj import CRS

    system = parse_crs(crs)
    for axis in CRS.from_user_input(crs).axis_info:
        if axis.direction == "up":
            return axis.unit_conversion_factor
    if system.is_projected and (length := system.axis_info[0].unit_conversion_factor) != 1:
        unit = "feet" if abs(length - 0.3048) < 1e-3 else system.axis_info[0].unit_name
        notes.append(f"took its heights for {unit}, like its coordinates, since it names no unit (units sets another)")
        return length
    return 1.0


def _letters(unit: str) -> str:
    return re.sub(r"[\W_]+|(?<=\D)\d+$", "", unit.lower())
