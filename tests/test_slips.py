"""Inputs that are odd but legal, and slips that would pass unseen."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

import raytrace as rt
from tests.support.commands import refusal, run

DIRECT = {"reflections": 0, "diffractions": 0, "scattering": False, "over_obstacles": False}


@pytest.fixture
def plateau(tmp_path, monkeypatch):
    """Level ground 520 m high, in UTM."""
    monkeypatch.chdir(tmp_path)
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 691_000, 0, -10, 5_335_040)}
    with rasterio.open("ground.tif", "w", "GTiff", 4, 4, 1, dtype="float32", **place) as file:
        file.write(np.full((1, 4, 4), 520, "float32"))
    return rt.load_scene("ground.tif")


def test_a_height_typed_as_z_over_a_terrain_draws_a_warning(plateau):
    mast, beyond_the_rim = [691_010, 5_335_010, 15], [690_000, 5_335_010, 15]
    expected = r"tx 0 at \(691010, 5335010, 15\) is below the ground: .* z = 520 there"
    with pytest.warns(rt.InputWarning, match=expected):
        rt.trace(plateau, mast, [691_030, 5_335_030, 521.5], 2e9, **DIRECT)
    with pytest.warns(rt.InputWarning, match=expected):
        rt.coverage(plateau, mast, 2e9, cell=20, **DIRECT)
    rt.trace(plateau, beyond_the_rim, [691_030, 5_335_030, 521.5], 2e9, **DIRECT)


def test_local_coordinates_in_a_projected_terrain_draw_a_warning(plateau):
    with pytest.warns(rt.InputWarning, match="no radio stands over the terrain: the scene spans x = 691000 to 691040"):
        rt.trace(plateau, [0, 0, 540], [10, 10, 521.5], 2e9, **DIRECT)


def test_only_a_scene_with_a_ground_can_bury_a_radio():
    ends = [0, 0, 2], [[5, 0, 1], [5, 0, -1], [6, 0, -1]]
    with pytest.warns(rt.InputWarning, match=r"rx 1 at \(5, 0, -1\) is below the ground, like 1 more"):
        rt.trace(rt.Scene(ground="pec"), *ends, 2e9, **DIRECT)
    assert len(rt.trace(rt.Scene(), *ends, 2e9, **DIRECT)) == 3


@pytest.mark.parametrize(
    ("victim", "command"),
    [
        ("points.csv", "trace ground.tif --tx 0,0,9 --rx points.csv -f 2GHz --out ./points.csv"),
        ("points.csv", "trace site.toml --tx 0,0,9 --out=points.csv"),
        ("points.csv", "sound site.toml --tx 0,0,9 --metrics points.csv"),
        ("ground.tif", "coverage ground.tif --tx 691010,5335010,530 -f 2GHz -o ground.tif"),
        ("hills.csv", "loss profile hills.csv -f 2GHz --out hills.csv"),
    ],
)
def test_a_command_does_not_write_over_its_input(plateau, victim, command):
    Path("points.csv").write_text("x,y,z\n1,2,3\n")
    Path("hills.csv").write_text("distance,height\n0,0\n100,9\n200,0\n")
    Path("site.toml").write_text('format = 1\nfrequency = "2GHz"\n[[receiver]]\nfile = "points.csv"\n')
    before = Path(victim).read_bytes()
    assert f"{victim}: is an input" in refusal(*command.split())
    assert Path(victim).read_bytes() == before


def test_one_commands_output_is_the_next_ones_input(tmp_path):
    (scene := tmp_path / "free.toml").write_text("format = 1")
    for _ in range(2):
        assert run("trace", scene, "--tx=0,0,0", "--rx=1,0,0", "-f", "2GHz", "-o", tmp_path / "a.npz").status == 0
        assert len(rt.load_paths(tmp_path / "a.npz")) == 1


def test_warnings_point_at_the_callers_line():
    tones, line = np.linspace(59e9, 61e9, 16), rt.Array.linear(4, 0.002)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = rt.trace(rt.Scene(ground="wet_ground"), [0, 0, 1], [1, 0.3, 1], 60e9, **DIRECT)
        rt.estimate(rt.frequency_response(paths, tones, rx_antenna=line)[0, :, 0, 0], tones, line, max_paths=1)
    assert [warning.filename for warning in caught] == [__file__] * 3


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.array])
def test_numbers_of_any_width(kind):
    assert rt.Wall([[0, 0], [1, 0]], kind(2.5), "brick").height == 2.5
    assert rt.Material("pane", permittivity=kind(4), conductivity=kind(0.5), thickness=kind(0.25)).thickness == 0.25
    assert_allclose(rt.Antenna("horn", gain_db=kind(20)).gain_db([1, 0, 0]), 20)


def test_a_scene_takes_one_position_as_trace_does():
    scene = rt.Scene(transmitters=[1, 2, 3], receivers=np.array([4.0, 5, 6]))
    assert [radio.position for radio in scene.transmitters + scene.receivers] == [(1, 2, 3), (4, 5, 6)]


def test_each_distance_may_have_its_own_line_of_sight():
    losses = rt.metrics.tr38901_loss_db("uma", [10, 1000], 1e9, line_of_sight=[True, False])
    assert_allclose(losses, [28 + 22, 13.54 + 3 * 39.08])
    with pytest.raises(rt.InputError, match="line_of_sight"):
        rt.metrics.tr38901_loss_db("uma", [10, 20, 30], 1e9, line_of_sight=[True, False])


def test_a_window_of_air_with_no_thickness_is_said_to_be_opaque():
    with pytest.warns(rt.InputWarning, match="'air' has no thickness"):
        rt.Scene([rt.Wall([[0, 0], [4, 0]], 3, "brick", windows=[rt.Window(1, 1, 1, "air")])])


@pytest.mark.parametrize("reader", [rt.read_points, rt.load_paths, rt.load_coverage, rt.load_campaign])
@pytest.mark.parametrize("given", [None, 3.5, io.StringIO("1,2,3")])
def test_what_is_no_path_is_refused(reader, given):
    with pytest.raises(rt.InputError, match="by its path"):
        reader(given)


@pytest.mark.parametrize("function", [rt.trace, rt.coverage, rt.sound, rt.view])
def test_a_scenes_name_is_no_scene(function):
    with pytest.raises(rt.InputError, match=r"must be an rt\.Scene"):
        function("office")


@pytest.mark.parametrize("path", [None, 3, b"a.npz", ["a.npz"], "a\0.npz"], ids=repr)
def test_saving_to_what_is_no_path(path):
    scene = rt.Scene(transmitters=[[0, 0, 2]], receivers=[[9, 0, 2]], frequency=1e9)
    for result in (scene, rt.trace(scene), rt.sound(scene), rt.coverage(scene, bounds=(0, 0, 4, 4), cell=2)):
        with pytest.raises(rt.InputError, match="is given by its path"):
            result.save(path)


def test_sounding_a_ground_out_of_its_band_warns_once_that_it_is_forbidden():
    scene = rt.Scene(ground="wet_ground", transmitters=[[0, 0, 2]], receivers=[[9, 0, 2]], frequency=28e9)
    with pytest.warns(rt.InputWarning, match="P.2040 forbids that for wet_ground") as caught:
        rt.sound(scene)
    assert len(caught) == 1
