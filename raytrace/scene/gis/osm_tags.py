"""What a footprint's properties say of its building, as OpenStreetMap and GIS tools write them."""

import re
from functools import lru_cache
from typing import Any

from raytrace.base.units import LENGTH
from raytrace.files.numerals import readings, split_unit

TALLEST = 1000.0
MOST_LEVELS = 250

# In order of preference, as `plain_key` spells them.
HEIGHTS = (
    *("height", "buildingheight", "heightm", "heightft", "measuredheight", "bldgheight", "estheight", "renderheight"),
    *("hoehe", "höhe", "hauteur", "altura", "altezza", "hoogte"),
)
LEVELS = ("buildinglevels", "levels", "numfloors", "floors", "storeys", "stories", "storeysaboveground", "floor")
BASES = ("minheight", "buildingminheight", "renderminheight")
BASE_LEVELS = ("buildingminlevel", "minfloor")

# `fclass` is the key of Geofabrik's shapefiles.
_WOODS = {"natural": ("wood",), "landuse": ("forest",), "landcover": ("trees",), "fclass": ("forest",)}
_FEET_AND_INCHES = re.compile(r"""(\d{1,4}(?:\.\d+)?) ?['′’] ?(?:(\d{1,2}(?:\.\d+)?) ?(?:"|″|”|''))?""")
_ZERO = re.compile(r"\s*0+(?:[.,]0*)?\s*[a-z]*\s*")
_HSTORE_PAIR = re.compile(r'"([^"]{1,80})"=>"((?:[^"\\]|\\.){0,255})"')

Tags = dict[str, Any]


@lru_cache(maxsize=4096)
def plain_key(key: str) -> str:
    return re.sub(r"[\W_]+", "", key.casefold())


def tags_of(properties: Any) -> Tags:
    """The properties that have a value, with those that Overpass nests in `tags` and GDAL packs into `other_tags`."""
    if not isinstance(properties, dict):
        return {}
    nested, packed = properties.get("tags"), properties.get("other_tags")
    pairs = [
        *(_HSTORE_PAIR.findall(packed) if isinstance(packed, str) else ()),
        *(nested.items() if isinstance(nested, dict) else ()),
        *properties.items(),
    ]
    # Tables write NaN where a feature lacks a tag that others have.
    return {plain_key(key): value for key, value in pairs if value is not None and value != "" and value == value}


def says_building(tags: Tags) -> bool:
    return any(key in tags for key in ("building", "buildingpart", *HEIGHTS, *LEVELS))


def is_wood(tags: Tags) -> bool:
    return any(word_of(tags, key) in words for key, words in _WOODS.items())


def says_trees(tags: Tags) -> bool:
    """Whether it is one tree, or a row of them."""
    return word_of(tags, "natural") in ("tree", "treerow") or word_of(tags, "fclass") == "tree"


def word_of(tags: Tags, key: str) -> str:
    """A tag's value as `plain_key` spells it, or "" if it has none."""
    return plain_key(str(tags[key])[:60]) if key in tags else ""


def says_zero(tags: Tags, keys: tuple[str, ...]) -> bool:
    return any(_ZERO.fullmatch(str(tags[key])) for key in keys if key in tags)


def first_length(tags: Tags, keys: tuple[str, ...], unit: float = 1.0) -> float | None:
    """In metres. `unit` serves where neither the value nor its key names one. Exports write 0 or -1 for unknown."""
    found = (_amount(tags[key], unit_in_key(key) or unit) for key in keys if key in tags)
    return next((metres for metres in found if 0.01 <= metres <= TALLEST), None)


def unit_in_key(key: str) -> float | None:
    """In metres, for a key such as `height_ft`."""
    if key.endswith(("ft", "feet")):
        return LENGTH["ft"]
    return 1.0 if key.endswith(("heightm", "metres", "meters")) else None


def first_count(tags: Tags, keys: tuple[str, ...]) -> float | None:
    found = (_amount(tags[key], 1.0) for key in keys if key in tags)
    return next((count for count in found if 0.1 <= count <= MOST_LEVELS), None)


def _amount(value: Any, unit: float) -> float:
    """0 if it cannot be read. Of a list or a range, such as "12;15" or "3-4", the greatest."""
    if type(value) in (int, float):
        return value * unit if abs(value) < 1e9 else 0.0
    if not isinstance(value, str) or len(value) > 60:
        return 0.0
    words = re.sub(r"^(?:~|≈|ca\.?|approx\.?|about)\s*", "", " ".join(value.lower().split()))
    if imperial := _FEET_AND_INCHES.fullmatch(words):
        return float(imperial[1]) * LENGTH["ft"] + float(imperial[2] or 0) * LENGTH["in"]
    amounts = [0.0]
    for each in reversed(re.split(r";|(?<=\d) ?[-–] ?(?=\d)", words)):  # a range has its unit at the end
        numeral, written = split_unit(each) or ("", "")
        if not numeral or written.rstrip(".") not in ("", *LENGTH):
            return 0.0
        unit = LENGTH.get(written.rstrip("."), unit)
        # "12,500" has two readings, and no building is as tall as the greater.
        amounts.append(unit * min(readings(numeral).values(), default=0.0))
    return max(amounts)
