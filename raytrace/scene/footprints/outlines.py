"""Buildings that are mapped in parts. The parts give the shape, and the outline's height is that of the tallest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.base.errors import InputError, counted
from raytrace.scene.footprints.choice import is_canopy, is_part
from raytrace.scene.footprints.heights import HeightRules, Span, span_of
from raytrace.scene.gis.features import Feature
from raytrace.scene.gis.footprint_repair import MOST_NEIGHBOURS, made_valid

# Parts that cover this share of an outline are the whole building.
_WHOLE = 0.9
# Tops this close, as a share, are the same top, as when one is counted in levels.
_SAME_TOP = 0.1
# What parts leave of an outline is a slip of the drawing if it is narrower than this share of the outline's size.
_SLIVER = 0.02


class Prisms(NamedTuple):
    features: list[Feature]
    shapes: np.ndarray
    spans: list[Span]
    notes: list[str]


def with_parts_for_outlines(features: Sequence[Feature], shapes: np.ndarray, rules: HeightRules) -> Prisms:
    """Each feature's prism. An outline that holds parts goes, or keeps what they leave of it.

    Only shares of areas are compared, so the shapes may be in degrees.
    """
    features, shapes = list(features), shapes.copy()
    spans = [span_of(feature.tags, rules) for feature in features]
    kept, trimmed = np.ones(len(features), bool), 0
    parts = np.array([is_part(feature.tags) for feature in features])
    if parts.any() and not parts.all():
        valid = made_valid(shapes)[0]
        for outline, own in _parts_by_outline(valid, parts).items():
            whole = spans[outline]
            for part in own:
                spans[part] = span_of(features[part].tags, rules, None if whole.source == "default" else whole.top)
                features[part] = _named_after(features[part], features[outline])
            only_roofs = all(is_canopy(features[part].tags) for part in own)
            rest = _rest(valid[outline], whole, valid[own], [spans[part] for part in own], only_roofs, rules)
            if rest is None:
                kept[outline] = False
            else:
                shapes[outline], spans[outline] = rest
                trimmed += 1
    notes = []
    if not kept.all():
        notes.append(f"built {counted(int((~kept).sum()), 'building')} from parts, in place of the outline")
    if trimmed:
        guessed = sum(span.source == "rest" for span in spans)
        assumed = f" ({guessed:,} with no height for it, at {rules.default_height:g} m or less)" if guessed else ""
        notes.append(f"kept the rest of {counted(trimmed, 'outline')} that parts do not fill{assumed}")
    index = np.flatnonzero(kept)
    return Prisms([features[n] for n in index], shapes[kept], [spans[n] for n in index], notes)


def _parts_by_outline(shapes: np.ndarray, parts: np.ndarray) -> dict[int, list[int]]:
    """A part belongs to each outline with which it shares most of the smaller one's area."""
    numbers, found, pairs = np.flatnonzero(parts), {}, 0
    tree, areas = shapely.STRtree(shapes[parts]), shapely.area(shapes)
    for outline in np.flatnonzero(~parts).tolist():
        near = np.sort(numbers[tree.query(shapes[outline], "intersects")])
        if (pairs := pairs + len(near)) > MOST_NEIGHBOURS * max(len(shapes), 1000):
            raise InputError(f"its parts lie in heaps, past the limit of {MOST_NEIGHBOURS} outlines each")
        shared = shapely.area(shapely.intersection(shapes[outline], shapes[near]))
        if own := near[shared > np.minimum(areas[near], areas[outline]) / 2].tolist():
            found[outline] = own
    return found


def _rest(
    outline: shapely.Geometry, whole: Span, parts: np.ndarray, spans: list[Span], only_roofs: bool, rules: HeightRules
) -> tuple[shapely.Geometry, Span] | None:
    """What stands of an outline beside its parts, or under them."""
    bare = outline.difference(shapely.union_all(parts))
    covered = 1 - bare.area / outline.area
    tallest, lowest_base = max(span.top for span in spans), min(span.base for span in spans)
    has_top_of_parts = whole.source != "default" and abs(whole.top - tallest) <= _SAME_TOP * tallest
    if lowest_base > whole.base and (only_roofs or covered < _WHOLE):  # a roof, a dome or a spire needs a body
        reaches_parts = has_top_of_parts or (whole.source == "default" and covered >= _WHOLE)
        return outline, Span(whole.base, lowest_base, "height") if reaches_parts else whole
    if covered >= (0.5 if has_top_of_parts else _WHOLE):
        return None
    width = _SLIVER * np.sqrt(outline.area)
    bare = bare.intersection(bare.buffer(-width / 2, join_style="mitre").buffer(width / 2, join_style="mitre"))
    pieces = [piece for piece in shapely.get_parts(bare) if piece.area > width**2]
    if not pieces:
        return None
    if has_top_of_parts:
        top = min(whole.base + rules.default_height, *(span.top for span in spans))
        whole = Span(whole.base, top, "rest") if top > whole.base else whole
    return shapely.MultiPolygon(pieces), whole


def _named_after(part: Feature, outline: Feature) -> Feature:
    name = outline.tags.get("name")
    if "name" in part.tags or not isinstance(name, str):
        return part
    return part._replace(tags=part.tags | {"name": f"{name}, feature {part.number}"})
