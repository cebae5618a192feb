"""Calibration on synthetic measurements, made by tracing a scene whose materials the fit is not told."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raytrace as rt
from raytrace.paths.local_mean import link_gains
from raytrace.scene.scene import with_settings
from tests.support.commands import refusal, run

F, NOISE_DB, OFFSET_DB = 3.5e9, 2.0, -4.0
LIMITS = {"reflections": 2, "transmissions": 4, "diffractions": 0, "scattering": False, "over_obstacles": False}
SITES = [rt.Radio([2, 3, 2.2], name="west", power_dbm=20), rt.Radio([17, 9, 2.2], name="east", power_dbm=14)]
TRUE = {
    "bearing": rt.Material("bearing", permittivity=4.6, conductivity=0.12, thickness=0.2),
    "light": rt.Material("light", permittivity=2.4, conductivity=0.09, thickness=0.1),
}


def floor():
    walls = [rt.Wall([[x, 0], [x, 12]], 3, "bearing") for x in (7, 14)]
    walls += [rt.Wall([[0, y], [20, y]], 3, "light") for y in (4, 8)]
    unseen = rt.Box([30, 0, 0], [31, 1, 1], "marble")
    given = [
        rt.Material("bearing", like="brick", thickness=0.2),
        rt.Material("light", like="plasterboard", thickness=0.1),
    ]
    return rt.Scene([rt.Box([0, 0, 0], [20, 12, 3], "concrete"), *walls, unseen], materials=given, transmitters=SITES)


def traced_db(scene, points):
    paths = rt.trace(scene, [site.position for site in SITES], points, F, **LIMITS)
    return 10 * np.log10(link_gains(paths))


@pytest.fixture(scope="module")
def survey():
    random = np.random.default_rng(1)
    points = random.uniform([0.2, 0.2, 1], [19.8, 11.8, 1.8], (250, 3))
    truth = traced_db(floor().with_materials(TRUE), points) + OFFSET_DB
    return points, truth, truth + random.normal(0, NOISE_DB, truth.shape)


@pytest.fixture(scope="module")
def fitted(survey):
    return rt.calibrate(floor(), None, survey[0], survey[2], F, **LIMITS)


def test_the_error_on_the_points_left_out_falls_to_the_noise(survey, fitted):
    _, truth, measured = survey
    noise = np.sqrt(np.mean((measured - truth).ravel()[fitted.held_out] ** 2))
    errors = fitted.error_db()
    assert fitted.held_out.sum() == 150
    assert errors["after"] == pytest.approx(noise, abs=0.1)
    assert min(errors["before"], errors["offset"], errors["log-distance"]) > 1.5 * noise


def test_the_materials_and_the_offset_are_recovered(fitted):
    assert fitted.offset_db == pytest.approx(OFFSET_DB, abs=1)
    for name, material in TRUE.items():
        for constant in ("permittivity", "conductivity"):
            _, value, low, high = fitted.constants[name, constant]
            assert low < getattr(material, constant) < high
            assert value == pytest.approx(getattr(material, constant), rel=0.25)


def test_a_material_that_no_path_meets_stays_as_it_was(fitted):
    assert rt.Material("marble") in fitted.scene.materials


def test_the_law_is_the_least_squares_line(fitted):
    rows = ~fitted.held_out
    distances = np.linalg.norm(fitted.positions - np.array([site.position for site in SITES])[fitted.tx], axis=1)
    slope, intercept = np.polyfit(np.log10(distances[rows]), fitted.measured_db[rows], 1)
    assert (fitted.law.intercept_db, fitted.law.exponent) == pytest.approx((-intercept, -slope / 10))


def test_the_saved_scene_predicts_what_the_fit_reported(survey, fitted, tmp_path):
    fitted.save(tmp_path / "fitted.toml")
    scene = rt.load_scene(tmp_path / "fitted.toml")
    assert (scene.frequency, dict(scene.limits)) == (F, LIMITS)
    raised = np.array([[new.power_dbm - old.power_dbm] for new, old in zip(scene.transmitters, SITES, strict=True)])
    assert_allclose((traced_db(scene, survey[0]) + raised).ravel(), fitted.predicted_db["after"], atol=1e-6)


def test_the_points_left_out_have_no_say(survey):
    points, gains = survey[0][:40], survey[2][0, :40]
    first = rt.calibrate(floor(), SITES[0].position, points, gains, F, materials="Bearing", **LIMITS)
    second = rt.calibrate(floor(), SITES[0], points, gains - 30 * first.held_out, F, materials=["bearing"], **LIMITS)
    assert {name for name, _ in first.constants} == {"bearing"}
    assert (first.constants, first.offset_db, first.law) == (second.constants, second.offset_db, second.law)


def test_roughness_is_fitted_where_only_scattering_arrives():
    def yard(roughness):
        rough = rt.Material("rough", like="pec", scattering=rt.Scattering(roughness))
        return rt.Scene([rt.Wall([[-5, 10], [5, 10]], 6, rough), rt.Wall([[0, 3], [0, -50]], 50, "pec")])

    limits = {"diffractions": 0, "over_obstacles": False, "tile_size": 1.0}
    points = np.random.default_rng(2).uniform([-20, -10, 1], [30, 0, 2], (40, 3))
    paths = rt.trace(yard(0.6), [-4, 0, 2], points, F, **limits)
    gains = 10 * np.log10(np.bincount(paths.rx, np.abs(paths.matrix[:, 0, 0]) ** 2, 40) + 1e-300)
    gains[gains < -400] = np.nan
    found = rt.calibrate(yard(0.2), [-4, 0, 2], points, gains, F, **limits)
    assert list(found.constants) == [("rough", "scattering")]
    assert found.constants["rough", "scattering"][:2] == pytest.approx((0.2, 0.6), abs=0.005)


def test_points_that_no_path_reaches_are_named_and_ignored(survey):
    points = np.vstack([survey[0][:20], [[50, 50, 1]]])
    with pytest.warns(rt.InputWarning, match="no path reaches 1 of the 21"):
        found = rt.calibrate(floor(), SITES[0], points, [*survey[2][0, :20], -90], F, materials=[], **LIMITS)
    assert np.isfinite(list(found.error_db().values())).all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gain_db": np.full(20, 80)}, "are they losses"),
        ({"gain_db": np.full(19, -80)}, "shape"),
        ({"gain_db": np.full(20, np.nan)}, "0 measurements"),
        ({"rx": np.full((20, 3), 1.0)}, "reach 1 measured"),
        ({"materials": "baring"}, "did you mean 'bearing'"),
        ({"held_out": 30}, "held_out"),
        ({"reflectoins": 1}, "did you mean 'reflections'"),
        ({"frequency": None}, "frequency"),
    ],
)
def test_bad_arguments_are_refused(survey, changes, cause):
    arguments = {"tx": SITES[0], "rx": survey[0][:20], "gain_db": np.full(20, -80), "frequency": F}
    with pytest.raises(rt.InputError, match=cause):
        rt.calibrate(floor(), **arguments | changes)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_settings(floor(), frequency=F, limits=LIMITS).save("floor.toml")
    return tmp_path


@pytest.mark.parametrize("level", ["Gain (dB)", "path_loss_db", "RSRP [dBm]"])
def test_the_command_reads_gains_losses_and_powers_alike(folder, survey, level):
    points, _, gains = survey
    rows = [f"X (m);Y (m);Transmitter;{level};z"]
    for n, (x, y, z) in enumerate(points[:30]):
        site, gain = SITES[n % 2], gains[n % 2, n]
        value = {"G": gain, "p": -gain, "R": gain + site.power_dbm}[level[0]]
        rows.append(f"{x};{y};{site.name.title()};{value};{z}".replace(".", ","))
    (folder / "walk.csv").write_text("\r\n".join(rows), encoding="utf-16")
    outcome = run("calibrate", "floor.toml", "walk.csv", "--fit", "bearing", "-o", "fit.csv", "-o", "fit.toml")
    assert outcome.status == 0 and "21 measurements fitted, 9 left out" in outcome.out and "log-distance" in outcome.out
    with open("fit.csv") as file:
        assert_allclose([float(row["gain_db"]) for row in csv.DictReader(file)], [*gains[0, 0:30:2], *gains[1, 1:30:2]])
    assert rt.load_scene("fit.toml").materials != floor().materials


def test_a_calibration_can_be_drawn(fitted, tmp_path):
    fitted.save(tmp_path / "fit.svg")
    assert f"calibrated: {fitted.error_db()['after']:.1f} dB RMS" in (tmp_path / "fit.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("x,y,z,gain_db\n1,1,1,-60", "add a column tx"),
        ("x,y,z,tx,gain_db\n1,1,1,wets,-60", "line 2: no one transmitter is named 'wets': did you mean 'west'"),
        ("x,y,z,tx,gain_db\n1,1,1,0,60", "sign is wrong"),
        ("x,y,z,tx,power (mW)\n1,1,1,0,60", "unit 'mw'"),
        ("x,y,z,tx\n1,1,1,0", "no column is named gain_db"),
        ("x,y,tx,gain_db\n1,1,0,-60", "--height"),
    ],
)
def test_the_command_refuses_a_bad_table(folder, table, cause):
    (folder / "walk.csv").write_text(table)
    message = refusal("calibrate", "floor.toml", "walk.csv", "--out", "fit.toml")
    assert "walk.csv" in message and cause in message
    assert not (folder / "fit.toml").exists()
