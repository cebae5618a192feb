"""Paths by two wedges, against a brute-force search, the full wave, closed forms and invariants."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import epsilon_0

import raytrace as rt
from raytrace.paths.local_mean import link_gains
from tests.support.brute_force_double import DoubleSolver
from tests.support.shapes import (
    PEC,
    SLAB,
    STONE,
    box,
    clutter,
    floor,
    furnished_room,
    moved,
    random_material,
    random_turn,
    scene_of,
    screen,
    sheet,
    village,
)
from tests.support.textbook import C, unit
from tests.support.tracing import assert_reciprocal, by_receiver, fields, over_free_space, trace

FULL_WAVE = json.loads(Path(__file__).with_name("two_wedges.json").read_text(encoding="utf-8"))
EVERY_ORDER = {"diffractions": 2, "diffraction_reflections": 1, "transmissions": 2}
SHORTEST_LEG = 0.02  # the tracer takes surfaces that are millimetres apart to touch, and its judge does not


def is_double(paths):
    return np.strings.count(paths.kind, "D") == 2


def named(paths):
    """Each path's kind and rounded vertices, but for those with a very short leg."""
    return sorted(
        (str(kind), *np.ravel(vertices).round(4).tolist())
        for kind, vertices in paths
        if np.linalg.norm(np.diff(vertices, axis=0), axis=1).min() > SHORTEST_LEG
    )


@pytest.mark.parametrize(("make", "seed"), [(clutter, 0), (furnished_room, 2)])
def test_the_paths_are_those_of_a_brute_force_search(make, seed):
    rng = np.random.default_rng(seed)
    faces, (tx, rx) = make(rng), rng.uniform([-5, -5, 0.1], [3, 5, 5.9], (2, 3))
    expected = named(
        ("".join(hop.letter for hop in hops), [tx, *(hop.point for hop in hops), rx])
        for hops in DoubleSolver(faces).double_paths(tx, rx, 2)
    )
    paths = trace(scene_of(faces), tx, rx, **EVERY_ORDER)
    found = named(zip(paths.kind[is_double(paths)], paths[is_double(paths)].polylines(), strict=True))
    assert set(found) == set(expected) and len(found) == len(expected)
    assert {"DD", "RDD", "DRD", "DDR"} <= {name[0].replace("T", "") for name in found}
    single = trace(scene_of(faces), tx, rx, **EVERY_ORDER | {"diffractions": 1})
    np.testing.assert_array_equal(paths.matrix[~is_double(paths)], single.matrix)


@pytest.mark.parametrize("make", [clutter, village, furnished_room])
def test_reciprocal_and_the_same_bits_from_either_end(make):
    rng = np.random.default_rng(0)
    scene, (sources, receivers) = scene_of(make(rng)), rng.uniform([-5, -5, 0.1], [5, 5, 5.9], (2, 2, 3))
    assert_reciprocal(scene, sources, receivers, **EVERY_ORDER)
    from_sources, from_receiver = (trace(scene, sources, some, **EVERY_ORDER) for some in (receivers, receivers[:1]))
    assert is_double(from_receiver).any()
    np.testing.assert_array_equal(from_sources.matrix[from_sources.rx == 0], from_receiver.matrix)


def full_wave_errors_db(case, **limits):
    frequency, width, material = FULL_WAVE["frequency"], FULL_WAVE["width"], PEC
    if case["permittivity"]:
        real, imaginary = case["permittivity"]
        material = rt.Material("roof", permittivity=real, conductivity=imaginary * 2 * np.pi * frequency * epsilon_0)
    screens = screen(500, -500, 0, material) + screen(500, -500, 0, material, width)
    scene = scene_of(box((0, -500, -500), (width, 500, 0), material) if case["shape"] == "roof" else screens)
    receivers, entry, errors = np.insert(FULL_WAVE["receivers"], 1, 0, axis=1), int(not case["hard"]), []
    for tx, expected in zip(np.insert(FULL_WAVE["sources"], 1, 0, axis=1), case["loss_db"], strict=True):
        paths, distances = trace(scene, tx, receivers, frequency, **limits), np.linalg.norm(receivers - tx, axis=1)
        # The reference leaves out the waves that go back and forth. Its line sources spread less than points do.
        paths = paths[paths.delay * C < distances[paths.rx] + width]
        field = by_receiver(paths, fields(paths)[:, entry, entry] * np.sqrt(paths.delay * C * distances[paths.rx]))
        errors.append(-20 * np.log10(abs(field) * 4 * np.pi * frequency / C) - expected)
    return np.array(errors)


@pytest.mark.parametrize("case", FULL_WAVE["cases"], ids=lambda case: "{shape} {permittivity} {hard}".format(**case))
def test_two_parallel_wedges_against_the_full_wave(case):
    errors = abs(full_wave_errors_db(case, reflections=1, diffractions=2))
    if case["permittivity"] and case["hard"]:  # the wave that clings to a lossy roof is left out, as the manual says
        assert errors.max() < (1.6 if case["permittivity"][0] < 10 else 3.1)
    else:
        assert errors.max() < (1 if case["permittivity"] else 0.15)


@pytest.mark.parametrize("case", FULL_WAVE["cases"][:4], ids=lambda case: "{shape} {hard}".format(**case))
def test_an_m_path_does_not_count_them_again(case):
    assert abs(full_wave_errors_db(case, reflections=1, diffractions=2, over_obstacles=True)).max() < 0.15


@pytest.mark.parametrize("by_a_mirror", [False, True])
@pytest.mark.parametrize("turn_deg", [0, 40, 90, 130, 180])
def test_two_knife_edges_on_the_line_of_sight(turn_deg, by_a_mirror):
    """In Fresnel's theory the field is the chance that two correlated Gaussians are both positive."""
    before, between, after, turn = 300, 200, 500, np.radians(turn_deg)
    about_x = np.array([[1, 0, 0], [0, np.cos(turn), -np.sin(turn)], [0, np.sin(turn), np.cos(turn)]])
    second, rx = moved(screen(30, -30, 0, PEC, between), about_x), np.array([between + after, 0, 0])
    faces = screen(30, -30, 0, PEC)
    if by_a_mirror:
        normal, centre = unit(np.array([1.0, 0.5, 0.6])), np.array([between / 2, 0, 0])
        flip = np.eye(3) - 2 * np.outer(normal, normal)
        second, rx = moved(second, flip, centre - flip @ centre), flip @ (rx - centre) + centre
        u = unit(np.cross(normal, [0, 0, 1]))
        faces += sheet(centre + 10 * np.array([u, np.cross(normal, u), -u, -np.cross(normal, u)]), PEC)
    limits = {"reflections": 1, "diffractions": 2, "diffraction_reflections": 1}
    paths = trace(scene_of(faces + second), (-before, 0, 0), rx, 60e9, **limits)
    paths = paths[abs(paths.delay * C - (before + between + after)) < 1e-3]
    correlation = np.cos(turn) * np.sqrt(before * after / ((before + between) * (between + after)))
    found = np.linalg.svd(fields(paths).sum(axis=0))[1] * 4 * np.pi * 1000 * 60e9 / C
    np.testing.assert_allclose(found, 0.25 + np.arcsin(correlation) / (2 * np.pi), rtol=0.01)


def random_wedge(rng, span):
    """Along z, open from the azimuth 0 to `span`."""
    faces = []
    for azimuth in (0, span)[: 1 if span == 2 * np.pi else 2]:
        x, y = 3 * np.cos(azimuth), 3 * np.sin(azimuth)
        faces += sheet([[0, 0, -6], [x, y, -6], [x, y, 6], [0, 0, 6]], random_material(rng))
    return faces


def about_z(radius, azimuth, z):
    return np.array([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def assert_no_step(scene, fixed, either_side, length, **limits):
    """A ray of this length by one wedge comes or goes between two points at either end, and nothing shows it."""
    there, back = trace(scene, fixed, either_side, **limits), trace(scene, either_side, fixed, **limits)
    for paths, side in ((there, there.rx), (back, back.tx)):
        side, paths = (each[abs(paths.delay * C - length) < 0.01] for each in (side, paths))
        single = np.strings.count(paths.kind, "D") == 1
        assert sorted(paths.kind[single & (side == 0)]) != sorted(paths.kind[single & (side == 1)])
        lost, step = (fields(paths)[some].T @ (2 * side[some] - 1) for some in (single, single | is_double(paths)))
        assert abs(step).max() < 0.03 * abs(lost).max()
    return there


@pytest.mark.parametrize("seed", range(8))
def test_no_step_where_a_second_wedge_cuts_or_reflects_a_diffracted_ray(seed):
    rng = np.random.default_rng(seed)
    span, azimuth = rng.choice([2, rng.uniform(1.4, 1.9)]) * np.pi, rng.uniform(0.3, 1.2)
    near, far = about_z(0, 0, rng.uniform(-1, 1)), about_z(20, azimuth, rng.uniform(-8, 8))
    ray = unit(near - far)
    # A second wedge, at any angle, whose edge passes through `far` and which is open to `near` and to the source.
    turn = next(
        each for each in (random_turn(rng) for _ in range(99)) if abs(ray @ each[:, 2]) < 0.7 and ray @ each[:, 1] > 0.3
    )
    other, along = moved(random_wedge(rng, 1.6 * np.pi), turn, far), ray @ turn[:, 2]
    source = far + 9 * turn @ about_z(np.sqrt(1 - along**2), rng.uniform(0.2, 2.9), -along)
    scene, limits = scene_of(random_wedge(rng, span) + other), EVERY_ORDER | {"transmissions": int(rng.integers(4))}
    for boundary in (np.pi + azimuth, np.pi - azimuth):
        either_side = [near + 7 * about_z(np.hypot(*ray[:2]), boundary + step, ray[2]) for step in (-2e-6, 2e-6)]
        assert_no_step(scene, source, either_side, 16 + np.linalg.norm(far - near), **limits)


@pytest.mark.parametrize("material", [PEC, STONE, SLAB], ids=lambda material: material.name)
@pytest.mark.parametrize("is_a_sheet", [False, True])
def test_no_step_where_a_diffracted_ray_grazes_a_face(material, is_a_sheet):
    corners = [[0, -40, 0], [4, -40, 0], [4, 40, 0], [0, 40, 0]]
    scene = scene_of(sheet(corners, material) if is_a_sheet else box((0, -40, -40), (4, 40, 0), material))
    either_side = [(10, 3, -1e-5), (10, 3, 1e-5)]
    if is_a_sheet:  # the ray is not lost, but passes from one side of the sheet to the other
        paths = trace(scene, (-6, 0, -2), either_side, diffractions=2, transmissions=1)
        total = over_free_space(paths[paths.delay * C < 30])
        assert abs(total[1] - total[0]).max() < 1e-3
    else:
        paths = assert_no_step(scene, (-6, 0, -2), either_side, np.hypot(np.hypot(6, 2) + 10, 3), diffractions=2)
    assert abs(np.diff(10 * np.log10(link_gains(paths)))).max() < 0.1


def test_no_step_in_the_local_mean_at_a_second_screen_s_shadow():
    scene = scene_of(screen(300, -300, 4, STONE, -2) + screen(300, -300, 5, STONE, 4))
    either_side, length = [(10, 1, 6 - 1e-5), (10, 1, 6 + 1e-5)], np.hypot(5 + np.hypot(12, 2), 1)
    paths = assert_no_step(scene, (-6, 0, 1), either_side, length, diffractions=2)
    assert abs(np.diff(10 * np.log10(link_gains(paths)))).max() < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_closed_conductors_leak_nothing(seed):
    """Things touch the box and share its planes, inside and out, so that legs graze its faces."""
    rng = np.random.default_rng(seed)
    things = floor(9, PEC) + box((3, -1, 0), (5, 3, 3), PEC) + box((0, 0, 0), (3, 1, 1), PEC) + screen(6, 0, 3, PEC, 1)
    faces = box((-3, -3, 0), (3, 3, 3), PEC) + things + box((-1, -3, 1), (0.5, 3, 3), PEC)
    turn = random_turn(rng) if seed else np.eye(3)
    inside, outside = rng.uniform([-2.9, -2.9, 0.1], [2.9, 2.9, 2.9], (8, 3)), [(-7, 1, 5), (4, -6, 3), (7, 3, 1)]
    scene, limits = scene_of(moved(faces, turn)), EVERY_ORDER | {"reflections": 2}
    assert len(trace(scene, outside @ turn.T, inside @ turn.T, **limits)) == 0
    assert is_double(trace(scene, turn @ outside[0], turn @ outside[2], **limits)).any()


def skew_screens():
    turn = np.array([[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]])
    return scene_of(screen(300, -300, 2, STONE) + moved(screen(300, -300, 2, STONE, 4), turn))


def only_the_double(tx, rx, frequency=3e9):
    paths = trace(skew_screens(), tx, rx, frequency, diffractions=2)
    return paths[is_double(paths) & (paths.delay * C < 22)]


def test_a_spherical_wave_array_follows_the_traces_to_its_elements():
    tx, rx, array = np.array([-6, 0, -1]), np.array([9, 1, -2]), rt.Array.linear(5, 0.15, axis="y")
    for end in range(2):
        ends, arrays = [tx, rx], [None, None]
        arrays[end], ends[end] = array, ends[end] + array.positions
        found = rt.frequency_response(only_the_double(tx, rx), [3e9], *arrays, spherical=True).ravel()
        assert abs(np.angle(found / fields(only_the_double(*ends))[:, 0, 0])).max() < 0.03


def test_stored_paths_give_the_field_of_another_frequency(tmp_path):
    paths = only_the_double((-6, 0, -1), (9, 1, -2))
    for name in ("paths.npz", "paths.csv"):
        paths.save(tmp_path / name)
    expected = only_the_double((-6, 0, -1), (9, 1, -2), 5e9).matrix
    np.testing.assert_allclose(rt.load_paths(tmp_path / "paths.npz").matrix_at([1e9, 5e9])[:, 1], expected, rtol=1e-12)
    assert paths.kind.tolist() == ["DD"] and ",DD," in (tmp_path / "paths.csv").read_text(encoding="utf-8")


def test_a_search_that_would_never_end_is_refused():
    with pytest.raises(rt.InputError, match=r"sequences of edges.*dynamic_range_db"):
        scene = scene_of(clutter(np.random.default_rng(0)))
        trace(scene, (6, 6, 6), (-6, -6, 6), diffractions=2, diffraction_reflections=8)
