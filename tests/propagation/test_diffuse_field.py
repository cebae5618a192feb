"""The diffuse power of maps, against closed forms and integrals."""

from functools import partial

import numpy as np
import pytest

import raytrace as rt
from geometry.primitives.hashing import nudged
from raytrace.base.limits import CEILINGS, Limits
from raytrace.base.progress import Progress
from raytrace.execution.job import make_job
from raytrace.maps.grid import lay_grid
from raytrace.paths.local_mean import first_port
from raytrace.propagation.diffuse_field.field import diffuse_sums
from tests.propagation.test_diffuse_links import CHALK, ISOTROPIC, db, floor_cells, irradiance, shaded_yard
from tests.support.scene_files import geotiff
from tests.support.shapes import PEC, SLAB, STONE, box, floor, scene_of, screen
from tests.support.textbook import C
from tests.support.tracing import FREQUENCY, trace


def diffuse_map(scene, tx, bounds, cell, frequency=FREQUENCY, beams=None, receiver=None, **limits):
    """The cells' centres, their sums, and whether power was left out."""
    settings = make_job(scene, frequency, Limits(**CEILINGS | {"dynamic_range_db": 30.0} | limits)).settings
    grid, origin = lay_grid(scene, bounds, cell, 1.5, 1), settings.prepared.origin
    source, cells = nudged(np.array([tx]) - origin)[0], nudged(grid[:] - origin).reshape(*grid.z.shape, 3)
    patterns = [partial(first_port, beam) for beam in beams or [rt.Antenna()]]
    receiving = receiver and partial(first_port, receiver)
    sums, is_cut_short = diffuse_sums(settings, source, patterns, receiving, cells, cell, Progress(False))
    return grid[:], sums if beams else sums[:, 0], is_cut_short


def test_a_lambertian_plane_near_and_far():
    tx = np.array([0.3, 0.1, 8.0])
    points, sums, _ = diffuse_map(scene_of(floor(60, CHALK)), tx, (-100, -2, 100, 2), 4.0)
    cells, area = floor_cells(60, 240)
    for point, (gain, first, second) in zip(points[::7], sums[::7], strict=True):
        gains = ISOTROPIC * 0.25 / np.pi * area * irradiance(cells, tx) * irradiance(cells, point)
        lengths = np.linalg.norm(cells - tx, axis=1) + np.linalg.norm(cells - point, axis=1)
        assert db(gain / gains.sum()) == pytest.approx(0, abs=0.5)
        assert first / gain == pytest.approx(np.average(lengths, weights=gains), rel=0.05)
        assert second / gain == pytest.approx(np.average(lengths**2, weights=gains), rel=0.1)


@pytest.mark.parametrize("lobe", ["directive", "backscatter", "reciprocal"])
def test_single_scattering_is_that_of_the_tiles_of_trace(lobe):
    """Through a wall and a wood, in the rain, from two beams at once."""
    ground = rt.Material("ground", like=STONE, scattering=rt.Scattering(0.5, lobe, 3, cross_polar=0.1))
    wood = rt.Foliage([(-9, 1), (9, 1), (9, 9), (-9, 9)], 4, loss_db_per_m=1.5, max_loss_db=12)
    scene = rt.Scene([*scene_of(floor(10, ground) + screen(10, 0, 3, SLAB, x=2)).parts, wood])
    tx, limits = (-3.1, 0.2, 2.6), {"rain_mm_h": 300.0, "reflections": 0, "diffractions": 0}
    beams = [rt.Antenna("horn", beamwidth_deg=width) for width in (70, 120)]
    receiver = rt.Antenna("dipole", polarization="horizontal") if lobe == "backscatter" else None
    points, sums, _ = diffuse_map(scene, tx, (-6, -6, 6, 6), 4.0, 28e9, beams, receiver, **limits)
    paths = trace(scene, tx, points, 28e9, scattering=True, transmissions=2, tile_size=0.3, **limits)
    for index, beam in enumerate(beams):
        gains = rt.metrics.path_power(paths, beam, receiver) * (np.strings.find(paths.kind, "S") >= 0)
        assert abs(db(sums[:, index, 0] / np.bincount(paths.rx, gains))).max() < 0.8


def test_a_closed_room_has_the_level_and_the_decay_of_its_energy_balance():
    albedo, volume, surface = 0.9, 5 * 4 * 3, 2 * (5 * 4 + 5 * 3 + 4 * 3)
    walls = rt.Material(
        "walls", like=CHALK, scattering=rt.Scattering(albedo**0.5, reference="incident", cross_polar=0.5)
    )
    _, sums, is_cut_short = diffuse_map(scene_of(box((0, 0, 0), (5, 4, 3), walls)), (2.4, 2.1, 1.4), (0, 0, 5, 4), 1.0)
    gain, first, second = sums.T
    assert abs(db(gain / (ISOTROPIC * 4 * np.pi * 4 * albedo / (surface * (1 - albedo)) / 2))).max() < 0.5
    eyring = 4 * volume / surface / -np.log(albedo)
    np.testing.assert_allclose(np.sqrt(second / gain - (first / gain) ** 2), eyring, rtol=0.08)
    assert not is_cut_short


def test_in_a_hall_of_rough_metal_the_air_takes_all_the_power():
    """Half is mirrored at each bounce. The air's loss alone sets the level and the decay."""
    walls = rt.Material("walls", like=PEC, scattering=rt.Scattering(0.7, cross_polar=0.5))
    scene, tx = scene_of(box((0, 0, -14), (50, 40, 16), walls)), (21, 17, 6)
    clear, dull = (
        trace(rt.Scene(), (0, 0, 0), (100, 0, 0), 60e9, gases=each).matrix[0, 0, 0] for each in (False, True)
    )
    reach = 100 / np.log(abs(clear / dull) ** 2)
    found = rt.coverage(scene, tx, 60e9, bounds=(0, 0, 50, 40), cell=10, gases=True)
    expected = (C / 60e9) ** 2 / (4 * np.pi) * reach / (50 * 40 * 30) / 2
    assert np.median(found.gain_db) == pytest.approx(db(expected), abs=0.5)
    assert np.median(found.delay_spread) * C == pytest.approx(reach, rel=0.1)


def test_a_closed_conductor_is_cut_short():
    walls = rt.Material("walls", like=PEC, scattering=rt.Scattering(1))
    assert diffuse_map(scene_of(box((0, 0, 0), (5, 4, 3), walls)), (2.4, 2.1, 1.4), (0, 0, 1, 1), 1.0)[2]


def test_a_surface_that_only_a_wedge_lights():
    scene, tx, expected = shaded_yard()
    points, sums, _ = diffuse_map(scene, tx, (-2, -2, 2, 2), 2.0, reflections=0)
    assert abs(db(2 * sums[:, 0] / [expected(point) for point in points])).max() < 1
    assert not diffuse_map(scene, tx, (-2, -2, 2, 2), 2.0, diffractions=0)[1].any()


def test_nothing_leaks_and_no_cell_stands_out_on_any_number_of_threads(monkeypatch):
    metal = rt.Material("metal", like=PEC, scattering=rt.Scattering(0.5))
    parts = [rt.Box((2.05, 2.05, 0), (6.05, 6.05, 3), metal), rt.Cylinder([(-5, -5, 0), (-5, -5, 3)], 2, PEC)]
    arguments = rt.Scene(parts, ground=CHALK), (-3.1, 4.2, 5.0), (-9, -9, 9, 9), 0.2
    monkeypatch.setenv("RAYTRACE_THREADS", "1")
    points, sums, _ = diffuse_map(*arguments)
    monkeypatch.setenv("RAYTRACE_THREADS", "3")
    np.testing.assert_array_equal(diffuse_map(*arguments)[1], sums)

    is_inside = (abs(points[:, :2] - 4.05).max(axis=1) < 2) | (np.hypot(*(points[:, :2] + 5).T) < 2)
    np.testing.assert_array_equal(sums[:, 0] == 0, is_inside)
    gain_db = db(np.where(is_inside, np.nan, sums[:, 0])).reshape(90, 90)
    over_neighbours = gain_db[:, 1:-1] - (gain_db[:, :-2] + gain_db[:, 2:]) / 2
    assert np.nanpercentile(abs(over_neighbours), 99) < 0.5


def test_a_ridge_stops_diffuse_power(tmp_path):
    x = np.tile(np.arange(-100.0, 101, 10), (21, 1))
    ridge = rt.Terrain(geotiff(tmp_path / "ridge.tif", np.where(x == 0, 40.0, 0.0), -105, 105, 10, None), STONE)
    scene = rt.Scene([ridge, rt.Wall([(-60, -10), (-60, 10)], 10, CHALK)])
    points, sums, _ = diffuse_map(scene, (-40, 0.2, 5), (-50, -10, 50, 10), 20.0)
    np.testing.assert_array_equal(sums[:, 0] > 0, points[:, 0] <= 0)
