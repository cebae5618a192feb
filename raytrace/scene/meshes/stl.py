"""STL, binary or text."""

import re
from pathlib import Path

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, located
from raytrace.base.limits import check_triangle_count
from raytrace.files.text import decode, read_bytes

_HEADER_BYTES = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_LOOP = re.compile(r"outer\s+loop" + 3 * r"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)" + r"\s+endloop")


def read_stl(path: Path) -> dict[str, np.ndarray]:
    data = read_bytes(path)
    # Binary files may start with "solid" too, so only their length tells them from text.
    count = int.from_bytes(data[80:_HEADER_BYTES], "little")
    binary = count > 0 and len(data) >= _HEADER_BYTES + count * _RECORD.itemsize
    with located(path), np.errstate(invalid="ignore"):
        if binary:
            check_triangle_count(count)
            triangles = np.frombuffer(data, _RECORD, count, _HEADER_BYTES)["corners"].astype(float)
        else:
            triangles = _from_text(data, path)
        bounded_coordinates(triangles / 1e3, "vertices")  # the units may yet be millimetres
    return {"": triangles}


def _from_text(data: bytes, path: Path) -> np.ndarray:
    try:
        text = decode(data, path).strip().lower().replace(",", ".")
    except InputError:
        text = ""
    if not text.startswith("solid") or not re.search(r"end\s*solid[^\n]*$", text[-1000:]):
        raise InputError("is cut off, or is not an STL file")
    loops = _LOOP.findall(text)
    check_triangle_count(len(loops))
    if len(loops) != len(re.findall(r"\bfacet\s+normal", text)):
        raise InputError("is damaged: every facet must have a loop of three vertices")
    try:
        return np.array(loops, float).reshape(-1, 3, 3)
    except ValueError as error:
        raise InputError(f"is damaged: {str(error)[:80]}") from None
