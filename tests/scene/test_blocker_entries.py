import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.course import states_at


@pytest.mark.parametrize(("loop", "last"), [(False, [4, 3, 1]), (True, [2, 0, 1])])
def test_a_blocker_waits_and_then_follows_its_waypoints(loop, last):
    person = rt.Blocker([0, 0, 1], waypoints=[[4, 0], [4, 0], [4, 3]], speed=2, start_time=1, loop=loop)
    states = states_at(person, np.array([-5, 1, 2, 3.5, 8]))
    assert states.positions == pytest.approx(np.array([[0, 0, 1], [0, 0, 1], [2, 0, 1], [4, 1, 1], last]))
    assert states.velocities[:4].tolist() == [[0, 0, 0], [2, 0, 0], [2, 0, 0], [0, 2, 0]]


def test_a_crowd_keeps_to_its_bounds_its_speed_and_its_seed():
    people = rt.crowd(4, [1, 2, 3, 7], speed=1.5, seed=3)
    assert people[:2] == rt.crowd(2, [1, 2, 3, 7], speed=1.5, seed=3) != rt.crowd(2, [1, 2, 3, 7], speed=1.5)
    for person in people:
        positions, velocities = states_at(person, np.linspace(0, 1000, 500))
        assert (positions >= [1, 2, 0]).all() and (positions <= [3, 7, 0]).all()
        assert np.linalg.norm(velocities, axis=1) == pytest.approx(1.5)


def test_a_scene_file_holds_blockers_crowds_and_tracks(tmp_path):
    (tmp_path / "a.toml").write_text(
        '[[blocker]]\nposition = [1, 2, 0]\nwidth = 4.8\nvelocity = [9, 0, 0]\nmodel = "metis"\n'
        "[[crowd]]\ncount = 2\nbounds = [0, 0, 5, 5]\nseed = 1\n"
        "[[receiver]]\nposition = [0, 0, 1]\nwaypoints = [[1, 1]]\nspeed = 2\n"
    )
    rt.load_scene(tmp_path / "a.toml").save(tmp_path / "b.toml")
    scene = rt.load_scene(tmp_path / "b.toml")
    car = rt.Blocker([1, 2, 0], 4.8, velocity=[9, 0, 0], model="metis")
    assert scene.blockers == (car, *rt.crowd(2, [0, 0, 5, 5], seed=1))
    assert scene.receivers == (rt.Radio([0, 0, 1], name="rx0", waypoints=[[1, 1]], speed=2),)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("[[blocker]]\nwidth = 1", "needs position"),
        ("[[blocker]]\nposition = [0, 0, 0]\nwidth = 0", "width"),
        ("[[blocker]]\nposition = [0, 0, 0]\nmodel = 'knife'", "unknown model"),
        ("[[blocker]]\nposition = [0, 0, 0]\nspeed = 1", "go with waypoints"),
        ("[[blocker]]\nposition = [0, 0, 0]\nwaypoints = [[1, 1]]", "need a speed"),
        ("[[blocker]]\nposition = [0, 0, 0]\nwaypoints = [[1, 1]]\nvelocity = [1, 0, 0]", "not both"),
        ("[[crowd]]\ncount = 3", "needs bounds"),
        ("[[crowd]]\ncount = 3\nbounds = [5, 0, 0, 5]", "lesser x and y first"),
        ("[[box]]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\nmaterial = 'wood'\nvelocity = 3", "velocity"),
    ],
)
def test_a_bad_entry_is_refused_with_its_line(tmp_path, table, cause):
    (tmp_path / "a.toml").write_text(table)
    with pytest.raises(rt.InputError, match=rf"line 1.*{cause}"):
        rt.load_scene(tmp_path / "a.toml")
