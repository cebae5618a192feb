"""rt.coverage against closed forms and against rt.trace."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raytrace as rt
from raytrace.paths.local_mean import link_gains

C, F = 299_792_458, 3.5e9
SPECULAR = {"diffractions": 0, "scattering": False, "over_obstacles": False}


def centres(coverage):
    return np.stack([*np.meshgrid(coverage.x, coverage.y), coverage.z], axis=-1)


def free_space_db(coverage, tx):
    return 20 * np.log10(C / coverage.frequency / (4 * np.pi * np.linalg.norm(centres(coverage) - tx, axis=-1)))


def decibels(power):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def test_free_space_follows_friis():
    coverage = rt.coverage(rt.Scene(), [1, 2, 10], F, bounds=(-4, 0, 8, 6), cell=2, height=3)
    assert (coverage.x.tolist(), coverage.y.tolist()) == ([-3, -1, 1, 3, 5, 7], [1, 3, 5])
    assert (coverage.z == 3).all() and coverage.outdoor.all() and coverage.line_of_sight.all()
    assert_allclose(coverage.gain_db[0], free_space_db(coverage, [1, 2, 10]), atol=1e-9)
    assert_allclose(coverage.delay_spread, 0, atol=1e-13)


def test_near_the_mast_two_rays_add_in_power_and_spread_in_delay():
    coverage = rt.coverage(rt.Scene(ground="pec"), [0, 0, 10], F, bounds=(0, 0, 30, 30), cell=5, height=2)
    direct, bounced = (np.linalg.norm(centres(coverage) - [0, 0, z], axis=-1) for z in (10, -10))
    assert_allclose(coverage.gain_db[0], decibels((C / F / 4 / np.pi) ** 2 * (direct**-2 + bounced**-2)), atol=1e-3)
    spread = (bounced - direct) / C * direct * bounced / (direct**2 + bounced**2)
    assert_allclose(coverage.delay_spread[0], spread, rtol=1e-3)


@pytest.mark.parametrize(("name", "cell"), [("street", 13.7), ("office", 0.83)])
def test_a_specular_cell_is_the_sum_of_the_paths_traced_to_its_centre(name, cell):
    scene = rt.load_scene(name)
    sites = [radio.position for radio in scene.transmitters[:2]]
    coverage = rt.coverage(scene, sites, cell=cell, height=1.3, **SPECULAR)
    paths = rt.trace(scene, sites, centres(coverage).reshape(-1, 3), **SPECULAR)
    seen = np.zeros((2, coverage.z.size), bool)
    seen[paths.tx[paths.kind == "L"], paths.rx[paths.kind == "L"]] = True
    assert seen.any() and not seen.all()
    assert_allclose(coverage.gain_db.reshape(2, -1), decibels(link_gains(paths)), atol=0.1)
    assert (coverage.line_of_sight.reshape(2, -1) == seen).all()


@pytest.mark.parametrize(("name", "cell"), [("street", 23.3), ("office", 1.37)])
def test_by_counts_a_cell_has_the_gain_traced_to_its_centre(name, cell):
    scene = rt.load_scene(name)
    site = scene.transmitters[0].position
    coverage = rt.coverage(scene, site, cell=cell, height=1.3, reflections=2)
    paths = rt.trace(scene, site, centres(coverage).reshape(-1, 3))
    assert_allclose(coverage.gain_db.reshape(1, -1), decibels(link_gains(paths)), atol=0.1)


@pytest.mark.parametrize("height", [0, 1.5, 3])
def test_cells_on_walls_on_edges_and_at_the_transmitter_hold_no_nan(height):
    rough = rt.Material("rough", like="brick", thickness=0.2, scattering=rt.Scattering(0.4))
    parts = [rt.Box([2, -1, 0], [4, 1, 3], rough), rt.Wall([[-2, -2], [-2, 2]], 3, "metal")]
    scene = rt.Scene([*parts, rt.Cylinder([[0, 3, 0], [0, 3, 3]], 1, "metal")], ground="concrete")
    coverage = rt.coverage(scene, [0, 0, 1.5], F, bounds=(-4.5, -4.5, 5.5, 4.5), cell=1, height=height)
    assert (coverage.gain_db < 0).all() and np.isfinite(coverage.delay_spread).all()
    assert not np.isnan(coverage.sinr_db()).any()


def test_receivers_follow_a_slope_and_indoor_cells_are_marked(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    east = np.arange(-200, 200, 10) + 5
    grid = {"width": 40, "height": 40, "transform": rasterio.Affine(10, 0, 499_800, 0, -10, 200), "crs": "EPSG:32632"}
    with rasterio.open(tmp_path / "slope.tif", "w", count=1, dtype="float64", **grid) as raster:
        raster.write(np.tile(100 + 0.1 * east, (40, 1)), 1)
    # A house of 22 × 22 m where the zone's meridian meets the equator.
    ring = (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 1e-4 + [9, 0]).tolist()
    house = {"type": "Feature", "properties": {"height": 9}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "house.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [house]}))
    scene = rt.load_scene(tmp_path / "house.geojson", terrain=tmp_path / "slope.tif")
    coverage = rt.coverage(scene, [-60, 0, 130], F, bounds=(-50, -50, 50, 50), cell=10, reflections=0, **SPECULAR)
    x, y, z = np.moveaxis(centres(coverage), -1, 0)
    assert_allclose(z, 101.5 + 0.1 * 0.9996 * x, atol=0.01)
    assert (coverage.outdoor == ((abs(x) > 11) | (abs(y) > 11))).all()
    assert np.isneginf(coverage.gain_db[0, ~coverage.outdoor]).all()
    assert_allclose(coverage.gain_db[0, x < -11], free_space_db(coverage, [-60, 0, 130])[x < -11], atol=1e-6)


def test_three_sectors_each_use_their_own_pattern_and_tilt():
    def lobe(order):
        return lambda zenith, azimuth: ((1 + np.sin(zenith) * np.cos(azimuth)) / 2) ** order + 0.01

    sectors = [(1, 0, 2), (2, 120, 10), (4, 240, 25)]
    antennas = [rt.Antenna(lobe(order), azimuth_deg=azimuth, tilt_deg=tilt) for order, azimuth, tilt in sectors]
    mast, powers = np.array([0, 0, 30]), [40, 43, 37]
    coverage = rt.coverage(
        rt.Scene(), [mast] * 3, F, bounds=(-200, -200, 200, 200), cell=40, antenna=antennas, power_dbm=powers
    )
    rays = centres(coverage) - mast
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    expected = []
    for (order, *facing), power in zip(sectors, powers, strict=True):
        azimuth, tilt = np.radians(facing)
        heading = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        boresight, up = np.cos(tilt) * heading - [0, 0, np.sin(tilt)], np.sin(tilt) * heading + [0, 0, np.cos(tilt)]
        # The receiver is vertical, and a tilted antenna's field is not quite so.
        sent, heard = (axis - (rays @ axis)[..., None] * rays for axis in (up, np.array([0, 0, 1])))
        match = (sent * heard).sum(axis=-1) ** 2 / (sent**2).sum(axis=-1) / (heard**2).sum(axis=-1)
        pattern = (((1 + rays @ boresight) / 2) ** order + 0.01) ** 2
        expected.append(power + free_space_db(coverage, mast) + decibels(pattern * match))
    assert_allclose(coverage.received_power_dbm, expected, atol=1e-6)
    assert (coverage.best_server == np.argmax(expected, axis=0)).all()


@pytest.mark.parametrize("over_obstacles", [False, True])
@pytest.mark.parametrize("edge", ["upright", "level"])
def test_a_map_behind_an_edge_has_no_step_and_no_excess(edge, over_obstacles):
    """The edge passes the origin, so the shadow's boundary is y = 0, on which one row of cells lies."""
    screen = rt.Polygon([[0, 0, -900], [0, 0, 900], [0, -900, 900], [0, -900, -900]], "pec")
    if edge == "level":  # nearly so: it sinks through the map's plane along y
        screen = rt.Polygon([[0, -900, 90], [0, 900, -90], [0, 900, -900], [0, -900, -900]], "pec")
    scene, tx, cell = rt.Scene([screen]), [-50, 0, 0], 0.05 if edge == "upright" else 0.5
    for x in (10, 60):
        strip = (x, -300.5 * cell, x + cell, 600.5 * cell)
        coverage = rt.coverage(scene, tx, F, bounds=strip, cell=cell, height=0, over_obstacles=over_obstacles)
        excess = (coverage.gain_db[0] - free_space_db(coverage, tx))[:, 0]
        # Fresnel's integral changes by at most 8.7 dB for each unit of ν, and a cell here is at most 0.084 of one.
        assert np.abs(np.diff(excess)).max() < 0.8
        assert excess.max() < 1.5
        assert excess[300] == pytest.approx(-6.02, abs=0.3)
        assert excess[0] < -20 and excess[-1] == pytest.approx(0, abs=0.3)
