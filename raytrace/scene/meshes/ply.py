"""Stanford PLY, binary or text. Read here because a city has thousands of files, and each must take microseconds."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.base.checks import FARTHEST
from raytrace.base.errors import InputError, located
from raytrace.files.text import decode, read_bytes
from raytrace.scene.meshes.triangulation import face_triangles

_OLD_NAMES = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_TYPES = {
    **dict(zip(_OLD_NAMES, ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), strict=True)),
    **{f"{kind}{8 * size}": f"{kind[0]}{size}" for kind in ("int", "uint") for size in (1, 2, 4, 8)},
    **{"float32": "f4", "float64": "f8"},
}
_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">", "ascii": ""}
_HEADER_END = re.compile(rb"(?<=[\r\n])end_header[ \t]*(?:\r\n|\n|\r)")


class _Property(NamedTuple):
    name: str
    dtype: str
    length_dtype: str  # of a list; "" for one number


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


# Each property's numbers, row after row, and how many each row has.
_Columns = dict[str, tuple[np.ndarray, np.ndarray | int]]


def read_ply(path: Path) -> dict[str, np.ndarray]:
    data = read_bytes(path)
    if not data.startswith(b"ply") and b"format binary" not in data[:1000]:
        data = decode(data, path).lstrip().encode()
    with located(path):
        end = _HEADER_END.search(data)
        if not data.startswith(b"ply") or not end:
            raise InputError("is cut off, or is not a PLY file: it has no whole header")
        elements, binary = _header(data[: end.start()].decode("latin-1"))
        if any(element.name == "tristrips" and element.rows for element in elements):
            raise InputError("has strips of triangles, which are not read: save it again as PLY in MeshLab")
        body, offset, found = (data[end.end() :] if binary else _as_binary(data[end.end() :])), 0, {}
        for element in elements:
            if "vertex" not in found or "face" not in found:
                found[element.name], offset = _columns(body, offset, element)
        return {"": _triangles(found.get("vertex", {}), found.get("face", {}))}


def _header(header: str) -> tuple[list[_Element], bool]:
    elements: list[_Element] = []
    order = None

    def dtype(word: str) -> str:
        return order + _TYPES[word] if order else "f8"

    for n, line in enumerate(header.splitlines(), 1):
        match line.split():
            case ["format", word, _] if word in _BYTE_ORDERS and not elements:
                order = _BYTE_ORDERS[word]
            case ["element", name, rows] if re.fullmatch("[0-9]{1,18}", rows) and order is not None:
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", length, word, name] if elements and length in _TYPES and word in _TYPES:
                elements[-1].properties.append(_Property(name, dtype(word), dtype(length)))
            case ["property", word, name] if elements and word in _TYPES:
                elements[-1].properties.append(_Property(name, dtype(word), ""))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"line {n}: {line[:60]!r} is not understood")
    return elements, bool(order)


def _as_binary(body: bytes) -> bytes:
    try:
        return np.fromiter(map(float, body.replace(b",", b".").rstrip(b"\0\x1a").split()), float).tobytes()
    except ValueError as error:
        raise InputError(f"is damaged: {str(error)[:80]}") from None


def _columns(body: bytes, start: int, element: _Element) -> tuple[_Columns, int]:
    """The element's numbers, and where the next one starts."""
    if not element.rows or not element.properties:
        return {}, start
    first, end = _row(body, start, element)
    width = end - start
    if start + width * element.rows <= len(body):
        # Nearly always every row is laid out as the first, and each property is a strided view.
        columns: _Columns = {}
        for each, (offset, length) in zip(element.properties, first, strict=True):
            if each.length_dtype:
                before = offset - int(each.length_dtype[-1])
                if (np.ndarray(element.rows, each.length_dtype, body, before, (width,)) != length).any():
                    break
            view = np.ndarray((element.rows, length), each.dtype, body, offset, (width, int(each.dtype[-1])))
            columns[each.name] = view.ravel(), length
        else:
            return columns, start + width * element.rows
    rows = []
    for _ in range(element.rows):
        row, start = _row(body, start, element)
        rows.append(row)
    columns = {}
    for each, places in zip(element.properties, zip(*rows, strict=True), strict=True):
        numbers = b"".join(body[offset : offset + length * int(each.dtype[-1])] for offset, length in places)
        columns[each.name] = np.frombuffer(numbers, each.dtype), np.array([length for _, length in places])
    return columns, start


def _row(body: bytes, offset: int, element: _Element) -> tuple[list[tuple[int, int]], int]:
    """Where each property of one row starts and how many numbers it has; and where the row ends."""
    places = []
    for each in element.properties:
        length = 1
        if each.length_dtype:
            at, offset = offset, offset + int(each.length_dtype[-1])
            length = np.frombuffer(body, each.length_dtype, 1, at).item() if offset <= len(body) else 0
            if not 0 <= length <= len(body) or length % 1:
                raise InputError(f"is damaged: a {element.name} has a list of {length} numbers")
        places.append((offset, int(length)))
        offset += int(length) * int(each.dtype[-1])
    if offset > len(body):
        raise InputError(f"is cut off: it ends within the {element.rows:,} rows of {element.name!r}")
    return places, offset


def _triangles(vertex: _Columns, face: _Columns) -> np.ndarray:
    if not (listing := face.get("vertex_indices") or face.get("vertex_index")) or not len(listing[0]):
        raise InputError("has no faces: a cloud of points must be meshed first")
    if not all(axis in vertex and np.all(vertex[axis][1] == 1) for axis in "xyz"):
        raise InputError("its vertices have no x, y and z")
    with np.errstate(invalid="ignore"):
        vertices = np.array([vertex[axis][0] for axis in "xyz"], float).T
        sound = np.abs(vertices) < 1e3 * FARTHEST  # the units may yet be millimetres
    if not sound.all():
        raise InputError(f"vertex {sound.all(axis=1).argmin()} is NaN, infinite or far too large")
    corners, sizes = listing
    if not 0 <= corners.min() <= corners.max() < len(vertices) or (corners.dtype.kind == "f" and (corners % 1).any()):
        raise InputError(f"a face uses a vertex that is not among the {len(vertices):,} in the file")
    sizes = np.full(len(corners) // sizes, sizes) if isinstance(sizes, int) else sizes
    return face_triangles(vertices, corners.astype(np.intp), sizes)
