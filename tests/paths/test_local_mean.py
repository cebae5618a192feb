"""The local mean against the two-ray law, and against the average of the field itself."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.paths.local_mean import link_gains
from tests.support.shapes import PEC, STONE, scene_of, screen, village
from tests.support.textbook import C
from tests.support.tracing import NOTHING, by_receiver, fields, trace

FREQUENCY = 900e6
WAVELENGTH = C / FREQUENCY
PERMITTIVITY = 15
SOIL = rt.Material("soil", permittivity=PERMITTIVITY)
ONE_BOUNCE = NOTHING | {"reflections": 1}


def two_ray_db(distance, a, b, field_along_the_surface):
    """Between ends at the distances a and b from a half-space of SOIL."""
    direct, bounced = np.hypot(distance, a - b), np.hypot(distance, a + b)
    sine = (a + b) / bounced
    root = np.sqrt(PERMITTIVITY - 1 + sine**2) / (1 if field_along_the_surface else PERMITTIVITY)
    lag = np.exp(-2j * np.pi * (bounced - direct) / WAVELENGTH)
    return 20 * np.log10(WAVELENGTH / (4 * np.pi) * abs(1 / direct + (sine - root) / (sine + root) * lag / bounced))


def gains_db(paths):
    return 10 * np.log10(link_gains(paths))


def test_over_flat_ground_a_map_follows_the_two_ray_law_past_its_breakpoint():
    start = 4 * 30 * 1.5 / WAVELENGTH
    found = rt.coverage(rt.Scene(ground=SOIL), (0, 0, 30), FREQUENCY, bounds=(start, -50, start + 2e4, 50), cell=100)
    np.testing.assert_allclose(found.gain_db[0, 0], two_ray_db(found.x, 30, 1.5, False), atol=0.2)


@pytest.mark.parametrize(("a", "b"), [(10, 5), (4, 4), (30, 1.5)])
def test_so_it_does_along_a_wall(a, b):
    wall = rt.Polygon([(-1e5, 0, -1e4), (1e5, 0, -1e4), (1e5, 0, 1e4), (-1e5, 0, 1e4)], SOIL)
    distances = 4 * a * b / WAVELENGTH * np.geomspace(1, 30, 20)
    receivers = np.c_[distances, np.full(20, b), np.zeros(20)]
    paths = trace(rt.Scene([wall]), (0, a, 0), receivers, FREQUENCY, reflections=1)
    np.testing.assert_allclose(gains_db(paths)[0], two_ray_db(distances, a, b, True), atol=0.2)
    np.testing.assert_allclose(-rt.metrics.summary(paths)["path_loss_db"], gains_db(paths)[0], atol=1e-9)


@pytest.mark.parametrize("frequency", [9e8, 3.5e9, 28e9])
def test_the_ground_draws_no_speckle_round_a_mast(frequency):
    found = rt.coverage(rt.Scene(ground=PEC), (0, 0, 27), frequency, bounds=(0, 0, 120, 2), cell=2, **ONE_BOUNCE)
    assert abs(np.diff(found.gain_db[0, 0], 2)).max() < 1


def test_it_is_the_average_of_the_field_as_the_ends_move_and_the_wavelength_varies():
    """By Monte Carlo, with each path a plane wave, in a street whose rays are partly coherent and graze nothing."""
    scene = rt.Scene([rt.Wall([(-900, y), (900, y)], 50, STONE) for y in (-6, 7)], ground=STONE)
    receivers = [(x, 3, 3) for x in (30, 60, 90, 120)]
    paths = trace(scene, (0, -2, 9), receivers, FREQUENCY, reflections=3)
    random = np.random.default_rng(0)
    moves, stretches = random.normal(0, [4, 4, 0.5] * 2, (8000, 6)).T, random.normal(0, 0.08, 8000)
    cycles = np.c_[paths.departure, paths.arrival] @ moves + np.outer(paths.delay * FREQUENCY, stretches)
    moved = by_receiver(paths, fields(paths)[:, :1, 0] * np.exp(2j * np.pi * cycles))
    expected = 10 * np.log10(np.mean(abs(moved) ** 2, axis=1))
    np.testing.assert_allclose(gains_db(paths)[0], expected, atol=0.2)
    assert abs(expected - 10 * np.log10(by_receiver(paths, abs(paths.matrix[:, 0, 0]) ** 2))).max() > 1


@pytest.mark.parametrize("behind", [1, 10, 300])
def test_no_step_where_a_ray_and_its_grazing_reflection_pass_an_edge(behind):
    scene = scene_of(screen(900, -900, 900, PEC), ground=SOIL)
    fresnel_radius = np.sqrt(WAVELENGTH * behind * (600 + behind) / 600)
    track = np.c_[np.full(300, behind), 900 + np.linspace(-3, 3, 300) * fresnel_radius, np.full(300, 1.5)]
    paths = trace(scene, (-600, 900, 5), track, FREQUENCY, reflections=1, diffractions=1, diffraction_reflections=1)
    paths = paths[paths.delay * C < 1000]
    over_open_ground = gains_db(paths)[0] - two_ray_db(600 + behind, 5, 1.5, False)
    assert abs(np.diff(over_open_ground)).max() < 0.5
    assert over_open_ground[0] < -15 and abs(over_open_ground[-1]) < 1


def test_it_is_the_same_from_either_end_and_in_any_order():
    random = np.random.default_rng(2)
    scene, ends = scene_of(village(random)), random.uniform([-5.9, -5.9, 0.1], [5.9, 5.9, 5.9], (12, 3))
    limits = {"reflections": 2, "diffractions": 1, "diffraction_reflections": 1, "over_obstacles": True}
    there, back = trace(scene, ends[:2], ends[2:], **limits), trace(scene, ends[2:], ends[:2], **limits)
    assert link_gains(there).any()
    np.testing.assert_allclose(link_gains(back).T, link_gains(there), rtol=1e-5)
    np.testing.assert_allclose(link_gains(there[random.permutation(len(there))]), link_gains(there), rtol=1e-9)


def test_a_reflection_just_where_a_partition_meets_a_wall_adds_as_it_does_beside_that():
    brick = rt.Material("thin brick", like="brick", thickness=0.12)
    scene = rt.Scene([rt.Wall([(0, 0), (12, 0)], 3, "concrete"), rt.Wall([(6, 0), (6, 6)], 3, brick)])
    paths = trace(scene, (3, 3, 2.7), [(7.25, 1.25, 1), (7.25, 1.26, 1)], 5.5e9, reflections=1, transmissions=1)
    assert len(paths) == 4
    np.testing.assert_allclose(link_gains(paths)[0], np.bincount(paths.rx, 10 ** (paths.gain_db / 10)), rtol=1e-6)
