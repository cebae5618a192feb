"""Paths as plain arrays, with as much of the scene as they need to be evaluated at another frequency."""

import json
from typing import Any

import numpy as np

from diffraction.wave.profile import OBSTACLE
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays, write_arrays
from raytrace.media.from_table import material_as_table, material_from_table
from raytrace.media.material import Material
from raytrace.paths.data import AnyPaths, PathData, PathRecords, records_of
from raytrace.paths.format_1 import migrated_from_format_1
from raytrace.paths.stored_exposure import exposure_arrays, exposure_from
from raytrace.paths.stored_motion import motion_arrays, motion_from
from raytrace.propagation.records import (
    FACE,
    INTERACTION,
    MOST_OBSTACLES,
    PROFILE,
    ROUTE,
    TRANSMISSION_CORRECTION,
    WEDGE_ROW,
    Kind,
    Profiles,
    Routes,
    Tables,
)

KIND, VERSION = "paths", 2
# Each field of each table is one array, named by this prefix and the field.
_TABLES = {"": ROUTE, "interaction_": INTERACTION, "face_": FACE, "wedge_": WEDGE_ROW}
# These follow if there are M paths: one profile for each, in order.
_PROFILE_TABLES = {
    "profile_": PROFILE,
    "obstacle_": OBSTACLE,
    "correction_": TRANSMISSION_CORRECTION,
    "contained_": ROUTE,
    "contained_interaction_": INTERACTION,
}
_UNSTORED = ("profile", "first_obstacle", "first_correction", "first_contained")
_WITH_PROFILES_ONLY = ("coherent_group", "incoherence")
_LONGEST = 1e12


def write_paths_file(path: FilePath, paths: PathData) -> None:
    write_arrays(path, KIND, VERSION, arrays_of(paths))


def arrays_of(paths: PathData) -> dict[str, Any]:
    records = records_of(paths)
    rows, own_interactions, profiles = records.routes
    profiles = profiles.take(rows["profile"][rows["profile"] > 0] - 1) if profiles and rows["profile"].any() else None
    interactions = np.concatenate([own_interactions, profiles.interactions]) if profiles else own_interactions.copy()
    at_wedge = interactions["kind"] == Kind.WEDGE
    used_faces, interactions["item"][~at_wedge] = np.unique(interactions["item"][~at_wedge], return_inverse=True)
    used_wedges, interactions["item"][at_wedge] = np.unique(interactions["item"][at_wedge], return_inverse=True)
    faces, wedges = records.tables.faces[used_faces], records.tables.wedges[used_wedges]
    surfaces, numbers = np.unique(np.r_[faces["surface"], wedges["surface"]], return_inverse=True)
    faces["surface"], wedges["surface"] = np.split(numbers, [len(faces)])
    tables = list(zip(_TABLES, (rows, interactions[: len(own_interactions)], faces, wedges), strict=True))
    if profiles:
        tables += zip(
            _PROFILE_TABLES, profiles._replace(interactions=interactions[len(own_interactions) :]), strict=True
        )
    return {
        **{
            name: getattr(paths, name)
            for name in ("kind", "delay", "matrix", "frequency", "tx_positions", "rx_positions")
        },
        **{
            prefix + name: table[name]
            for prefix, table in tables
            for name in _stored(table.dtype, profiles is not None)
        },
        "materials": json.dumps([[material.name, material_as_table(material)] for material in records.materials]),
        "surface_names": np.array([records.surface_names[surface] for surface in surfaces], str),
        "gases": records.gases,
        **({"is_drawn": True} if records.is_drawn else {}),
        **exposure_arrays(records.exposure),
        **motion_arrays(records, surfaces),
    }


def paths_from(version: int, arrays: Arrays, result_type: type[AnyPaths]) -> AnyPaths:
    if version == 1:
        arrays = migrated_from_format_1(arrays)
    has_profiles = "profile_weight" in arrays
    rows, interactions, faces, wedges = (
        _table(arrays, prefix, dtype, has_profiles) for prefix, dtype in _TABLES.items()
    )
    profiles = None
    if (interactions["kind"] == Kind.MULTIPLE).any():
        profiles = Profiles(
            *(_table(arrays, prefix, dtype, True) for prefix, dtype in _PROFILE_TABLES.items())
        ).placed()
        over = _count_of(Kind.MULTIPLE, rows, interactions) > 0
        rows["profile"] = np.cumsum(over) * over
    paths = result_type(
        matrix=arrays.checked("matrix", "c", len(rows), 2, 2).astype(complex),
        frequency=float(arrays.checked("frequency", "f")),
        tx_positions=arrays.checked("tx_positions", "f", None, 3).astype(float),
        rx_positions=arrays.checked("rx_positions", "f", None, 3).astype(float),
        _records=PathRecords(
            routes=Routes(rows, interactions, profiles),
            tables=Tables(faces, wedges),
            materials=_materials(arrays),
            surface_names=tuple(arrays.checked("surface_names", "U", None).tolist()),
            gases=bool(arrays.checked("gases", "b")),
            exposure=exposure_from(arrays, len(rows)),
            is_drawn="is_drawn" in arrays and bool(arrays.checked("is_drawn", "b")),
            **motion_from(arrays, len(rows)),
        ),
    )
    if not _is_sound(paths):
        raise InputError(f"{arrays.path}: is damaged: its paths do not fit together")
    return paths


def _stored(dtype: np.dtype, has_profiles: bool) -> list[str]:
    return [name for name in dtype.names or () if name not in _UNSTORED + (() if has_profiles else _WITH_PROFILES_ONLY)]


def _table(arrays: Arrays, prefix: str, dtype: np.dtype, has_profiles: bool) -> np.ndarray:
    names = _stored(dtype, has_profiles)
    table = np.zeros(len(arrays.checked(prefix + names[0], "fiu", None, *dtype[names[0]].shape)), dtype)
    for name in names:
        table[name] = arrays.checked(prefix + name, dtype[name].base.kind, len(table), *dtype[name].shape)
        if not np.isfinite(table[name]).all():
            raise InputError(f"{arrays.path}: is damaged: {prefix + name!r} holds a NaN or an infinity")
    return table


def _materials(arrays: Arrays) -> tuple[Material, ...]:
    text = arrays.checked("materials", "U").item()
    try:
        return tuple(material_from_table(name, table) for name, table in json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{arrays.path}: is damaged: its materials cannot be read: {error}") from None


def _count_of(kind: Kind, rows: np.ndarray, interactions: np.ndarray) -> np.ndarray:
    """In each route. The rows may not have been checked yet."""
    before, firsts = np.r_[0, np.cumsum(interactions["kind"] == kind)], rows["first_interaction"]
    return before.take(firsts + rows["interaction_count"], mode="clip") - before.take(firsts, mode="clip")


def _all_within(*ranges: tuple[np.ndarray, Any]) -> bool:
    return all(((values >= 0) & (values < count)).all() for values, count in ranges)


def _is_sound(paths: PathData) -> bool:
    """Compiled code checks no index, so each is checked here."""
    records = records_of(paths)
    (rows, interactions, profiles), tables = records.routes, records.tables
    return bool(
        _all_within(
            (rows["tx"], len(paths.tx_positions)),
            (rows["rx"], len(paths.rx_positions)),
            (tables.faces["material"], 1 if records.is_drawn else len(records.materials)),
            (tables.wedges["materials"], len(records.materials)),
            (np.r_[tables.faces["surface"], tables.wedges["surface"]], len(records.surface_names)),
        )
        and _routes_are_sound(rows, interactions, tables)
        and (profiles is None or _profiles_are_sound(profiles, records))
        and all(np.isfinite(each).all() for each in (paths.matrix, paths.tx_positions, paths.rx_positions))
        and 0 < paths.frequency < np.inf
    )


def _routes_are_sound(rows: np.ndarray, interactions: np.ndarray, tables: Tables) -> bool:
    counts, items = rows["interaction_count"].astype(np.int64), len(tables.faces)
    return bool(
        _all_within(
            (counts, len(interactions) + 1),
            (interactions["item"], np.where(interactions["kind"] == Kind.WEDGE, len(tables.wedges), items)),
        )
        and np.array_equal(np.r_[rows["first_interaction"], len(interactions)], np.r_[0, np.cumsum(counts)])
        and np.isin(interactions["kind"], list(Kind)).all()
        and np.array_equal(_count_of(Kind.MULTIPLE, rows, interactions) > 0, rows["profile"] > 0)
        and np.isin(
            interactions["kind"][np.repeat(rows["profile"] > 0, counts)],
            (Kind.MULTIPLE, Kind.REFLECTION, Kind.TRANSMISSION),
        ).all()
        and (rows["length"] > 0).all()
    )


def _profiles_are_sound(profiles: Profiles, records: PathRecords) -> bool:
    heads, materials = profiles.heads, len(records.materials)
    parts = {
        "obstacle_count": profiles.obstacles,
        "correction_count": profiles.corrections,
        "contained_count": profiles.rows,
    }
    return bool(
        len(heads) == records.routes.rows["profile"].max()
        and all(
            _all_within((heads[name], len(part) + 1)) and heads[name].sum() == len(part) for name, part in parts.items()
        )
        and _all_within(
            (heads["obstacle_count"], MOST_OBSTACLES + 1),
            (heads["aside_count"], heads["obstacle_count"] + 1),
            (profiles.obstacles["medium"], materials),
            (profiles.corrections["materials"], materials),
            (profiles.corrections["walls"], 3),
        )
        and _routes_are_sound(profiles.rows, profiles.interactions, records.tables)
        and _lengths_are_sound(profiles)
    )


def _lengths_are_sound(profiles: Profiles) -> bool:
    """The wave method finds its own indices from lengths, which must be those of a real scene."""
    heads, obstacles = profiles.heads, profiles.obstacles
    lengths = np.concatenate(
        [heads["receiver"].ravel(), heads["aside_span"], *(obstacles[name] for name in OBSTACLE.names or ())]
    )
    return bool(
        (abs(lengths) < _LONGEST).all()
        and (heads["receiver"][:, 0] > 1 / _LONGEST).all()
        and (heads["aside_span"][heads["aside_count"] > 0] > 1 / _LONGEST).all()
        and ((heads["sine"] > 1 / _LONGEST) & (heads["sine"] <= 1)).all()
        and (obstacles["front_x"] <= obstacles["back_x"] + 1e-6).all()
    )
