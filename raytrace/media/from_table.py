"""A material as a table of a scene file, and back."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from raytrace.base.checks import keyed_table
from raytrace.base.errors import located
from raytrace.media.material import Material, is_pair
from raytrace.media.scattering import given_fields

_KEYS = [field.name for field in fields(Material) if field.name != "name"]


def material_as_table(material: Material) -> dict[str, Any]:
    """A layer that is not of the library is written in place, with its name."""
    table = given_fields(material)
    del table["name"]
    if material.layers:
        table["layers"] = [
            [layer.like if layer.like == layer.name else given_fields(layer), thickness]
            for layer, thickness in material.layers
        ]
    if material.scattering:
        table["scattering"] = given_fields(material.scattering)
    return table


def material_from_table(name: str, table: Any, known: Mapping[str, Material] | None = None) -> Material:
    """`like` and `layers` may name the `known` materials, beside the library's."""

    def resolve(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            unnamed = {key: value for key, value in entry.items() if key != "name"}
            return material_from_table(entry.get("name", name), unnamed)
        return (known or {}).get(entry, entry) if isinstance(entry, str) else entry

    with located(f"material {name!r}"):
        entries = keyed_table(table, _KEYS)
    if "like" in entries:
        entries["like"] = resolve(entries["like"])
    if isinstance(entries.get("layers"), list | tuple):
        entries["layers"] = [(resolve(pair[0]), pair[1]) if is_pair(pair) else pair for pair in entries["layers"]]
    return Material(name, **entries)
