"""Paths as plain arrays, with as much of the scene as they need to be evaluated at another frequency."""

import json
from typing import Any

import numpy as np

from diffraction.wave.profile import OBSTACLE
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays, write_arrays
from raytrace.media.material import Material
from raytrace.paths.data import AnyPaths, PathData
from raytrace.propagation.records import (
    CUT,
    DIFFUSE,
    FACE,
    HOP,
    MOST_OBSTACLES,
    MULTIPLE,
    REFLECTION,
    ROUTE,
    TRANSMISSION,
    VEIL,
    WEDGE,
    WEDGE_ROW,
    Cuts,
    Routes,
    Tables,
)

KIND, VERSION = "paths", 1
# Each field of each table is one array, named by this prefix and the field.
_TABLES = {"": ROUTE, "hop_": HOP, "face_": FACE, "wedge_": WEDGE_ROW}
# These follow if there are M paths: one cut for each, in order.
_CUT_TABLES = {"cut_": CUT, "obstacle_": OBSTACLE, "veil_": VEIL, "contained_": ROUTE, "contained_hop_": HOP}
_UNSTORED = ("cut", "first_obstacle", "first_veil", "first_contained")
_WITH_CUTS_ONLY = ("family", "apart")
_LONGEST = 1e12


def write_paths_file(path: FilePath, paths: PathData) -> None:
    write_arrays(path, KIND, VERSION, arrays_of(paths))


def arrays_of(paths: PathData) -> dict[str, Any]:
    rows, own_hops, cuts = paths._routes
    cuts = cuts.take(rows["cut"][rows["cut"] > 0] - 1) if cuts and rows["cut"].any() else None
    hops = np.concatenate([own_hops, cuts.hops]) if cuts else own_hops.copy()
    at_wedge = hops["letter"] == WEDGE
    used_faces, hops["item"][~at_wedge] = np.unique(hops["item"][~at_wedge], return_inverse=True)
    used_wedges, hops["item"][at_wedge] = np.unique(hops["item"][at_wedge], return_inverse=True)
    faces, wedges = paths._tables.faces[used_faces], paths._tables.wedges[used_wedges]
    surfaces, numbers = np.unique(np.r_[faces["surface"], wedges["surface"]], return_inverse=True)
    faces["surface"], wedges["surface"] = np.split(numbers, [len(faces)])
    tables = list(zip(_TABLES, (rows, hops[: len(own_hops)], faces, wedges), strict=True))
    if cuts:
        tables += zip(_CUT_TABLES, cuts._replace(hops=hops[len(own_hops) :]), strict=True)
    return {
        **{
            name: getattr(paths, name)
            for name in ("kind", "delay", "matrix", "frequency", "tx_positions", "rx_positions")
        },
        **{prefix + name: table[name] for prefix, table in tables for name in _stored(table.dtype, cuts is not None)},
        "materials": json.dumps([[material.name, material._as_table()] for material in paths._materials]),
        "surface_names": np.array([paths._surface_names[surface] for surface in surfaces], str),
        "gases": paths._gases,
    }


def paths_from(arrays: Arrays, result_type: type[AnyPaths]) -> AnyPaths:
    has_cuts = "cut_weight" in arrays
    rows, hops, faces, wedges = (_table(arrays, prefix, dtype, has_cuts) for prefix, dtype in _TABLES.items())
    cuts = None
    if (hops["letter"] == MULTIPLE).any():
        cuts = Cuts(*(_table(arrays, prefix, dtype, True) for prefix, dtype in _CUT_TABLES.items())).placed()
        over = (rows["hop_count"] > 0) & (hops["letter"].take(rows["first_hop"], mode="clip") == MULTIPLE)
        rows["cut"] = np.cumsum(over) * over
    paths = result_type(
        matrix=arrays.checked("matrix", "c", len(rows), 2, 2).astype(complex),
        frequency=float(arrays.checked("frequency", "f")),
        tx_positions=arrays.checked("tx_positions", "f", None, 3).astype(float),
        rx_positions=arrays.checked("rx_positions", "f", None, 3).astype(float),
        _routes=Routes(rows, hops, cuts),
        _tables=Tables(faces, wedges),
        _materials=_materials(arrays),
        _surface_names=tuple(arrays.checked("surface_names", "U", None).tolist()),
        _gases=bool(arrays.checked("gases", "b")),
    )
    if not _is_sound(paths):
        raise InputError(f"{arrays.path}: is damaged: its paths do not fit together")
    return paths


def _stored(dtype: np.dtype, has_cuts: bool) -> list[str]:
    return [name for name in dtype.names or () if name not in _UNSTORED + (() if has_cuts else _WITH_CUTS_ONLY)]


def _table(arrays: Arrays, prefix: str, dtype: np.dtype, has_cuts: bool) -> np.ndarray:
    names = _stored(dtype, has_cuts)
    table = np.zeros(len(arrays.checked(prefix + names[0], "fiu", None, *dtype[names[0]].shape)), dtype)
    for name in names:
        table[name] = arrays.checked(prefix + name, dtype[name].base.kind, len(table), *dtype[name].shape)
        if not np.isfinite(table[name]).all():
            raise InputError(f"{arrays.path}: is damaged: {prefix + name!r} holds a NaN or an infinity")
    return table


def _materials(arrays: Arrays) -> tuple[Material, ...]:
    text = arrays.checked("materials", "U").item()
    try:
        return tuple(Material._from_table(name, table) for name, table in json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{arrays.path}: is damaged: its materials cannot be read: {error}") from None


def _all_within(*ranges: tuple[np.ndarray, Any]) -> bool:
    return all(((values >= 0) & (values < count)).all() for values, count in ranges)


def _is_sound(paths: PathData) -> bool:
    """Compiled code checks no index, so each is checked here."""
    (rows, hops, cuts), tables = paths._routes, paths._tables
    return bool(
        _all_within(
            (rows["tx"], len(paths.tx_positions)),
            (rows["rx"], len(paths.rx_positions)),
            (tables.faces["material"], len(paths._materials)),
            (tables.wedges["materials"], len(paths._materials)),
            (np.r_[tables.faces["surface"], tables.wedges["surface"]], len(paths._surface_names)),
        )
        and _routes_are_sound(rows, hops, tables)
        and (cuts is None or _cuts_are_sound(cuts, paths))
        and all(np.isfinite(each).all() for each in (paths.matrix, paths.tx_positions, paths.rx_positions))
        and 0 < paths.frequency < np.inf
    )


def _routes_are_sound(rows: np.ndarray, hops: np.ndarray, tables: Tables) -> bool:
    counts, items = rows["hop_count"].astype(np.int64), len(tables.faces)
    return bool(
        _all_within(
            (counts, len(hops) + 1), (hops["item"], np.where(hops["letter"] == WEDGE, len(tables.wedges), items))
        )
        and np.array_equal(np.r_[rows["first_hop"], len(hops)], np.r_[0, np.cumsum(counts)])
        and np.isin(hops["letter"], (REFLECTION, TRANSMISSION, WEDGE, DIFFUSE, MULTIPLE)).all()
        and np.array_equal(hops["letter"] == MULTIPLE, np.repeat(rows["cut"] > 0, counts))
        and (rows["length"] > 0).all()
    )


def _cuts_are_sound(cuts: Cuts, paths: PathData) -> bool:
    heads, materials = cuts.heads, len(paths._materials)
    parts = {"obstacle_count": cuts.obstacles, "veil_count": cuts.veils, "contained_count": cuts.rows}
    return bool(
        len(heads) == paths._routes.rows["cut"].max()
        and all(
            _all_within((heads[name], len(part) + 1)) and heads[name].sum() == len(part) for name, part in parts.items()
        )
        and _all_within(
            (heads["obstacle_count"], MOST_OBSTACLES + 1),
            (heads["aside_count"], heads["obstacle_count"] + 1),
            (cuts.obstacles["medium"], materials),
            (cuts.veils["materials"], materials),
            (cuts.veils["walls"], 3),
        )
        and _routes_are_sound(cuts.rows, cuts.hops, paths._tables)
        and _profiles_are_sound(cuts)
    )


def _profiles_are_sound(cuts: Cuts) -> bool:
    """The wave method finds its own indices from lengths, which must be those of a real scene."""
    heads, obstacles = cuts.heads, cuts.obstacles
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
