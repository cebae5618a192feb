"""Writing a scene as a scene file."""

import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from materials.itu_p2040 import LIBRARY
from raytrace.antennas.antenna import Radiator, library_name
from raytrace.antennas.from_table import antenna_as_table
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.files.extensions import output_path
from raytrace.media.from_table import material_as_table
from raytrace.media.material import Material
from raytrace.scene.blockers import Blocker
from raytrace.scene.part import FORMAT, Entry, Part, entry_as_table
from raytrace.scene.parts.kinds import kind_of
from raytrace.scene.parts.radio import Radio

_WIDEST_LINE = 100


def write_scene(path: str | os.PathLike[str], text_in: Callable[[Path], str]) -> None:
    """`text_in` gives the text for the folder that the file is in."""
    if output_path(path).suffix.lower() != ".toml":
        raise InputError(f"{path}: a scene is written as .toml")
    text = text_in(Path(os.path.realpath(Path(path).parent)))
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def scene_text(
    folder: Path,
    settings: Mapping[str, Any],
    limits: Mapping[str, Any],
    parts: Sequence[Part],
    transmitters: Sequence[Radio],
    receivers: Sequence[Radio],
    blockers: Sequence[Blocker],
) -> str:
    """`settings` are the keys at the top of the file. Those that are None are left out."""
    writer = _Writer(folder)
    top = [writer.table("", {"format": FORMAT, **settings})]
    if limits:
        top.append(writer.table("[limits]", limits))
    entries = [
        *(writer.table(f"[[{kind_of(part).name}]]", _fields(part)) for part in parts),
        *(writer.table("[[transmitter]]", _fields(radio)) for radio in transmitters),
        *(writer.table("[[receiver]]", _fields(radio)) for radio in receivers),
        *(writer.table("[[blocker]]", _fields(blocker)) for blocker in blockers),
    ]
    materials = [
        writer.table(f"[materials.{_key(name)}]", _unshadowed(material, writer.materials))
        for name, material in writer.materials.items()
    ]
    return "\n".join([*top, *materials, *entries])


class _Writer:
    """Values as TOML. It notes each material that it meets."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.materials: dict[str, Material] = {}

    def table(self, header: str, table: Mapping[str, Any]) -> str:
        lines = [header] if header else []
        for key, value in table.items():
            if value is not None:
                line = f"{_key(key)} = {self.value(value)}"
                if len(line) > _WIDEST_LINE and isinstance(value, list | tuple | np.ndarray):
                    line = "\n".join([f"{_key(key)} = [", *(f"    {self.value(each)}," for each in value), "]"])
                lines.append(line)
        return "\n".join([*lines, ""])

    def value(self, value: Any) -> str:
        match value:
            case Material():
                return _quoted(self.materials.setdefault(value.name, value).name)
            case Entry():
                return self.value(_fields(value))
            case Radiator():
                return self.value(_with_paths(antenna_as_table(value)))
            case Path():
                return _quoted(self._relative(value))
            case np.ndarray() | np.generic():
                return self.value(value.tolist())
            case Mapping():
                return f"{{ {', '.join(f'{_key(key)} = {self.value(each)}' for key, each in value.items())} }}"
            case list() | tuple():
                return f"[{', '.join(map(self.value, value))}]"
            case str():
                return _quoted(value)
        return "inf" if value == np.inf else json.dumps(value)  # numbers and switches are spelt alike

    def _relative(self, file: Path) -> str:
        try:
            return Path(os.path.relpath(Path(os.path.realpath(file.parent), file.name), self.folder)).as_posix()
        except ValueError:  # on another drive
            return file.as_posix()


def _fields(entry: Entry) -> dict[str, Any]:
    return entry_as_table(entry) | {key: value for key, value in vars(entry).items() if key == "material"}


def _with_paths(antenna: dict[str, Any]) -> dict[str, Any]:
    if "elements" in antenna:
        return antenna | {"elements": list(map(_with_paths, antenna["elements"]))}
    return antenna if library_name(antenna["pattern"]) else antenna | {"pattern": Path(antenna["pattern"])}


def _unshadowed(material: Material, defined: Mapping[str, Material]) -> dict[str, Any]:
    """In a file, "concrete" means the file's own if it has one. The library's answers to other spellings too."""

    def spelt(name: Any) -> Any:
        if not isinstance(name, str) or name not in LIBRARY or name == material.name:
            return name
        spellings = (name, *(f"itu{'_' * n}{name}" for n in range(1, len(defined) + 1)))
        return next(spelling for spelling in spellings if spelling not in defined)

    table = material_as_table(material)
    if "layers" in table:
        table["layers"] = [[spelt(layer), thickness] for layer, thickness in table["layers"]]
    return table | {"like": spelt(table.get("like"))}


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
