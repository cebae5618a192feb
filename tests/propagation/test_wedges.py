import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import hankel2

import raytrace as rt
from tests.support.exact_wedge import line_source
from tests.support.shapes import (
    PEC,
    SLAB,
    STONE,
    box,
    floor,
    mesh_of,
    moved,
    random_material,
    random_turn,
    scene_of,
    screen,
    sheet,
    triangles_of,
)
from tests.support.strategies import seeds
from tests.support.textbook import C
from tests.support.tracing import WAVELENGTH, assert_reciprocal, by_receiver, fields, over_free_space, trace

# To either side of a boundary, from nothing up through every size at which a tolerance might hide.
STEPS = np.outer([1, -1], [0, *10.0 ** np.arange(-15, -5), 1e-5]).ravel()
ONE_EACH = {"reflections": 1, "diffractions": 1}


def about_z(radius, azimuth, z=0):
    return np.stack(np.broadcast_arrays(radius * np.cos(azimuth), radius * np.sin(azimuth), z), axis=-1)


def assert_no_step(paths):
    """A ray comes or goes among the receivers at STEPS, yet their fields differ by under 1%."""
    total, one_side, other_side = over_free_space(paths), len(STEPS) // 2 - 1, len(STEPS) - 1
    assert paths.kind[paths.rx == one_side].tolist() != paths.kind[paths.rx == other_side].tolist()
    assert abs(total - total[0]).max() < 0.01 * abs(total[0]).max()


@pytest.mark.parametrize("over_obstacles", [False, True])
def test_knife_edge(over_obstacles):
    distance, frequency = 5000, 60e9
    for nu, loss_db in [(-1, -1.00), (0, 6.02), (1, 13.86), (2.4, 20.62)]:
        scene = scene_of(screen(2e4, -2e4, nu * np.sqrt(C / frequency * distance) / 2, PEC))
        paths = trace(scene, (-distance, 0, 0), (distance, 0, 0), frequency, **ONE_EACH, over_obstacles=over_obstacles)
        # The polarisations part by 0.01 dB at the largest bend.
        np.testing.assert_allclose(-20 * np.log10(abs(over_free_space(paths)[0].diagonal())), loss_db, atol=0.02)


@pytest.mark.parametrize("source_deg", [20, 45, 110, 200])
def test_conducting_corner_against_the_eigenfunction_series(source_deg):
    k, source, azimuths = 2 * np.pi / WAVELENGTH, np.radians(source_deg), np.radians(np.arange(1, 270))
    before, after = 32 * WAVELENGTH, 20 * WAVELENGTH
    scene = scene_of(box((0, -500, -500), (500, 0, 500), PEC))
    paths = trace(scene, about_z(before, source), about_z(after, azimuths), **ONE_EACH)
    paths = paths[paths.delay * C < 100]
    # The series is for a line source, whose rays spread as H₀(ks) where a point's spread as exp(−jks)/2ks.
    turns = k * C * paths.delay
    total = by_receiver(paths, paths.matrix * (2 * turns * hankel2(0, turns))[:, None, None])
    rays = by_receiver(paths, abs(paths.matrix) * abs(2 * turns * hankel2(0, turns))[:, None, None])
    for hard, sign in ((0, 1), (1, -1)):
        exact = sign * line_source(1.5, (k * before, source), (k * after, azimuths), hard)
        outside_nulls = abs(exact) > 0.1 * rays[:, hard, hard]
        ratio = (total[:, hard, hard] / exact)[outside_nulls]
        assert len(ratio) > 240 and abs(20 * np.log10(abs(ratio))).max() < 0.1 and abs(np.angle(ratio)).max() < 0.02


@settings(max_examples=40)
@given(seed=seeds)
def test_random_wedges_are_continuous_and_reciprocal(seed):
    rng = np.random.default_rng(seed)
    span = 2 * np.pi if rng.random() < 0.3 else rng.uniform(1.1, 1.95) * np.pi
    faces = []
    for azimuth in (0, span)[: 1 if span == 2 * np.pi else 2]:
        corners = about_z(np.array([0, 40, 40, 0]), azimuth, [-40, -40, 40, 40])
        faces += sheet(corners[:: rng.choice([1, -1])], random_material(rng))
    turn, shift, source = random_turn(rng), rng.uniform(-20, 20, 3), rng.uniform(0.05, span - 0.05)
    scene, limits = scene_of(moved(faces, turn, shift)), ONE_EACH | {"transmissions": int(rng.integers(4))}
    tx = turn @ about_z(rng.uniform(1, 9), source, rng.uniform(-9, 9)) + shift
    for boundary in (source + np.pi, source - np.pi, np.pi - source, 2 * span - np.pi - source):
        if 0.01 < boundary < span - 0.01:
            receivers = about_z(rng.uniform(1, 9), boundary + STEPS, rng.uniform(-9, 9)) @ turn.T + shift
            assert_no_step(trace(scene, tx, receivers, **limits))
    anywhere = about_z(rng.uniform(1, 9, 5), rng.uniform(0, span, 5), rng.uniform(-9, 9, 5)) @ turn.T + shift
    assert_reciprocal(scene, tx, anywhere, **limits)


@pytest.mark.parametrize("material", [PEC, STONE, SLAB], ids=lambda material: material.name)
@pytest.mark.parametrize(
    ("depth", "tx", "on_boundary"),
    [
        pytest.param(0, (-4, 0, 5), (6, 0, 5), id="level with a rim"),
        pytest.param(0, (-4, -3, 3), (4, 1, 7), id="obliquely past a rim"),
        pytest.param(0, (-4, 0, 3), (-4, 1, 7), id="reflected at a rim"),
        pytest.param(0, (-4, 0, 5), (-6, 0, 5), id="reflected straight back at a rim"),
        pytest.param(0, (-4, 0, 3), (2, 1, 9), id="past a rim, after the ground"),
        pytest.param(0, (-2, 0, 9), (4, 1, 3), id="past a rim, before the ground"),
        pytest.param(8, (-4, 0, 3), (4, 1, 7), id="past a roof's near edge"),
        pytest.param(8, (4, 0, 7), (12, 1, 3), id="past a roof's far edge"),
        pytest.param(8, (-4, 0, 7), (6, 1, 8), id="reflected at a roof's edge"),
        pytest.param(8, (-4, 0, 7), (-2, 1, 4), id="reflected at a wall's top"),
        pytest.param(8, (-4, 0, 3), (-2, 1, 9), id="reflected at a wall's top, after the ground"),
    ],
)
def test_standing_exactly_on_a_boundary(material, depth, tx, on_boundary):
    obstacle = box((0, -30, 0), (depth, 31, 5), material) if depth else screen(30, 0, 5, material)
    scene, receivers = scene_of(obstacle, ground=STONE), on_boundary + np.outer(STEPS, [0, 0, 1])
    assert_no_step(
        trace(scene, tx, receivers, reflections=2, transmissions=2, diffractions=1, diffraction_reflections=1)
    )


def test_a_split_edge_is_one_edge():
    """Some of the paths bend exactly at the joints."""
    panels = [sheet([[0, y, 0], [0, y + 2, 0], [0, y + 2, 5], [0, y, 5]], STONE)[0] for y in range(-6, 6, 2)]
    tx, receivers = (-4, 0, 2), [(side, y, 2) for side in (4, -4) for y in np.arange(0.5, 11.5, 0.5)]
    whole = trace(scene_of(screen(6, 0, 5, STONE)), tx, receivers, **ONE_EACH)
    for scene in (scene_of(panels), rt.Scene([mesh_of(triangles_of(screen(6, 0, 5, STONE)[0], 6), STONE)])):
        split = trace(scene, tx, receivers, **ONE_EACH)
        assert np.bincount(split.rx).tolist() == np.bincount(whole.rx).tolist()
        np.testing.assert_allclose(over_free_space(split), over_free_space(whole), atol=1e-9)


@pytest.mark.parametrize("cuts", [3, 10, 30])
@pytest.mark.parametrize("solid", [False, True])
def test_vertex_noise_makes_no_edges(cuts, solid):
    rng = np.random.default_rng(cuts)
    faces = box((0, -3, 0), (2, 3, 4), STONE) if solid else screen(3, 0, 4, STONE)
    triangles = np.vstack([triangles_of(face, cuts) for face in faces])
    vertices, corners = np.unique(triangles.reshape(-1, 3).round(9) + 0.0, axis=0, return_inverse=True)
    noisy = rt.Mesh(
        vertices=vertices + rng.normal(0, 1e-4, vertices.shape), faces=corners.reshape(-1, 3), material=STONE
    )
    tx, receivers = (-5, 0.3, 2.2), rng.uniform([-8, -8, -2], [8, 8, 8], (60, 3))
    found, clean = (trace(scene, tx, receivers, **ONE_EACH) for scene in (rt.Scene([noisy]), scene_of(faces)))
    assert sorted(zip(found.rx, found.kind, strict=True)) == sorted(zip(clean.rx, clean.kind, strict=True))
    # A surface that is 0.2 mm off moves a ray's phase by up to 0.025 rad.
    allowed = 0.025 * by_receiver(clean, abs(clean.matrix).max(axis=(1, 2)))
    assert (
        abs(by_receiver(found, fields(found)) - by_receiver(clean, fields(clean))).max(axis=(1, 2)) <= allowed
    ).all()


def test_an_open_door_diffracts_at_its_frame_and_a_closed_one_does_not():
    def through(door):
        scene = rt.Scene([rt.Wall([(0, -50), (0, 50)], 40, STONE, doors=[door])], ground=STONE)
        paths = trace(scene, (-3, 0.5, 1), (3, 0.5, 1), diffractions=1, transmissions=1)
        return paths[paths.delay * C < 20]

    paths = through(rt.Door(49.9, 1, 2, open=True))
    assert paths.kind.tolist() == ["L", "D", "D", "D"] and through(rt.Door(49.9, 1, 2)).kind.tolist() == ["T"]
    np.testing.assert_allclose(
        [paths.vertices(i)[1] for i in (1, 2, 3)], [[0, 0.9, 1], [0, -0.1, 1], [0, 0.5, 2]], atol=1e-9
    )


def test_a_rug_on_a_floor_has_no_edges():
    paths = trace(scene_of(floor(500, STONE) + floor(1, PEC)), (-2, 0.1, 1), (3, 0.2, 2), **ONE_EACH)
    assert paths.kind[paths.delay * C < 100].tolist() == ["L", "R"]


@pytest.mark.parametrize("thickness", [5e-5, 5e-4, 1e-3])
def test_a_very_thin_box_diffracts_as_a_sheet(thickness):
    tx, receivers = (-5, 0.3, 2.2), np.random.default_rng(0).uniform([1, -8, -2], [8, 8, 8], (30, 3))
    bodies = box((0, -3, 0), (thickness, 3, 4), PEC), screen(3, 0, 4, PEC)
    found, expected = (trace(scene_of(faces), tx, receivers, **ONE_EACH) for faces in bodies)
    assert np.bincount(found.rx).tolist() == np.bincount(expected.rx).tolist()
    # The rim may lie on either face, which moves a ray's phase by up to twice the thickness.
    allowed = 4 * np.pi * thickness / WAVELENGTH * by_receiver(expected, abs(expected.matrix).max(axis=(1, 2)))
    difference = by_receiver(found, fields(found)) - by_receiver(expected, fields(expected))
    assert (abs(difference).max(axis=(1, 2)) <= allowed).all()
