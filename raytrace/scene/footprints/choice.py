"""Which tagged polygons are buildings, and of what kind. The tags are OpenStreetMap's."""

from collections import Counter
from collections.abc import Sequence

from raytrace.base.errors import counted
from raytrace.scene.gis.features import Feature
from raytrace.scene.gis.osm_tags import HEIGHTS, LEVELS, Tags, first_count, first_length, says_zero, word_of

_NO = ("no", "false", "none")
_NOT_STANDING = ("proposed", "planned", "demolished", "destroyed", "razed", "collapsed", "underground")
_CAR_PARKS = ("", "yes", "parking", "garage", "garages", "parkingentrance")
_CANOPIES = ("roof", "carport", "canopy")
_BUILDING_MEASURES = ("buildinglevels", "buildingheight")

# Whatever has one of these keys is no building, even with a height.
_OPEN_KEYS = (
    *("natural", "landcover", "barrier", "highway", "areahighway", "areaaeroway", "waterway", "water", "wetland"),
    *("boundary", "place", "indoor"),
)
# These keys name the use of a building or of a piece of land. The values listed are always land, or open structures.
_OPEN_VALUES = {
    "landuse": ("forest", "grass", "meadow", "orchard", "vineyard", "farmland", "cemetery", "allotments", "basin"),
    "leisure": ("park", "garden", "pitch", "playground", "swimmingpool", "golfcourse", "naturereserve", "track"),
    "amenity": ("parking", "parkingspace", "bicycleparking", "graveyard", "fountain", "marketplace"),
    "aeroway": ("apron", "runway", "taxiway", "helipad", "aerodrome"),
    "tourism": ("zoo", "themepark", "campsite", "caravansite", "picnicsite"),
    "power": ("substation", "plant", "generator", "line", "minorline", "tower"),
    "manmade": ("bridge", "pier", "breakwater", "groyne", "embankment", "wastewaterplant", "courtyard", "mast"),
    "railway": ("platform", "rail"),
    "publictransport": ("platform",),
    **dict.fromkeys(("historic", "military", "sport", "golf", "parking", "shop", "office", "attraction"), ()),
}


def is_part(tags: Tags) -> bool:
    """Whether it is a piece of a building, with heights of its own."""
    return word_of(tags, "buildingpart") not in ("", *_NO) or word_of(tags, "type") == "buildingpart"


def is_canopy(tags: Tags) -> bool:
    """Whether it is a roof with no walls."""
    kind = word_of(tags, "buildingpart") if is_part(tags) else ""
    if kind in ("", "yes"):
        kind = word_of(tags, "building")
    return kind in _CANOPIES or word_of(tags, "wall") == "no"


def chosen_buildings(features: Sequence[Feature], height_keys: tuple[str, ...]) -> tuple[list[Feature], list[str]]:
    """The features that stand as buildings, and a note on the rest.

    Where some are tagged as buildings, only those are. Otherwise all are, but for those tagged as something else.
    """
    tagged = (feature.tags for feature in features if "building" in feature.tags or "buildingpart" in feature.tags)
    some_are_tagged = any(not _reason_to_skip(tags, True, height_keys) for tags in tagged)
    reasons = [_reason_to_skip(feature.tags, some_are_tagged, height_keys) for feature in features]
    kept = [feature for feature, reason in zip(features, reasons, strict=True) if not reason]
    counts = Counter(filter(None, reasons))
    if not counts:
        return kept, []
    listed = [f"{count:,} {reason}" for reason, count in counts.most_common(4)] + ["others"] * (len(counts) > 4)
    return kept, [f"skipped {counted(counts.total(), 'polygon')} of other things than buildings ({', '.join(listed)})"]


def _is_tagged_building(tags: Tags) -> bool:
    if is_part(tags):
        return True
    if "building" in tags:
        return word_of(tags, "building") not in _NO
    return any(key in tags for key in _BUILDING_MEASURES) and not _other_thing(tags, has_height=True)


def _reason_to_skip(tags: Tags, some_are_tagged: bool, height_keys: tuple[str, ...]) -> str:
    """Empty for a building."""
    has_height = bool(first_length(tags, (*height_keys, *HEIGHTS)) or first_count(tags, (*LEVELS, "rooflevels")))
    if _is_underground(tags):
        return "underground"
    if not has_height and not is_canopy(tags):
        if says_zero(tags, ("buildinglevels",)):
            return "tagged building:levels=0"
        if str(tags.get("layer")).startswith("-"):
            return "with no height, on a layer below the ground"
    if word_of(tags, "building") in _NOT_STANDING:
        return _tagged(tags, "building")
    if _is_tagged_building(tags):
        return ""
    if "building" in tags:
        return _tagged(tags, "building")
    if key := _other_thing(tags, has_height=has_height and not some_are_tagged):
        return _tagged(tags, key)
    return "with no building tag, which others have" if some_are_tagged else ""


def _other_thing(tags: Tags, *, has_height: bool) -> str:
    """The key by which it is no building, if any. With a height, a school or a shop is one; without, it is the site."""
    for key in _OPEN_KEYS:
        if word_of(tags, key) not in ("", *_NO):
            return key
    for key, values in _OPEN_VALUES.items():
        if key in tags and (not has_height or word_of(tags, key) in values):
            return key
    return ""


def _is_underground(tags: Tags) -> bool:
    if word_of(tags, "location") == "underground" or word_of(tags, "isunderground") == "true":
        return True
    return word_of(tags, "parking") == "underground" and word_of(tags, "building") in _CAR_PARKS


def _tagged(tags: Tags, key: str) -> str:
    return f"tagged {key}={str(tags[key])[:30]}"
