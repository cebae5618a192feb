"""Shapes, overlaps and refusals of `row_loss` and `profile_loss`."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.loss_tables import BOTH

ROW = {"count": 2, "distance": 0.1, "period": 0.2, "size": 0.04, "source_height": 0.01, "frequency": 60e9}
LINK = {"source": (0, 14), "receivers": [(100, 2), (100, 16)], "frequency": 1e9, "polarization": BOTH}


def test_rows_broadcast():
    counts, heights = np.array([[1], [3]]), [-0.01, 0, 0.01]
    losses = rt.row_loss("cylinder", counts, 0.1, 0.2, 0.02, heights, "60GHz", "vertical")
    assert losses.shape == (2, 3)
    assert losses[1, 2] == rt.row_loss("cylinder", 3, 0.1, 0.2, 0.02, 0.01, 60e9, "hard")


def test_profiles_broadcast():
    losses = rt.profile_loss([rt.Plateau(40, [[[12]], [[15]]], 10)], (0, 14), [(90, 2), (90, 5)], [[1e9], [2e9], [3e9]])
    assert losses.shape == (2, 3, 2)
    assert losses[1, 2, 0] == rt.profile_loss(rt.Plateau(40, 15, 10), (0, 14), (90, 2), 3e9)
    assert rt.profile_loss([], (0, 0), [], 1e9).shape == (0,)


@pytest.mark.parametrize("method", ["wave", "bullington", "deygout", "epstein-peterson"])
def test_what_is_not_between_the_ends_costs_nothing(method):
    for obstacles in ([], [rt.KnifeEdge(-5, 50), rt.Plateau(120, 50, 10)]):
        assert (rt.profile_loss(obstacles, **LINK, method=method) == 0).all()


@pytest.mark.parametrize(
    ("untidy", "tidy"),
    [
        ([rt.KnifeEdge(70, 13), rt.KnifeEdge(30, 15)], [rt.KnifeEdge(30, 15), rt.KnifeEdge(70, 13)]),
        ([rt.KnifeEdge(30, 15), rt.KnifeEdge(30, 12), rt.KnifeEdge(30, 15)], [rt.KnifeEdge(30, 15)]),
        ([rt.Plateau(30, 15, 10), rt.Plateau(40, 15, 10), rt.Plateau(35, 15, 2)], [rt.Plateau(30, 15, 20)]),
        ([rt.Plateau(30, 15, 20), rt.KnifeEdge(35, 15), rt.RoundTop(40, 14, 5)], [rt.Plateau(30, 15, 20)]),
        ([rt.Plateau(30, 15, 20), rt.Plateau(30, 15, 20, "brick")], [rt.Plateau(30, 15, 20, "brick")]),
        ([rt.Outline([(30, 0), (30, 15), (50, 15), (50, 0)])], [rt.Plateau(30, 15, 20)]),
        (
            [rt.Outline([(30, 12), (50, 16)]), rt.Plateau(30, 14, 20)],
            [rt.Outline([(30, 14), (40, 14), (50, 16)])],
        ),
    ],
)
def test_the_same_body_described_in_another_way(untidy, tidy):
    assert rt.profile_loss(untidy, **LINK) == pytest.approx(rt.profile_loss(tidy, **LINK), abs=0.02)


def test_a_receiver_may_lie_to_the_left():
    right = rt.profile_loss([rt.Plateau(30, 15, 10)], (0, 14), (100, 2), 1e9)
    assert rt.profile_loss([rt.Plateau(-40, 15, 10)], (0, 14), (-100, 2), 1e9) == pytest.approx(right, abs=0.01)


def test_a_mast_on_a_wide_round_hill_sees_flat_ground():
    link = (-20, 10), (20, 3), 1e9, BOTH
    assert rt.profile_loss([rt.RoundTop(30, 0, 1e7)], *link) == pytest.approx(
        rt.profile_loss([rt.Plateau(-50, 0, 100)], *link), abs=0.05
    )


@pytest.mark.parametrize(
    ("shape", "change", "words"),
    [
        ("cilinder", {}, "did you mean 'cylinder'"),
        ("knife", {"count": 1.5}, "whole number"),
        ("knife", {"count": 0}, "whole number"),
        ("knife", {"distance": 0}, "distance must be"),
        ("knife", {"frequency": 60}, "60 GHz"),
        ("knife", {"source_height": np.nan}, "finite"),
        ("knife", {"count": [1, 2], "period": [1, 2, 3]}, "broadcast"),
        ("plateau", {"size": 0.2}, "no gap"),
        ("cylinder", {"size": 0.11}, "no gap"),
        ("plateau", {"source_height": -0.01, "method": "utd-po"}, "'wave'"),
        ("cylinder", {"material": "wood", "method": "utd-po"}, "'wave'"),
    ],
)
def test_bad_rows(shape, change, words):
    with pytest.raises(rt.InputError, match=words):
        rt.row_loss(shape, **{**ROW, "polarization": "soft", **change})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"receivers": (35, 15)}, "receiver at .* inside"),
        ({"source": (30, 3)}, "source at .* inside"),
        ({"receivers": (0, 20)}, "apart in x"),
        ({"source": (0, 0, 10)}, r"\(x, z\)"),
        ({"polarization": "circular"}, "polarization"),
        ({"method": "utd-po"}, "row_loss"),
        ({"obstacles": [(30, 15)]}, "rt.KnifeEdge"),
    ],
)
def test_bad_profiles(change, words):
    with pytest.raises(rt.InputError, match=words):
        rt.profile_loss(**{"obstacles": [rt.Plateau(30, 15, 10)], **LINK, **change})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rt.Plateau(0, 1, -2), "width"),
        (lambda: rt.RoundTop(0, np.inf, 2), "top"),
        (lambda: rt.KnifeEdge(0, 1, "concret"), "concrete"),
        (lambda: rt.Outline([(0, 1), (2, 1), (1, 1)]), "point 2"),
        (lambda: rt.Outline([(0, 1)]), "points"),
    ],
)
def test_bad_obstacles(make, words):
    with pytest.raises(rt.InputError, match=words):
        make()
