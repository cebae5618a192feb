"""Binary glTF, through trimesh."""

import io
import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.checks import bounded_coordinates
from raytrace.base.errors import InputError, located
from raytrace.base.limits import MOST_TRIANGLES, check_triangle_count
from raytrace.base.warn import warn
from raytrace.files.text import read_bytes
from raytrace.scene.meshes.triangulation import transformed

_HEADER = struct.Struct("<4sIII4s")  # the magic, the version, the file's length, and the first chunk's length and type
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_TRIANGLES, _FAN = 4, 6  # modes of drawing; those below draw no surface


def read_glb(path: Path) -> dict[str, np.ndarray]:
    data = read_bytes(path)
    with located(path), np.errstate(all="ignore"):
        try:
            return _triangles(data, path)
        except InputError:
            raise
        except Exception as error:  # trimesh trusts the file's structure, and fails in many ways where it is wrong
            raise InputError(f"is damaged: {type(error).__name__}: {str(error)[:80]}") from None


def glb_up(path: Path) -> str:
    """The standard says y. But trimesh writes coordinates as it is given them, which in this field is with z up."""
    asset = _description(read_bytes(path)).get("asset")
    if isinstance(asset, dict) and "trimesh" in str(asset.get("generator")):
        warn(f'{path}: was written by trimesh, which keeps the axes, so z is taken as up: give up="z" or "y" to say')
        return "z"
    return "y"


def _description(data: bytes) -> dict[str, Any]:
    magic, version, length, chunk_length, _ = _HEADER.unpack_from(data.ljust(_HEADER.size))
    if magic != b"glTF" or version != 2:
        raise InputError("is not a GLB file of glTF 2")
    if length > len(data):
        raise InputError(f"is cut off: it has {len(data):,} of its {length:,} bytes")
    return json.loads(data[_HEADER.size : _HEADER.size + chunk_length])


def _triangles(data: bytes, path: Path) -> dict[str, np.ndarray]:
    import trimesh

    description = _description(data)
    _refuse_unreadable(description)
    # Without their textures, materials keep their names and need no image decoded.
    description["materials"] = [
        {"name": str(each.get("name", f"material {n}"))} for n, each in enumerate(description.get("materials", []))
    ]
    _keep_only_surfaces(description, path)
    plain = json.dumps(description).encode()
    plain += b" " * (-len(plain) % 4)
    _, _, length, chunk_length, _ = _HEADER.unpack_from(data)
    rest = data[_HEADER.size + chunk_length : length]
    header = _HEADER.pack(b"glTF", 2, _HEADER.size + len(plain) + len(rest), len(plain), b"JSON")
    scene: Any = trimesh.load(io.BytesIO(header + plain + rest), file_type="glb", process=False, force="scene")

    groups: dict[str, list[np.ndarray]] = {}
    count = 0
    for node in scene.graph.nodes_geometry:
        matrix, key = scene.graph[node]
        if isinstance(mesh := scene.geometry[key], trimesh.Trimesh):
            check_triangle_count(count := count + len(mesh.faces))
            name = getattr(getattr(mesh.visual, "material", None), "name", None) or ""
            triangles = transformed(np.array(mesh.vertices[mesh.faces], float), matrix)
            bounded_coordinates(triangles / 1e3, "vertices")  # the units may yet be millimetres
            groups.setdefault(name, []).append(triangles)
    return {name: np.concatenate(triangles) for name, triangles in groups.items()}


def _keep_only_surfaces(description: dict[str, Any], path: Path) -> None:
    """trimesh drops a camera's node from the tree with all that hangs under it, and trips on what only colours."""
    for key in ("images", "textures", "cameras", "animations", "skins"):
        description.pop(key, None)
    nodes, meshes = description.get("nodes", []), description.get("meshes", [])
    left_out = []
    if any("skin" in node or any(node.get("weights", ())) for node in nodes) or any(
        any(mesh.get("weights", ())) for mesh in meshes
    ):
        left_out.append("the poses of its skinned or morphed meshes")
    if any(each.get("mode", _TRIANGLES) < _TRIANGLES for mesh in meshes for each in mesh["primitives"]):
        left_out.append("its lines and points")
    if len(description.get("scenes", [])) > 1:
        left_out.append(f"every scene but number {description.get('scene', 0)}")
    if left_out:
        warn(f"{path}: left out {', and '.join(left_out)}")
    for node in nodes:
        for key in ("camera", "skin", "extensions", "extras", "name"):
            node.pop(key, None)


def _refuse_unreadable(description: dict[str, Any]) -> None:
    """What trimesh would fetch, or pass over in silence."""
    if used := [name for name in description.get("extensionsRequired", []) if name in _COMPRESSIONS]:
        raise InputError(f"is compressed by {used[0]}: export it without compression")
    if "EXT_mesh_gpu_instancing" in description.get("extensionsUsed", []):
        raise InputError("uses EXT_mesh_gpu_instancing: export it without GPU instances")
    if any(not each.get("uri", "data:").startswith("data:") for each in description.get("buffers", [])):
        raise InputError("keeps its vertices in another file, which is not fetched: export it as one GLB")
    accessors = description.get("accessors", [])
    if any(each["count"] > 3 * MOST_TRIANGLES for each in accessors):
        check_triangle_count(max(each["count"] for each in accessors) // 3 + 1)
    for mesh in description.get("meshes", []):
        for primitive in mesh["primitives"]:
            positions = accessors[primitive["attributes"]["POSITION"]]
            if primitive.get("mode") == _FAN or "sparse" in positions or positions.get("normalized"):
                raise InputError("has triangle fans, or sparse or quantised vertices: export it as plain triangles")
