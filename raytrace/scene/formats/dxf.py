"""DXF drawings: the lines of the model space, layer by layer, with blocks put in place and curves made straight."""

import io
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, located
from raytrace.base.units import LENGTH
from raytrace.files.other_formats import reader_of_one_format
from raytrace.files.text import decode, read_bytes

MOST_BYTES = 200_000_000
MOST_ENTITIES = 1_000_000  # counting those of a block each time that it is placed
MOST_NESTING = 32
SAGITTA = 0.02  # metres by which a curve may leave its chords

_BINARY_START = b"AutoCAD Binary DXF"
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "MLINE")
# Metres in each value of $INSUNITS that a building may be drawn in.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0, 10: 0.9144, 14: 0.1, 21: 1200 / 3937}


class Drawing(NamedTuple):
    """Lengths are in metres."""

    segments: dict[str, np.ndarray]  # by layer, (N, 5): x and y of each end, and the height that it is drawn with, or 0
    hidden: set[str]  # the layers that are off or frozen
    unused: dict[str, Counter[str]]  # by layer, the entities that are no lines


@reader_of_one_format
def read_dxf(path: Path, units: str | None) -> Drawing:
    """`units` replaces those that the file declares."""
    try:
        import ezdxf
    except ImportError:
        raise InputError(f"{path}: reading DXF needs the `cad` extra: run python -m pip install ezdxf") from None
    data = read_bytes(path, MOST_BYTES)
    is_binary = data.startswith(_BINARY_START)
    lines = [] if is_binary else decode(data, path).lstrip("\n").split("\n")
    text = "\n".join(line.rstrip() for line in lines)  # some writers pad their lines
    with located(path):
        try:
            document = ezdxf.readfile(path) if is_binary else ezdxf.read(io.StringIO(text))
            # ezdxf makes up metres for a file with no header.
            declared = document.units if "$INSUNITS" in text or (is_binary and b"$INSUNITS" in data) else 0
            return _Flattener(document, _unit(units, declared)).drawing()
        except InputError:
            raise
        except Exception as error:  # ezdxf meets damage with whatever error the damaged value happens to cause
            raise InputError(f"is cut off or is not valid DXF: {str(error)[:200] or type(error).__name__}") from None


def _unit(given: str | None, declared: int) -> float:
    if given is not None:
        return LENGTH[given]
    if declared not in _UNITS:
        raise InputError("does not say in which unit it is drawn: give units (--units), such as mm, cm, m, in or ft")
    return _UNITS[declared]


class _Flattener:
    def __init__(self, document: Any, unit: float) -> None:
        self.document, self.unit = document, unit
        self.lines: dict[str, list[np.ndarray]] = {}
        self.unused: dict[str, Counter[str]] = {}
        self.spellings = {layer.dxf.name.casefold(): _plain(layer.dxf.name) for layer in document.layers}
        self.hidden = {_plain(each.dxf.name) for each in document.layers if each.is_off() or each.is_frozen()}
        self.frozen = {_plain(each.dxf.name) for each in document.layers if each.is_frozen()}
        self.count = 0

    def drawing(self) -> Drawing:
        from ezdxf.math import Matrix44

        self._add(self.document.modelspace(), Matrix44.scale(self.unit), "0", 0)
        segments = {layer: np.concatenate(lines) for layer, lines in self.lines.items()}
        return Drawing({layer: own for layer, own in segments.items() if len(own)}, self.hidden, self.unused)

    def _add(self, entities: Iterable[Any], placing: Any, inherited: str, depth: int) -> None:
        """What a block draws on layer 0 takes the `inherited` layer, on which the block was placed."""
        if depth > MOST_NESTING:
            raise InputError(f"its blocks hold themselves, or are nested deeper than the limit of {MOST_NESTING}")
        for entity in entities:
            self._spend(1)
            kind = entity.dxftype()
            own = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
            layer = inherited if own == "0" else self.spellings.setdefault(own.casefold(), _plain(own))
            if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
                continue
            if kind == "INSERT":
                self._add_block(entity, placing, layer, depth)
            elif kind in _CURVES and not (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
                self.lines.setdefault(layer, []).append(self._segments(entity, placing))
            else:
                self._leave(layer, kind)

    def _add_block(self, insert: Any, placing: Any, layer: str, depth: int) -> None:
        block = insert.block()
        if block is None or block.block_record.is_xref:
            self._leave(layer, "missing block" if block is None else "reference to another drawing")
        elif layer in self.frozen:  # which hides the whole block, on whatever layers it draws
            self._leave(layer, "frozen block")
        else:
            self._spend(insert.mcount)
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                self._add(block, copy.matrix44() * placing, layer, depth + 1)

    def _segments(self, entity: Any, placing: Any) -> np.ndarray:
        from ezdxf.math import Z_AXIS
        from ezdxf.path import from_vertices, make_path

        if entity.dxftype() == "MLINE":
            curve = from_vertices(entity.get_locations(), close=entity.is_closed)
        else:
            curve = make_path(entity)
        curve = curve.transform(placing)
        bounded_coordinates(np.array([each.xyz for each in curve.control_vertices()]), "its coordinates")
        points = np.array([(each.x, each.y) for each in curve.flattening(SAGITTA, segments=2)]).reshape(-1, 2)
        self._spend(len(points) // 4)
        thickness = entity.dxf.thickness if entity.dxf.is_supported("thickness") else 0
        height = abs(thickness * placing.transform_direction(Z_AXIS).z)
        segments = np.column_stack([points[:-1], points[1:], np.full(len(points[1:]), height)])
        return bounded_coordinates(segments[np.hypot(*np.diff(points, axis=0).T) > 1e-6], "its thickness")

    def _leave(self, layer: str, what: str) -> None:
        self.unused.setdefault(layer, Counter())[what] += 1

    def _spend(self, count: int) -> None:
        self.count += count
        if self.count > MOST_ENTITIES:
            raise InputError(f"draws more than the limit of {MOST_ENTITIES:,} entities: keep the walls of one floor")


def _plain(name: str) -> str:
    """Older files write what their code page lacks as \\U+00FC."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    return decode_dxf_unicode(name)
