import csv

import numpy as np
import pytest
from scipy.io import savemat

import raytrace as rt
from tests.support.commands import refusal, run
from tests.support.synthetic_channels import C, box, noisy, plane_waves

pytestmark = pytest.mark.filterwarnings("ignore:.* ambiguous")

TX, RX = np.array([0.0, 0.0, 1.0]), np.array([4.0, 0.0, 1.0])
TONES = np.linspace(59e9, 61e9, 64)  # their period is 9.4 m, and a cell 0.15 m
BOUNCES = np.array([[2, 0, 0], [2, 1.7, 1], [2, -2.6, 1]])  # on the floor and on two walls, by symmetry
ROOM = """format = 1
frequency = "60GHz"
ground = "metal"
limits = { reflections = 1, diffractions = 0, over_obstacles = false }
wall = [
    { name = "north", points = [[-9, 1.7], [9, 1.7]], height = 3, material = "metal" },
    { name = "=south", points = [[-9, -2.6], [9, -2.6]], height = 3, material = "metal" },
]
transmitter = [{ position = [0, 0, 1] }]
receiver = [{ position = [4, 0, 1] }]
"""


def bounced(points, tx=TX, rx=RX):
    """The direct ray, and a path by each point."""
    arrivals, departures = np.vstack([tx, points]) - rx, np.vstack([rx, points]) - tx
    lengths = np.linalg.norm(arrivals, axis=1) + np.append(0, np.linalg.norm(departures[1:], axis=1))
    return rt.Estimate(lengths / C, arrivals, 0.8 ** np.arange(len(lengths)), departures)


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.toml").write_text(ROOM)
    return rt.load_scene("room.toml")


def test_traced_reflections_are_located_within_a_millimetre(room):
    rx = [4, 0.5, 1.6]
    paths = rt.trace(room, rx=rx, reflections=2)
    points, single = rt.locate_reflectors(paths, TX, rx), paths.kind == "R"
    assert single.sum() == 3 and (paths.kind == "RR").any()
    np.testing.assert_allclose(points[single], [line[1] for line in paths[single].polylines()], atol=1e-3)
    assert (np.isnan(points[:, 0]) == (paths.kind == "L")).all()
    kept = rt.locate_reflectors(paths, room.transmitters[0], rx, max_miss_deg=0.1)
    assert (np.isfinite(kept[:, 0]) == single).all()


@pytest.mark.parametrize("far", [0, 5e6])
def test_any_point_comes_back_from_either_end(far):
    points = far + np.random.default_rng(0).uniform(-50, 50, (30, 3))
    paths = bounced(points, TX + far, RX + far)
    for given in (paths, rt.Estimate(paths.delay, None, paths.amplitude, paths.departure)):
        located = rt.locate_reflectors(given, TX + far, RX + far)
        np.testing.assert_allclose(located, [[np.nan] * 3, *points], atol=1e-6, rtol=0)


def test_sages_estimates_are_located_within_a_cell_though_a_delay_wraps_round():
    points, array = np.vstack([BOUNCES, [5, 4, 2.5]]), box(4, 4, 3)
    paths = bounced(points)
    assert paths.delay[-1] > 1 / (TONES[1] - TONES[0])
    response = noisy(
        plane_waves(array, paths.delay, paths.arrival, paths.amplitude, TONES), 20, np.random.default_rng(0)
    )
    found = rt.estimate(response, TONES, array)
    np.testing.assert_allclose(rt.locate_reflectors(found, TX, RX), [[np.nan] * 3, *points], atol=0.15 / 3**0.5)
    dots = found.plot_reflectors(tx=TX, rx=RX).axes[0].collections[1]
    np.testing.assert_allclose(dots.get_offsets(), points[::-1, :2], atol=0.1)


def test_slips():
    with pytest.warns(rt.InputWarning, match="2 paths arrived up to 3.34 ns before the direct ray"):
        assert np.isnan(rt.locate_reflectors(bounced(BOUNCES), TX, [5, 0, 1])[:2]).all()
    with pytest.raises(rt.InputError, match="no directions"):
        rt.locate_reflectors(([1e-8], None, [1]), TX, RX)
    with pytest.raises(rt.InputError, match="one position"):
        rt.locate_reflectors(bounced(BOUNCES), [TX, TX], RX)
    with pytest.raises(rt.InputError, match="needs departures"):
        rt.locate_reflectors(([1e-7], [[1, 0, 0]], [1]), TX, RX, max_miss_deg=5)


LEVEL_ARRAY = ("--rx-antenna", "array=planar,rows=4,columns=4,spacing=0.002,plane=xy")


def reflectors_written():
    with open("reflectors.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    return [row["surface"] for row in rows], np.array([[float(row[axis]) for axis in "xyz"] for row in rows])


def test_the_command_names_surfaces_and_settles_the_side_of_a_planar_array(room):
    assert run("sound", "room.toml", "--bandwidth", "2GHz", "--tones", 64, *LEVEL_ARRAY, "-o", "c.npz").status == 0
    outcome = run("estimate", "c.npz", "--reflectors", "reflectors.csv")
    names, points = reflectors_written()
    assert names == ["direct", "ground", "north", "'=south"] and "north" in outcome.out
    np.testing.assert_allclose(points, [[np.nan] * 3, *BOUNCES], atol=0.01)


def test_the_command_matches_a_measurement_with_a_scene(room):
    array = rt.Array.planar(4, 4, 0.002, plane="xy")
    paths = bounced(np.array([BOUNCES[1], [5, -1.5, 0], [6, 0.2, 2.9]]))  # a wall, a bump in the floor, and thin air
    savemat(
        "link.mat", {"H": 1e-4 * plane_waves(array, paths.delay, paths.arrival, paths.amplitude, TONES), "f": TONES}
    )
    assert "give --tx" in refusal("estimate", "link.mat", *LEVEL_ARRAY, "--reflectors", "plan.png")
    outputs = ("--reflectors", "reflectors.csv", "--reflectors", "plan.png")
    assert run("estimate", "link.mat", *LEVEL_ARRAY, "--scene", "room.toml", "--rx", "4,0,1", *outputs).status == 0
    names, points = reflectors_written()
    assert names == ["direct", "north", "near ground", ""]
    np.testing.assert_allclose(points[2:], [[5, -1.5, 0], [6, 0.2, 2.9]], atol=0.01)
