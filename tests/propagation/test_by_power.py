"""The search by power, judged by the lattice of images, by the exhaustive search by counts, and by its invariants."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import epsilon_0

import raytrace as rt
from raytrace.base.limits import Limits, choose_limits
from raytrace.paths.local_mean import link_gains
from tests.support.shapes import clutter, furnished_room, scene_of, village
from tests.support.textbook import C

FREQUENCY = 3e9
RAYS_ALONE = {"scattering": False, "over_obstacles": False}
BRICK = rt.Material("thin brick", like="brick", thickness=0.1)


def trace(scene, tx, rx, dynamic_range_db=30, **limits):
    return rt.trace(scene, tx, rx, FREQUENCY, dynamic_range_db=dynamic_range_db, **limits)


def strengths(paths):
    return np.linalg.norm(paths.matrix, 2, axis=(1, 2)) ** 2


def names_of(paths):
    return list(zip(paths.rx.tolist(), paths.kind.tolist(), (paths.delay * C).round(6).tolist(), strict=True))


def chosen(of_scene, prefer_power=False, **given):
    return choose_limits(of_scene, dict.fromkeys(Limits._fields) | given, prefer_power)


@pytest.mark.parametrize(
    ("of_scene", "given", "for_a_map", "dynamic_range_db", "reflections", "transmissions"),
    [
        ({}, {}, False, None, 2, 2),
        ({}, {}, True, 30, 30, 32),
        ({"scattering": False}, {"gases": True}, True, 30, 30, 32),
        ({}, {"reflections": 3}, True, None, 3, 2),
        ({"transmissions": 1}, {}, True, None, 2, 1),
        ({}, {"dynamic_range_db": 20, "reflections": 3}, False, 20, 3, 32),
        ({"transmissions": 1}, {"dynamic_range_db": 20}, False, 20, 30, 32),
        ({"transmissions": 1, "dynamic_range_db": 25}, {"reflections": 4}, False, 25, 4, 1),
    ],
)
def test_which_search_runs(of_scene, given, for_a_map, dynamic_range_db, reflections, transmissions):
    limits = chosen(of_scene, for_a_map, **given)
    assert limits.dynamic_range_db == dynamic_range_db
    assert (limits.reflections, limits.transmissions) == (reflections, transmissions)


@pytest.mark.parametrize("dynamic_range_db", [0, -30, 1000, "wide", np.nan])
def test_a_bad_range_is_refused(dynamic_range_db):
    with pytest.raises(rt.InputError, match="dynamic_range_db"):
        trace(rt.Scene([]), (0, 0, 1), (5, 0, 1), dynamic_range_db)


def test_a_tunnel_has_the_images_of_high_order_that_are_in_range():
    width, height, tx, rx = 6.0, 4.0, np.array([0, 1.3, 2.9]), np.array([800, 4.1, 1.2])
    ends = (-1e3, 2e3)
    walls = [[(x, y, z) for x, z in zip(ends + ends[::-1], (0, 0, height, height), strict=True)] for y in (0, width)]
    walls += [[(x, y, z) for x, y in zip(ends + ends[::-1], (0, 0, width, width), strict=True)] for z in (0, height)]
    paths = trace(rt.Scene([rt.Polygon(wall, "concrete") for wall in walls]), tx, rx, 35, diffractions=0, **RAYS_ALONE)

    permittivity = 5.24 - 0.0462j * 3**0.7822 / (2 * np.pi * FREQUENCY * epsilon_0)  # ITU-R P.2040
    lengths, least_gains = [], []
    for across, up in itertools.product(range(-24, 25), repeat=2):
        y = across * width + (width - tx[1] if across % 2 else tx[1])
        z = up * height + (height - tx[2] if up % 2 else tx[2])
        lengths.append(np.linalg.norm(rx - (0, y, z)))
        cosines = abs(rx[1:] - (y, z)) / lengths[-1]
        roots = np.sqrt(permittivity - 1 + cosines**2)
        weaker = abs((permittivity * cosines - roots) / (permittivity * cosines + roots)) ** 2
        least_gains.append(np.prod(weaker ** np.abs([across, up])) * (C / FREQUENCY / (4 * np.pi * lengths[-1])) ** 2)
    in_range = np.array(lengths)[np.array(least_gains) > strengths(paths).sum() * 10**-3.5]
    assert len(in_range) > 40 and max(len(kind) for kind in paths.kind) > 12
    assert abs(in_range[:, None] - paths.delay * C).min(axis=1).max() < 1e-9
    assert abs(np.array(lengths)[:, None] - paths.delay * C).min(axis=0).max() < 1e-9


@pytest.mark.parametrize("make", [clutter, village, furnished_room])
@pytest.mark.parametrize("seed", range(2))
def test_it_finds_what_the_counts_find_in_range_and_keeps_nothing_out_of_range(make, seed):
    random = np.random.default_rng(seed)
    faces, (tx, *rx) = make(random), random.uniform((-5.9, -5.9, 0.1), (5.9, 5.9, 5.9), (7, 3))
    scene, caps = (
        scene_of(faces),
        {"reflections": 3, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 1},
    )
    found, every = trace(scene, tx, rx, **caps, **RAYS_ALONE), rt.trace(scene, tx, rx, FREQUENCY, **caps, **RAYS_ALONE)
    totals = np.bincount(every.rx, strengths(every))
    assert len(found) and set(names_of(found)) <= set(names_of(every))
    assert len(set(zip(names_of(found), map(bytes, found.departure.round(6)), strict=True))) == len(found)
    assert set(names_of(every[strengths(every) > 10**-2.7 * totals[every.rx]])) <= set(names_of(found))
    assert (strengths(found) > 10**-3.1 * totals[found.rx]).all()


def test_a_room_behind_ten_partitions_has_the_power_that_passes_them():
    walls = [rt.Wall([(x, -500), (x, 500)], bottom=-500, height=1000, material=BRICK) for x in range(3, 33, 3)]
    ends = (0, 0, 0), (35, 0.5, 0.2)
    direct = rt.trace(rt.Scene(walls), *ends, FREQUENCY, reflections=0, transmissions=10, diffractions=0, **RAYS_ALONE)
    paths = trace(rt.Scene(walls), *ends, **RAYS_ALONE)
    assert direct.kind.tolist() == [paths.kind[0]] == ["T" * 10]
    assert_allclose(paths.matrix[0], direct.matrix[0])


def test_a_link_has_the_same_bits_alone_or_among_others_on_any_number_of_threads(monkeypatch):
    street, tx = rt.load_scene("street"), [(-31, 26, 29), (60, -40, 8)]
    rx = [(18, -12, 1.5), (-92, -33, 1.5), (900, 30, 1.5), *([x, -35, 1.5] for x in range(-80, 80, 9))]
    among = trace(street, tx, rx)
    monkeypatch.setenv("RAYTRACE_THREADS", "1")
    for link in (1, 2):
        alone, same = trace(street, tx, rx[link]), among[among.rx == link]
        assert len(alone) > 2
        for name in ("tx", "kind", "delay", "matrix"):
            assert_array_equal(getattr(alone, name), getattr(same, name))


def test_a_wider_range_only_adds_paths():
    street, rx = rt.load_scene("street"), [[x, -35, 1.5] for x in range(-80, 80, 20)]
    narrow, wide = (set(names_of(trace(street, (-31, 26, 29), rx, each, **RAYS_ALONE))) for each in (15, 35))
    assert narrow < wide


@pytest.mark.parametrize("seed", range(3))
def test_a_closed_conductor_lets_nothing_in_or_out(seed):
    random = np.random.default_rng(seed)
    parts = [rt.Box((-2, -1.5, 0), (2, 1.5, 3), "metal"), rt.Box((4, -3, 0), (5, 2, 4), "metal")]
    scene, outside = rt.Scene(parts, ground="metal"), (-6, random.uniform(-3, 3), random.uniform(1, 6))
    inside = random.uniform((-1.99, -1.49, 0.01), (1.99, 1.49, 2.99), (20, 3))
    assert not len(trace(scene, outside, inside, 60))
    assert not len(trace(scene, inside[0], np.add(inside[1:], (0, 4, 0)), 60))


def test_in_a_closed_conductor_the_ceiling_is_reached_with_a_warning():
    with pytest.warns(rt.InputWarning, match="1 link, .* ceiling of 30 reflections"):
        paths = trace(rt.Scene([rt.Box((0, 0, 0), (5, 4, 3), "metal")]), (1, 1.2, 1.3), (3.7, 2.1, 2.2))
    assert 50 < len(paths) <= 1000  # each holds a thousandth of the total


def test_a_range_too_narrow_for_a_crowd_of_like_paths_keeps_the_strongest_and_warns():
    plates = [rt.Polygon([(-1e4, -1e4, z), (1e4, -1e4, z), (1e4, 1e4, z), (-1e4, 1e4, z)], "concrete") for z in (0, 3)]
    walls = [rt.Wall([(-1e4, y), (1e4, y)], height=3, material="concrete") for y in (0, 4)]
    with pytest.warns(rt.InputWarning, match="many paths lie just out of range"):
        paths = trace(rt.Scene([*plates, *walls]), (0, 1, 1), (3000, 2.7, 1.8), 23, diffractions=0, **RAYS_ALONE)
    assert paths.kind[0] == "L" and 100 < len(paths) <= 10**2.3


def test_a_link_in_the_open_air_gets_a_path_however_weak():
    blocks = [rt.Box((x, -400, 0), (x + 10, 400, 40), "concrete") for x in (20, 60, 100, 140)]
    paths = rt.trace(rt.Scene(blocks, ground="concrete"), (0, 0, 2), (170, 3, 1.5), 100e9, dynamic_range_db=30)
    assert len(paths) and paths.gain_db.max() < -180


def test_a_path_round_a_wood_is_found_though_the_ray_through_it_is_far_stronger_in_the_open():
    wood = rt.Foliage([(10, -5), (40, -5), (40, 5), (10, 5)], 20, bottom=-20, loss_db_per_m=20, max_loss_db=70)
    post = rt.Box((24, 30, -100), (26, 32, 100), "metal")
    ends = (0, 0, 0), (60, 0, 0)
    paths = trace(rt.Scene([wood, post]), *ends, 20, **RAYS_ALONE)
    every = rt.trace(rt.Scene([wood, post]), *ends, FREQUENCY, **RAYS_ALONE)
    assert "D" in paths.kind and "D" not in trace(rt.Scene([post]), *ends, 20, **RAYS_ALONE).kind
    assert_allclose(link_gains(paths), link_gains(every), rtol=0.05)
