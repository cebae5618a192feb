"""What real meshes do wrong makes no false edge and no leak."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import run
from tests.support.shapes import (
    SLAB,
    STONE,
    box,
    floor,
    mesh_of,
    moved,
    prism,
    random_turn,
    scene_of,
    sheet,
    triangles_of,
    untidy_mesh,
    village,
)
from tests.support.tracing import EVERYTHING, FREQUENCY, assert_same_paths, trace

METAL = rt.Material("rough metal", like="pec", scattering=rt.Scattering(0.5))
EARTH = rt.Material("earth", like=STONE, scattering=rt.Scattering(0.5))
LOW, HIGH = (-2, -2, 0), (2, 2, 4)
HOUSE = box(LOW, HIGH, METAL)
BLOCK = box((-6, -2, 0), (6, 2, 5), STONE)
MIRRORS = floor(20, EARTH, z=-3) + sheet([[9, -9, -3], [9, 9, -3], [9, 9, 9], [9, -9, 9]], EARTH)

SAME_AS_THE_BLOCK = {
    "whole": BLOCK,
    "no floor": BLOCK[:5],
    "sunk into the ground": box((-6, -2, -1), (6, 2, 5), STONE),
    "touching houses": [face for x in (-6, -2, 2) for face in box((x, -2, 0), (x + 4, 2, 5), STONE)],
    "overlapping houses": box((-6, -2, 0), (1, 2, 5), STONE) + box((-1, -2, 0), (6, 2, 5), STONE),
    "storeys": box((-6, -2, 0), (6, 2, 2), STONE) + box((-6, -2, 2), (6, 2, 5), STONE),
    "buried faces": BLOCK + box((-1, -1, 0), (1, 1, 3), STONE) + box((3, -2, 1), (6, 1, 5), STONE),
    "twice": BLOCK + BLOCK,
}


@pytest.mark.parametrize("name", SAME_AS_THE_BLOCK)
def test_a_block_is_the_same_however_it_is_built(name):
    rng = np.random.default_rng(1)
    ends = rng.uniform([-12, 2.5, 0.3], [12, 9, 9], (2, 8, 3)) * rng.choice([[1, 1, 1], [1, -1, 1]], (2, 8))
    limits = {"reflections": 2, "diffractions": 1, "diffraction_reflections": 1}
    found = trace(rt.Scene([untidy_mesh(SAME_AS_THE_BLOCK[name], rng)], ground=STONE), *ends, **limits)
    assert_same_paths(found, trace(scene_of(BLOCK, ground=STONE), *ends, **limits))


@pytest.mark.parametrize("seed", [2, 3, 7, 13, 31])
def test_overlapping_houses_in_one_turned_mesh(seed):
    """With these seeds a plain union of the triangles loses some, or leaves needles along the edges."""
    rng = np.random.default_rng(seed)
    angle, faces = rng.uniform(0, 6), [face._replace(material=SLAB) for face in village(rng)]
    about_z = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    faces = moved(faces, about_z if seed % 4 < 2 else random_turn(rng))
    mesh, ends = untidy_mesh(faces, rng), rng.uniform([-8, -8, 0.3], [8, 8, 7], (2, 5, 3))
    limits = {"reflections": 1, "transmissions": 2, "diffractions": 1}
    assert_same_paths(trace(rt.Scene([mesh]), *ends, **limits), trace(scene_of(faces), *ends, **limits))


def rounded(faces, rng):
    """Far from the origin in float32, where faces that were cut differently no longer quite meet."""
    mesh = untidy_mesh(faces, rng)
    return mesh_of((mesh.vertices + 700).astype(np.float32).astype(float) - 700, METAL)


def tilted(faces, rng):
    return moved(moved(faces, np.eye(3), [0, 0, -2]), random_turn(rng), [0, 0, 2])


CLOSED = {
    "box": lambda rng: rt.Scene([rt.Box(LOW, HIGH, METAL)]),
    "box among mirrors": lambda rng: scene_of(HOUSE + MIRRORS),
    "box on the ground": lambda rng: scene_of(HOUSE, ground=EARTH),
    "no floor, on the ground": lambda rng: scene_of(HOUSE[:5], ground=EARTH),
    "no floor, on a meshed ground": lambda rng: rt.Scene([untidy_mesh(f, rng) for f in (HOUSE[:5], floor(12, EARTH))]),
    "on a ground that rays pass": lambda rng: scene_of(floor(12, rt.Material("wood", thickness=0.02)) + HOUSE),
    "sheet metal": lambda rng: scene_of(box(LOW, HIGH, rt.Material("metal", thickness=0.002)) + MIRRORS),
    "between neighbours": lambda rng: scene_of(
        box((2, -3, 0), (4, 1, 5), EARTH) + box((-4, -2, 0), (-2, 2, 4), EARTH) + HOUSE, ground=EARTH
    ),
    "pierced by a sheet": lambda rng: scene_of(HOUSE + sheet([[-5, 0.3, 1], [5, 0.2, 1], [0, 0.5, 7]], EARTH)),
    "untidy and tilted": lambda rng: rt.Scene([untidy_mesh(tilted(HOUSE, rng), rng), untidy_mesh(MIRRORS, rng)]),
    "rounded to float32": lambda rng: rt.Scene([rounded(tilted(HOUSE, rng), rng), untidy_mesh(MIRRORS, rng)]),
    "prism": lambda rng: rt.Scene(
        [rounded(prism([(-4, -3.1), (5.3, -1), (0.2, 4.4)], 0, 4, METAL)[:-1], rng)], ground=EARTH
    ),
}


@pytest.mark.parametrize("name", CLOSED)
def test_nothing_enters_or_leaves_a_closed_conductor(name):
    """The round numbers aim rays at corners, edges, seams and the foot of the walls."""
    rng = np.random.default_rng(2)
    inside = [(0, 0, 2), (0.5, 0.5, 2.5), (0.5, 0, 1), *rng.uniform([-0.5, -0.5, 1], [0.5, 0.5, 3], (2, 3))]
    outside = [
        (8, 8, 2),
        (8, 8, 10),
        (8, 0, 10),
        (8, 0, 4),
        (0, 0, 9),
        (0, 8, 6),
        (-8, 0, 2),
        (0, -8, 2),
        (-8, -8, 0.5),
    ]
    outside += list(rng.uniform([-8, 7, 0.1], [8, 9, 8], (3, 3)))
    scene = CLOSED[name](rng)
    for ends in ((inside, outside), (outside, inside)):
        assert trace(scene, *ends, **EVERYTHING | {"scattering": False}).kind.tolist() == []
        assert trace(scene, ends[0][0], ends[1][:3], scattering=True, transmissions=2).kind.tolist() == []
    assert all(len(trace(scene, ends[0], ends[1], reflections=1)) for ends in (inside, outside))


def test_no_leak_towards_any_vertex_or_seam_of_the_mesh():
    rng = np.random.default_rng(3)
    triangles = np.vstack([triangles_of(face, rng.integers(1, 5)) for face in tilted(HOUSE, rng)])
    aims = np.vstack([*triangles, *(triangles + np.roll(triangles, 1, axis=1)) / 2])
    centre, scene = np.array([0.1, 0.2, 2.3]), rt.Scene([mesh_of(triangles, METAL)])
    assert len(trace(scene, centre, centre + 3 * (aims - centre), reflections=2, diffractions=1)) == 0


def test_every_later_step_takes_a_result_with_no_path(tmp_path):
    scene = rt.Scene([rt.Box(LOW, HIGH, METAL)], transmitters=[(0, 0, 2)], receivers=[(5, 1, 2)], frequency=FREQUENCY)
    paths, band = rt.trace(scene), np.linspace(2.9e9, 3.1e9, 16)
    paths.save(tmp_path / "none.npz")
    for each in (paths, paths[paths.delay > 0], paths[:3], rt.load_paths(tmp_path / "none.npz")):
        assert len(each) == 0 and each.matrix.shape == (0, 2, 2) and each.gain_db.shape == (0,) and repr(each)
        np.testing.assert_array_equal(rt.frequency_response(each, band), np.zeros((1, 1, 1, 1, 16)))
    assert np.isneginf(rt.coverage(scene, bounds=(4, 4, 8, 8)).gain_db).all()
    scene.save(tmp_path / "closed.toml")
    outputs = [tmp_path / f"out.{extension}" for extension in ("csv", "npz", "png")]
    assert run("trace", tmp_path / "closed.toml", *(f"--out={path}" for path in outputs)).status == 0
    assert all(path.exists() for path in outputs)


@pytest.mark.parametrize("thickness", [1e-4, 7e-4, 1e-3, 2e-3])
def test_a_thin_plate_keeps_its_rim(thickness):
    """Seen from its lit side, the plate's top diffracts at one point, however it is simplified."""
    plate = rt.Scene([rt.Box([0, -50, -50], [thickness, 50, 0], "pec")])
    paths = trace(plate, [-3, 0, -1], [-2, 0, -2], diffractions=1)
    corners = np.array([paths.vertices(row)[1] for row in np.flatnonzero(paths.kind == "D")])
    assert np.count_nonzero(np.linalg.norm(corners, axis=1) < 2e-3) == 1
