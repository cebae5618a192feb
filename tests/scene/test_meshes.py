import json
import struct

import numpy as np
import pytest
import trimesh

import raytrace as rt
from tests.support.scene_files import (
    SAVINGS,
    area,
    assert_same,
    made_of,
    refusal,
    triangles_of,
    volume,
    with_warnings,
    written,
)

ELL = [(2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0), (2, 0, 0)]  # a fan from its first corner would spill
OBJ = "# Büro\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in ELL) + "vn 0 0 1\nf 1//1 2//1 3//1 \\\n -3 -2 -1\n"
PLY = (
    "ply\nformat ascii 1.0\ncomment Büro\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
    + "".join(f"{x} {y} {z}\n" for x, y, z in ELL)
    + "5 0 1 2 3 4\n3 0 4 5\n"
)
STL = "solid Büro\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 3 0 0\nvertex 0 2 0\nendloop\n"
STL += "endfacet\nendsolid\n"
TEXTS = {"obj": OBJ, "ply": PLY, "stl": STL}


def exported(kind, **options):
    data = trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 3]]).export(file_type=kind, **options)
    return data.encode() if isinstance(data, str) else data


@pytest.mark.parametrize(
    ("kind", "options"),
    [("obj", {}), ("ply", {}), ("ply", {"encoding": "ascii"}), ("stl", {}), ("stl_ascii", {}), ("glb", {})],
)
def test_a_box_written_by_another_program(tmp_path, kind, options):
    scene = rt.load_scene(written(tmp_path / f"a.{kind[:3].upper()}", exported(kind, **options)), up="z")
    assert scene.bounds.tolist() == [[0, 0, 0], [1, 2, 3]] and volume(triangles_of(scene)) == pytest.approx(6)
    assert scene.materials == (rt.Material("concrete"),)


@pytest.mark.parametrize("kind", TEXTS)
def test_concave_faces_however_the_text_was_saved(tmp_path, kind):
    clean = rt.load_scene(file := written(tmp_path / f"a.{kind}", TEXTS[kind]))
    assert area(triangles_of(clean)) == pytest.approx(3)
    for saving in SAVINGS.values():
        assert_same(rt.load_scene(written(file, saving(TEXTS[kind]))), clean)


def test_a_big_endian_ply_with_mixed_faces_and_other_properties(tmp_path):
    header = PLY[: PLY.index("end_header")].replace("ascii", "binary_big_endian").replace("float x", "double x")
    body = b"".join(struct.pack(">dff", *corner) for corner in ELL)
    body += struct.pack(">B5ih", 5, 0, 1, 2, 3, 4, 7) + struct.pack(">B3ih", 3, 0, 4, 5, 7)
    file = written(tmp_path / "a.ply", f"{header}property short flags\nend_header\n".encode() + body)
    assert area(triangles_of(rt.load_scene(file))) == pytest.approx(3)


def test_a_bent_face_that_touches_itself(tmp_path):
    text = "v 0 0 0\nv 2 1 3\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 2 0 0\nf 1 2 3 4 5 6\n"
    triangles = triangles_of(rt.load_scene(written(tmp_path / "a.obj", text)))
    assert {(2, 1, 3), (1, 2, 0), (0, 2, 0)} <= set(map(tuple, triangles.reshape(-1, 3).tolist()))


@pytest.mark.parametrize(("old", "new"), [("\n", " "), ("Büro", "solid vertex 1"), ("endsolid", "END SOLID")])
def test_text_stl_in_any_layout(tmp_path, old, new):
    scene = rt.load_scene(written(tmp_path / "a.stl", STL.replace(old, new)))
    assert triangles_of(scene).tolist() == [[[0, 0, 0], [3, 0, 0], [0, 2, 0]]]


def test_binary_stl_that_starts_as_text_does_and_ends_with_padding(tmp_path):
    scene = rt.load_scene(written(tmp_path / "a.stl", b"solid" + exported("stl")[5:] + bytes(2)))
    assert volume(triangles_of(scene)) == pytest.approx(6)


def test_y_up_and_millimetres(tmp_path):
    scene = rt.load_scene(written(tmp_path / "a.stl", exported("stl")), up="y", units="mm", material="brick")
    np.testing.assert_allclose(scene.bounds, [[0, -0.003, 0], [0.001, 0, 0.002]])
    assert volume(triangles_of(scene)) == pytest.approx(6e-9) and scene.materials[0].name == "brick"


def test_a_glb_has_y_up_and_its_nodes_moves_and_materials(tmp_path):
    box = trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 3]])
    box.visual = trimesh.visual.TextureVisuals(material=trimesh.visual.material.PBRMaterial(name="Steel"))
    model = trimesh.Scene()
    model.add_geometry(box, transform=np.diag([-1.0, 1, 1, 1]))
    data = model.export(file_type="glb")
    scene, said = with_warnings(rt.load_scene, written(tmp_path / "a.glb", data))
    assert scene.bounds.tolist() == [[-1, 0, 0], [0, 2, 3]] and len(said) == 1 and "trimesh" in said[0]
    file = written(tmp_path / "b.glb", data.replace(b"trimesh", b"Blender"))
    scene = rt.Scene([rt.Mesh(file, materials={"Steel": "metal"})])
    assert scene.bounds.tolist() == [[-1, -3, 0], [0, 0, 2]] and volume(triangles_of(scene)) == pytest.approx(6)
    assert made_of(scene) == {"mesh 1, Steel": rt.Material("metal")}
    assert "has no material 'Steal'" in refusal(rt.Scene, [rt.Mesh(file, materials={"Steal": "metal"})])


@pytest.mark.parametrize("kind", ["ply", "stl", "stl_ascii", "glb"])
def test_a_file_cut_anywhere_is_refused(tmp_path, kind):
    data = exported(kind)
    for length in np.linspace(0, len(data) - 20, 25).astype(int):
        assert f"a.{kind[:3]}" in refusal(rt.load_scene, written(tmp_path / f"a.{kind[:3]}", data[:length]), up="z")


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("obj", OBJ.replace("v 1 1 0", "v 1 nan 0"), "line 3"),
        ("obj", OBJ + "f 1 2 9\n", "uses vertex 9"),
        ("obj", OBJ + "f 1 2", "three or more"),
        ("obj", "v 0 0 0\n", "no faces"),
        ("ply", PLY.replace("1 1 0", "1 inf 0"), "vertex 1"),
        ("ply", PLY.replace("3 0 4 5", "3 0 4 6"), "not among the 6"),
        ("ply", PLY.replace("vertex 6", "vertex 999999999999"), "cut off"),
        ("stl", STL.replace("3 0 0", "nan 0 0"), "finite"),
        ("stl", STL.replace("3 0 0", "3m 0 0"), "'3m' is not a number"),
        ("stl", STL.replace("vertex 3 0 0\n", ""), "three vertices"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_meshes(tmp_path, kind, text, cause):
    message = refusal(rt.load_scene, written(tmp_path / f"a.{kind}", text))
    assert f"a.{kind}" in message and cause in message


def glb_with_nodes(nodes, **members):
    """A unit cube as mesh 0, under these nodes."""
    data = trimesh.creation.box(bounds=[[0, 0, 0], [1, 1, 1]]).export(file_type="glb")
    end = 20 + int.from_bytes(data[12:16], "little")
    description = json.loads(data[20:end]) | {"nodes": nodes, "scenes": [{"nodes": [0]}]} | members
    text = json.dumps(description).encode()
    text += b" " * (-len(text) % 4)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(data[end:]), len(text), b"JSON") + text + data[end:]


@pytest.mark.parametrize(
    "parent",
    [{"camera": 0}, {"camera": 1}, {"name": "world"}, {"extensions": {"KHR_lights_punctual": {"light": 0}}}],
    ids=str,
)
def test_a_glb_whose_mesh_hangs_under_a_camera_or_a_lamp(tmp_path, parent):
    cameras = [
        {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1, "aspectRatio": 1}},
        {"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 1, "znear": 0, "zfar": 9}},
    ]
    nodes = [{"children": [1], "translation": [5, 0, 0], **parent}, {"mesh": 0, "scale": [1, 2, 3]}]
    scene = rt.load_scene(written(tmp_path / "a.glb", glb_with_nodes(nodes, cameras=cameras)), up="z")
    assert scene.bounds.tolist() == [[5, 0, 0], [6, 2, 3]]


def test_a_meshs_own_materials_are_mapped_or_reported(tmp_path):
    faces = "usemtl Pane.001\nf 1 2 3\nusemtl Steel\nf 1 2 4\n"
    file = written(tmp_path / "a.obj", f"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n{faces}")
    scene, said = with_warnings(rt.load_scene, file, materials={"pane": "marble"})
    assert [each.name for each in made_of(scene).values()] == ["marble", "concrete"]
    assert len(said) == 1 and "'Steel' for opaque concrete" in said[0]
    assert not with_warnings(rt.load_scene, file, material="concrete")[1]
