import ezdxf
import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import run
from tests.support.scene_files import area, assert_same, refusal, triangles_of, with_warnings, written

pytestmark = pytest.mark.filterwarnings("ignore::raytrace.InputWarning")

MILLIMETRES, METRES = 4, 6


def on(layer, **attributes):
    return {"dxfattribs": {"layer": layer, **attributes}}


def office(path, version="R2010", **options):
    """A room of 8 × 5 m in millimetres, with a partition, a window, and what a plan holds beside them."""
    drawing = ezdxf.new(version, units=MILLIMETRES)
    plan = drawing.modelspace()
    plan.add_polyline2d([(0, 0), (8000, 0), (8000, 5000), (0, 5000)], close=True, **on("A-WALL"))
    plan.add_line((4000, 0), (4000, 4000), **on("Wände brick", thickness=2200))
    plan.add_line((1000, 0), (3000, 0), **on("A-GLAZ"))
    plan.add_circle((2000, 2000), 500, **on("A-FURN"))
    plan.add_line((0, 0), (8000, 5000), **on("OLD-WALL"))
    plan.add_text("Office", **on("A-ANNO"))
    drawing.layers.add("OLD-WALL").off()
    drawing.saveas(path, **options)
    return path


@pytest.mark.parametrize(("version", "form"), [("R2018", "asc"), ("R2000", "asc"), ("R2010", "bin")])
def test_layers_named_like_walls_are_raised_and_the_rest_is_reported(tmp_path, version, form):
    scene, warnings = with_warnings(rt.load_scene, office(tmp_path / "a.dxf", version, fmt=form))
    assert scene.bounds.tolist() == [[0, 0, 0], [8, 5, 3]]
    assert [material.name for material in scene.materials] == ["concrete", "brick", "window"]
    assert area(triangles_of(scene, "a, Wände")) == pytest.approx(4 * 2.2)
    for words in (
        "Wände brick for brick",
        "wall_height of 3 m for A-WALL, A-GLAZ",
        "layers A-FURN, OLD-WALL",
        "1 TEXT",
    ):
        assert words in warnings[0]


def test_a_layer_gives_a_material_and_a_height_as_a_wall_would(tmp_path):
    board = rt.Material("board", like="plasterboard", thickness=0.05)
    layers = {"materials": {"a-wall": "concrete", "Wände brick": board}, "wall_height": {"A-WALL": 2.5}}
    scene = rt.load_scene(office(tmp_path / "a.dxf"), floor="concrete", ceiling="concrete", **layers)
    built = rt.Scene([rt.Box([0, 0, 0], [8, 5, 2.5], "concrete"), rt.Wall([[4, 0], [4, 4]], 2.2, board)])
    found, expected = (
        rt.trace(each, [1.13, 1.21, 1.97], [7.04, 2.3, 0.9], 5e9, diffractions=0) for each in (scene, built)
    )
    assert sorted(found.kind) == sorted(expected.kind) and "T" in found.kind
    assert np.sort(found.gain_db) == pytest.approx(np.sort(expected.gain_db))
    scene.save(tmp_path / "a.toml")
    assert_same(rt.load_scene(tmp_path / "a.toml"), scene)
    assert "did you mean 'a-wall'" in refusal(rt.load_scene, tmp_path / "a.dxf", materials={"WALL": "brick"})
    outcome = run("check", tmp_path / "a.dxf", "--materials", "A-WALL=brick", "--wall-height", "A-WALL=2.7")
    assert "8 × 5 × 2.7 m" in outcome.out and "1 floor plan" in outcome.out


def test_units_are_asked_for_where_the_file_has_none(tmp_path):
    bare = "0\nSECTION\n2\nENTITIES\n0\nLINE\n8\n0\n10\n0\n20\n0\n11\n120\n21\n0\n0\nENDSEC\n0\nEOF\n"
    assert "give units" in refusal(rt.load_scene, written(tmp_path / "a.dxf", bare))
    assert rt.load_scene(tmp_path / "a.dxf", units="in").bounds[1, 0] == pytest.approx(3.048)
    assert rt.load_scene(written(tmp_path / "padded.dxf", bare.replace("\n", "  \r\n")), units="m").bounds[1, 0] == 120
    assert "cut off" in refusal(rt.load_scene, written(tmp_path / "b.dxf", bare[:-20]), units="m")


def test_blocks_are_placed_and_curves_stay_near_their_chords(tmp_path):
    drawing = ezdxf.new(units=METRES)
    drawing.blocks.new("panel", base_point=(1, 0)).add_line((1, 0), (2, 0))
    drawing.blocks.new("pair").add_blockref("panel", (1, 0), dxfattribs={"xscale": -2}).grid((2, 1), (3, 0))
    plan = drawing.modelspace()
    plan.add_blockref("pair", (10, 20), **on("panels", rotation=90))
    plan.add_arc((0, 0), 5, 0, 90, **on("arc", extrusion=(0, 0, -1)))  # as a mirrored copy is saved
    plan.add_lwpolyline([(0, 0, 1), (4, 0, 0)], "xyb", **on("bulge"))
    drawing.saveas(tmp_path / "a.dxf")
    scene = rt.load_scene(tmp_path / "a.dxf", wall_height=1)
    corners = np.unique(triangles_of(scene, "a, panels")[..., :2].reshape(-1, 2).round(9), axis=0)
    assert corners.tolist() == [[7, 19], [7, 21], [10, 19], [10, 21]]
    arc, bulge = triangles_of(scene, "a, arc"), triangles_of(scene, "a, bulge")
    assert np.hypot(*arc.mean(axis=1).T[:2]) == pytest.approx(5, abs=0.02) and arc[..., 0].max() < 1e-9
    assert area(bulge) == pytest.approx(2 * np.pi, rel=0.01) and bulge[..., 1].min() == pytest.approx(-2)


def test_walls_drawn_as_two_faces_draw_a_warning(tmp_path):
    drawing = ezdxf.new(units=METRES)
    drawing.modelspace().add_lwpolyline([(0, 0), (6, 0), (6, 0.12), (0, 0.12)], close=True)
    drawing.saveas(tmp_path / "a.dxf")
    _, (warning,) = with_warnings(
        rt.load_scene, tmp_path / "a.dxf", material=rt.Material("b", like="brick", thickness=0.12)
    )
    assert "has pairs of lines 0.12 m apart" in warning


def test_blocks_that_multiply_or_hold_themselves_are_refused(tmp_path):
    drawing = ezdxf.new(units=METRES)
    drawing.blocks.new("loop").add_blockref("loop", (1, 0))
    insert = drawing.modelspace().add_blockref("loop", (0, 0))
    drawing.saveas(tmp_path / "a.dxf")
    assert "hold themselves" in refusal(rt.load_scene, tmp_path / "a.dxf")
    insert.grid((30_000, 30_000), (1, 1))
    drawing.saveas(tmp_path / "a.dxf")
    assert "limit of 1,000,000 entities" in refusal(rt.load_scene, tmp_path / "a.dxf")
