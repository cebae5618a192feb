"""Copies of a shapefile or a GeoPackage that are safe to hand to GDAL.

GDAL picks a driver by what a file holds and how it is named, and some of its drivers fetch URLs. So it is given only a
copy, under a plain name, that is known to start as a shapefile or a GeoPackage does.
"""

import io
import re
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Collection
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from raytrace.base.errors import InputError, located, suggestion
from raytrace.files.text import read_bytes

MOST_BYTES = 1_000_000_000

_SHAPEFILE_START, _SQLITE_START = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_OF_BUILDINGS = re.compile(r"building|bldg|footprint|geb(ae|ä|a)ude|b[aâ]timent|edific|gebouw|^pand$", re.IGNORECASE)
# GDAL's conversion of OpenStreetMap has the buildings in the first, and the trees in the others.
_CONVERTED_OSM = ("multipolygons", "points", "lines")


class Copy(NamedTuple):
    file: Path
    layers: list[str | None]  # to be read
    unused: list[str]


def safe_copy(path: Path, layer: str | None, folder: Path) -> Copy:
    """`folder` is empty, and takes the copy."""
    data = read_bytes(path, MOST_BYTES)
    with located(path):
        if path.suffix.lower() == ".gpkg":
            return _geopackage(path, data, layer, folder)
        if path.suffix.lower() == ".zip":
            return _zipped_shapefile(data, layer, folder)
        _chosen([path.stem], layer)
        beside = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower()}
        beside |= {part: exact for part in _SHAPEFILE_PARTS if (exact := path.with_suffix(part)).is_file()}
        return Copy(_shapefile(beside, lambda part: read_bytes(beside[part], MOST_BYTES), folder), [None], [])


def _shapefile(present: Collection[str], read: Callable[[str], bytes], folder: Path) -> Path:
    if missing := [part for part in _SHAPEFILE_PARTS[:3] if part not in present]:
        raise InputError(f"lacks its {' and '.join(missing)}: a shapefile is several files of one name, kept together")
    for part in _SHAPEFILE_PARTS:
        if part in present:
            data = read(part)
            if part in (".shp", ".shx"):
                _check_shapes(part, data)
            (folder / f"layer{part}").write_bytes(data)
    return folder / "layer.shp"


def _check_shapes(part: str, data: bytes) -> None:
    if not data.startswith(_SHAPEFILE_START):
        raise InputError(f"is not a shapefile: its {part} does not start as one")
    if len(data) < max(2 * int.from_bytes(data[24:28]), 100):  # the header has the length, in 16-bit words
        raise InputError(f"is cut off: its {part} is shorter than its header says")


def _zipped_shapefile(data: bytes, layer: str | None, folder: Path) -> Copy:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = [(PurePosixPath(each.filename.replace("\\", "/")), each) for each in archive.infolist()]
            listed = [(name, member) for name, member in listed if not name.name.startswith("._")]  # macOS adds these
            shapefiles = [name for name, _ in listed if name.suffix.lower() == ".shp"]
            if not shapefiles:
                raise InputError("is a ZIP archive with no shapefile: unpack it, and give the file of buildings")
            stems = [name.stem for name in shapefiles]
            names = stems if len(set(stems)) == len(stems) else [str(name.with_suffix("")) for name in shapefiles]
            chosen = _chosen(names, layer)[0]
            base = str(shapefiles[names.index(chosen)]).lower().removesuffix(".shp")
            members = {
                name.suffix.lower(): each for name, each in listed if str(name).lower() == base + name.suffix.lower()
            }
            if sum(member.file_size for member in members.values()) > MOST_BYTES:
                raise InputError(f"{chosen} is larger than the limit of {MOST_BYTES / 1e6:,g} MB: crop it")
            file = _shapefile(members, lambda part: archive.read(members[part]), folder)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError) as error:
        raise InputError(f"is cut off, or is not a plain zip archive: {error}") from None
    return Copy(file, [None], [name for name in names if name != chosen])


def _geopackage(path: Path, data: bytes, layer: str | None, folder: Path) -> Copy:
    if not data.startswith(_SQLITE_START):
        raise InputError("is not a GeoPackage: it does not start as a database does")
    file = folder / "layers.gpkg"
    file.write_bytes(data)
    if (log := path.with_name(f"{path.name}-wal")).is_file():  # the last edits, while a GIS has the file open
        (folder / "layers.gpkg-wal").write_bytes(read_bytes(log, MOST_BYTES))
    try:
        with closing(sqlite3.connect(file)) as database:
            kinds = _feature_tables(database)
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"is cut off, or is not a GeoPackage: {error}") from None
    areas = [name for name, kind in kinds.items() if not re.search("POINT|LINE|CURVE$", kind)]
    chosen = _chosen(list(kinds) if layer is not None or not areas else areas, layer)
    if chosen == [_CONVERTED_OSM[0]]:
        chosen = [name for name in _CONVERTED_OSM if name in kinds]
    return Copy(file, [*chosen], [name for name in kinds if name not in chosen])


def _feature_tables(database: sqlite3.Connection) -> dict[str, str]:
    """Each plain table of features, with its kind of geometry. Views and virtual tables could run any function."""
    tables = set()
    for kind, name, first_page, sql in database.execute("SELECT type, name, rootpage, sql FROM sqlite_master"):
        kind, name = str(kind).lower(), str(name)
        is_index = re.fullmatch(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\([\w, ]*\)', str(sql), re.IGNORECASE)
        if kind == "table" and first_page:
            tables.add(name.lower())
        elif (kind == "table" and not is_index) or (kind == "view" and name.lower().startswith(("gpkg", "rtree"))):
            raise InputError(f"its table {name!r:.60} is computed, and none such is run: export the buildings alone")
    if "gpkg_geometry_columns" not in tables:
        raise InputError("has no layer of features")
    rows = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
    kinds = {str(name): str(kind).upper() for name, kind in rows if str(name).lower() in tables}
    if not kinds:
        raise InputError("has no layer of features that is a plain table")
    return kinds


def _chosen(names: list[str], layer: str | None) -> list[str]:
    """The layer that was asked for, the only one, or the only one that is named like buildings."""
    if layer is not None:
        matches = [name for name in names if name == layer] or [name for name in names if name.lower() == layer.lower()]
        if not matches:
            raise InputError(f"has no layer {layer!r}: {suggestion(layer, names)}")
        return matches[:1]
    likely = [name for name in names if _OF_BUILDINGS.search(name) or name == _CONVERTED_OSM[0] or len(names) == 1]
    if len(likely) != 1:
        listed = ", ".join(map(repr, (likely or names)[:20]))
        raise InputError(
            f"has several layers that may hold the buildings: choose with layer (--scene-layer) from {listed}"
        )
    return likely
