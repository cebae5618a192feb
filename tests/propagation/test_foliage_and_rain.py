import numpy as np
import pytest
import shapely

import raytrace as rt
from materials.foliage import FoliageLaw
from raytrace.paths.data import records_of, with_foliage
from raytrace.viewer.shapes import scene_traces
from tests.support.commands import run
from tests.support.scene_files import area, geotiff, refusal

# MHz, γ in dB/m and Aₘ in dB: ITU-R P.833, Table 1.
WOODLAND = [(105.9, 0.04, 9.4), (466.475, 0.12, 18), (949, 0.17, 26.5), (1852.2, 0.3, 29), (2117.5, 0.34, 34.1)]
# GHz, mm/h, elevation in degrees, and dB/km for vertical and horizontal polarisation: from itur 0.4.0.
RAIN = [
    (29, 63.62668, 48.24117, 10.28699, 11.25389),
    (1.5, 100, 0, 0.003548653, 0.00481928),
    (5.8, 25, 10, 0.06637595, 0.1005454),
    (11, 42, 30, 1.368011, 1.612181),
    (60, 5, 0, 2.84066, 2.95095),
    (94, 150, 75, 40.9031, 40.98529),
]
LINEAR = {"loss_db_per_m": 0.1, "max_loss_db": 1e12}
TX, RX = [0, 0, 2], [100, 0, 2]


def belt(x0, x1, height=15, **options):
    return rt.Foliage([[x0, -30], [x1, -30], [x1, 30], [x0, 30]], height, **options)


def p833(depth, per_metre, most):
    return most * (1 - np.exp(-per_metre * depth / most))


def loss_db(foliage, tx=TX, rx=RX, frequency=949e6, others=()):
    clear, through = (rt.trace(rt.Scene(parts), tx, rx, frequency) for parts in (others, [*others, *foliage]))
    return clear.gain_db - through.gain_db


@pytest.mark.parametrize(("megahertz", "per_metre", "most"), WOODLAND)
def test_a_wood_loses_what_the_recommendation_says(megahertz, per_metre, most):
    assert loss_db([belt(20, 70)], frequency=megahertz * 1e6) == pytest.approx(p833(50, per_metre, most))


def test_the_whole_depth_counts_and_an_overlap_counts_once():
    assert loss_db([belt(5, 25), belt(60, 80), belt(70, 90)]) == pytest.approx(7.27, abs=0.005)
    assert loss_db([belt(20, 70, bottom=3)]) == loss_db([belt(20, 70, height=1.9)]) == 0


def test_above_the_table_the_law_is_extrapolated_and_past_30_ghz_it_warns():
    assert loss_db([belt(20, 30)], frequency=30e9) == pytest.approx(p833(10, 6, 1.37 * 30e3**0.42))
    with pytest.warns(rt.InputWarning, match="extrapolated above 30 GHz"):
        loss_db([belt(20, 30)], frequency=60e9)


def test_different_laws_are_reciprocal_and_more_foliage_never_loses_less():
    wood, hedge = belt(10, 80, loss_db_per_m=0.5, max_loss_db=30), belt(85, 90, loss_db_per_m=2, max_loss_db=5)
    both = loss_db([wood, hedge])
    assert both == pytest.approx(loss_db([wood, hedge], RX, TX))
    assert loss_db([wood]) < both < 30
    inner = belt(40, 50, loss_db_per_m=1, max_loss_db=1e12)
    assert loss_db([belt(10, 80, **LINEAR), inner]) == pytest.approx(0.1 * 60 + 10)


def test_every_kind_of_path_loses_by_the_length_of_its_legs_in_foliage():
    random = np.random.default_rng(0)
    rough = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.3))
    blocks = [rt.Box([30, -20, 0], [36, 20, 9], "concrete"), rt.Box([60, -25, 0], [66, 15, 9.5], "concrete")]
    others = [*blocks, rt.Wall([[0, 40], [100, 42]], 6, rough)]
    foliage = []
    for centre in random.uniform([0, -30], [100, 40], (40, 2)):
        angles = np.linspace(0, 2 * np.pi, 9)[:-1]
        star = centre + random.uniform(3, 14, (8, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        foliage.append(rt.Foliage(star, random.uniform(3, 12), bottom=random.uniform(0, 3), **LINEAR))
    link = {"tx": [0, 1, 4], "rx": [[100, 2, 2], [20, 30, 1.5]], "frequency": 2e9, "tile_size": 25}
    clear, through = rt.trace(rt.Scene(others), **link), rt.trace(rt.Scene([*others, *foliage]), **link)
    assert set("LRDSM") <= set("".join(through.kind))

    depths, steps = [], (np.arange(1000)[:, None] + 0.5) / 1000
    for line in through.polylines():
        legs = np.diff(line, axis=0)
        x, y, z = np.moveaxis(line[:-1, None] + steps * legs[:, None], -1, 0)
        inside = np.zeros(x.shape, bool)
        for part in foliage:
            level = (part.bottom < z) & (z < part.bottom + part.height) & ~inside
            inside[level] = shapely.contains_xy(shapely.Polygon(part.points), x[level], y[level])
        depths.append(inside.mean(axis=1) @ np.linalg.norm(legs, axis=1))
    sizes = [np.linalg.norm(paths.matrix, axis=(1, 2)) for paths in (clear, through)]
    assert 20 * np.log10(sizes[0] / sizes[1]) == pytest.approx(0.1 * np.array(depths), abs=0.03)


def test_foliage_on_the_ground_follows_a_slope(tmp_path):
    east = np.tile((np.arange(30) + 0.5) * 10, (12, 1))
    hill = rt.Terrain(geotiff(tmp_path / "hill.tif", 100 + 0.2 * east, 0, 60, 10, None), material="concrete")
    wood = belt(50, 250, height=10, on_ground=True, **LINEAR)
    for above, depth in ((9, 200 * np.hypot(1, 0.2)), (11, 0)):
        ends = [10, 1, 102 + above], [290, 1, 158 + above]
        clear, through = (rt.trace(rt.Scene(parts), *ends, 1e9, diffractions=0) for parts in ([hill], [hill, wood]))
        assert (clear.gain_db - through.gain_db)[clear.kind == "L"] == pytest.approx(0.1 * depth, abs=1e-3)
    with pytest.warns(rt.InputWarning, match="foliage 1 lies under the ground"):
        rt.Scene([hill, belt(50, 250)])


def test_the_earths_bulge_lifts_a_wood_into_a_long_ray(tmp_path):
    # Midway along 40 km the bulge is 23.5 m, so a ray between masts of 60 m is 36.5 m above the ground.
    plain = rt.Terrain(geotiff(tmp_path / "plain.tif", np.zeros((4, 44)), -2000, 2000, 1000, None))
    for height, loss in ((37, 10), (36, 0)):
        scenes = rt.Scene([plain]), rt.Scene([plain, belt(19_950, 20_050, height, **LINEAR)])
        clear, through = (rt.trace(scene, [0, 0, 60], [40_000, 0, 60], 5.8e9, diffractions=0) for scene in scenes)
        assert clear.gain_db[clear.kind == "L"] - through.gain_db[through.kind == "L"] == pytest.approx(loss)


@pytest.mark.parametrize(("gigahertz", "rate", "elevation", "vertical", "horizontal"), RAIN)
def test_rain_loses_what_itur_gives(gigahertz, rate, elevation, vertical, horizontal):
    far = 1000 * np.array([np.cos(np.radians(elevation)), 0, np.sin(np.radians(elevation))])
    dry, wet = (rt.trace(rt.Scene(), [0, 0, 0], far, gigahertz * 1e9, rain_mm_h=each) for each in (0, rate))
    left = np.diag(wet.matrix[0]) / np.diag(dry.matrix[0])
    assert -20 * np.log10(left.real) == pytest.approx([vertical, horizontal], rel=1e-5)


def test_rain_acts_on_each_leg_and_is_reciprocal():
    ends = [0, 0, 250], [500 * np.sqrt(3), 0, 250]  # the ground's ray is 1 km long, at 30°
    dry, wet = (rt.trace(rt.Scene(ground="metal"), *ends, 11e9, rain_mm_h=rate) for rate in (0, 42))
    assert (dry.gain_db - wet.gain_db)[wet.kind == "R"] == pytest.approx(1.368011, rel=1e-5)
    roof = rt.Scene([rt.Polygon([[0, 100, 0], [900, 100, 0], [900, 400, 500], [0, 400, 500]], "concrete")])
    there, back = (rt.trace(roof, *pair, 29e9, rain_mm_h=50, diffractions=0) for pair in (ends, ends[::-1]))
    assert abs(there.matrix[1, 0, 1]) > 0.1 * abs(there.matrix[1, 0, 0])
    np.testing.assert_allclose(back.matrix.swapaxes(1, 2), there.matrix, rtol=1e-6, atol=1e-15)


def test_both_hold_over_a_band_in_stored_paths_and_in_a_stored_scene(tmp_path):
    parts = [belt(20, 70), belt(75, 80, loss_db_per_m=0.3)]
    rt.Scene(parts, ground="concrete", limits={"rain_mm_h": 80}).save(tmp_path / "wood.toml")
    scene, tones = rt.load_scene(tmp_path / "wood.toml"), np.linspace(1.5e9, 12e9, 200)
    rt.trace(scene, TX, [RX, [60, 0, 20]], 5e9).save(tmp_path / "paths.npz")
    paths = rt.load_paths(tmp_path / "paths.npz")
    response = rt.frequency_response(paths[::-1], tones)
    for tone in (0, 77, 199):
        again = rt.trace(rt.Scene(parts, ground="concrete"), TX, [RX, [60, 0, 20]], tones[tone], rain_mm_h=80)
        fields = again.matrix[:, 0, 0] * np.exp(-2j * np.pi * tones[tone] * again.delay)
        assert response[..., tone].ravel() == pytest.approx([fields[again.rx == rx].sum() for rx in (0, 1)], rel=2e-3)

    with np.load(tmp_path / "paths.npz") as stored:
        np.savez(tmp_path / "damaged.npz", **dict(stored) | {"foliage_depths": -stored["foliage_depths"]})
    assert "is damaged" in refusal(rt.load_paths, tmp_path / "damaged.npz")


def test_the_loss_can_be_refitted_with_no_new_search():
    paths, clear = (rt.trace(rt.Scene(parts), TX, RX, 949e6) for parts in ([belt(20, 70)], []))
    assert clear.gain_db - with_foliage(paths, [FoliageLaw(0.5, 12)]).gain_db == pytest.approx(p833(50, 0.5, 12))
    assert records_of(clear).exposure is None


def test_a_map_and_its_command_take_both(tmp_path):
    rt.Scene([belt(20, 70)]).save(tmp_path / "wood.toml")
    grid = {"bounds": (999, -1, 1001, 1), "height": 2}
    dry, wooded = (rt.coverage(rt.Scene(parts), TX, 949e6, **grid).gain_db for parts in ([], [belt(20, 70)]))
    assert dry - wooded == pytest.approx(7.27, abs=0.005)
    flags = ["--tx", "0,0,2", "-f", "5.8GHz", "--bounds", "999,-1,1001,1", "--cell", 2, "--height", 2]
    for rate in (0, 25):
        outputs = ["--out", tmp_path / f"{rate}.npz", "--out", tmp_path / "map.png"][: 4 if rate else 2]
        assert run("coverage", tmp_path / "wood.toml", *flags, "--rain", rate, *outputs).status == 0
    loss = rt.load_coverage(tmp_path / "0.npz").gain_db - rt.load_coverage(tmp_path / "25.npz").gain_db
    assert loss == pytest.approx(0.06637595, rel=0.03)  # that figure is for an elevation of 10°


def test_a_view_draws_the_top_and_the_rim_of_a_wood():
    ell = rt.Foliage([[0, 0], [30, 0], [30, 10], [10, 10], [10, 30], [0, 30]], 5)
    (mesh,) = scene_traces(rt.Scene([ell]), np.inf, np.inf, np.zeros((2, 3)), np.zeros(3))
    corners = np.column_stack([mesh[axis] for axis in "xyz"])[np.column_stack([mesh[corner] for corner in "ijk"])]
    assert mesh["name"] == "foliage" and area(corners) == pytest.approx(500 + 120 * 5)


def test_bad_foliage_and_rain_are_refused():
    assert "crosses itself" in refusal(rt.Foliage, [[0, 0], [1, 1], [1, 0], [0, 1]], 5)
    assert "from 3 to" in refusal(rt.Foliage, [[0, 0], [1, 1]], 5)
    assert "loss_db_per_m must be" in refusal(belt, 0, 1, loss_db_per_m=-1)
    assert "limit is 32" in refusal(rt.Scene, [belt(0, 1, loss_db_per_m=n) for n in range(33)])
    assert "rain_mm_h must be" in refusal(rt.trace, rt.Scene(), TX, RX, 1e9, rain_mm_h=-1)
