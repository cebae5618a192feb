"""Matching the names that a user gives to the names of a file's own materials."""

import re
from collections.abc import Collection, Iterable

from raytrace.base.errors import InputError, suggestion


def short_name(name: str) -> str:
    """Without its case, Sionna's prefixes, or the number that Blender gives a copy: `mat-itu_Foam.001` is `foam`."""
    word = re.sub(r"[\s_-]+", "_", name.strip().casefold())
    return re.sub(r"\.\d+$", "", word).removeprefix("mat_").removeprefix("itu_")


def key_for(names: Iterable[str], keys: Collection[str]) -> str | None:
    """The key that means a material which goes by these names. An exact one wins, and `foam` also means `foam.001`."""
    names = [name for name in names if name]
    exact = [key for name in names for key in (name, name.removeprefix("mat-")) if key in keys]
    general = [key for key in keys if not re.search(r"\.\d+$", key)]
    loose = [key for name in names for key in general if short_name(key) == short_name(name)]
    return next(iter(exact + loose), None)


def check_all_used(keys: Iterable[str], used: Collection[str | None], names: Iterable[str]) -> None:
    known = {name for name in names if name}
    for key in keys:
        if key not in used:
            hint = suggestion(key, known) if known else "it names none, so give one `material` for all of it"
            raise InputError(f"has no material {key!r}: {hint}")
