from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.scene import model_of
from tests.support.scene_files import (
    SAVINGS,
    area,
    assert_same,
    feature,
    geojson,
    geotiff,
    in_degrees,
    made_of,
    rectangle,
    refusal,
    triangles_of,
    with_warnings,
    written,
)

BOX = '[[box]]\nmin = [0, 0, 0]\nmax = [1, 2, 3]\nmaterial = "{}"\n'
WALL = '[[wall]]\npoints = [[0, 0], [4, 0]]\nmaterial = "brick"\n'


@pytest.fixture
def sample(tmp_path):
    folder = tmp_path / "site"
    written(folder / "desk.obj", "v 0 0 0\nv 1000 0 0\nv 0 700 0\nv 0 0 500\nf 1 2 3\nusemtl top\nf 1 2 4\n")
    written(folder / "points.csv", "x,y,z\n7,8,9\n")
    geojson(folder / "district.geojson", feature(in_degrees(rectangle(20, 20, 30, 30)), h=15))
    geotiff(folder / "hill.tif", np.full((4, 4), -2.0), 11.499, 48.001, 0.0005, "EPSG:4326")
    return written(folder / "sample.toml", (Path(__file__).parents[1] / "frozen" / "format_1.toml").read_bytes())


@pytest.fixture
def load(tmp_path):
    return lambda text: rt.load_scene(written(tmp_path / "room.toml", text))


def test_the_frozen_sample_keeps_its_meaning(sample):
    scene = rt.load_scene(sample)
    expected = {  # each surface's material, area and extent
        "Büro": ("partition", 17.5 - 5.5, [[0, 0, 1], [4, 3, 3.5]]),
        "Büro, door 1": ("door", 2, [[0.5, 0, 1], [1.5, 0, 3]]),
        "Büro, window 1": ("pane", 1.5, [[4, 1, 2], [4, 2.5, 3]]),
        "box 1": ("concrete", 52, [[11, -1, 0], [13, 3, 3]]),
        "polygon 1": ("stone", 3, [[0, 0, 5], [2, 2, 5]]),
        "mesh 1": ("pec", 0.35, [[-1, 0, 1], [0, 0, 1.7]]),
        "mesh 1, top": ("marble", 0.25, [[-1, 0, 1], [0, 0.5, 1]]),
        "mesh 2": ("concrete", 2, [[0, 0, 8], [2, 2, 8]]),
        "buildings 1, feature 1": ("brick", 700, [[20, 20, -2], [30, 30, 13]]),
    }
    materials = made_of(scene)
    assert materials.keys() == {*expected, "cylinder 1", "terrain 1"}
    for name, (material, size, extent) in expected.items():
        triangles = model_of(scene).soup.triangles[
            model_of(scene).soup.triangle_surface == model_of(scene).surface_names.index(name)
        ]
        assert materials[name].name == material and area(triangles) == pytest.approx(size, rel=1e-4)
        np.testing.assert_allclose([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))], extent, atol=1e-3)
    assert model_of(scene).soup.cylinders.tolist() == [[1, 1, 0, 1, 1, 2.5, 0.15]]
    assert materials["Büro"] == rt.Material(
        "partition", like="plasterboard", thickness=0.1, scattering=rt.Scattering(0.6, "directive", 2)
    )
    lobe = rt.Scattering(0.3, "backscatter", 3, back_exponent=5, forward_share=0.7, cross_polar=0.1)
    assert materials["polygon 1"] == rt.Material("stone", permittivity=4.85, conductivity=0.9, scattering=lobe)
    assert materials["Büro, window 1"].layers[1] == (rt.Material("air"), 0.012)
    assert (scene.frequency, scene.limits["reflections"], len(scene.limits)) == (3.5e9, 3, 9)
    (mast,) = scene.transmitters
    assert (mast.name, mast.power_dbm) == ("mast", 43) and mast.position == pytest.approx((0, 0, 18), abs=1e-6)
    assert mast.antenna == rt.Antenna("tr38901", azimuth_deg=120, tilt_deg=6)
    assert [(each.name, each.position) for each in scene.receivers] == [
        ("rx0", (1, 2, 3)),
        ("walk 1", (5, 5, -0.5)),
        ("walk 2", (6, 5, -0.5)),
        ("rx3", (7, 8, 9)),
    ]
    assert scene.receivers[0].velocity == (1, 0, 0) and len(scene.receivers[0].antenna) == 4


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(sample, saving):
    clean = rt.load_scene(sample)
    assert_same(rt.load_scene(written(sample, SAVINGS[saving](sample.read_text(encoding="utf-8")))), clean)


def test_a_saved_scene_loads_back_the_same_and_can_be_moved_with_its_files(sample, tmp_path):
    scene = rt.load_scene(sample)
    (sample.parent / "out").mkdir()
    scene.save(sample.parent / "out" / "again.toml")
    moved = sample.parent.rename(tmp_path / "moved")
    assert_same(rt.load_scene(moved / "out" / "again.toml"), scene)


@pytest.mark.parametrize("name", ["office", "street"])
def test_bundled_scenes_draw_no_warning_and_survive_saving(tmp_path, name):
    scene = rt.load_scene(name)
    scene.save(tmp_path / "copy.toml")
    assert_same(rt.load_scene(tmp_path / "copy.toml"), scene)


def test_the_office_is_rough_with_its_radios_inside():
    scene = rt.load_scene("office")
    assert scene.bounds.tolist() == [[0, 0, 0], [4.5, 7, 2.5]] and scene.frequency == 60e9
    assert [radio.position[2] for radio in scene.transmitters + scene.receivers] == [1.44] * 20 + [1.54]
    assert len(scene.transmitters) == len({radio.position for radio in scene.transmitters}) == 20
    assert all(
        made_of(scene)[name].scattering.coefficient == 0.6 for name in ("partition", "facade", "floor", "ceiling")
    )


def test_a_fitted_material_does_not_capture_the_librarys_name_when_saved(tmp_path):
    slab = rt.Material("slab", like="concrete", thickness=0.2)
    stack = rt.Material('a "b"\n=c', layers=[("concrete", 0.1), (rt.Material("own", permittivity=3), 0.1)])
    boxes = [
        rt.Box([n, 0, 0], [n + 1, 1, 1], each, name="</script>\\") for n, each in enumerate(["concrete", slab, stack])
    ]
    scene = rt.Scene(boxes, ground="concrete").with_materials({"concrete": rt.Material("x", permittivity=9)})
    scene.save(tmp_path / "fitted.toml")
    again = rt.load_scene(tmp_path / "fitted.toml")
    assert again.materials == scene.materials == (rt.Material("concrete", permittivity=9), slab, stack)
    assert_same(again, scene)


def test_saving_keeps_the_lack_of_a_ground(tmp_path):
    file = geojson(tmp_path / "a.json", feature(in_degrees(rectangle(0, 0, 9, 9)), height=9))
    for ground in (False, None):
        scene = rt.Scene([rt.Buildings(file)], ground=ground)
        scene.save(tmp_path / "a.toml")
        assert_same(rt.load_scene(tmp_path / "a.toml"), scene)


def test_a_save_that_fails_leaves_the_old_file(tmp_path):
    old = written(tmp_path / "a.toml", "format = 1\n")
    scene = rt.Scene(receivers=[rt.Radio([0, 0, 1], antenna=rt.Antenna(lambda zenith, azimuth: 1 + 0 * zenith))])
    assert "cannot be saved" in refusal(scene.save, old)
    assert "written as .toml" in refusal(rt.Scene().save, tmp_path / "a.xml")
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "format = 1\n"


@pytest.mark.parametrize("name", ["Concrete", " concrete ", "itu_concrete", "mat-itu_concrete"])
def test_spellings_of_a_library_material(load, name):
    assert load(BOX.format(name)).materials == (rt.Material("concrete"),)


def test_a_file_with_no_surface_is_free_space(load):
    assert not len(model_of(load("format = 1\n")).soup.triangles)
    assert "is empty" in with_warnings(load, "")[1][0]


def test_sheets_with_no_thickness_draw_one_warning(load):
    _, said = with_warnings(load, BOX.format("glass") + BOX.format("wood") + BOX.format("glass"))
    assert len(said) == 1 and "'glass', 'wood'" in said[0]


def test_coincident_surfaces_rank_by_kind_and_then_by_their_order_in_the_file(load):
    polygon = '[[polygon]]\nvertices = [[0, 0, 0], [1, 0, 0], [1, 0, 1]]\nmaterial = "metal"\n'
    mesh = "[[mesh]]\nvertices = [[0, 0, 0], [1, 0, 0], [1, 0, 1]]\nfaces = [[0, 1, 2]]\n"
    scene = load(f"{polygon}{WALL}height = 2\n{BOX.format('pec')}{mesh}{BOX.format('brick')}")
    assert model_of(scene).surface_names == ("box 1", "mesh 1", "box 2", "wall 1", "polygon 1")


def test_paths_are_relative_to_the_file_and_may_be_written_as_on_windows(load, tmp_path):
    written(tmp_path / "my parts" / "a.obj", "v 0 0 0\nv 2 0 0\nv 0 1 0\nf 1 2 3\n")
    assert area(triangles_of(load("[[mesh]]\nfile = 'my parts\\a.obj'\n"))) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOX.format("concret"), ["box 1 (line 1)", "did you mean 'concrete'"]),
        (WALL + "heigth = 3", ["wall 1", "did you mean 'height'"]),
        (WALL, ["wall 1", "needs height"]),
        ("[[walls]]", ["did you mean 'wall'"]),
        (BOX.format("pec") + BOX.format("pec").replace("2", "nan"), ["box 2 (line 5)", "finite"]),
        (BOX.format("pec").replace("3", "inf"), ["box 1", "finite"]),
        (BOX.format("pec").replace("3", "-3"), ["box 1", "z runs from 0 to -3"]),
        (
            '[[polygon]]\nvertices = [[0, 0, 0], [1, 0, 0], [1, 1, 0.1], [0, 1, 0]]\nmaterial = "pec"',
            ["polygon 1", "bent"],
        ),
        ('[materials.a]\nlike = "glass"\nthickness = -0.1', ["material 'a'", "thickness"]),
        ('[materials.a]\nlike = "b"\n[materials.b]\nlike = "a"', ["defined by one another"]),
        ('[[mesh]]\nfile = "desk.obj"', ["mesh 1", "desk.obj: no such file"]),
        ('[[mesh]]\nfile = "file:///desk.obj"', ["mesh 1", "nothing is fetched"]),
        (BOX.format("pec")[:-8], ["cut off"]),
        ("format = 2", ["format = 2", "upgrade"]),
        ("frequency = 3.5", ["did you mean 3.5 GHz"]),
        ("frequency = 3.5GHz", ["in quotes"]),
        ("format =\xa01", ["no-break space"]),
        ("reflections = 3", ["under [limits]"]),
        ("[limits]\ndiffractions = 3", ["limits", "0, 1 or 2"]),
        (BOX.format("pec") + "frequency = 1e9", ["box 1", "belongs at the top"]),
        (WALL + "height = 2\ndoors = [{ at = 3.5, width = 1, height = 2 }]", ["wall 1", "door 1 ends 4.5 m"]),
        ("[[receiver]]\nposition = [1, 2]", ["receiver 1", "[x, y, z]"]),
        ("[[transmitter]]\nlonlat = [11, 48]\nheight = 3", ["transmitter 1", "origin"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_errors_name_the_file_the_entry_and_the_cause(load, text, words):
    message = refusal(load, text)
    assert all(word in message for word in ["room.toml", *words]), message


def test_what_cannot_be_opened(tmp_path):
    assert "did you mean 'office'" in refusal(rt.load_scene, "ofice")
    assert "is a folder" in refusal(rt.load_scene, tmp_path)
    assert "extension" in refusal(rt.load_scene, written(tmp_path / "a.dwg", ""))
    assert "does not apply" in refusal(rt.load_scene, "office", units="mm")
