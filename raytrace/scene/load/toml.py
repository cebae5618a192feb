"""The scene file."""

import inspect
import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from raytrace.base.checks import coordinate, coordinates, keyed_table, local_file, number, text
from raytrace.base.errors import InputError, located, shown
from raytrace.base.limits import Limits
from raytrace.base.warn import warn
from raytrace.files.other_formats import reader_of_one_format
from raytrace.files.text import read_text
from raytrace.media.from_table import material_from_table
from raytrace.media.material import Material
from raytrace.scene.blockers import Blocker, crowd
from raytrace.scene.part import FORMAT, Part, checked_materials, entry_from_table, with_place
from raytrace.scene.parts.kinds import KINDS
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene, with_settings

MOST_BYTES = 100_000_000

_PARTS = {kind.name: kind.part_class for kind in KINDS}
_SETTINGS = ("frequency", "ground", "origin")
_RADIOS = ("transmitter", "receiver")
_RADIO_KEYS = [
    "position",
    "lonlat",
    "positions",
    "file",
    "height",
    "name",
    "power_dbm",
    "antenna",
    "velocity",
    "channel",
    "waypoints",
    "speed",
    "start_time",
    "loop",
]
_BLOCKERS = ("blocker", "crowd")
_HEADER = re.compile(r"""[ \t]*\[\[?[ \t]*["']?(\w+)["']?[ \t]*\]\]?[ \t]*(?:#.*)?""")


class _Entry(NamedTuple):
    kind: str
    place: str
    table: Any


@reader_of_one_format
def read_toml(path: Path) -> Scene:
    return scene_from_text(read_text(path, MOST_BYTES), path, path.parent)


def scene_from_text(source: str, path: Path, folder: Path) -> Scene:
    """`path` is what messages call it, and the files that it names are looked for from `folder`."""
    with located(path):
        document = _parsed(source)
        if not source.strip():
            warn(f"{path}: is empty, so the scene is free space")
        entries = _entries(document, source)
        materials = _materials(document.get("materials", {}))
        scene = Scene(
            [part for entry in entries if entry.kind in _PARTS for part in _parts(entry, folder, materials)],
            materials=materials,
            blockers=[blocker for entry in entries if entry.kind in _BLOCKERS for blocker in _blockers(entry)],
            limits=document.get("limits"),
            **{key: document[key] for key in _SETTINGS if key in document},
        )
        # A file of points may be in degrees, or above the terrain, so radios come once the scene stands.
        transmitters, receivers = (
            [radio for entry in entries if entry.kind == kind for radio in _radios(entry, folder, scene)]
            for kind in _RADIOS
        )
        return with_settings(scene, transmitters=transmitters, receivers=receivers)


def _parsed(source: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is cut off or is not valid TOML: {str(error)[:200]}{_hint(source, str(error))}") from None
    version = document.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        hint = ": upgrade raytrace" if type(version) is int and version > FORMAT else ""
        raise InputError(f"format = {shown(version)} is not known; this raytrace reads format = {FORMAT}{hint}")
    if stray := [key for key in document if key in Limits._fields]:
        raise InputError(f"unknown key {stray[0]!r} at the top: it belongs under [limits]")
    keyed_table(document, ["format", *_SETTINGS, "limits", "materials", *_PARTS, *_RADIOS, *_BLOCKERS])
    return document


def _hint(source: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = source.split("\n")[int(found[1]) - 1] if found else ""
    if "\\" in line:
        return ": write paths with / in place of \\"
    if "\xa0" in line:
        return ": the line has a no-break space: type a plain one"
    if re.search("[“”‘’]", line):
        return ': use straight quotes, "'
    return ': write it in quotes, as "3.5GHz"' if re.search(r"=\s*[\d.]+\s*[kMGT]?Hz", line, re.IGNORECASE) else ""


def _entries(document: dict[str, Any], source: str) -> list[_Entry]:
    """The parts and radios in the file's order, which decides between coincident surfaces and which TOML drops."""
    lines: dict[str, list[int]] = {}
    for n, line in enumerate(source.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            lines.setdefault(header[1], []).append(n)
    found = []
    for kind, given in document.items():
        if kind in _PARTS or kind in _RADIOS or kind in _BLOCKERS:
            tables = given if isinstance(given, list) else [given]
            # Inline tables have no header, and stand above every table that has one.
            starts = lines[kind] if len(lines.get(kind, ())) == len(tables) > 0 else [0] * len(tables)
            for n, (start, table) in enumerate(zip(starts, tables, strict=True), 1):
                place = f"{kind} {n} (line {start})" if start else f"{kind} {n}"
                if isinstance(table, dict) and (stray := [key for key in ("format", *_SETTINGS) if key in table]):
                    raise InputError(f"{place}: unknown key {stray[0]!r}: it belongs at the top, above every table")
                found.append((start, _Entry(kind, place, table)))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _materials(tables: Any) -> list[Material]:
    """Each may be `like` another, or have it as a layer, wherever that one stands in the file."""
    if not isinstance(tables, dict):
        raise InputError("materials must be tables, each headed like [materials.partition]")
    known: dict[str, Material] = {}
    waiting = {name: (_mentioned(table) & tables.keys()) - {name} for name, table in tables.items()}
    while waiting:
        ready = [name for name, needs in waiting.items() if needs <= known.keys()]
        if not ready:
            raise InputError(f"the materials {', '.join(map(repr, waiting))} are defined by one another")
        for name in ready:
            known[name] = material_from_table(name, tables[name], known)
            del waiting[name]
    return list(known.values())


def _mentioned(table: Any) -> set[str]:
    if not isinstance(table, dict):
        return set()
    layers = table["layers"] if isinstance(table.get("layers"), list) else []
    names = [table.get("like"), *(layer[0] for layer in layers if isinstance(layer, list) and layer)]
    return {name for name in names if isinstance(name, str)}


def _parts(entry: _Entry, folder: Path, materials: list[Material]) -> list[Part]:
    with located(entry.place):
        table = entry.table
        if isinstance(table, dict) and "file" in table and "file" in _PARTS[entry.kind].__dataclass_fields__:
            table = table | {"file": _located(table["file"], folder, entry.kind == "terrain")}
            if entry.kind == "mesh" and table["file"].suffix.lower() == ".xml":
                return _mitsuba_parts(table, materials)
        if entry.kind == "terrain" and isinstance(table, dict) and isinstance(table.get("areas"), list):
            table = table | {"areas": [_with_located_file(area, folder) for area in table["areas"]]}
        return [with_place(entry_from_table(_PARTS[entry.kind], table), entry.place)]


def _located(file: Any, folder: Path, is_terrain: bool) -> Any:
    """A terrain's file may also be a list of tiles, or the table of a mesh."""
    if is_terrain and isinstance(file, list):
        return [local_file(each, folder) for each in file]
    if is_terrain and isinstance(file, dict):
        return _with_located_file(file, folder)
    return local_file(file, folder)


def _with_located_file(table: Any, folder: Path) -> Any:
    return table | {"file": local_file(table["file"], folder)} if isinstance(table, dict) and "file" in table else table


def _mitsuba_parts(table: dict[str, Any], materials: list[Material]) -> list[Part]:
    from raytrace.scene.load.mitsuba.reader import read_mitsuba

    keyed_table(table, ["file", "material", "materials"])
    own = {material.name: material for material in materials}
    chosen = checked_materials(table.get("materials", {}))
    resolved = {key: own.get(str(name), name) for key, name in chosen.items()}
    return read_mitsuba(table["file"], table.get("material"), resolved)


def _blockers(entry: _Entry) -> list[Blocker]:
    with located(entry.place):
        if entry.kind == "blocker":
            return [entry_from_table(Blocker, entry.table)]
        table = keyed_table(entry.table, list(inspect.signature(crowd).parameters))
        if missing := [key for key in ("count", "bounds") if key not in table]:
            raise InputError(f"needs {' and '.join(missing)}")
        return crowd(**table)


def _radios(entry: _Entry, folder: Path, scene: Scene) -> Iterator[Radio]:
    with located(entry.place):
        keyed_table(entry.table, _RADIO_KEYS)
        table = dict(entry.table)
        if sum(key in table for key in _RADIO_KEYS[:4]) != 1:
            raise InputError("needs one of position, lonlat, positions and file")
        if "antenna" in table:
            from raytrace.antennas.from_table import antenna_from_table

            table["antenna"] = antenna_from_table(table["antenna"], folder)
        if "file" in table:
            yield from _listed_radios(table, folder, scene, transmitting=entry.kind == "transmitter")
            return
        if "positions" in table:
            form, width = ("a list of [x, y] beside a height", 2) if "height" in table else ("a list of [x, y, z]", 3)
            positions = coordinates(table.pop("positions"), "positions", form, None, width)
        else:
            yield Radio(**table)
            return
        name = text(table.pop("name", ""), "name")
        for n, position in enumerate(positions, 1):
            yield Radio(position, name=name and f"{name} {n}", **table)


def _listed_radios(table: dict[str, Any], folder: Path, scene: Scene, *, transmitting: bool) -> Iterator[Radio]:
    """The entry's keys win over the file's columns, as a command's flags do."""
    from raytrace.scene.load.radios import read_sites
    from raytrace.scene.load.site import equipped

    height = coordinate(table.pop("height"), "height") if "height" in table else None
    sites = read_sites(local_file(table.pop("file"), folder), scene, transmitting=transmitting, height=height)
    name, antenna = text(table.pop("name", ""), "name"), table.pop("antenna", None)
    power = number(table.pop("power_dbm"), "power_dbm", -200, 200) if "power_dbm" in table else None
    radios = equipped([site._replace(given_antenna=antenna, given_power_dbm=power) for site in sites])
    for n, radio in enumerate(radios, 1):
        yield replace(radio, name=f"{name} {n}" if name else radio.name, **table)
