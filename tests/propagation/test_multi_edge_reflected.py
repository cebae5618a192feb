"""M paths as the search by power asks for them: with reflections, and without what cannot matter."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.antennas.directions import basis
from raytrace.paths.local_mean import link_gains
from raytrace.propagation.search import mechanisms
from raytrace.propagation.search.multi_edge.links import ByPower, with_multi_edge_routes
from tests.support.shapes import PEC, STONE, box, scene_of, screen, sheet, village
from tests.support.textbook import C
from tests.support.tracing import assert_reciprocal, assert_same_paths, by_receiver, fields, trace

FREQUENCY = 9e8
ALONE = {"over_obstacles": True}
WITH_RAYS = ALONE | {"reflections": 2, "diffractions": 1, "diffraction_reflections": 2}
with_and_without_rays = pytest.mark.parametrize("limits", [ALONE, WITH_RAYS], ids=["alone", "with rays"])
WIDE = 3000


@pytest.fixture
def by_power(monkeypatch):
    """Asks for the M paths as the search by power does, beside only the mechanisms that a test names."""

    def ask(least_gain=0.0, coarse=False):
        def search(prepared, traced, links, *_):
            return with_multi_edge_routes(prepared, traced, links, ByPower(np.full(len(links), least_gain), coarse))

        monkeypatch.setattr(mechanisms, "with_multi_edge_routes", search)

    return ask


def screens(bottom):
    return screen(WIDE, bottom, 12, PEC, x=60) + screen(WIDE, bottom, 10.5, PEC, x=100)


def dyadics(paths):
    """(rx, 3, 3): the electric field at each receiver, for a source along each axis."""
    return by_receiver(
        paths, np.einsum("npi,npq,nqj->nij", basis(paths.arrival), fields(paths), basis(paths.departure))
    )


def in_a_conductor(axis):
    """What turns the field at an image into the reflected field."""
    return np.diag(np.where(np.arange(3) == axis, 1, -1))


def mirrored(points, axis, place=0):
    return np.where(np.arange(3) == axis, 2 * place - np.array(points, float), points)


def assert_same_fields(found, expected, tolerance):
    errors = np.linalg.norm(found - expected, axis=(1, 2)) / np.linalg.norm(expected, axis=(1, 2))
    assert errors.max() < tolerance


def heads_for_the_receiver(paths):
    """Without the echoes between the screens, which no profile holds."""
    return paths[np.array([(np.diff(line[line[:, 0] < 101, 0]) >= 0).all() for line in paths.polylines()])]


@with_and_without_rays
def test_over_a_conducting_ground_the_field_is_that_of_four_images(by_power, limits):
    tx, rx, flip = (
        (0, 0, 15),
        [(130, 0, 1.5), (160, 40, 3), (400 if limits is WITH_RAYS else 220, -90, 1.5)],
        in_a_conductor(2),
    )
    groundless = scene_of(screens(-WIDE))

    def between(one, other):
        return dyadics(trace(groundless, one, other, FREQUENCY, **ALONE))

    expected = between(tx, rx) + flip @ between(tx, mirrored(rx, 2))
    expected += (between(mirrored(tx, 2), rx) + flip @ between(mirrored(tx, 2), mirrored(rx, 2))) @ flip
    by_power()
    paths = trace(scene_of(screens(0), ground=PEC), tx, rx, FREQUENCY, **limits)
    assert {"M", "MR", "RM", "RMR"} <= set(paths.kind)
    assert_same_fields(dyadics(heads_for_the_receiver(paths[paths.delay * C < 1000])), expected, 0.03)


@with_and_without_rays
def test_a_wall_behind_the_receiver_gives_its_image_and_that_in_the_ground(by_power, limits):
    tx, rx = (0, 0, 15), np.array([(125, 0, 1.5), (130, 50, 3)])
    groundless, behind = scene_of(screens(-WIDE)), mirrored(rx, 0, 140)
    off_the_wall = in_a_conductor(0) @ dyadics(trace(groundless, tx, behind, FREQUENCY, **ALONE))
    off_both = dyadics(trace(groundless, tx, mirrored(behind, 2), FREQUENCY, **ALONE))
    by_power()
    paths = trace(scene_of(screens(0) + screen(WIDE, 0, 9, PEC, x=140), ground=PEC), tx, rx, FREQUENCY, **limits)
    is_wanted = [abs(line[:, 0] - 140).min() < 1e-6 for line in paths.polylines()]
    paths = heads_for_the_receiver(paths[np.array(is_wanted) & ~np.strings.startswith(paths.kind, "R")])
    paths = paths[
        np.array([line[np.argmax(line[:, 0]), 2] < 8.9 and line[1:-1, 0].max() > 139 for line in paths.polylines()])
    ]
    paths = paths[(paths.delay * C < 185) & (paths.arrival[:, 0] > 0)]
    assert {"MR", "MRR"} <= set(paths.kind)
    assert_same_fields(dyadics(paths), off_the_wall + in_a_conductor(0) @ in_a_conductor(2) @ off_both, 0.03)


def test_a_lossy_ground_reflects_by_fresnels_coefficients(by_power):
    tx, rx = (0, 0, 15), [(130, 0, 1.5), (220, 0, 1.5)]
    image = trace(scene_of(screens(-WIDE)), tx, mirrored(rx, 2), FREQUENCY, **ALONE)
    by_power()
    paths = trace(scene_of(screens(0), ground=rt.Material("soil", permittivity=15)), tx, rx, FREQUENCY, **ALONE)
    bounced = paths[paths.kind == "MR"]
    sine = image.arrival[:, 2]
    root = np.sqrt(14 + sine**2)
    for index, coefficient in enumerate([(15 * sine - root) / (15 * sine + root), (sine - root) / (sine + root)]):
        np.testing.assert_allclose(fields(bounced)[:, index, index] / fields(image)[:, index, index], coefficient, 1e-3)
    np.testing.assert_allclose(bounced.delay, image.delay, rtol=1e-7)
    assert bounced.vertices(0)[-2, 2] == pytest.approx(0, abs=1e-9) and bounced.touched(0)[-1] == "ground"


def test_a_roof_under_an_antenna_reflects_once(by_power):
    scene = scene_of(box((-20, -WIDE, -WIDE), (30, WIDE, 0), PEC) + screen(WIDE, -WIDE, 1.5, PEC, x=100))
    plain = trace(scene, (0, 0, 1), (200, 0, 1), FREQUENCY, **ALONE)
    by_power()
    assert_same_paths(trace(scene, (0, 0, 1), (200, 0, 1), FREQUENCY, **ALONE), plain)


def test_the_reflection_fades_at_the_end_of_its_wall(by_power):
    wall = sheet([(140, 0, 0), (140, 50, 0), (140, 50, 20), (140, 0, 20)], PEC)
    track = np.c_[np.full(81, 125), np.linspace(-2, 6, 81), np.full(81, 1.5)]
    by_power()
    paths = trace(scene_of(screens(0) + wall, ground=STONE), (0, 0, 15), track, FREQUENCY, **ALONE)
    gains = 10 * np.log10(link_gains(paths)[0])
    assert gains[-1] > gains[0] + 3 and abs(np.diff(gains)).max() < 1


def test_in_a_village_they_are_reciprocal_stored_whole_and_kept_out_of_the_houses(by_power, tmp_path):
    random = np.random.default_rng(0)
    scene = scene_of(village(random) + box((7, -2, 0), (11, 2, 2), PEC), ground=STONE)
    ends = random.uniform([-5.9, -5.9, 0.1], [5.9, 5.9, 3], (16, 3))
    by_power()
    assert_reciprocal(scene, ends[:3], ends[3:], **WITH_RAYS)
    assert len(trace(scene, ends, [(9, 0, 1), (7.01, 1.99, 0.01), (10.9, 0, 1.99)], **WITH_RAYS)) == 0
    paths = trace(scene, ends[:3], ends[3:], **WITH_RAYS)
    paths = paths[np.strings.find(paths.kind, "M") >= 0]
    assert {"MR", "RM"} <= set(paths.kind) <= {"M", "MR", "RM", "RMR", "MRR", "RRM"}
    lengths = [np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in paths.polylines()]
    np.testing.assert_allclose(lengths, paths.delay * C, atol=1e-9)
    paths.save(tmp_path / "paths.npz")
    loaded = rt.load_paths(tmp_path / "paths.npz")
    assert_same_paths(loaded, paths, 0, 0)
    np.testing.assert_array_equal(loaded.matrix_at([1e9, 5e9]), paths.matrix_at([1e9, 5e9]))
    tones = np.array([2.9e9, 3e9])
    response = rt.frequency_response(paths, tones)[:, 0, :, 0, 1]
    expected = np.zeros(response.shape, complex)
    np.add.at(expected, (paths.rx, paths.tx), fields(paths)[:, 0, 0])
    np.testing.assert_allclose(response, expected, atol=1e-3 * abs(expected).max())


def test_only_paths_under_the_least_gain_are_left_out(by_power):
    scene = rt.load_scene("street")
    points = np.random.default_rng(1).uniform([-130, -90, 1.5], [130, 90, 1.5], (60, 3))
    by_power()
    every = trace(scene, (-31, 26, 29), points, **ALONE)
    by_power(least_gain=1e-10)
    some = trace(scene, (-31, 26, 29), points, **ALONE)
    is_missing = ~np.isin(every.delay, some.delay)
    assert is_missing.sum() > 10 and (np.linalg.norm(every.matrix[is_missing], 2, axis=(1, 2)) ** 2 < 1e-10).all()
