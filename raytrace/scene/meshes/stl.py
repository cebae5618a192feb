"""STL, binary or text, through trimesh. It passes over damage in silence, so a file is checked and tidied first."""

import io
import re
from pathlib import Path

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, located
from raytrace.base.limits import check_triangle_count
from raytrace.files.text import decode, read_bytes

_TITLE_BYTES = 80
_HEADER_BYTES = 84
_TRIANGLE_BYTES = 50
_LOOP = re.compile(r"outer\s+loop" + 3 * r"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)" + r"\s+endloop")
_NUMBER = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)")


def read_stl(path: Path) -> dict[str, np.ndarray]:
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    data = read_bytes(path)
    # Binary files may start with "solid" too, so only their length tells them from text. Some end with padding.
    count = int.from_bytes(data[_TITLE_BYTES:_HEADER_BYTES], "little")
    binary_length = _HEADER_BYTES + count * _TRIANGLE_BYTES
    with located(path), np.errstate(invalid="ignore"):
        if count > 0 and len(data) >= binary_length:
            check_triangle_count(count)
            mesh = load_stl_binary(io.BytesIO(data[:binary_length]))
        else:
            mesh = load_stl_ascii(io.BytesIO(_tidied_text(data, path).encode()))
        triangles = np.array(mesh.get("vertices", ()), float).reshape(-1, 3, 3)
        bounded_coordinates(triangles / 1e3, "vertices")  # the units may yet be millimetres
    return {"": triangles}


def _tidied_text(data: bytes, path: Path) -> str:
    """One nameless solid with a vertex to a line: trimesh needs those line ends, and finds keywords within names."""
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
    for word in dict.fromkeys(word for loop in loops for word in loop):
        if not _NUMBER.fullmatch(word):
            raise InputError(f"is damaged: {word!r:.40} is not a number")
    facet = 3 * "vertex {} {} {}\n"
    return "".join(["solid\n", *(facet.format(*loop) for loop in loops), "endsolid\n"])
