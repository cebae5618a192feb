import numpy as np
import pytest

import raytrace as rt
from raytrace.base.constants import SPEED_OF_LIGHT as C
from raytrace.paths.data import records_of
from raytrace.paths.sliding_corners import corner_velocities

TX, RX, FREQUENCY = np.array([0, 0, 1.2]), np.array([4, 0.5, 1.5]), 28e9
VELOCITY = np.array([0.7, -2, 0.3])
WALL = [[-9, 2, -9], [9, 2, -9], [9, 2, 9], [-9, 2, 9]]


def echo():
    return rt.trace(rt.Scene([rt.Polygon(WALL, "pec", velocity=VELOCITY)]), TX, RX, FREQUENCY, diffractions=0)


def test_a_moving_wall_s_echo_has_the_doppler_shift_of_its_image():
    from_image = RX - [0, 4, 1.2]
    shift = np.dot([0, 2 * VELOCITY[1], 0], from_image) / np.linalg.norm(from_image) * FREQUENCY / C
    assert rt.doppler_shift(echo()) == pytest.approx([0, shift], abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"spherical": True}, {"blockers": [rt.Blocker([-5, -5, 0])]}])
def test_the_echo_turns_as_that_of_a_wall_which_was_moved(options):
    moved = rt.trace(rt.Scene([rt.Polygon(WALL + VELOCITY * 1e-3, "pec")]), TX, RX, FREQUENCY, diffractions=0)
    later = rt.frequency_response(echo(), [FREQUENCY], times=[1e-3], **options)[0]
    assert later == pytest.approx(rt.frequency_response(moved, [FREQUENCY]), rel=1e-3)


def parts(shift, velocity):
    return [
        rt.Box([-2, -3, 0], [7, 4, 3], "concrete"),
        rt.Box(np.add([1.5, 1, 0.3], shift), np.add([2.5, 2, 1.9], shift), "metal", velocity=velocity),
        rt.Cylinder(np.add([[2, -1, 0.2], [2, -1, 2.5]], shift), 0.2, "skin", velocity=velocity),
        rt.Wall(
            np.add([[3, -2], [3.2, 0.8]], shift[:2]),
            2,
            rt.Material("pane", like="glass", thickness=0.004),
            bottom=0.2 + shift[2],
            velocity=velocity,
        ),
    ]


def test_shifts_are_the_rates_at_which_traced_paths_shorten():
    step = 1e-6
    now = rt.trace(rt.Scene(parts(np.zeros(3), VELOCITY)), TX, RX, FREQUENCY, over_obstacles=False)
    then = rt.trace(rt.Scene(parts(VELOCITY * step, [0, 0, 0])), TX, RX, FREQUENCY, over_obstacles=False)
    assert list(now.kind) == list(then.kind) and {"RR", "D", "RD", "T"} <= set(now.kind)
    assert rt.doppler_shift(now) == pytest.approx((now.delay - then.delay) / step * FREQUENCY, abs=0.05)


def test_points_of_reflection_slide_as_they_do_between_two_traces():
    step, moves, limits = (
        1e-6,
        np.array([[[1, 0.5, -0.2]], [[-0.3, 1, 0.4]]]),
        {"diffractions": 0, "over_obstacles": False},
    )
    now = rt.trace(rt.Scene(parts(np.zeros(3), VELOCITY)), TX, RX, FREQUENCY, **limits)
    later = rt.Scene(parts(VELOCITY * step, [0, 0, 0]))
    then = rt.trace(later, TX + step * moves[0], RX + step * moves[1], FREQUENCY, **limits)
    is_flat = [all("cylinder" not in name for name in now.touched(row)) for row in range(len(now))]
    before, after = (records_of(each[is_flat]).routes.interactions for each in (now, then))
    expected, reflects = (after["point"] - before["point"]) / step, before["kind"] == ord("R")
    assert reflects.sum() > 20
    assert corner_velocities(now[is_flat], *moves)[reflects] == pytest.approx(expected[reflects], abs=1e-3)


def test_nothing_shifts_when_all_moves_together():
    rough = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.4))
    scene = rt.Scene([rt.Box([-1, -2, 0], [5, 2.5, 2.6], rough, velocity=VELOCITY)])
    paths = rt.trace(scene, TX, [RX, [3, 0, 1.2]], FREQUENCY, tile_size=1.0)  # the second has rays into corners
    assert np.abs(rt.doppler_shift(paths)[paths.kind == "S"]).max() > 100
    assert np.abs(rt.doppler_shift(paths, VELOCITY, VELOCITY)).max() < 1e-6


def test_velocities_are_kept_in_scene_files_and_stored_paths(tmp_path):
    rt.Scene(parts(np.zeros(3), VELOCITY)).save(tmp_path / "scene.toml")
    paths = rt.trace(rt.load_scene(tmp_path / "scene.toml"), TX, RX, FREQUENCY, diffractions=0, over_obstacles=False)
    moving = paths[rt.doppler_shift(paths) != 0]
    moving.save(tmp_path / "paths.npz")
    assert len(moving) and np.array_equal(
        rt.doppler_shift(rt.load_paths(tmp_path / "paths.npz")), rt.doppler_shift(moving)
    )
