"""A sound file of a format that is not read is named, and never called damaged."""

import gzip

import pytest

import raytrace as rt
from raytrace.files.touchstone_reader import read_touchstone
from tests.support.scene_files import refusal, written

XML = '<?xml version="1.0"?>\n'
LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.mark.parametrize(
    ("read", "name", "content", "words"),
    [
        (rt.load_scene, "a.fbx", b"Kaydara FBX Binary  \0\x1a\0", "an FBX model.*Blender"),
        (rt.load_scene, "a.kmz", b"PK\x03\x04" + bytes(40), "KML.*ogr2ogr"),
        (rt.load_scene, "a.ifc", "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('IFC4'));", "IFC.*IfcConvert"),
        (rt.load_scene, "a.osm.pbf", b"\0\0\0\x0d\x0a\x09OSMHeader", "PBF.*osmium"),
        (rt.load_scene, "a.glb", '{"asset": {"version": "2.0"}, "scenes": [{}]}', "glTF in text.*GLB"),
        (rt.load_scene, "a.glb", b"glTF\x01\0\0\0" + bytes(20), "glTF 1"),
        (rt.load_scene, "a.xml", f"{XML}<core:CityModel/>", "CityGML.*cityjson"),
        (rt.load_scene, "a.json", '{"geometryType": "esriGeometryPolygon", "features": [{"geometry": {}}]}', "Esri"),
        (rt.load_scene, "a.geojson", gzip.compress(b"{}"), "compressed.*unpack"),
        (rt.load_scene, "a.stl", "ply\nformat ascii 1.0\nend_header\n", "a PLY.*extension .ply"),
        *((rt.load_scene, f"a.{kind}", LFS, "git lfs pull") for kind in ("obj", "ply", "glb", "toml", "xml")),
        (rt.read_points, "a.gpx", f'{XML}<gpx version="1.1"/>', "GPX.*ogr2ogr"),
        (rt.read_points, "a.xls", "<html><table><tr><td>x</td></tr></table></html>", "web page.*CSV"),
        (rt.read_points, "a.parquet", b"PAR1\0\0", "Parquet.*CSV"),
        (rt.load_paths, "a.npz", b"\x93NUMPY\x01\0", "numpy"),
        (read_touchstone, "a.s2p", "CITIFILE A.01.00\nNAME DATA\n", "CITIfile.*Touchstone"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_it_is_named_with_a_way_to_convert_it(tmp_path, read, name, content, words):
    with pytest.raises(rt.InputError, match=f"{name}: is .*{words}") as caught:
        read(written(tmp_path / name, content))
    assert "damaged" not in str(caught.value) and "cut off" not in str(caught.value)


def test_a_damaged_file_of_the_right_format_is_still_called_so(tmp_path):
    assert "cut off" in refusal(rt.load_scene, written(tmp_path / "a.ply", "ply\nformat ascii 1.0\n"))
