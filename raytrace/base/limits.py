"""What a search is asked for, and the most that it accepts."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from raytrace.base import checks
from raytrace.base.constants import MOST_REFLECTIONS
from raytrace.base.errors import InputError
from raytrace.base.memory import machine_memory

MOST_TRANSMISSIONS = 32
MOST_TRIANGLES = 10_000_000
MOST_RAIN_MM_H = 1000
MOST_CELLS = 250_000_000
# Joining the parts of a result copies them, and sorting it copies them again.
_COPIES = 3


class Limits(NamedTuple):
    reflections: int = 2
    transmissions: int = 2
    diffractions: int = 1
    diffraction_reflections: int = 1
    scattering: bool = True
    over_obstacles: bool = True
    tile_size: float | None = None
    seed: int = 0
    gases: bool = False
    rain_mm_h: float = 0.0


def choose_limits(of_scene: Mapping[str, Any], arguments: Mapping[str, Any]) -> Limits:
    """Those among a call's arguments, else the scene's, else the defaults."""
    given = {key: arguments[key] for key in Limits._fields if arguments[key] is not None}
    limits = Limits(**{**of_scene, **checked_limits(given)})
    for name in ("reflections", "diffraction_reflections", "transmissions"):
        most = MOST_TRANSMISSIONS if name == "transmissions" else MOST_REFLECTIONS
        if getattr(limits, name) > most:
            raise InputError(
                f"{name} = {getattr(limits, name)} is past the limit of {most}: "
                "start from 2 or 3, and raise it only while the result still changes"
            )
    return limits._replace(seed=limits.seed % 2**63)


_CHECKS: dict[Any, Callable[[Any, str], Any]] = {
    int: checks.whole_number,
    bool: checks.boolean,
    float | None: checks.size,
    float: lambda rate, name: checks.number(rate, name, 0, MOST_RAIN_MM_H),
}


def checked_limits(limits: Mapping[str, Any]) -> dict[str, Any]:
    checked = {key: _CHECKS[Limits.__annotations__[key]](value, key) for key, value in limits.items()}
    if checked.get("diffractions", 0) > 2:
        raise InputError("diffractions must be 0, 1 or 2: over_obstacles finds the paths over more edges")
    return checked


def check_triangle_count(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise InputError(
            f"{count:,} triangles are more than the limit of {MOST_TRIANGLES:,}: crop or simplify the scene"
        )


def memory_budget() -> float:
    """In bytes: RAYTRACE_MEMORY_GB, or else half of the machine's memory."""
    if given := os.environ.get("RAYTRACE_MEMORY_GB", "").strip():
        try:
            return 1e9 * checks.size(float(given), "RAYTRACE_MEMORY_GB")
        except ValueError:
            raise InputError(f"RAYTRACE_MEMORY_GB must be a positive number, not {given!r}") from None
    return machine_memory() / 2


def check_memory(held: float, what: str, remedy: str) -> None:
    if _COPIES * held > (budget := memory_budget()):
        raise InputError(
            f"{what} outgrew the memory budget of {budget / 1e9:.3g} GB: {remedy}, or raise RAYTRACE_MEMORY_GB"
        )
