"""Where M paths go and where they do not, and that they behave like any other path."""

from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from geometry.visibility.shadow_rays import unobstructed
from raytrace.paths.local_mean import link_gains
from raytrace.scene.scene import model_of
from tests.support.shapes import (
    PEC,
    SLAB,
    STONE,
    box,
    clutter,
    furnished_room,
    prism,
    scene_of,
    screen,
    triangles_of,
    village,
)
from tests.support.textbook import C
from tests.support.tracing import (
    EVERYTHING,
    FREQUENCY,
    NOTHING,
    assert_reciprocal,
    assert_same_paths,
    by_receiver,
    fields,
    over_free_space,
    trace,
)

OVER = {"over_obstacles": True}
WITH_RAYS = OVER | {"reflections": 1, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 1}
ROOM = rt.Box([-5, -3, 0], [5, 3, 3], PEC)
ACROSS = (-3, 0.05, 1.2), (3, 0, 1.4)
FROZEN = Path(__file__).parents[1] / "frozen" / "paths-format-1.npz"


def decibels(paths):
    return 20 * np.log10(abs(over_free_space(paths)[:, [0, 1], [0, 1]]))


def test_open_ground_and_an_empty_room_need_no_m_path():
    assert trace(rt.Scene([], ground=STONE), (0, 0, 2), (900, 0, 0.1), **WITH_RAYS).kind.tolist() == ["L", "R"]
    assert "M" not in trace(rt.Scene([ROOM]), (-4.9, 2.9, 0.1), [(4, 2.9, 0.1), (-4.9, 2.9, 2.9)], **WITH_RAYS).kind


@pytest.mark.parametrize("gap", [0, 5e-4])
def test_none_passes_a_partition_that_closes_a_room(gap):
    partition = rt.Box([-0.1, gap - 3, gap], [0.1, 3 - gap, 3 - gap], PEC)
    assert len(trace(rt.Scene([ROOM, partition]), *ACROSS, **EVERYTHING)) == 0


def test_it_passes_over_a_low_partition_and_under_a_beam():
    for bottom, top, passes_at in ((0, 1.6, 1.6), (1.1, 3, 1.1)):
        paths = trace(rt.Scene([ROOM, rt.Box([-0.1, -3, bottom], [0.1, 3, top], PEC)]), *ACROSS, **OVER)
        assert paths.kind.tolist() == ["M"] and paths.touched(0) == ("box 2", "box 2")
        np.testing.assert_allclose(paths.vertices(0)[1:-1, ::2], [(-0.1, passes_at), (0.1, passes_at)], atol=1e-5)


@pytest.mark.parametrize(
    "column", [rt.Box([-0.3, -0.3, 0], [0.3, 0.3, 3], PEC), rt.Cylinder([(0, 0, 0), (0, 0, 3)], 0.3, PEC)]
)
def test_it_passes_round_a_column_and_not_over_it(column):
    paths = trace(rt.Scene([ROOM, column]), *ACROSS, **OVER)
    assert paths.kind.tolist() == ["M", "M"]
    for line, side in zip(paths.polylines(), (1, -1), strict=True):
        np.testing.assert_allclose(line[1:-1, 1:], np.tile([0.3 * side, 1.3], (len(line) - 2, 1)), atol=0.03)


def test_nothing_leaves_a_cylinder():
    rng, scene = np.random.default_rng(0), rt.Scene([rt.Cylinder([(0, 0, 0), (0.1, 0, 6)], 5, PEC)])
    azimuths = rng.uniform(0, 2 * np.pi, 20)
    inside = np.c_[4.89 * np.cos(azimuths), 4.89 * np.sin(azimuths), rng.uniform(0.5, 5.5, 20)]
    assert len(trace(scene, inside, [(9, 1, 2), (-6, 0, 9), (0, 0.1, 8)], **EVERYTHING)) == 0


@pytest.mark.parametrize("diffractions", [0, 1])
@pytest.mark.parametrize(
    "body", [rt.Box([-0.15, -0.25, -9], [0.15, 0.25, 9], STONE), rt.Cylinder([(0, 0, -9), (0, 0, 9)], 0.2, STONE)]
)
def test_no_step_on_walking_through_the_shadow_of_a_body(body, diffractions):
    track = np.c_[np.full(1500, 3), np.linspace(-2.5, 2.5, 1500), np.full(1500, 0.2)]
    paths = trace(rt.Scene([body]), (-3, 0.1, 0), track, **OVER, reflections=1, diffractions=diffractions)
    total = over_free_space(paths)
    assert abs(np.diff(total, axis=0)).max() < 0.05 and decibels(paths).min() < -10 and decibels(paths).max() < 3


def test_round_a_tower_and_over_the_roofs():
    """At the edge of the tower's shadow, half of the field that crosses the roofs is left."""
    roofs = box((100, -900, 0), (115, 900, 15), STONE) + box((150, -900, 0), (165, 900, 15), STONE)
    tower, tx, rx = screen(15, 0, 200, STONE, x=50), (0, 0, 20), (200, 59.99, 1.5)
    free, shaded = (trace(scene_of(faces, ground=STONE), tx, rx, **OVER) for faces in (roofs, roofs + tower))
    strongest = shaded[shaded.gain_db.argmax()]
    assert strongest.gain_db - free.gain_db == pytest.approx(-6.02, abs=0.2)
    np.testing.assert_allclose(strongest.vertices(0)[1, :2], (50, 15), atol=1e-4)
    assert_reciprocal(scene_of(roofs + tower, ground=STONE), tx, [rx, (190, 20, 2)], **OVER)


def test_a_map_adds_the_ways_round_a_tower_in_power():
    scene = scene_of(screen(10, -900, 900, PEC))
    gains = rt.coverage(scene, (-50, 0, 0), FREQUENCY, bounds=(50, -3, 50.02, 3), cell=0.02, **NOTHING | OVER).gain_db
    paths = trace(scene, (-50, 0, 0), (50.01, 0.01, 1.5), **OVER)
    assert np.ptp(gains) < 0.5
    assert gains[0, 150, 0] == pytest.approx(10 * np.log10(np.sum(10 ** (paths.gain_db / 10))), abs=0.01)


def test_a_noisy_mesh_gives_the_field_of_the_clean_one():
    rng, faces = np.random.default_rng(3), box((0, -3, 0), (2, 3, 4), STONE)
    triangles = np.vstack([triangles_of(face, 3) for face in faces])
    vertices, corners = np.unique(triangles.reshape(-1, 3).round(9) + 0.0, axis=0, return_inverse=True)
    noisy = rt.Mesh(
        vertices=vertices + rng.normal(0, 1e-4, vertices.shape), faces=corners.reshape(-1, 3), material=STONE
    )
    receivers = rng.uniform([2.05, -2.5, 0.5], [4, 2.5, 3.5], (60, 3))
    found, clean = (trace(scene, (-5, 0.3, 2.2), receivers, **OVER) for scene in (rt.Scene([noisy]), scene_of(faces)))
    errors = abs(by_receiver(found, fields(found)) - by_receiver(clean, fields(clean))).max(axis=(1, 2))
    # Two corners that are each 0.3 mm off move the phase by up to 0.05 rad.
    assert (errors < 0.05 * by_receiver(clean, abs(clean.matrix).max(axis=(1, 2)))).all()


def test_an_antenna_on_an_edge_or_above_the_other_end():
    scene, corners = (
        scene_of(box((0, -3, 0), (2, 3, 4), STONE), ground=STONE),
        [(0, 0, 4), (2, 3, 4), (2, 3, 0), (2, 0, 2)],
    )
    with pytest.warns(rt.InputWarning):
        paths = trace(scene, [(-5, 0, 4), (2, 3, 9), (1, 0, 4), *corners], [(2.01, 3, 1), *corners], **WITH_RAYS)
    assert "M" in paths.kind and all(np.isfinite(each).all() for each in (paths.matrix, paths.departure, paths.arrival))


def test_a_wall_of_air_changes_nothing():
    air = rt.Material("air", thickness=0.1)
    scene = scene_of(screen(50, -50, 0.3, air) + screen(50, -50, 0.1, air, x=1))
    paths = trace(scene, (-3, 0, 0), [(4, 0, z) for z in (-1, 0, 0.5, 1)], **WITH_RAYS)
    np.testing.assert_allclose(decibels(paths), 0, atol=1e-6)


@pytest.mark.parametrize("make", [clutter, village, furnished_room])
def test_in_random_scenes_they_are_free_polylines_and_reciprocal(make):
    count = 0
    for seed in range(3):
        rng = np.random.default_rng(seed)
        scene, ends = scene_of(make(rng)), rng.uniform([-5.9, -5.9, 0.1], [5.9, 5.9, 5.9], (24, 3))
        assert_reciprocal(scene, ends[:4], ends[4:], **WITH_RAYS)
        paths = trace(scene, ends[:4], ends[4:], **WITH_RAYS)
        paths = paths[paths.kind == "M"]
        count += len(paths)
        assert (abs(paths.matrix).max(axis=(1, 2)) < 3 / (4 * np.pi * FREQUENCY * paths.delay)).all()
        for row, line in enumerate(paths.polylines()):
            legs, sizes = np.diff(line, axis=0), np.linalg.norm(np.diff(line, axis=0), axis=1)
            assert sizes.sum() == pytest.approx(paths.delay[row] * C, abs=1e-9)
            np.testing.assert_allclose(paths.departure[row], legs[0] / sizes[0], atol=1e-9)
            np.testing.assert_allclose(paths.arrival[row], -legs[-1] / sizes[-1], atol=1e-9)
            # The inner legs may run along a face.
            tips = line[[0, -1]] + 0.99 * (line[[1, -2]] - line[[0, -1]]) - model_of(scene).prepared.origin
            assert unobstructed(
                model_of(scene).prepared.world, line[[0, -1]] - model_of(scene).prepared.origin, tips
            ).all()
    assert count > 8


@pytest.mark.parametrize("tx", [(-31, 26, 29), (74, -31, 6)])
def test_every_street_of_a_city_is_reached(tx):
    coverage = rt.coverage(rt.load_scene("street"), tx, cell=5, **NOTHING | OVER)
    assert np.isfinite(coverage.gain_db[0][coverage.outdoor]).all()
    assert np.isneginf(coverage.gain_db[0][~coverage.outdoor]).all()


def test_swapping_the_ends_in_a_city():
    scene = rt.load_scene("street")
    points = np.random.default_rng(1).uniform([-130, -90, 1.5], [130, 90, 1.5], (150, 3))
    limits = OVER | {"diffractions": 1}
    assert (trace(scene, (-31, 26, 29), points, **limits).kind == "M").sum() > 50
    assert_reciprocal(scene, (-31, 26, 29), points, **limits)


def yard():
    rough = rt.Material("rough", like=STONE, scattering=rt.Scattering(0.5))
    walls = screen(3, 0, 2.2, SLAB) + screen(3, 0, 2, STONE, x=3) + box((1, 4, 0), (2, 5, 2), rough)
    parts = [rt.Polygon(face.corners, face.material) for face in walls]
    return rt.Scene([*parts, rt.Cylinder([(1, -1, 0), (1, -1, 4)], 0.2, STONE)], ground=STONE)


def in_the_yard(frequency=FREQUENCY):
    receivers = [(6, 0.2, 1.9), (2, 0.3, 1), (6, -2, 1.2), (6, 0, 2.4)]
    return trace(yard(), (-3, 0.1, 2.6), receivers, frequency, **WITH_RAYS, scattering=True, tile_size=2.0)


def test_a_band_needs_no_new_search():
    paths, tones = in_the_yard(), np.linspace(2.7e9, 3.3e9, 201)
    response = rt.frequency_response(paths, tones)[:, 0, 0, 0]
    for index in (0, 77, 200):
        again = in_the_yard(tones[index])
        # Which corners are near enough to matter is decided at the traced frequency.
        np.testing.assert_allclose(response[:, index], by_receiver(again, fields(again))[:, 0, 0], rtol=0.02)
    over = paths[paths.kind == "M"][::-1]
    np.testing.assert_array_equal(over.matrix_at([2e9, FREQUENCY])[:, 1], over.matrix)


@pytest.mark.parametrize("kinds", ["", "M", "D"])
def test_they_are_saved_whole(kinds, tmp_path):
    paths = in_the_yard()
    paths = paths[np.strings.find(paths.kind, kinds) >= 0][1:]
    paths.save(tmp_path / "paths.npz")
    loaded = rt.load_paths(tmp_path / "paths.npz")
    assert_same_paths(loaded, paths, 0, 0)
    np.testing.assert_array_equal(loaded.matrix_at([1e9, 5e9]), paths.matrix_at([1e9, 5e9]))
    assert all(loaded.touched(row) == paths.touched(row) for row in range(len(paths)))


def test_a_file_of_format_1_still_loads():
    """It holds `in_the_yard()`, with every kind of path."""
    paths = rt.load_paths(FROZEN)
    assert set("".join(paths.kind)) == set("LRTDSM")
    with np.load(FROZEN) as stored:
        assert paths.kind.tolist() == stored["kind"].tolist()
        errors = abs(paths.matrix_at([paths.frequency])[:, 0] - stored["matrix"]).max(axis=(1, 2))
        assert (errors < 0.02 * abs(stored["matrix"]).max(axis=(1, 2))).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((f"cut_{part}_count", value) for part in ("obstacle", "aside", "veil", "contained") for value in (-1, 99)),
        *((name, value) for name in ("obstacle_medium", "veil_materials", "veil_walls") for value in (-1, 99)),
        *((f"contained_{name}", 9999) for name in ("first_hop", "hop_count", "hop_item", "hop_letter")),
        *((name, ord("M")) for name in ("hop_letter", "contained_hop_letter")),
        *((name, value) for name in ("cut_sine", "cut_receiver") for value in (0, np.nan)),
        ("obstacle_front_x", 1e300),
        ("cut_lead", None),
    ],
)
def test_a_damaged_cut_is_refused(name, value, tmp_path):
    with np.load(FROZEN) as stored:
        arrays = {key: array for key, array in stored.items() if key != name or value is not None}
    if value is not None:
        arrays[name][-1] = value
    np.savez(tmp_path / "damaged.npz", **arrays)
    with pytest.raises(rt.InputError, match=r"damaged\.npz: is (damaged|incomplete)"):
        rt.load_paths(tmp_path / "damaged.npz")


@pytest.mark.parametrize("shape", ["corner", "wall", "taller neighbour"])
def test_no_step_where_the_side_of_a_building_enters_the_section(shape):
    """The building's side is at y = 0, and nothing but the way over the top can get round the long roofs."""
    roofs = box((60, -900, 0), (75, 900, 26), STONE) + box((100, -900, 0), (115, 900, 24), STONE)
    outline = (
        [(150, 0), (165, 15), (150, 30), (135, 15)] if shape == "corner" else [(150, 0), (160, 0), (160, 30), (150, 30)]
    )
    building = prism(outline, 0, 22, STONE) + box((150, -900, 0), (160, 0, 8), STONE) * (shape == "taller neighbour")
    track = np.c_[np.full(121, 190), np.linspace(-6, 6, 121) + 0.05, np.full(121, 1.5)]
    paths = trace(scene_of(roofs + building, ground=STONE), (0, 0, 27), track, **OVER)
    gains = 10 * np.log10(link_gains(paths)[0])
    assert gains[0] > gains[-1] + 10 and abs(np.diff(gains)).max() < 2
    assert -6.02 < gains[59:61].mean() - gains[0] < -2  # at a shadow's edge, half the field and a little is left
