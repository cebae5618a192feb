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
USUAL_RANGE_DB = 30.0
_WIDEST_RANGE_DB = 200.0
# The counts, each with the most that it can be.
CEILINGS = {
    "reflections": MOST_REFLECTIONS,
    "transmissions": MOST_TRANSMISSIONS,
    "diffractions": 2,
    "diffraction_reflections": MOST_REFLECTIONS,
}


class Limits(NamedTuple):
    """With a dynamic range the search is by power, and the counts are caps. With none it is by counts."""

    reflections: int = 2
    transmissions: int = 2
    diffractions: int = 1
    diffraction_reflections: int = 1
    dynamic_range_db: float | None = None
    scattering: bool = True
    over_obstacles: bool = True
    tile_size: float | None = None
    seed: int = 0
    gases: bool = False
    rain_mm_h: float = 0.0


def choose_limits(of_scene: Mapping[str, Any], arguments: Mapping[str, Any], prefer_power: bool = False) -> Limits:
    """Those among a call's arguments, else the scene's, else the defaults.

    `prefer_power` says which search runs when neither a count nor a range is given.
    """
    given = checked_limits({key: arguments[key] for key in Limits._fields if arguments[key] is not None})
    if "dynamic_range_db" in given:
        of_scene = {key: value for key, value in of_scene.items() if key not in CEILINGS}
    chosen = {**of_scene, **given}
    if prefer_power and chosen.keys().isdisjoint(CEILINGS):
        chosen.setdefault("dynamic_range_db", USUAL_RANGE_DB)
    limits = Limits(**(CEILINGS | chosen if "dynamic_range_db" in chosen else chosen))
    for name, most in CEILINGS.items():
        if getattr(limits, name) > most:
            raise InputError(
                f"{name} = {getattr(limits, name)} is past the limit of {most}: "
                "give dynamic_range_db=30 in its place, which finds every order that matters"
            )
    return limits._replace(seed=limits.seed % 2**63)


def search_to_store(of_scene: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The limits of a scene in which every solver runs the search that a map would with these arguments."""
    chosen = choose_limits(of_scene, dict.fromkeys(Limits._fields) | dict(given), prefer_power=True)
    kept = {key: value for key, value in of_scene.items() if key not in CEILINGS or "dynamic_range_db" not in given}
    by_power = {} if chosen.dynamic_range_db is None else {"dynamic_range_db": chosen.dynamic_range_db}
    return {**kept, **given, **by_power}


def widened_range(range_db: float, extra_db: float) -> float:
    return min(range_db + extra_db, _WIDEST_RANGE_DB)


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
    if checked.get("dynamic_range_db", 0) > _WIDEST_RANGE_DB:
        raise InputError(f"dynamic_range_db must be at most {_WIDEST_RANGE_DB:g}: 30 serves most uses")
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
