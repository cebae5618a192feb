"""The migration of stored paths from format 1, in which a path had one bend and kept its data in the path's row."""

import numpy as np

from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays
from raytrace.propagation.records import ROUTE, Kind, starts_of

# Of the paths, and with the prefix "contained_" of the routes within profiles.
_ROUTE_NAMES = {
    "first_hop": "first_interaction",
    "hop_count": "interaction_count",
    "hop_point": "interaction_point",
    "hop_item": "interaction_item",
    "hop_letter": "interaction_kind",
    "tie": "coherence_weight",
    "family": "coherent_group",
    "apart": "incoherence",
}
_NAMES = {
    **{prefix + old: prefix + new for prefix in ("", "contained_") for old, new in _ROUTE_NAMES.items()},
    "cut_veil_count": "profile_correction_count",
}
_PREFIXES = {"cut_": "profile_", "veil_": "correction_"}


def migrated_from_format_1(old: Arrays) -> Arrays:
    """The same paths as the arrays of format 2. What is only renamed here is checked when those are read."""
    new = Arrays({_new_name(name): values for name, values in old.items()})
    new.path = old.path
    for prefix in ("", "contained_") if "cut_weight" in old else ("",):
        new.update({f"{prefix}interaction_{name}": values for name, values in _bend_fields(old, prefix).items()})
        new[prefix + "shadows"] = np.zeros((len(old[prefix + "hop_count"]), *ROUTE["shadows"].shape))
    return new


def _new_name(name: str) -> str:
    if name in _NAMES:
        return _NAMES[name]
    for old, new in _PREFIXES.items():
        if name.startswith(old):
            return new + name.removeprefix(old)
    return name


def _bend_fields(old: Arrays, prefix: str) -> dict[str, np.ndarray]:
    """The fields of each interaction that format 1 kept in its row's `bend_at` and in the two numbers of `bend`."""
    kinds = old.checked(prefix + "hop_letter", "u", None)
    items = old.checked(prefix + "hop_item", "i", len(kinds))
    counts = old.checked(prefix + "hop_count", "i", None)
    is_round = ~old.checked("face_normal", "f", None, 3).any(axis=1)
    if ((counts < 0) | (counts > len(kinds))).any() or counts.sum() != len(kinds):
        raise InputError(f"{old.path}: is damaged: its paths do not fit together")
    travelled = np.repeat(old.checked(prefix + "bend_at", "f", len(counts)), counts)
    first, second = np.repeat(old.checked(prefix + "bend", "f", len(counts), 2), counts, axis=0).T

    at_wedge, at_tile, at_vertex = kinds == Kind.WEDGE, kinds == Kind.DIFFUSE, kinds == Kind.MULTIPLE
    at_cylinder = (kinds == Kind.REFLECTION) & np.isin(items, np.flatnonzero(is_round))
    travelled += _along_polylines(old.checked(prefix + "hop_point", "f", len(kinds), 3), counts, at_vertex)
    return {
        "travelled": np.where(at_wedge | at_tile | at_cylinder | at_vertex, travelled, 0.0),
        "azimuth_in": np.where(at_wedge, first, 0.0),
        "azimuth_out": np.where(at_wedge, second, 0.0),
        "end_nearness": np.zeros(len(kinds)),
        "both_sides": np.zeros(len(kinds), int),
        "slope": np.zeros((len(kinds), 2)),
        "tile_area": np.where(at_tile, first, 0.0),
        "tile_phase": np.where(at_tile, second, 0.0),
        "divergence": np.where(at_cylinder, first, 0.0),
    }


def _along_polylines(points: np.ndarray, counts: np.ndarray, at_vertex: np.ndarray) -> np.ndarray:
    """How far each vertex of an M path lies past its first, up to which `bend_at` reached."""
    steps = np.arange(len(points)) - np.repeat(starts_of(counts), counts)
    along = np.zeros(len(points))
    with np.errstate(all="ignore"):  # damaged numbers are refused later, by name
        for step in range(1, steps[at_vertex].max(initial=0) + 1):
            at = np.flatnonzero(at_vertex & (steps == step))
            along[at] = along[at - 1] + np.linalg.norm(points[at] - points[at - 1], axis=1)
    return along
