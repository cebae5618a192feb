"""Spoils sound files at random and reads them. Every one must give a finite result or an `InputError`."""

import io
import json
import random
import re
import struct
import traceback
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import raytrace as rt
from raytrace.scene.load.measurements import read_measurements
from raytrace.scene.load.radios import read_sites
from raytrace.scene.load.site import equipped
from tests.support.pattern_files import ant_text, cst_text, ffd_text
from tests.support.scene_files import feature, rectangle, xlsx

_WORDS = (
    *("", "0", "-0", "1", "-1", "0.0", "7", "90", "180", "360", "-999", "1e9", "1e308", "-1e308", "1e-320", "1e999"),
    *("nan", "inf", "NaN", "9" * 400, "1,5", "1.234,5", "１２", "²", "1_0", "0x10", "null", "true", "[]", "{}", "[0]"),
    *(
        '"',
        '""',
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        " ",
        "(",
        ")",
        "[",
        "]",
        "#",
        "-",
        "\\",
        "/",
        "..",
        "%s",
        "{0}",
        "\0",
        "é",
    ),
    *("yes", "no", "roof", "dB", "W", "ft", "rad", "Frequency", "GAIN", "HORIZONTAL", "omni", "horn", "Total"),
)
_TOKEN = re.compile(rb"[-+]?\d[\d.]*(?:e[-+]?\d+)?|[A-Za-z_:]+")
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(20, 3))])
_SCENE = rt.Scene()


class Target(NamedTuple):
    file: str
    sound: Callable[[Path], bytes]  # given a file that it may write
    read: Callable[[Path], np.ndarray]  # numbers of the result
    spoil: Callable[[bytes, random.Random], bytes]


class Trial(NamedTuple):
    data: bytes
    was_read: bool
    fault: str  # empty unless the reader broke its promise


def spoilt(data: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        at = chance.randrange(min(len(data), chance.choice([200, len(data)])) + 1)  # headers hold most of the logic
        word, lines = chance.choice(_WORDS).encode(), data.splitlines(keepends=True) or [b""]
        token, line = _TOKEN.search(data, at), chance.randrange(len(lines))
        match chance.randrange(10):
            case 0 | 1 | 2 | 3 if token:
                data = data[: token.start()] + word + data[token.end() :]
            case 4 if token:
                data = data.replace(token[0], word[:20])
            case 5:
                data = data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :]
            case 6:
                data = b"".join(lines[:line] + lines[line + chance.choice([1, 1, 10]) :])
            case 7:
                data = b"".join([*lines[:line], chance.choice(lines), *lines[line:]])
            case 8 if chance.random() < 0.3:
                data = data[:at]
            case _:
                data = data[:at] + word + data[at + chance.randrange(3) :]
    return data


def _spoilt_json(data: bytes, chance: random.Random) -> bytes:
    """Mostly still JSON, with a value of another size or kind."""
    if chance.random() < 0.2:
        return spoilt(data, chance)
    document = json.loads(data)
    for _ in range(chance.choice([1, 1, 3])):
        places = list(_places(document))
        holder, key = chance.choice(places)
        other, other_key = chance.choice(places)
        numbers = [0, -1, 1e-9, 1e7, 1e300, 10**30, float("nan"), chance.uniform(0, 40)]
        copied = json.loads(json.dumps(other[other_key]))
        holder[key] = chance.choice([chance.choice(_WORDS), chance.choice(numbers), copied, copied, None, [], {}, True])
    return json.dumps(document).encode()


def _places(value) -> Iterator[tuple]:
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, key
        yield from _places(value[key])


def _spoilt_archive(data: bytes, chance: random.Random) -> bytes:
    if chance.random() < 0.2:
        return spoilt(data, chance)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = chance.choice([*old.namelist(), *old.namelist()[-1:] * 5])
        for name in old.namelist():
            new.writestr(name, spoilt(old.read(name), chance) if name == chosen else old.read(name))
    return packed.getvalue()


def _spoilt_glb(data: bytes, chance: random.Random) -> bytes:
    if chance.random() < 0.2:
        return spoilt(data, chance)
    end = 20 + int.from_bytes(data[12:16], "little")
    text = _spoilt_json(data[20:end], chance)
    text += b" " * (-len(text) % 4)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(data[end:]), len(text), b"JSON") + text + data[end:]


def _text(file: str, text: str, read: Callable[[Path], np.ndarray], spoil=spoilt) -> Target:
    return Target(file, lambda _: text.encode(), read, spoil)


def _field(path: Path) -> np.ndarray:
    return rt.Antenna(path).field(_DIRECTIONS)


def _bounds(path: Path, **options) -> np.ndarray:
    return rt.load_scene(path, **options).bounds


def _sites(path: Path) -> np.ndarray:
    return np.array(
        [[*each.position, each.power_dbm] for each in equipped(read_sites(path, _SCENE, transmitting=True))]
    )


def _drive(path: Path) -> np.ndarray:
    radios = [rt.Radio([0, 0, 9], name=name) for name in "AB"]
    found = read_measurements(path, _SCENE, radios, 1.5, identities=[[("pci", "7")], [("pci", "90")]], labels=["time"])
    return np.column_stack([found.points, np.nanmax(found.gains_db, axis=0)])


def _cube(_: Path) -> bytes:
    import trimesh

    return trimesh.creation.box().export(file_type="glb")


_SITES = [
    ["Site", "X (m)", "y_ft", "Height", "Power (W)", "antenna type", "gain", "heading", "Mechanical tilt", "PCI"],
    ["A", 1.5, -2, 25, 20, "tr38901", None, 120, 4, 7],
    ["B", 40, 3, 12.5, "43 dBm", "dipole", None, None, 0, 90],
]
_SITES_TEXT = "Sites\n" + "".join(";".join("" if cell is None else str(cell) for cell in row) + "\n" for row in _SITES)
_DRIVE = (
    "time,x,y,cell,PCI,EARFCN,RSRP (dBm)\n1,1,2,A,7,100,-80\n2,3,4,B,90,100,-999\n3,5,6,B,90,100,-95.5\n4,,,A,7,100,\n"
)
_MSI = "NAME a\nGAIN 15 dBd\nPOLARIZATION +45\n" + "".join(
    f"{cut} 12\n" + "".join(f"{angle} {min(angle, 360 - angle) / 6}\n" for angle in range(0, 360, 30))
    for cut in ("HORIZONTAL", "VERTICAL")
)
_PATTERN = "azimuth_deg,elevation_deg,gain_db,phase_deg\n" + "".join(
    f"{azimuth},{elevation},-3.5,10\n" for azimuth in (0, 120, 240) for elevation in (-90, 0, 90)
)
_TOWN = [
    feature(rectangle(0, 0, 40, 40), building="yes", height="30 m", name="Hall"),
    feature(rectangle(0, 0, 10, 10), **{"building:part": "yes", "building:levels": 20}),
    feature(rectangle(10, 0, 30, 20), **{"building:part": "roof", "min_height": 20, "height": 5}),
    feature(rectangle(35, 0, 60, 9), building="roof", layer=1),
    feature(rectangle(0, 50, 9, 60), natural="wood", height=12),
]
_MITSUBA = """<scene version="2.1.0"><default name="d" value="0.2"/>
<bsdf type="twosided" id="mat-itu_foam"><bsdf type="diffuse"/></bsdf>
<bsdf type="itu-radio-material" id="a"><string name="type" value="brick"/><float name="thickness" value="$d"/></bsdf>
<shape type="cube"><ref id="mat-itu_foam"/><transform name="to_world"><scale x="2"/></transform></shape>
<shape type="rectangle"><ref id="a"/></shape></scene>"""

_SALEH_VALENZUELA = Path(__file__).parents[1] / "frozen" / "saleh-valenzuela-format-1.toml"


def _saved_model(path: Path) -> bytes:
    rt.load_channel_model("oulu_lobby_los").save(path)
    return path.read_bytes()


def _drawn(path: Path) -> np.ndarray:
    paths = rt.load_channel_model(path).draw((0, 0, 3), [(4, 3, 1), (0, 0, 1)])
    return np.r_[paths.delay, paths.matrix.ravel(), paths.arrival.ravel()]


TARGETS = {
    "sites": _text("a.csv", _SITES_TEXT, _sites),
    "drive": _text("a.csv", _DRIVE, _drive),
    "xlsx": Target("a.xlsx", lambda path: xlsx(path, Sites=_SITES).read_bytes(), _sites, _spoilt_archive),
    "msi": _text("a.msi", _MSI, _field),
    "ant": _text("a.ant", ant_text(lambda azimuth, down: abs(azimuth) / 6 + abs(down) / 9), _field),
    "cst": _text("a.txt", cst_text(90), _field),
    "ffd": _text("a.ffd", ffd_text(90, watts=(1, 2)), _field),
    "pattern": _text("a.csv", _PATTERN, _field),
    "footprints": _text("a.geojson", json.dumps(_TOWN), _bounds, _spoilt_json),
    "mitsuba": _text("a.xml", _MITSUBA, lambda path: _bounds(path, materials={"foam": "wood"})),
    "gscm": Target("a.toml", _saved_model, _drawn, spoilt),
    "quadriga": Target("a.conf", _saved_model, _drawn, spoilt),
    "saleh-valenzuela": Target("a.toml", lambda _: _SALEH_VALENZUELA.read_bytes(), _drawn, spoilt),
    "glb": Target("a.glb", _cube, _bounds, _spoilt_glb),
}


def trials(target: Target, folder: Path, seed: int) -> Iterator[Trial]:
    """Without end. The first reads the sound file."""
    path, chance = folder / target.file, random.Random(seed)
    data = sound = target.sound(path)
    while True:
        path.write_bytes(data)
        yield _trial(target, path, data)
        data = target.spoil(sound, chance)


def _trial(target: Target, path: Path, data: bytes) -> Trial:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", rt.InputWarning)
        try:
            return Trial(data, True, "" if np.isfinite(target.read(path)).all() else "the result is not finite")
        except rt.InputError:
            return Trial(data, False, "")
        except Exception:
            return Trial(data, False, traceback.format_exc(limit=-3))
