import os
import subprocess
import sys
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings

import raytrace as rt
from tests.support.shapes import PEC, SLAB, STONE, box, floor, mesh_of, moved, scene_of, triangles_of, village
from tests.support.strategies import seeds
from tests.support.textbook import C, coefficients
from tests.support.tracing import EVERYTHING, FREQUENCY, WAVELENGTH, assert_same_paths, trace

SIZE = np.array([4.0, 6.0, 3.0])
ROOM = rt.Scene([rt.Box([0, 0, 0], SIZE, "pec")])
FIELDS = ("kind", "delay", "departure", "arrival", "matrix")


def lattice_lengths(tx, rx, most):
    """The distances from `rx` to the images of `tx` in the room's walls."""
    cells = np.array([cell for cell in product(range(-most, most + 1), repeat=3) if np.abs(cell).sum() <= most])
    return np.sort(np.linalg.norm(cells * SIZE + np.where(cells % 2, SIZE - tx, tx) - rx, axis=1))


def coefficient(paths):
    """The matrices over the spreading of free space."""
    return paths.matrix * (4 * np.pi * paths.delay * paths.frequency)[:, None, None]


@pytest.mark.parametrize("rx", [(4, 6, 15), (1, 2, 16), (1, 2, -10), (-12, 2, 3)])
def test_free_space(rx):
    paths = rt.trace(rt.Scene(), (1, 2, 3), rx, FREQUENCY)
    assert paths.kind.tolist() == ["L"] and paths.delay[0] == pytest.approx(13 / C, rel=1e-14, abs=0)
    np.testing.assert_allclose(paths.matrix[0], WAVELENGTH / (4 * np.pi * 13) * np.diag([1, -1]), atol=1e-17)
    np.testing.assert_allclose([paths.departure[0], -paths.arrival[0]], [np.subtract(rx, (1, 2, 3)) / 13] * 2)


@pytest.mark.parametrize(
    ("tx", "rx"),
    [
        pytest.param((1.1, 2.3, 0.7), (2.9, 4.2, 1.9), id="anywhere"),
        pytest.param((2, 1, 1.5), (2, 5, 1.5), id="on a level axis"),
        pytest.param((2, 3, 1), (2, 3, 2), id="on the upright axis"),
        pytest.param(SIZE / 4, SIZE * 0.75, id="on the diagonal"),
        pytest.param(SIZE * 0.1, SIZE * 0.7, id="on the diagonal, with rounding"),
        pytest.param((1, 1.5, 1), (3, 4.5, 1), id="on a level diagonal"),
        pytest.param((1, 1, 1), (2, 2, 2), id="on a corner's bisector"),
        pytest.param((0.001, 2.3, 0.7), (2.9, 4.2, 1.9), id="1 mm from a wall"),
        pytest.param((0.001, 0.001, 0.001), (3.999, 4.2, 2.999), id="1 mm from corners"),
    ],
)
def test_closed_box_gives_the_image_lattice(tx, rx):
    for most, count in enumerate([1, 7, 25, 63, 129, 231]):
        for ends in ((tx, rx), (rx, tx)):
            paths = trace(ROOM, *ends, reflections=most)
            assert len(paths) == count
            np.testing.assert_allclose(paths.delay * C, lattice_lengths(tx, rx, most), rtol=0, atol=1e-9)
            np.testing.assert_allclose(np.linalg.svd(coefficient(paths), compute_uv=False), 1, rtol=1e-9)


@pytest.mark.parametrize("angle", [np.pi / 4, 0.3, 2.0])
def test_rays_into_the_corners_of_a_turned_box(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    scene, (tx, rx) = scene_of(moved(box((0, 0, 0), SIZE, PEC), turn, 17)), (SIZE / 4, SIZE * 0.75)
    paths = trace(scene, turn @ tx + 17, turn @ rx + 17, reflections=5)
    np.testing.assert_allclose(paths.delay * C, lattice_lengths(tx, rx, 5), rtol=0, atol=1e-9)


def test_the_field_in_a_corner_is_that_beside_it():
    def total(rx):
        paths = trace(ROOM, SIZE / 4, rx, reflections=3)
        return np.tensordot(np.exp(-2j * np.pi * FREQUENCY * paths.delay), paths.matrix, 1)

    np.testing.assert_allclose(total(SIZE * 0.75), total(SIZE * 0.75 + [1e-7, 3e-7, -2e-7]), atol=1e-6)


def test_both_ends_at_one_point():
    point = np.array([1.1, 2.3, 0.7])
    paths = trace(ROOM, point, point, reflections=3)
    np.testing.assert_allclose(paths.delay * C, lattice_lengths(point, point, 3)[1:], rtol=0, atol=1e-9)
    np.testing.assert_allclose(np.linalg.svd(coefficient(paths), compute_uv=False), 1, rtol=1e-9)


@pytest.mark.parametrize("on_wall", [(0, 2, 1), (0, 0, 1), (4, 6, 3)])
@pytest.mark.parametrize("end", ["transmitter", "receiver"])
def test_an_antenna_on_a_wall_is_named(on_wall, end):
    scene = scene_of(box((0, 0, 0), SIZE, rt.Material("rough", like=SLAB, scattering=rt.Scattering(0.4))))
    ends = [[(1, 1, 1), on_wall], [(2, 3.5, 1.2), (-2, 1, 1)]][:: 1 if end == "transmitter" else -1]
    with pytest.warns(rt.InputWarning, match=rf"({end}|{end[0]}x)\D{{0,3}}1\b"):
        paths = trace(scene, *ends, **EVERYTHING)
    assert len(paths) and all(np.isfinite(getattr(paths, name)).all() for name in FIELDS[1:])


@pytest.mark.parametrize("blades", [4, 7, 60])
def test_a_ray_on_a_seam_counts_once(blades):
    rim = [(3 * np.cos(angle), 3 * np.sin(angle), 0) for angle in np.linspace(0, 2 * np.pi, blades + 1)]
    fan, quad = [[(0, 0, 0), a, b] for a, b in pairwise(rim)], triangles_of(floor(3, SLAB)[0])
    for triangles, (x, y) in product((fan, quad), [(0, 0), (1, 1), (1, 0)]):
        scene, receivers = rt.Scene([mesh_of(triangles, SLAB)]), [(x + 1, y + 2, 1), (x + 1, y + 2, -1)]
        paths = trace(scene, (x - 1, y - 2, 1), receivers, reflections=3, transmissions=3)
        assert paths.kind.tolist() == ["L", "R", "T"]


def test_the_mesh_of_a_wall_does_not_matter():
    rng, wall = np.random.default_rng(0), floor(3, SLAB)[0]
    fine = triangles_of(wall, 10)
    mixed = np.where(rng.random((200, 1, 1)) < 0.5, fine, fine[:, ::-1])
    empty = [
        fine[0, [0, 0, 0]],
        fine[9, [0, 1, 1]],
        [(-1, 0, 0), (0, 0, 0), (2, 0, 0)],
        [(0, 0, 0), (0, 0, 1), (0, 0, 2)],
    ]
    untidy = rng.permutation(np.vstack([mixed, fine[::3], triangles_of(wall), empty]))
    ends = rng.uniform(-4, 4, (2, 12, 3))
    limits = {"reflections": 2, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 1}
    plain = trace(rt.Scene([mesh_of(triangles_of(wall), SLAB)]), *ends, **limits)
    assert set(plain.kind) == {"L", "R", "T", "D"}
    for triangles in (fine, fine[:, ::-1], mixed, untidy):
        assert_same_paths(trace(rt.Scene([mesh_of(triangles, SLAB)]), *ends, **limits), plain)


def test_a_link_has_the_same_bits_alone_and_among_a_thousand():
    rng = np.random.default_rng(3)
    scene, one = scene_of(village(rng)), np.array([-7.1, 0.4, 5.2])
    many, limits = rng.uniform([-8, -8, 0.5], [8, 8, 5], (1000, 3)), EVERYTHING | {"diffraction_reflections": 1}
    for crowd, order in (("rx", 1), ("tx", -1)):
        among = trace(scene, *(one, many)[::order], **limits)
        assert set("LRTDS") <= set("".join(np.unique(among.kind)))
        for index in (0, 333, 640, 999):
            alone, picked = trace(scene, *(one, many[index])[::order], **limits), among[getattr(among, crowd) == index]
            for name in FIELDS:
                np.testing.assert_array_equal(getattr(alone, name), getattr(picked, name))


def test_the_same_bits_in_every_run_on_any_number_of_threads(tmp_path):
    rng = np.random.default_rng(3)
    scene = scene_of(village(rng), frequency=FREQUENCY, limits={"reflections": 4})
    scene.save(tmp_path / "village.toml")
    np.savetxt(tmp_path / "rx.csv", receivers := rng.uniform([-8, -8, 0.5], [8, 8, 5], (20, 3)), delimiter=",")
    here = rt.trace(scene, (-7, 0.4, 5.2), receivers)
    command = [sys.executable, "-m", "raytrace", "trace", tmp_path / "village.toml", "--tx=-7,0.4,5.2", "--rx"]
    for threads in ("1", "5"):
        file, environment = tmp_path / f"{threads}.npz", os.environ | {"RAYTRACE_THREADS": threads}
        subprocess.run([*command, tmp_path / "rx.csv", "--out", file], env=environment, check=True)
        there = rt.load_paths(file)
        for name in ("tx", "rx", *FIELDS):
            np.testing.assert_array_equal(getattr(there, name), getattr(here, name))


@settings(max_examples=3)
@given(seed=seeds)
def test_turned_and_moved_to_map_coordinates(seed):
    rng = np.random.default_rng(seed)
    faces, ends, angle = village(rng), rng.uniform([-8, -8, 0.5], [8, 8, 7], (2, 4, 3)), rng.uniform(0, 6)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    shift = np.array([500_000, 5_000_000, 0])
    limits = {"reflections": 3, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 1}
    far = trace(scene_of(moved(faces, turn, shift)), *(ends @ turn.T + shift), **limits)
    assert_same_paths(far, trace(scene_of(faces), *ends, **limits), metres=1e-4, tolerance=1e-3)


def test_half_space():
    scene = scene_of(floor(50, rt.Material("m", permittivity=4)))
    paths = trace(scene, (0, 0, 1), [(0, 0, 2), (4, 0, 1), (1, 0, -1)], reflections=1, transmissions=2)
    assert paths.rx.tolist() == [0, 0, 1, 1]
    normal, brewster = abs(coefficient(paths[paths.kind == "R"]))
    np.testing.assert_allclose([normal, brewster], [np.diag([1 / 3, 1 / 3]), np.diag([0, 0.6])], atol=1e-12)


@pytest.mark.parametrize(("wavelengths", "reflected", "passed"), [(1 / 4, 0, 1), (1 / 8, 0.6, 0.8)])
def test_lossless_slab(wavelengths, reflected, passed):
    slab = rt.Material("m", permittivity=4, thickness=wavelengths * WAVELENGTH)
    scene = rt.Scene([rt.Wall([(0, -5), (0, 5)], 4, slab)])
    paths = trace(scene, (1, 0, 2), [(3, 0, 2), (-2, 0, 2)], reflections=1, transmissions=1)
    for kind, size in (("R", reflected), ("T", passed)):
        np.testing.assert_allclose(
            abs(coefficient(paths[paths.kind == kind])).sum(axis=0), size * np.eye(2), atol=1e-12
        )


def test_a_mitsuba_files_material_thickness_and_transform(tmp_path):
    (tmp_path / "pane.xml").write_text("""<scene version="2.1.0">
        <bsdf type="itu-radio-material" id="pane"><string name="type" value="glass"/><float name="thickness" value="0.02"/></bsdf>
        <bsdf type="diffuse" id="mat-itu_wood"/>
        <shape type="rectangle"><ref id="pane"/>
            <transform name="to_world"><scale value="2"/><rotate y="1" angle="90"/><translate x="5" z="3"/></transform>
        </shape>
        <shape type="rectangle"><ref id="mat-itu_wood"/>
            <transform name="to_world"><rotate y="1" angle="90"/><translate x="-2" z="3"/></transform>
        </shape></scene>""")  # noqa: E501
    paths = trace(
        rt.load_scene(tmp_path / "pane.xml"), (0, 0, 3), [(1, 0, 3), (10, 3.9, 3), (10, 4.1, 3)], reflections=1
    )
    paths = paths[(paths.rx == 0) | (paths.kind == "L")]
    assert list(zip(paths.rx.tolist(), paths.kind.tolist(), strict=True)) == [(0, "L"), (0, "R"), (0, "R"), (2, "L")]
    np.testing.assert_allclose(paths.delay[1:3] * C, [5, 9])
    wood, glass = (1.99 - 17.975j * 0.0047 * 3**0.0718, 0.1), (6.31 - 17.975j * 0.0036 * 3**0.3394, 0.02)
    expected = [coefficients([layer], 1, 2 * np.pi / WAVELENGTH)[0][0] for layer in (wood, glass)]
    np.testing.assert_allclose(coefficient(paths)[1:3, 0, 0], expected, rtol=1e-4)


def test_wet_ground_at_60_ghz_warns_once():
    scene = scene_of(floor(50, "wet_ground"))
    with pytest.warns(rt.InputWarning, match="wet_ground") as caught:
        paths = rt.trace(scene, (0, 0, 2), [(10, 0, 2), (20, 0, 1)], 60e9)
    assert len(caught) == 1 and (paths.kind == "R").sum() == 2 and np.isfinite(paths.matrix).all()


def test_an_endless_ground_gives_two_rays_at_any_range():
    ranges = np.array([1, 1e2, 1e4, 1e5])
    paths = rt.trace(rt.Scene(ground=STONE), (0, 0, 10), [(x, 0, 2) for x in ranges], FREQUENCY)
    assert paths.kind.tolist() == ["L", "R"] * 4
    np.testing.assert_allclose(paths.delay.reshape(4, 2) * C, np.hypot(ranges[:, None], [8, 12]), rtol=1e-13)
