"""A diffracted ray fades towards a free end of its edge, and nowhere else."""

import numpy as np
import pytest

from raytrace.paths.local_mean import link_gains
from tests.support.shapes import PEC, STONE, box, scene_of, screen, sheet
from tests.support.tracing import over_free_space, trace, without_edge_ends

TX = (-8, 0, 1)


def panel(first, last, material=STONE, x=0):
    return sheet([[x, first, -50], [x, last, -50], [x, last, 3], [x, first, 3]], material)


def over_the_top(faces, ys):
    """The paths that bend at z = 3, half way to each y."""
    paths = trace(scene_of(faces), TX, [(8, y, 1) for y in ys], diffractions=1)
    return paths[np.array([len(line) == 3 and abs(line[1, 2] - 3) < 1e-9 for line in paths.polylines()])]


def test_the_ray_falls_steadily_to_nothing_within_a_fresnel_zone_of_the_end():
    ys = np.arange(4.01, 8, 0.02)
    paths, endless = over_the_top(panel(-50, 4), ys), over_the_top(panel(-50, 50), ys)
    weights = abs(paths.matrix[:, 0, 0] / endless.matrix[:, 0, 0])
    zone = np.sqrt(0.1 * 4.6)  # the first zone's radius, for legs of 9.2 m
    np.testing.assert_allclose(weights[4 - ys / 2 > zone], 1, rtol=1e-9)
    assert weights[-1] < 0.02 and np.diff(weights).min() > -0.05 and np.diff(weights).max() < 1e-9


def test_the_local_mean_has_no_step_as_the_ray_leaves_the_edge():
    at_the_end = 4 * (1 + np.hypot(8, 11) / np.hypot(8, 2))
    paths = trace(scene_of(panel(-50, 4)), TX, [(8, at_the_end + step, -8) for step in (-1e-5, 1e-5)], diffractions=1)
    steps = [abs(np.diff(link_gains(each))).item() for each in (paths, without_edge_ends(paths))]
    assert np.count_nonzero(paths.rx == 0) > np.count_nonzero(paths.rx == 1) and steps[0] < 0.01 * steps[1]


@pytest.mark.parametrize("gap", [0, 0.03])
def test_an_edge_that_another_carries_on_does_not_fade(gap):
    paths = over_the_top(panel(-50, 4) + panel(4 + gap, 4.1, PEC) + panel(4.1, 50, x=gap), np.arange(7.01, 9, 0.1))
    assert len(paths) > 15
    np.testing.assert_allclose(paths.matrix, without_edge_ends(paths).matrix)


def test_a_corner_does_not_fade_at_its_foot():
    scene, receivers = scene_of(box((0, 0, 0), (9, 9, 30), STONE), ground=STONE), [(6, -2, z) for z in (0.9, 1.1)]
    paths = trace(scene, (-2, 6, 1), receivers, diffractions=1, diffraction_reflections=1)
    assert {"RD", "DR"} <= set(paths.kind)
    np.testing.assert_allclose(paths.matrix, without_edge_ends(paths).matrix)


def test_the_shadow_s_edge_stays_smooth_beside_a_corner():
    paths = trace(scene_of(screen(0.1, -50, 1, PEC)), TX, [(8, 0.1, 1 - 1e-5), (8, 0.1, 1 + 1e-5)], diffractions=1)
    assert np.count_nonzero(paths.kind == "L") == 1
    assert abs(np.diff(over_free_space(paths), axis=0)).max() < 0.02
