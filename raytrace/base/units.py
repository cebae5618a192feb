"""Quantities written with their units."""

import math
import re
from decimal import Decimal
from numbers import Real

from raytrace.base.errors import InputError

LENGTH = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
}
DEGREES = {**dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0), "rad": math.degrees(1)}
FREQUENCY = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

LOWEST_FREQUENCY = 1e5
HIGHEST_FREQUENCY = 1e13

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)")


def parse_hertz(value: object, what: str = "frequency") -> float:
    """Any positive number of hertz, such as a bandwidth: a number, or text such as "3.5GHz" or "120 kHz"."""
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip().lower())
        if not match or (match[2] and match[2] not in FREQUENCY):
            raise InputError(f"{what} {value!r} is not understood: write it like 3.5GHz, 3500 MHz or 3.5e9")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
            raise InputError(f"{what} {value!r} is ambiguous: write it with a decimal point, or with no comma")
        hertz = float(Decimal(match[1].replace(",", ".")) * int(FREQUENCY[match[2] or "hz"]))
    else:
        number = value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value
        if isinstance(number, bool) or not isinstance(number, Real):
            raise InputError(f"{what} must be one number in hertz, or text such as '3.5GHz', not {value!r}")
        hertz = float(number) if abs(number) < 1e300 else math.inf  # type: ignore[operator]
    if not 0 < hertz < math.inf:
        raise InputError(f"{what} must be positive and finite, not {value!r}")
    return hertz


def parse_frequency(value: object, what: str = "frequency") -> float:
    """A carrier in hertz, from a number or from text. A number so small that its unit was forgotten is refused."""
    hertz = parse_hertz(value, what)
    if hertz < LOWEST_FREQUENCY:
        unit, power = ("GHz", 9) if hertz < 400 else ("MHz", 6)
        raise InputError(
            f"{what} {hertz:g} Hz is below the lowest, {format_frequency(LOWEST_FREQUENCY)}: "
            f"did you mean {hertz:g} {unit}? Write {hertz:g}{unit} or {hertz:g}e{power}"
        )
    if hertz > HIGHEST_FREQUENCY:
        raise InputError(f"{what} {hertz:g} Hz is above the highest, {format_frequency(HIGHEST_FREQUENCY)}")
    return hertz


def format_frequency(hertz: float) -> str:
    for unit in ("THz", "GHz", "MHz", "kHz"):
        if hertz >= FREQUENCY[unit.lower()]:
            return f"{hertz / FREQUENCY[unit.lower()]:.10g} {unit}"
    return f"{hertz:.10g} Hz"
