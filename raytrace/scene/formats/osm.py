"""The buildings, woods and trees of an OpenStreetMap extract."""

from collections import Counter

import numpy as np
import shapely

from raytrace.base.errors import InputError, counted
from raytrace.scene.formats.osm_xml import Element, Extract
from raytrace.scene.gis.features import Collection, Feature, Trees, check_feature_count, rings_of
from raytrace.scene.gis.osm_tags import Tags, is_wood, says_trees, tags_of
from raytrace.scene.gis.projection import WGS84

_EDITORS_KEYS = {"type", "createdby", "source", "note", "fixme"}


def osm_collection(source: str) -> Collection:
    extract = Extract(source)
    features, replaced, broken = _multipolygons(extract)
    trees, skipped = [], 0
    for node in extract.tagged_nodes.values():
        if node.places and says_trees(tags := tags_of(node.tags)):
            trees.append(Trees(node.id, tags, np.array(node.places[:1])))
    for way in extract.ways.values():
        tags = tags_of(way.tags)
        if way.id in replaced or not (_is_wanted_area(tags) or says_trees(tags)):
            skipped += bool(tags) and way.id not in replaced
        elif (line := extract.line_of(way)) is None:
            broken.append(f"way {way.id}")
        elif not _is_wanted_area(tags):
            trees.append(Trees(way.id, tags, line))
        elif len(line) > 3 and (line[0] == line[-1]).all():
            features.append(Feature(way.id, tags, [[line]]))
        else:
            broken.append(f"way {way.id}")
    check_feature_count(len(features) + len(trees))
    notes = []
    if broken:
        notes.append(f"left out {counted(len(broken), 'outline')} with missing nodes or open ends, such as {broken[0]}")
    if not features and not trees:
        raise InputError(f"has no buildings, woods or trees{': ' + notes[0] if notes else ''}")
    return Collection(features, WGS84, skipped, trees, notes=notes)


def _is_wanted_area(tags: Tags) -> bool:
    return "building" in tags or "buildingpart" in tags or is_wood(tags)


def _multipolygons(extract: Extract) -> tuple[list[Feature], set[int], list[str]]:
    """Their features, the ways that these stand in for, and the relations that cannot be closed."""
    features, replaced, broken = [], set(), []
    for relation in extract.relations.values():
        if relation.tags.get("type") != "multipolygon":
            continue
        members = {each.id: each for each in relation.members}
        ways = [extract.ways[number] for number in members if number in extract.ways]
        tags = tags_of(relation.tags)
        if tags.keys() <= _EDITORS_KEYS and ways:  # an older style, which tags the outer way
            tags = tags_of(ways[0].tags)
        if not _is_wanted_area(tags):
            continue
        polygons = _enclosed([_member_line(extract, member) for member in members.values()])
        if not polygons:
            broken.append(f"relation {relation.id}")
            continue
        features.append(Feature(relation.id, tags, polygons))
        # A way with the relation's own tags would fill its courtyards, or be one.
        replaced |= {way.id for way in ways if way.tags and tags_of(way.tags).items() <= tags.items()}
    return features, replaced, broken


def _member_line(extract: Extract, member: Element) -> np.ndarray | None:
    return extract.line_of(member if member.places else extract.ways.get(member.id, member))


def _enclosed(lines: list[np.ndarray | None]) -> list[list[np.ndarray]]:
    """The polygons that the lines bound, in any order and direction, or none if a ring stays open."""
    whole = [line for line in lines if line is not None and len(line) > 1]
    ends = Counter(tuple(line[end]) for line in whole for end in (0, -1))
    if len(whole) < len(lines) or any(count % 2 for count in ends.values()):
        return []
    try:
        area = shapely.build_area(shapely.union_all([shapely.LineString(line) for line in whole]))
    except shapely.errors.GEOSException:
        return []
    return [rings_of(polygon) for polygon in shapely.get_parts(area) if not polygon.is_empty]
