"""Wavefront OBJ. Read here because mesh libraries fan out concave faces, and pass over lines that they cannot read."""

from array import array
from pathlib import Path

import numpy as np

from raytrace.base.checks import FARTHEST
from raytrace.base.errors import InputError, located
from raytrace.base.notes import note
from raytrace.files.text import read_text
from raytrace.scene.meshes.triangulation import face_triangles


def read_obj(path: Path) -> dict[str, np.ndarray]:
    numbers = array("d")
    groups = {"": (array("q"), array("q"))}
    corners, sizes = groups[""]
    highest, highest_line, pending = 0, 0, ""
    lines_and_points = 0
    for n, line in enumerate(read_text(path).split("\n"), 1):
        if line.endswith("\\") and "#" not in line:
            pending += f"{line[:-1]} "
            continue
        line, pending = pending + line, ""
        word, *rest = line.partition("#")[0].split() or [""]
        try:
            if word == "v":
                x, y, z = (float(each.replace(",", ".")) for each in rest[:3])
                if not abs(x) + abs(y) + abs(z) < 1e3 * FARTHEST:  # the units may yet be millimetres
                    raise ValueError
                numbers.extend((x, y, z))
            elif word == "f":
                face = [int(each.partition("/")[0]) for each in rest]
                if min(face) < 0:
                    face = [index if index >= 0 else len(numbers) // 3 + 1 + index for index in face]
                if len(face) < 3 or min(face) < 1:
                    raise ValueError
                if max(face) > highest:
                    highest, highest_line = max(face), n
                corners.extend(face)
                sizes.append(len(face))
            elif word == "usemtl":
                corners, sizes = groups.setdefault(line.strip()[6:].strip(), (array("q"), array("q")))
        except (ValueError, OverflowError):
            needs = "three finite coordinates" if word == "v" else "three or more vertices, numbered from 1"
            raise InputError(f"{path}, line {n}: {line.strip()[:60]!r} needs {needs}") from None
        if word in ("l", "p", "curv"):
            lines_and_points += 1
        if word == "surf":
            raise InputError(f"{path}, line {n}: free-form surfaces are not read: export them as polygons")
    vertices = np.reshape(numbers, (-1, 3))
    if highest > len(vertices):
        raise InputError(f"{path}, line {highest_line}: a face uses vertex {highest}, and there are {len(vertices)}")
    if lines_and_points:
        note(f"{path}: left out its lines, curves and points ({lines_and_points:,}), which are no surfaces")
    with located(path):
        return {
            name: face_triangles(vertices, np.array(corners) - 1, np.array(sizes))
            for name, (corners, sizes) in groups.items()
            if sizes
        }
