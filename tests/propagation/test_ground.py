"""Terrain as a ground that blocks, reflects and diffracts."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raytrace as rt
from raytrace.maps.choices import TERRAIN_METHODS
from tests.support.scene_files import geotiff, refusal, with_warnings

C = 299_792_458.0
SOIL = rt.Material("soil", permittivity=22, conductivity=0.003)
STONE = rt.Material("stone", permittivity=6, conductivity=0.1)
DIRECT = {"reflections": 0, "diffractions": 0, "over_obstacles": False}


@pytest.fixture
def terrain(tmp_path):
    """Makes one from z(x, y), with heights every `step` from (x0, y0) to (x1, y1)."""

    def make(height, x0, y0, x1, y1, step, material=SOIL, **options):
        x, y = np.meshgrid(np.arange(x0, x1 + 1, step, float), np.arange(y1, y0 - 1, -step, float))
        file = tmp_path / f"{len(list(tmp_path.iterdir()))}.tif"
        return rt.Terrain(
            geotiff(file, height(x, y) + 0 * x, x0 - step / 2, y1 + step / 2, step, None), material, **options
        )

    return make


def losses(paths):
    """Of each link's whole field over free space: (links, 2), vertical and then horizontal."""
    fields = np.zeros((len(paths.tx_positions), len(paths.rx_positions), 2), complex)
    phases = np.exp(-2j * np.pi * paths.frequency * paths.delay)
    np.add.at(fields, (paths.tx, paths.rx), np.diagonal(paths.matrix, axis1=1, axis2=2) * phases[:, None])
    distances = np.linalg.norm(paths.tx_positions[:, None] - paths.rx_positions, axis=-1)[..., None]
    return -20 * np.log10(np.abs(fields) * 4 * np.pi * distances * paths.frequency / C).reshape(-1, 2)


def profile_losses(scene, tx, rx, frequency, extra=()):
    span = math.dist(tx[:2], rx[:2])
    x = np.r_[np.arange(0, span - 1, 20), span]
    z = scene.ground_height(*(np.interp(x, (0, span), (tx[axis], rx[axis])) for axis in (0, 1)))
    obstacles = [rt.Outline(np.c_[x, z], SOIL), *extra]
    return rt.profile_loss(obstacles, (0, tx[2]), (span, rx[2]), frequency, ["hard", "soft"], earth_factor=4 / 3)


def ridges(x, y):
    return np.interp(x, [0, 400, 600, 800, 1200, 1400, 1600, 2000], [0, 0, 60, 0, 10, 50, 0, 5])


def rolling(x, y):
    return 25 * np.sin(x / 260 + y / 700) * np.cos(y / 330) + 8 * np.sin(x / 90 - y / 130)


def on_ground(scene, places, height):
    return np.column_stack([places, scene.ground_height(*np.transpose(places)) + height])


def test_the_ground_blocks_just_the_rays_that_dip_into_it(terrain):
    scene = rt.Scene([terrain(rolling, -2000, -2000, 2000, 2000, 40, earth_factor=0.1)])
    rng = np.random.default_rng(0)
    tx, rx = on_ground(scene, [[130, -70]], 25)[0], on_ground(scene, rng.uniform(-2000, 2000, (300, 2)), 8)
    share = np.linspace(0, 1, 4000)[:, None]
    x, y, z = np.moveaxis(tx + share[..., None] * (rx - tx), -1, 0)
    bulge = share * (1 - share) * ((rx - tx)[:, :2] ** 2).sum(axis=1) / (2 * 637_100)
    clearance = (z - scene.ground_height(x, y) - bulge).min(axis=0)
    in_sight = np.isin(np.arange(len(rx)), rt.trace(scene, tx, rx, 1e9, **DIRECT).rx)
    sure = abs(clearance) > 0.1
    assert (in_sight == (clearance > 0))[sure].all() and sure.sum() > 290 and 50 < in_sight.sum() < 250


def test_a_slope_gives_the_two_rays_of_a_plane(terrain):
    def slope(x, y):
        return 0.2 * x - 0.1 * y

    scene = rt.Scene([terrain(slope, -300, -300, 300, 300, 20, earth_factor=math.inf)])
    corners = [(x, y, slope(x, y)) for x, y in ((-300, -300), (300, -300), (300, 300), (-300, 300))]
    places = np.r_[np.random.default_rng(1).uniform(-200, 200, (20, 2)), [[10, 20]]]
    ends = on_ground(scene, [[10, 20]], 25), on_ground(scene, places, 1.5), 2e9
    found = rt.trace(scene, *ends)
    expected = rt.trace(rt.Scene([rt.Polygon(corners, SOIL)]), *ends, diffractions=0, over_obstacles=False)
    assert found.kind.tolist() == ["L", "R"] * len(places) == expected.kind.tolist()
    assert_allclose(found.delay, expected.delay, rtol=1e-12)
    assert_allclose(found.matrix, expected.matrix, atol=1e-10)
    assert_allclose(found.vertices(1), expected.vertices(1), atol=1e-6)
    tones, array = [1.9e9, 2.1e9], rt.Array.linear(3, 0.5)
    responses = (rt.frequency_response(each, tones, tx_antenna=array, rx_antenna=array) for each in (found, expected))
    assert_allclose(*responses, atol=1e-9)


def test_beyond_the_horizon(terrain):
    """The first term of the residue series for a sphere (ITU-R P.526, section 3.1.1) gives 28.3 dB."""
    ends = [0, 0, 15], [40_000, 0, 15], 5.8e9
    curved = rt.trace(rt.Scene([terrain(lambda x, y: 0, -5000, -5000, 45_000, 5000, 5000)]), *ends)
    assert curved.kind.tolist() == ["M"] and losses(curved)[0] == pytest.approx(28.3, abs=0.7)
    assert abs(curved.vertices(0)[1:-1, 2]).max() < 1e-6  # z stays the height above the datum
    flat = rt.trace(rt.Scene([terrain(lambda x, y: 0, -5000, -5000, 45_000, 5000, 5000, earth_factor=math.inf)]), *ends)
    two_rays = -20 * math.log10(2 * math.sin(2 * math.pi * 15 * 15 / (40_000 * C / 5.8e9)))
    assert flat.kind.tolist() == ["L", "R"] and losses(flat)[0] == pytest.approx(two_rays, abs=0.05)


def test_two_rays_fade_into_the_shadow_of_the_earth(terrain):
    scene = rt.Scene([terrain(lambda x, y: 0, -5000, -5000, 45_000, 5000, 5000)])
    distances = np.geomspace(1500, 40_000, 150)
    paths = rt.trace(scene, [0, 0, 20], [(each, 0, 10) for each in distances], 9e8)
    sea = rt.Outline([(0, 0), (40_000, 0)], SOIL)
    receivers = [[(each, 10)] for each in distances[::15]]
    expected = rt.profile_loss([sea], (0, 20), receivers, 9e8, ["hard", "soft"], earth_factor=4 / 3)
    assert abs(losses(paths)[::15] - expected).max() < 0.7 and abs(np.diff(losses(paths), 2, axis=0)).max() < 0.7
    assert [paths.kind[paths.rx == each].tolist() for each in (0, 149)] == [["L", "R"], ["M"]]


def test_ridges_lose_what_their_profile_does(terrain, tmp_path):
    scene = rt.Scene([terrain(ridges, -100, -200, 2100, 200, 10, name="hills")])
    tx, rx = (0, 3, 30), [(2000, 3, 25), (2000, 3, 10), (1400, 3, 55), (300, 3, 2)]
    paths = rt.trace(scene, tx, rx, 9e8)
    assert abs(losses(paths) - [profile_losses(scene, tx, each, 9e8) for each in rx]).max() < 1
    assert paths.kind[0] == "M" and paths.touched(0) == ("hills", "hills")
    assert_allclose(paths.vertices(0), [tx, (600, 3, 60), (1400, 3, 50), rx[0]], atol=1e-6)
    assert_allclose(losses(rt.trace(scene, rx, tx, 9e8)), losses(paths), atol=1e-6)
    assert 0 not in rt.trace(scene, tx, rx, 9e8, over_obstacles=False).rx
    paths.save(tmp_path / "paths.npz")
    assert_allclose(rt.load_paths(tmp_path / "paths.npz").matrix_at([9e8])[:, 0], paths.matrix)


def test_a_map_of_hills_follows_their_profiles(terrain):
    scene = rt.Scene([terrain(rolling, -1600, -1600, 1600, 1600, 50)])
    tx = on_ground(scene, [[30, -20]], 20)[0]
    result = rt.coverage(scene, tx, 9e8, bounds=(-1500, -1500, 1500, 1500), cell=500)
    cells = np.dstack([*np.meshgrid(result.x, result.y), result.z]).reshape(-1, 3)
    found = -result.gain_db.ravel() - 20 * np.log10(4 * np.pi * np.linalg.norm(cells - tx, axis=1) * 9e8 / C)
    expected = np.array([profile_losses(scene, tx, cell, 9e8)[0] for cell in cells[::2]])
    errors = abs(found[::2] - expected)[expected < 50]
    assert len(errors) > 8 and np.median(errors) < 1.5 and errors.max() < 6 and np.isfinite(found).all()


HOUSES = [rt.Box([40, 15, 0], [70, 35, 14], STONE), rt.Box([30, -40, 0], [90, -12, 20], STONE)]
AMONG_HOUSES = [0, 1, 8], [(100, 3, 1.5), (85, 28, 1.5), (55, -10.5, 2), (60, 5, 1.5)], 2e9


def test_houses_on_level_terrain_have_the_paths_that_a_plane_gives_them(terrain):
    scene = rt.Scene([terrain(lambda x, y: 0, -200, -200, 300, 200, 20, earth_factor=math.inf), *HOUSES])
    limits = {"reflections": 3, "diffraction_reflections": 2, "over_obstacles": False}
    found, expected = (rt.trace(each, *AMONG_HOUSES, **limits) for each in (scene, rt.Scene(HOUSES, ground=SOIL)))
    is_twin = [
        (found.rx == rx) & (abs(found.delay - delay) < 1e-15)
        for rx, delay in zip(expected.rx, expected.delay, strict=True)
    ]
    for row, twins in enumerate(is_twin):
        if twins.any():
            assert abs(found.matrix[twins] - expected.matrix[row]).max(axis=(1, 2)).min() < 1e-10
    assert np.any(is_twin, axis=0).all() and {"RR", "RD", "DR", "RDR"} <= set(found.kind)
    assert_allclose(*(np.bincount(each.rx, 10 ** (each.gain_db / 10)) for each in (found, expected)), rtol=0.01)


def test_a_house_on_a_hill_adds_to_its_shadow(terrain):
    house = rt.Box([1390, -900, 40], [1410, 900, 65], STONE)
    scene = rt.Scene([terrain(ridges, -100, -1000, 2100, 1000, 20), house])
    tx, rx = (0, 3, 30), [(2000, 3, 25), (1700, 3, 10), (1500, 3, 110)]
    expected = [profile_losses(scene, tx, each, 9e8, [rt.Plateau(1390, 65, 20, STONE)]) for each in rx]
    paths = rt.trace(scene, tx, rx, 9e8)
    assert abs(losses(paths) - expected).max() < 1 and paths.touched(0)[-1] == "box 1"
    assert expected[0][0] > profile_losses(scene, tx, rx[0], 9e8)[0] + 2


def test_a_shadow_reaches_indoors_through_the_wall(terrain, tmp_path):
    ground, slab = terrain(ridges, -100, -200, 2100, 200, 20), rt.Material("slab", like=STONE, thickness=0.1)
    hut = rt.Box([1990, -10, -5], [2010, 10, 60], slab)
    tx, rx = (0, 3, 30), (2000, 3, 25)
    indoors, outdoors = (rt.trace(rt.Scene(parts), tx, rx, 9e8) for parts in ([ground, hut], [ground]))
    last_leg = indoors.vertices(0)[-3], rx, 9e8
    through, bare = (rt.trace(rt.Scene(parts), *last_leg, **DIRECT).matrix[0] for parts in ([hut], []))
    assert indoors.kind.tolist() == ["MT"] and rt.trace(rt.Scene([ground, hut]), rx, tx, 9e8).kind.tolist() == ["TM"]
    assert_allclose(np.diag(indoors.matrix[0]) / np.diag(outdoors.matrix[0]), np.diag(through) / np.diag(bare), 1e-3)
    indoors.save(tmp_path / "paths.npz")
    assert_allclose(rt.load_paths(tmp_path / "paths.npz").matrix_at([9e8])[:, 0], indoors.matrix)


def test_nothing_gets_under_a_house_or_under_the_ground(terrain):
    walls = rt.Wall([[40, 15], [70, 15], [70, 35], [40, 35], [40, 15]], 14, STONE)
    roof = rt.Polygon([(40, 15, 14), (70, 15, 14), (70, 35, 14), (40, 35, 14)], STONE)
    scene = rt.Scene([terrain(lambda x, y: np.where(abs(x - 120) < 15, 30, 0), -200, -200, 300, 200, 10), walls, roof])
    with pytest.warns(rt.InputWarning, match="below the ground"):
        paths = rt.trace(scene, [[0, 1, 8], [200, 20, 2]], [(55, 25, 1.5), (20, 0, -1), (20, 25, 1.5)], 2e9)
    assert set(paths.rx) == {2} and set(paths.tx) == {0, 1}


def test_a_lake_reflects_as_water_does(terrain, tmp_path):
    def valley(x, y):
        return np.interp(x, [0, 300, 500, 2500, 2700, 3000], [40, 20, -9, -9, 20, 30])

    lake = rt.TerrainArea("fresh_water", [(0, -200), (3000, -200), (3000, 200), (0, 200)], below=2)
    scene = rt.Scene([terrain(valley, 0, -300, 3000, 300, 20, areas=[lake], earth_factor=math.inf, name="valley")])
    assert scene.ground_height(1500, [0, 280]).tolist() == [2, -9]
    ends = [10, 0, 62], [2990, 0, 42], 6e9
    paths = rt.trace(scene, *ends)
    (row,) = (n for n in range(len(paths)) if paths.touched(n) == ("valley, area 1",))
    expected = rt.trace(rt.Scene(ground="fresh_water"), [10, 0, 60], [2990, 0, 40], 6e9)
    assert_allclose(paths.matrix[row], expected.matrix[1], atol=1e-12)
    scene.save(tmp_path / "site.toml")
    assert_allclose(rt.trace(rt.load_scene(tmp_path / "site.toml"), *ends).matrix, paths.matrix)


def test_areas_that_miss_or_are_wrong(terrain):
    _, said = with_warnings(rt.Scene, [terrain(ridges, 0, 0, 900, 90, 10, areas=[{"material": "water", "below": -5}])])
    assert "left out area 1" in said[0]
    assert "needs points or a file" in refusal(rt.TerrainArea, "water")
    assert "earth_factor" in refusal(terrain, ridges, 0, 0, 90, 90, 10, earth_factor=0)


PROFILES = {
    "flat": lambda x, y: 0,
    "ridges": lambda x, y: np.interp(x, [0, 4000, 9000, 14000, 21000, 30000], [120, 100, 190, 110, 170, 90]),
    "dome": lambda x, y: 300 * np.sin(np.pi * x / 40000),
}


@pytest.mark.parametrize(
    ("profile", "frequency", "mast", "height", "expected"),
    [
        ("flat", 900e6, 30, 1.5, 33.85),
        ("flat", 100e6, 30, 10, 30.45),
        ("flat", 5800e6, 150, 60, 0.0),
        ("ridges", 900e6, 30, 1.5, 50.50),
        ("ridges", 100e6, 30, 10, 39.57),
        ("ridges", 5800e6, 150, 60, 6.88),
        ("dome", 900e6, 30, 1.5, 61.15),
        ("dome", 100e6, 30, 10, 48.65),
        ("dome", 5800e6, 150, 60, 40.49),
        ("dome", 450e6, 400, 20, 21.62),
    ],
)
def test_delta_bullington(terrain, profile, frequency, mast, height, expected):
    """The expected losses are pycraf 2.1's, by ITU-R P.452-16, for a height every 100 m."""
    scene = rt.Scene([terrain(PROFILES[profile], -100, -100, 30_100, 100, 100)])
    tx, cell = on_ground(scene, [[0, 0]], mast)[0], {"bounds": (29_990, -10, 30_010, 10), "cell": 20, "height": height}
    result = rt.coverage(scene, tx, frequency, **cell, terrain_method="delta-bullington")
    free_space = 20 * math.log10(4 * math.pi * math.hypot(30_000, result.z.item() - tx[2]) * frequency / C)
    assert -result.gain_db.item() - free_space == pytest.approx(expected, abs=0.05)


def test_a_mast_far_beyond_the_rim(terrain):
    scene, grid = rt.Scene([terrain(lambda x, y: 0, 0, 0, 200, 200, 100)]), {"bounds": (50, 50, 150, 150), "cell": 100}
    with pytest.warns(rt.InputWarning, match="no radio stands over the terrain"):
        maps = [rt.coverage(scene, [-90_000, 0, 9000], 1e9, **grid, terrain_method=each) for each in TERRAIN_METHODS]
    free_space = -20 * math.log10(4 * math.pi * 90_550 * 1e9 / C)
    assert (
        maps[1].gain_db.item() == pytest.approx(free_space, abs=0.01) and abs(maps[0].gain_db.item() - free_space) < 6
    )


def test_delta_bullington_is_for_terrain_alone(terrain):
    options = {"bounds": (0, 0, 20, 20), "cell": 20, "terrain_method": "delta-bullington"}
    assert "the scene has none" in refusal(rt.coverage, rt.Scene(), [0, 0, 9], 1e9, **options)
    with pytest.warns(rt.InputWarning, match="the buildings on it are left out"):
        rt.coverage(rt.Scene([terrain(ridges, -50, -50, 100, 50, 10), *HOUSES]), [0, 0, 9], 1e9, **options)
