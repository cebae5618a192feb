"""Maps by power that are large enough to be made from anchors, judged by `trace` and by their invariants."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raytrace as rt
from raytrace.paths.local_mean import link_means, path_amplitudes

MAST = (-31, 26, 29)
SECTOR = rt.Antenna("tr38901", azimuth_deg=-60, tilt_deg=10)


def centres(coverage):
    return np.stack(np.broadcast_arrays(coverage.x, coverage.y[:, None], coverage.z), axis=-1).reshape(-1, 3)


def street_map(**options):
    return rt.coverage(rt.load_scene("street"), MAST, bounds=(-120, -70, 120, 70), cell=2, antenna=SECTOR, **options)


@pytest.fixture(scope="module")
def mapped():
    return street_map()


def test_cells_agree_with_the_links_to_their_centres(mapped):
    cells = np.random.default_rng(0).choice(np.flatnonzero(mapped.outdoor), 200, replace=False)
    paths = rt.trace(rt.load_scene("street"), MAST, centres(mapped)[cells], dynamic_range_db=45)
    gains, spreads = link_means(paths, path_amplitudes(paths, SECTOR))
    errors = abs(mapped.gain_db.ravel()[cells] - 10 * np.log10(gains[0]))
    assert np.median(errors) < 0.2 and np.percentile(errors, 90) < 2
    assert np.median(abs(mapped.delay_spread.ravel()[cells] / spreads[0] - 1)) < 0.1
    assert_array_equal(np.flatnonzero(mapped.line_of_sight.ravel()[cells]), paths.rx[paths.kind == "L"])


def test_every_outdoor_cell_has_a_value_and_none_in_an_opaque_building(mapped):
    assert_array_equal(np.isfinite(mapped.gain_db[0]), mapped.outdoor)


def test_a_map_has_the_same_bits_on_one_thread(mapped, monkeypatch):
    monkeypatch.setenv("RAYTRACE_THREADS", "1")
    again = street_map()
    assert_array_equal(again.gain_db, mapped.gain_db)
    assert_array_equal(again.delay_spread, mapped.delay_spread)


def test_a_wider_range_hardly_moves_a_map(mapped):
    moved = abs(street_map(dynamic_range_db=40).gain_db[0][mapped.outdoor] - mapped.gain_db[0][mapped.outdoor])
    assert np.percentile(moved, 95) < 1


def test_nothing_is_interpolated_into_a_cupboard_smaller_than_the_lattice_of_anchors():
    room = rt.Box((0, 0, 0), (10, 10, 3), "concrete")
    scene = rt.Scene([room, rt.Box((4.12, 4.12, 0), (4.38, 4.38, 2), "metal")], frequency=5e9)
    coverage = rt.coverage(scene, (1, 2, 2.5), bounds=(0, 0, 10, 10), cell=0.1)
    is_inside = (abs(centres(coverage)[:, :2] - 4.25) < 0.13).all(axis=1)
    assert is_inside.sum() == 9
    assert_array_equal(np.isinf(coverage.gain_db.ravel()), is_inside)


def test_sheets_join_without_a_seam():
    coverage = rt.coverage(rt.Scene([], frequency=2e9), (3, 4, 10), bounds=(-300, -6, 300, 6), cell=1)
    distances = np.linalg.norm(centres(coverage) - (3, 4, 10), axis=1)
    assert_allclose(coverage.gain_db.ravel(), 20 * np.log10(299_792_458 / 2e9 / (4 * np.pi * distances)), atol=1e-9)
