"""The calibrated prediction, on drives that are made up from a traced gain and from errors of a known law."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.stats import norm

import raytrace as rt
from raytrace.calibration import tracing
from raytrace.paths.local_mean import link_gains
from tests.support.commands import refusal, run

F, MAST = 3.5e9, [3.0, -7.0, 25.0]
LIMITS = {"reflections": 1, "diffractions": 1, "diffraction_reflections": 0, "over_obstacles": False}
CORNERS = [(-110, 30), (-40, 50), (45, 35), (70, -70), (-30, -95), (-120, -60)]
PHONES = {"red": 3.0, "blue": -5.0}
SHADOW_DB, NOISE_DB, RANGE = 5.0, 2.0, 30.0


def town(*more):
    blocks = [rt.Box([x, y, 0], [x + 42, y + 31, 17], "concrete") for x, y in CORNERS]
    return rt.Scene([*blocks, *more], ground="concrete", frequency=F, limits=LIMITS)


def streets(count, seed=0):
    plan = np.random.default_rng(seed).uniform(-150, 150, (2 * count, 2))
    inside = ((plan[:, None] > np.subtract(CORNERS, 1)) & (plan[:, None] < np.add(CORNERS, (43, 32)))).all(2).any(1)
    return np.column_stack([plan[~inside][:count], np.full(count, 1.5)])


def traced_db(scene, points, antenna=None):
    return 10 * np.log10(link_gains(rt.trace(scene, MAST, points), [antenna])[0])


def noise(count, deviation=1.0):
    return np.random.default_rng(5).normal(0, deviation, count)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def drive():
    """Points, phones, gains, and the errors' covariance. The first 400 are measured, and the rest are the judge."""
    points, random = streets(800), np.random.default_rng(1)
    covariance = SHADOW_DB**2 * np.exp(-cdist(points, points) / RANGE) + NOISE_DB**2 * np.eye(800)
    errors, phones = np.linalg.cholesky(covariance) @ random.normal(size=800), random.choice(list(PHONES), 800)
    return points, phones, traced_db(town(), points) + errors + [PHONES[each] for each in phones], covariance, errors


@pytest.fixture(scope="module")
def fit(drive):
    points, phones, gains = (each[:400] for each in drive[:3])
    return rt.calibrate(town(), MAST, points, gains, group=phones, materials=[])


def test_the_prediction_is_nearly_as_good_as_kriging_with_the_true_covariance(drive, fit):
    points, phones, gains, covariance, errors = drive
    best = covariance[400:, :400] @ np.linalg.solve(covariance[:400, :400], errors[:400]) - errors[400:]
    found = fit.predict(points[400:], group=phones[400:])[0] - gains[400:]
    assert rms(found) < 1.06 * rms(best)
    assert 0.85 < np.mean(np.abs(found) < 1.645 * fit.deviation_db(points[400:])[0]) < 0.95
    assert fit.trust == pytest.approx(1, abs=0.08)


def test_each_part_is_worth_something_and_squares_are_the_harder_judge(fit):
    on_points, on_squares = fit.error_db(), fit.error_db(squares=True)
    assert on_points["calibrated"] < on_points["law+traced"] < on_points["law"]
    assert on_points["calibrated"] < on_squares["calibrated"] < on_squares["law+spatial"]
    assert on_points["offsets"] < on_points["offset"]
    assert 0.83 < fit.share_in_band(squares=True) < 0.96


def test_each_phone_has_its_offset(fit):
    red, blue, mean = (fit.predict([[0, 900, 1.5]], group=label).item() for label in ("red", "blue", None))
    assert (red - blue, mean) == (pytest.approx(8, abs=1), pytest.approx((red + blue) / 2))
    assert fit.offsets_db["tx0", "red"] - fit.offsets_db["tx0", "blue"] == pytest.approx(8, abs=1.5)
    with pytest.raises(rt.InputError, match="did you mean 'blue'"):
        fit.predict([[0, 0, 1.5]], group="blu")


def test_the_deviation_grows_away_from_the_measurements(drive, fit):
    near, far = fit.deviation_db([drive[0][0], [0, -600, 1.5]])[0]
    assert NOISE_DB < near < 0.7 * far and far > 0.85 * np.hypot(SHADOW_DB, NOISE_DB)


def test_a_square_has_no_say_in_its_own_prediction(drive):
    points, gains = drive[0][:90], drive[2][:90]
    column, row = np.floor(points[:, :2] / 100).T
    left_out = (column + 2 * row) % 3 == 0
    first, second = (
        rt.calibrate(town(), MAST, points, each, materials=[], square=100) for each in (gains, gains - 20 * left_out)
    )
    for model, predicted in first.predicted_on_squares_db.items():
        assert_allclose(predicted[left_out], second.predicted_on_squares_db[model][left_out])


def test_the_map_is_the_prediction_at_its_cells(fit, tmp_path):
    found = fit.coverage(bounds=(-20, -30, 40, 20), cell=10, group="red")
    points = np.stack([*np.meshgrid(found.x, found.y), found.z], axis=-1).reshape(-1, 3)
    gains, deviations = fit.predict(points, group="red")[0], fit.deviation_db(points, group="red")[0]
    assert_allclose(found.gain_db.ravel(), gains, atol=0.05)
    assert_allclose(found.deviation_db.ravel(), deviations, atol=0.05)
    assert_allclose(found.chance_above(-48).ravel(), norm.sf(-48, gains + 30, deviations), atol=0.01)
    found.save(tmp_path / "map.npz")
    assert_array_equal(rt.load_coverage(tmp_path / "map.npz").deviation_db, found.deviation_db)


def test_a_stored_calibration_predicts_the_same(drive, fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    loaded, points = rt.load_calibration(tmp_path / "fit.npz"), drive[0][400:420]
    assert_allclose(loaded.predict(points, group="blue"), fit.predict(points, group="blue"))
    assert_allclose(loaded.deviation_db(points), fit.deviation_db(points))
    assert (loaded.error_db(squares=True), loaded.offsets_db) == (fit.error_db(squares=True), fit.offsets_db)
    assert loaded.scene.transmitters == fit.scene.transmitters


def test_the_frozen_calibration_opens_whole():
    loaded = rt.load_calibration(Path(__file__).parents[1] / "frozen" / "calibration-format-1.npz")
    # It was fitted to free space less 7 dB, with no noise, and the phone "b" 2 dB lower still.
    free_space_db = 20 * np.log10(299_792_458 / 1e9 / (4 * np.pi * 50))
    assert loaded.predict([[50, 0, 10]], group="b").item() == pytest.approx(free_space_db - 9, abs=0.05)
    assert loaded.offsets_db == pytest.approx({("mast", "a"): -7, ("mast", "b"): -9})


def test_the_commands_calibrate_and_map(drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town().save("town.toml")
    rows = [
        f"{x},{y},{z},{phone},{gain}" for (x, y, z), phone, gain in zip(*(each[:60] for each in drive[:3]), strict=True)
    ]
    Path("drive.csv").write_text("\n".join(["x,y,z,phone,gain_db", *rows]))
    outcome = run("calibrate", "town.toml", "drive.csv", "--tx", "3,-7,25", "--square", "80", "-o", "fit.npz")
    assert outcome.status == 0 and "80 m squares left out" in outcome.out and "blue" in outcome.out
    area = "--bounds", "0,0,20,20", "--cell", "10"
    assert run("coverage", "fit.npz", *area, "--threshold", "-60", "--group", "red", "-o", "map.csv").status == 0
    assert {"chance", "deviation_db"} <= set(Path("map.csv").read_text().splitlines()[0].split(","))
    assert "leave out the frequency" in refusal("coverage", "fit.npz", "-f", "1GHz")
    assert "need a calibration" in refusal("coverage", "town.toml", "--layer", "deviation")


def test_a_bearing_a_tilt_and_a_beamwidth_are_recovered():
    points = streets(200)
    real = rt.Antenna("horn", beamwidth_deg=(80, 20), azimuth_deg=90 - 75, tilt_deg=11)
    radio = rt.Radio(
        MAST, name="A", antenna=rt.Antenna("horn", beamwidth_deg=(60, 20), azimuth_deg=90 - 20, tilt_deg=4)
    )
    gains = traced_db(town(), points, real) + noise(200)
    found = rt.calibrate(town(), radio, points, gains, materials=[], unknowns=["bearing", "tilt", "beamwidth"])
    for constant, given, true in (("bearing", 20, 75), ("tilt", 4, 11), ("beamwidth", 60, 80)):
        assert found.constants["A", constant][:2] == pytest.approx((given, true), abs=1.5)
    assert rms(traced_db(town(), points, found.scene.transmitters[0].antenna) + found.offset_db - gains) < 1.1
    assert found.trust == pytest.approx(1, abs=0.05)


def test_the_loss_of_foliage_is_recovered():
    def wooded(loss):
        return town(rt.Foliage([[20, -40], [50, -40], [50, 20], [20, 20]], 22, loss_db_per_m=loss))

    points = streets(120)
    gains = traced_db(wooded(0.7), points) + noise(120, 0.5)
    found = rt.calibrate(wooded(0.25), MAST, points, gains, materials=[], unknowns="foliage")
    assert found.constants["foliage", "loss_db_per_m"][:2] == pytest.approx((0.25, 0.7), abs=0.05)
    assert_allclose(traced_db(found.scene, points) + found.offset_db, found.predicted_db["after"], atol=1e-6)


def test_a_smooth_facade_is_found_to_be_rough():
    def yard(material):
        parts = [rt.Wall([[-5, 10], [5, 10]], 6, material), rt.Wall([[0, 3], [0, -50]], 50, "pec")]
        return rt.Scene(parts, frequency=F, limits={"over_obstacles": False, "reflections": 1, "tile_size": 2.0})

    points = np.random.default_rng(2).uniform([1, -10, 1], [30, 0, 2], (30, 3))
    rough = rt.Material("concrete", scattering=rt.Scattering(0.6))
    gains = 10 * np.log10(link_gains(rt.trace(yard(rough), [-4, 0, 2], points))[0])
    found = rt.calibrate(yard("concrete"), [-4, 0, 2], points, gains, materials=[], unknowns="roughness")
    assert found.constants["concrete", "scattering"][:2] == pytest.approx((0, 0.6), abs=0.03)


def footprints(path, shift=0):
    rings = [[[x + shift, y], [x + 42, y], [x + 42, y + 31], [x, y + 31], [x + shift, y]] for x, y in CORNERS]
    shapes = [{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [r]}} for r in rings]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
    return path


@pytest.mark.filterwarnings("ignore:.*took the coordinates for metres")
def test_a_missing_height_is_recovered_and_the_stored_fit_follows_its_footprints(tmp_path):
    (tmp_path / "old").mkdir()
    file, points = footprints(tmp_path / "old" / "blocks.geojson"), streets(100)
    real, guessed = (rt.Scene([rt.Buildings(file, default_height=h)], frequency=F, limits=LIMITS) for h in (17, 10))
    found = rt.calibrate(guessed, MAST, points, traced_db(real, points) + noise(100), materials=[], unknowns="height")
    given, height, low, high = found.constants["buildings", "default_height"]
    assert (given, height) == pytest.approx((10, 17), abs=0.6) and low < 17 < high
    assert found.error_db()["after"] < found.error_db()["offset"] / 2

    found.save(tmp_path / "old" / "fit.npz")
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert_allclose(rt.load_calibration(tmp_path / "new" / "fit.npz").predict(points[:5]), found.predict(points[:5]))
    footprints(tmp_path / "new" / "blocks.geojson", shift=2)
    with pytest.raises(rt.InputError, match="have changed"):
        rt.load_calibration(tmp_path / "new" / "fit.npz")


def test_materials_stay_physical_where_the_scene_is_wrong():
    points = streets(100)
    gains = traced_db(town().with_materials({"concrete": "metal"}), points)
    assert 5.24 < rt.calibrate(town(), MAST, points, gains).constants["concrete", "permittivity"][3] <= 12 + 1e-9


def test_readings_at_the_floor_are_bounds():
    points = streets(250)
    truth = traced_db(town(), points) - 6
    floor = np.percentile(truth, 35)
    found = rt.calibrate(town(), MAST, points, np.maximum(truth + noise(250, 2), floor), materials=[])
    assert 0.3 < found.at_floor.mean() < 0.45 and found.offset_db == pytest.approx(-6, abs=0.5)
    assert rms(found.predict(points)[0] - truth) < 1.5 < rms(np.maximum(truth, floor) - truth) / 3


def test_fading_is_averaged_out_in_power():
    points = np.repeat(streets(30), 200, axis=0)
    gains = traced_db(town(), streets(30)).repeat(200) + 10 * np.log10(np.random.default_rng(3).exponential(size=6000))
    assert rt.calibrate(town(), MAST, points, gains, materials=[], average=2).offset_db == pytest.approx(0, abs=0.25)


def test_a_long_stop_counts_as_one_place():
    points = streets(60)
    gains = traced_db(town(), points) + noise(60, 2)
    rows = np.concatenate([np.arange(60), np.zeros(2000, int)])
    found = rt.calibrate(town(), MAST, points[rows], gains[rows] + 4 * (rows == 0), materials=[])
    elsewhere = streets(40, seed=7)
    assert abs(np.mean(found.predict(elsewhere)[0] - traced_db(town(), elsewhere))) < 1


def test_blurring_helps_where_the_positions_are_off():
    points = streets(300)
    real = points + np.random.default_rng(4).normal(0, 6, (300, 3)) * (1, 1, 0)
    outdoors = link_gains(rt.trace(town(), MAST, real))[0] > 0
    points, gains = points[outdoors], traced_db(town(), real[outdoors])
    sharp, blurred = (rt.calibrate(town(), MAST, points, gains, materials=[], position_error=error) for error in (0, 6))
    assert blurred.error_db(squares=True)["calibrated"] < 0.97 * sharp.error_db(squares=True)["calibrated"]
    found = blurred.coverage(bounds=(-20, -30, 40, 20), cell=10)
    cells = np.stack([*np.meshgrid(found.x, found.y), found.z], axis=-1).reshape(-1, 3)
    assert_allclose(found.gain_db.ravel(), blurred.predict(cells)[0], atol=0.1)


def test_close_points_share_a_trace_when_there_are_too_many(monkeypatch):
    monkeypatch.setattr(tracing, "_MOST_SPOTS", (50, 1))
    points = np.random.default_rng(0).uniform([20, 20, 1], [300, 300, 2], (200, 3))
    gains = 20 * np.log10(299_792_458 / F / (4 * np.pi * np.linalg.norm(points - MAST, axis=1))) - 3
    found = rt.calibrate(rt.Scene(limits=LIMITS), MAST, points, gains, F)
    assert_allclose(found.predicted_db["after"], gains, atol=1e-6)


@pytest.mark.parametrize(
    ("of_scene", "given", "stored"),
    [
        ({}, {}, {"dynamic_range_db": 30}),
        ({"reflections": 1}, {}, {"reflections": 1}),
        ({"reflections": 1, "seed": 2}, {"dynamic_range_db": 20}, {"seed": 2, "dynamic_range_db": 20}),
    ],
)
def test_the_fitted_scene_holds_the_search(of_scene, given, stored):
    found = rt.calibrate(rt.Scene(limits=of_scene), MAST, streets(12), noise(12) - 80, F, **given)
    assert dict(found.scene.limits) == stored


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"group": ["a", "b"]}, "one for each of the 20 points"),
        ({"unknowns": "baering"}, "bearing"),
        ({"unknowns": "tilt"}, "an antenna with a front"),
        ({"unknowns": "height"}, "no footprint that lacks one"),
        ({"unknowns": "foliage"}, "the scene has none"),
        ({"floor_dbm": 0}, "0 measurements are above the floor"),
        ({"average": 1000}, "leaves 4 local means"),
        ({"position_error": -1}, "position_error"),
    ],
)
def test_bad_arguments_are_refused(changes, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.calibrate(town(), MAST, streets(20), noise(20) - 80, **changes)
