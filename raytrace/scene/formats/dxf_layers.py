"""Which layers of a drawing are walls, and of what, where the user does not say."""

import re

import numpy as np

from materials.itu_p2040 import LIBRARY
from raytrace.scene.formats.dxf import Drawing

_OF_WALLS = re.compile(r"wall|partition|column|cols\b|wand|wände|mauer|\bmurs?\b|\bmuros?\b|pared|cloison|parete")
_OF_GLASS = re.compile(r"window|glaz|fenster|fen[eê]tre|ventana")
_OF_NOTES = re.compile(r"\b(anno\w*|dims?|dimensions?|text|iden|hatch|patt|defpoints|grid|furn\w*|doors?)\b")
_THICKEST_WALL = 0.6  # metres
_MOST_PROBED = 200


def words_of(layer: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", layer.casefold()))


def likely_walls(drawing: Drawing) -> list[str]:
    """The layers that show and are named like walls or materials, with the windows; if none is, all but the notes."""
    shown = [
        layer for layer in drawing.segments if layer not in drawing.hidden and not _OF_NOTES.search(words_of(layer))
    ]
    named = [layer for layer in shown if _OF_WALLS.search(words_of(layer)) or material_in_name(layer)]
    return [layer for layer in shown if layer in named or is_glazing(layer)] if named else shown


def material_in_name(layer: str) -> str | None:
    """The library's material that a name such as `WALL-BRICK` holds."""
    words = f" {words_of(layer)} "
    found = [name for name in LIBRARY if name not in ("air", "skin") and f" {name.replace('_', ' ')} " in words]
    return max(found, key=len, default=None)


def is_glazing(layer: str) -> bool:
    return bool(_OF_GLASS.search(words_of(layer)))


def double_line_gap(segments: np.ndarray) -> float | None:
    """The usual gap in metres, if most of the longest (N, 4) segments have a parallel one close beside them."""
    starts, spans = segments[:, :2], segments[:, 2:4] - segments[:, :2]
    lengths = np.hypot(*spans.T)
    along = spans / lengths[:, None]
    longest, gaps = np.argsort(-lengths)[:_MOST_PROBED], []
    for index in longest:
        to_middle = starts[index] + spans[index] / 2 - starts
        reach = np.sum(to_middle * along, axis=1)
        gap = np.abs(to_middle[:, 0] * along[:, 1] - to_middle[:, 1] * along[:, 0])
        beside = (np.abs(along @ along[index]) > 0.999) & (reach >= 0) & (reach <= lengths) & (gap > 0.005)
        gaps.append(gap[beside].min(initial=np.inf))
    doubled = np.array(gaps) < _THICKEST_WALL
    is_usual = lengths[longest][doubled].sum() > lengths[longest].sum() / 2
    return float(np.median(np.array(gaps)[doubled])) if is_usual else None
