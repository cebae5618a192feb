"""Terrain under the search by power, the sounder and the calibration, and the warnings of grave mistakes."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raytrace as rt
from tests.support.commands import run
from tests.support.scene_files import geotiff, with_warnings, written

SOIL = rt.Material("soil", permittivity=15, conductivity=0.02)
HOUSES = [rt.Box([40, 15, 0], [70, 35, 14], "concrete"), rt.Box([30, -40, 0], [90, -12, 20], "concrete")]
FEW = {"reflections": 0, "diffractions": 0, "over_obstacles": False}


def terrain(path, ridge, **options):
    """Level from x = −400 to 200, but for a ridge at x = −150."""
    heights = np.tile(np.interp(np.arange(-400, 201, 10), [-200, -150, -100], [0, ridge, 0]), (31, 1))
    return rt.Terrain(geotiff(path, heights, -405, 155, 10, None), SOIL, **options)


def test_a_map_of_houses_on_level_terrain_is_that_on_a_plane(tmp_path):
    scenes = rt.Scene([terrain(tmp_path / "a.tif", 0, earth_factor=math.inf), *HOUSES]), rt.Scene(HOUSES, ground=SOIL)
    found, expected = (rt.coverage(each, [0, 1, 25], 2e9, bounds=(10, -60, 130, 60), cell=12) for each in scenes)
    errors = abs(found.gain_db[0, found.outdoor] - expected.gain_db[0, found.outdoor])
    assert np.median(errors) < 0.1 and errors.max() < 3


def test_by_power_no_echo_passes_through_a_hill(tmp_path):
    ground = terrain(tmp_path / "a.tif", 40)
    grid = {"bounds": (-40, -10, 20, 10), "cell": 4}
    found, bare = (rt.coverage(rt.Scene(parts), [-350, 0, 10], 2e9, **grid) for parts in ([ground, *HOUSES], [ground]))
    assert abs(found.gain_db - bare.gain_db).max() < 0.01 and not found.line_of_sight.any()


def test_a_sounder_and_a_calibration_take_terrain(tmp_path):
    scene = rt.Scene([terrain(tmp_path / "a.tif", 15)])
    tx, rx = [-350, 0, 25], np.c_[np.linspace(-330, 180, 24), np.full(24, 5.0), np.zeros(24)]
    rx[:, 2] = scene.ground_height(rx[:, 0], rx[:, 1]) + 2
    tones = np.linspace(0.99e9, 1.01e9, 5)
    campaign = rt.sound(rt.Scene(scene.parts, transmitters=[tx], receivers=rx), tones)
    assert_allclose(campaign.response, rt.frequency_response(rt.trace(scene, tx, rx, 1e9), tones))
    centres = [(x - 1, y - 1, x + 1, y + 1) for x, y, _ in rx]
    gains = [rt.coverage(scene, tx, 1e9, bounds=each, height=2).gain_db.item() + 3 for each in centres]
    fit = rt.calibrate(scene, tx, rx, gains, 1e9)
    assert fit.offset_db == pytest.approx(3, abs=0.2)


def test_pictures_show_the_terrain(tmp_path):
    scene = rt.Scene([terrain(tmp_path / "a.tif", 40)])
    paths = rt.trace(scene, [-350, 0, 10], [100, 0, 2], 2e9)
    run("trace", tmp_path / "a.tif", "--tx=-350,0,10", "--rx=100,0,2", "-f", "2GHz", "-o", tmp_path / "paths.svg")
    assert "20 m" in (tmp_path / "paths.svg").read_text()
    rt.view(scene, paths).save(tmp_path / "view.html")
    assert '"ground"' in (tmp_path / "view.html").read_text()


def test_a_mesh_in_millimetres_draws_a_warning(tmp_path):
    wall = written(tmp_path / "wall.obj", "v 0 0 0\nv 4000 0 0\nv 4000 0 2500\nv 0 0 2500\nf 1 2 3 4\n")
    with pytest.warns(rt.InputWarning, match=r"2,500 m high: is .*wall\.obj in millimetres"):
        rt.trace(rt.load_scene(wall), [1, 1, 1], [2, 1, 1], 2e9, **FEW)
    with pytest.warns(rt.InputWarning, match="in millimetres"):
        rt.coverage(rt.load_scene(wall), [1, 1, 1], 2e9, bounds=(0, 1, 4, 3), **FEW)
    for units in ("mm", "m"):
        rt.trace(rt.load_scene(wall, units=units), [1, 1, 1], [2, 1, 1], 2e9, **FEW)


@pytest.mark.parametrize("foot", [20, -10])
def test_a_map_under_a_hillside_draws_a_warning(tmp_path, foot):
    hill = written(tmp_path / "hill.obj", f"v 0 0 {foot}\nv 200 0 40\nv 200 200 40\nv 0 200 {foot}\nf 1 2 3 4\n")
    with pytest.warns(rt.InputWarning, match="of the map's cells lie under the ground.*rt.Terrain"):
        rt.coverage(rt.load_scene(hill), [100, 100, 60], 2e9, cell=50, **FEW)
    assert "lie under the ground" in run("check", hill).out
    result = rt.coverage(rt.Scene([rt.Terrain(hill)]), [100, 100, 60], 2e9, cell=50, **FEW)
    assert_allclose(result.z[0], foot + (40 - foot) * result.x / 200 + 1.5)
    assert result.line_of_sight.all()


def test_radios_under_a_hillside_draw_a_warning(tmp_path):
    hill = written(tmp_path / "hill.obj", "v 0 0 20\nv 200 0 40\nv 200 200 40\nv 0 200 20\nf 1 2 3 4\n")
    with pytest.warns(rt.InputWarning, match="radios below the scene lie under the ground"):
        rt.trace(rt.load_scene(hill), [100, 100, 60], [50, 50, 1.5], 2e9, **FEW)


def test_an_array_that_counts_as_one_element_draws_a_warning():
    array, grid = rt.Array.linear(8, 0.07), {"bounds": (0, 0, 4, 4), **FEW}
    _, said = with_warnings(rt.coverage, rt.Scene(), [0, 0, 9], 2e9, antenna=array, **grid)
    assert len(said) == 1 and "8 elements counts as its first element alone" in said[0]
    rt.coverage(rt.Scene(), [0, 0, 9], 2e9, antenna=array.beam([1, 0, 0]), **grid)
