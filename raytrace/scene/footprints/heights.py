"""From which height to which a building is solid, by its tags."""

from collections.abc import Sequence
from typing import NamedTuple

from raytrace.base.errors import counted
from raytrace.scene.footprints.choice import is_canopy
from raytrace.scene.gis.features import Feature
from raytrace.scene.gis.osm_tags import BASE_LEVELS, BASES, LEVELS, Tags, first_count, first_length, says_zero

CANOPY_THICKNESS = 0.3


class HeightRules(NamedTuple):
    keys: tuple[str, ...]  # the tags that may give a height, in order of preference
    unit: float  # of a number that names none, in metres
    level_height: float
    default_height: float


class Span(NamedTuple):
    """In metres above the building's ground."""

    base: float
    top: float
    source: str  # of the top: "height", "levels", "default", "canopy" (its default), "outline" or "rest"
    stacked: bool = False  # whether the height was below the underside, and so was counted from there


def span_of(tags: Tags, rules: HeightRules, inherited_top: float | None = None) -> Span:
    """`inherited_top` serves for a part that has no height of its own."""
    base = first_length(tags, BASES, rules.unit) or (first_count(tags, BASE_LEVELS) or 0) * rules.level_height
    levels = (first_count(tags, LEVELS) or 0) + (first_count(tags, ("rooflevels",)) or 0)
    has_levels = first_count(tags, LEVELS) or (levels and says_zero(tags, ("buildinglevels",)))
    if height := first_length(tags, rules.keys, rules.unit):
        span = Span(base, height, "height")
    elif has_levels:
        span = Span(base, levels * rules.level_height, "levels")
    elif inherited_top and inherited_top > base:
        span = Span(base, inherited_top, "outline")
    elif is_canopy(tags):
        span = Span(base, (base or rules.level_height) + CANOPY_THICKNESS, "canopy")
    else:
        span = Span(base, base + rules.default_height, "default")
    if is_canopy(tags) and base in (0, span.top):
        return span._replace(base=max(span.top - CANOPY_THICKNESS, span.top / 2))
    if span.top <= base:
        return span._replace(top=base + span.top, stacked=True)
    return span


def height_notes(features: Sequence[Feature], spans: Sequence[Span], rules: HeightRules) -> list[str]:
    """All that was assumed in giving these features these spans."""
    pairs = list(zip(features, spans, strict=True))

    def count(source: str) -> int:
        return sum(span.source == source for span in spans)

    notes = []
    if unread := [words for feature in features for words in _unread(feature, rules)]:
        notes.append(f"could not use {counted(len(unread), 'height')}, such as {unread[0]}")
    if by_levels := count("levels"):
        notes.append(f"took {counted(by_levels, 'height')} from levels of {rules.level_height:g} m")
    if by_default := count("default"):
        present = sorted({key for feature in features for key in feature.tags})
        others = ", ".join(present[:8]) if by_default == len(features) else ""
        hint = f" (height_property may name one of: {others})" if others else ""
        notes.append(f"assumed {rules.default_height:g} m for {counted(by_default, 'building')} with no height{hint}")
    if by_outline := count("outline"):
        notes.append(f"gave {counted(by_outline, 'part')} with no height that of the whole building")
    if canopies := sum(is_canopy(feature.tags) for feature in features):
        assumed = f" ({count('canopy'):,} with no height, at one level)" if count("canopy") else ""
        notes.append(f"left the space open under {counted(canopies, 'roof')} with no walls{assumed}")
    if stacked := [(feature, span) for feature, span in pairs if span.stacked]:
        feature, span = stacked[0]
        notes.append(
            f"counted {counted(len(stacked), 'height')} from the min_height, which was no lower: "
            f"feature {feature.number} spans {span.base:g} to {span.top:g} m"
        )
    return notes


def _unread(feature: Feature, rules: HeightRules) -> list[str]:
    """The top and the underside, where a tag gives them and none could be read."""
    tags, found = feature.tags, []
    if first_length(tags, rules.keys, rules.unit) is None:
        found += [key for key in rules.keys if key in tags][:1]
        if not found and first_count(tags, LEVELS) is None and not says_zero(tags, LEVELS):
            found += [key for key in LEVELS if key in tags][:1]
    bases = (*BASES, *BASE_LEVELS)
    if not (first_length(tags, BASES, rules.unit) or first_count(tags, BASE_LEVELS) or says_zero(tags, bases)):
        found += [key for key in bases if key in tags][:1]
    return [f"{tags[key]!r:.30} in feature {feature.number}" for key in found]
