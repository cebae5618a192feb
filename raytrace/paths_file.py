"""Paths as plain arrays, with as much of the scene as they need to be evaluated at another frequency."""

import json
from typing import Any

import numpy as np

from raytrace.errors import InputError
from raytrace.material import Material
from raytrace.paths import Paths
from raytrace.reading.stored import Arrays, read_arrays, write_arrays
from raytrace.reading.text import FilePath
from raytrace.routes import (
    DIFFUSE,
    FACE,
    HOP,
    MULTIPLE,
    REFLECTION,
    ROUTE,
    TRANSMISSION,
    WEDGE,
    WEDGE_ROW,
    Routes,
    Tables,
)

KIND, _VERSION = "paths", 1
# Each field of each table is one array, named by this prefix and the field.
_TABLES = {"": ROUTE, "hop_": HOP, "face_": FACE, "wedge_": WEDGE_ROW}


def write_paths_file(path: FilePath, paths: Paths) -> None:
    write_arrays(path, KIND, _VERSION, arrays_of(paths))


def load_paths(path: FilePath) -> Paths:
    """Read paths that were saved as .npz."""
    return paths_from(read_arrays(path, KIND, _VERSION)[1])


def arrays_of(paths: Paths) -> dict[str, Any]:
    hops = paths._routes.hops.copy()
    at_wedge = hops["letter"] == WEDGE
    used_faces, hops["item"][~at_wedge] = np.unique(hops["item"][~at_wedge], return_inverse=True)
    used_wedges, hops["item"][at_wedge] = np.unique(hops["item"][at_wedge], return_inverse=True)
    faces, wedges = paths._tables.faces[used_faces], paths._tables.wedges[used_wedges]
    surfaces, numbers = np.unique(np.r_[faces["surface"], wedges["surface"]], return_inverse=True)
    faces["surface"], wedges["surface"] = np.split(numbers, [len(faces)])
    tables = zip(_TABLES, (paths._routes.rows, hops, faces, wedges), strict=True)
    return {
        **{
            name: getattr(paths, name)
            for name in ("kind", "delay", "matrix", "frequency", "tx_positions", "rx_positions")
        },
        **{prefix + name: table[name] for prefix, table in tables for name in table.dtype.names or ()},
        "materials": json.dumps([[material.name, material._as_table()] for material in paths._materials]),
        "surface_names": np.array([paths._surface_names[surface] for surface in surfaces], str),
        "gases": paths._gases,
    }


def paths_from(arrays: Arrays) -> Paths:
    rows, hops, faces, wedges = (_table(arrays, prefix, dtype) for prefix, dtype in _TABLES.items())
    paths = Paths(
        matrix=arrays.checked("matrix", "c", len(rows), 2, 2).astype(complex),
        frequency=float(arrays.checked("frequency", "f")),
        tx_positions=arrays.checked("tx_positions", "f", None, 3).astype(float),
        rx_positions=arrays.checked("rx_positions", "f", None, 3).astype(float),
        _routes=Routes(rows, hops),
        _tables=Tables(faces, wedges),
        _materials=_materials(arrays),
        _surface_names=tuple(arrays.checked("surface_names", "U", None).tolist()),
        _gases=bool(arrays.checked("gases", "b")),
    )
    if not _is_sound(paths):
        raise InputError(f"{arrays.path}: is damaged: its paths do not fit together")
    return paths


def _table(arrays: Arrays, prefix: str, dtype: np.dtype) -> np.ndarray:
    names = dtype.names or ()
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


def _is_sound(paths: Paths) -> bool:
    """Compiled code checks no index, so each is checked here."""
    (rows, hops), tables, counts = paths._routes, paths._tables, paths._routes.rows["hop_count"].astype(np.int64)
    ranges = [
        (rows["tx"], len(paths.tx_positions)),
        (rows["rx"], len(paths.rx_positions)),
        (counts, len(hops) + 1),
        (hops["item"], np.where(hops["letter"] == WEDGE, len(tables.wedges), len(tables.faces))),
        (tables.faces["material"], len(paths._materials)),
        (tables.wedges["materials"], len(paths._materials)),
        (np.r_[tables.faces["surface"], tables.wedges["surface"]], len(paths._surface_names)),
    ]
    return bool(
        all(((values >= 0) & (values < count)).all() for values, count in ranges)
        and np.array_equal(np.r_[rows["first_hop"], len(hops)], np.r_[0, np.cumsum(counts)])
        and np.isin(hops["letter"], (REFLECTION, TRANSMISSION, WEDGE, DIFFUSE, MULTIPLE)).all()
        and all(np.isfinite(each).all() for each in (paths.matrix, paths.tx_positions, paths.rx_positions))
        and (rows["length"] > 0).all()
        and 0 < paths.frequency < np.inf
    )
