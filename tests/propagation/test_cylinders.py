import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raytrace as rt
from raytrace.paths.local_mean import link_gains
from tests.support.brute_force import polarisations
from tests.support.shapes import PEC, STONE, box, mesh_of, prism, random_turn, screen, triangles_of
from tests.support.strategies import between, turns
from tests.support.textbook import C, dyads, layers_of, unit
from tests.support.tracing import FREQUENCY, WAVELENGTH, assert_same_matrices, by_receiver, fields, trace


def bounce(tx, ray, radius, length):
    """Shoot a ray at a cylinder about z. Returns where it is after `length`, and the normal that it met."""
    a, b, c = ray[:2] @ ray[:2], tx[:2] @ ray[:2], tx[:2] @ tx[:2] - radius**2
    before = (-b - np.sqrt(b * b - a * c)) / a
    point = tx + before * ray
    normal = point * [1, 1, 0] / radius
    return point + (length - before) * (ray - 2 * (ray @ normal) * normal), normal


@settings(max_examples=8)
@given(
    radius=between(0.2, 1),
    turn=turns,
    tx=st.tuples(between(2, 6), st.just(0), between(-3, 3)).map(np.array),
    aim=between(-0.8, 0.8),
    length=between(9, 15),
)
def test_a_cylinder_spreads_a_tube_of_rays(radius, turn, tx, aim, length):
    ray = unit(np.array([0, aim * radius, 0]) - tx)
    rx, normal = bounce(tx, ray, radius, length)
    sides = [(bounce(tx, unit(ray + 1e-8 * side), radius, length)[0] - rx) / 1e-8 for side in polarisations(ray)]
    spreading = WAVELENGTH / (4 * np.pi) / np.sqrt(np.linalg.norm(np.cross(*sides)))
    ray, normal = turn @ ray, turn @ normal
    reflected, _ = dyads(layers_of(STONE, FREQUENCY), normal, ray, 2 * np.pi / WAVELENGTH)
    expected = spreading * polarisations(2 * (ray @ normal) * normal - ray) @ reflected @ polarisations(ray).T

    scene = rt.Scene([rt.Cylinder([turn @ [0, 0, -20], turn @ [0, 0, 20]], radius, STONE)])
    paths = trace(scene, turn @ tx, turn @ rx, reflections=2, diffractions=1)
    assert paths.kind.tolist() == ["L", "R"] and paths.delay[1] * C == pytest.approx(length, rel=1e-9)
    assert_same_matrices(paths.matrix[1:], [expected], 1e-5)


def post_mesh(sides, turn, capped=True):
    angles = np.arange(sides) * 2 * np.pi / sides
    faces = prism(0.25 * np.column_stack([np.cos(angles), np.sin(angles)]), -4, 4, None)[: None if capped else -2]
    return mesh_of((np.vstack([triangles_of(face) for face in faces]) @ turn.T).astype(np.float32), "metal")


@pytest.mark.parametrize(("sides", "frequency"), [(32, 3.5e9), (80, 60e9), (128, 60e9), (257, 3.5e9), (1028, 60e9)])
def test_a_fine_mesh_of_a_post_echoes_as_the_cylinder(sides, frequency):
    turn, angles = random_turn(np.random.default_rng(sides)), np.linspace(0.2, 2, 7)
    receivers = np.column_stack([5 * np.cos(angles), 5 * np.sin(angles), np.full(7, 0.3)]) @ turn.T

    def echoes_db(part):
        paths = trace(rt.Scene([part]), turn @ [4, 0, 0], receivers, frequency, reflections=1, diffractions=1)
        paths = paths[paths.kind != "L"]
        field = np.linalg.norm(by_receiver(paths, fields(paths)), axis=(1, 2))
        return np.array([10 * np.log10(link_gains(paths)[0]), 20 * np.log10(field)])

    expected = echoes_db(rt.Cylinder([turn @ [0, 0, -4], turn @ [0, 0, 4]], 0.25, "metal"))
    assert abs(echoes_db(post_mesh(sides, turn)) - expected).max() < 1.5


def test_an_open_pipe_keeps_its_inside():
    pipe = post_mesh(257, np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]), capped=False)
    assert "L" in trace(rt.Scene([pipe]), (-6, 0, 0.1), (1, 0.1, 0)).kind


def post(y, radius=0.15):
    return rt.Cylinder([(2, y, -9), (2, y, 9)], radius, PEC)


def test_a_reflection_fades_into_a_cylinder_s_shadow_as_the_wave_method_has_it():
    """Unfolded in the wall, the reflection is a direct ray, whose shadow an M path fills."""
    whole, wall = 20 * np.log10(C / 60e9 / (16 * np.sqrt(2) * np.pi)), rt.Wall([(-9, 0), (9, 0)], 9, PEC)
    for y in (0.6, 0.76, 0.78, 0.79, 0.82, 0.86):
        unfolded = trace(rt.Scene([post(y)]), (1, 2, 1.3), (5, -2, 1.3), 60e9, reflections=1, over_obstacles=True)
        paths = trace(rt.Scene([post(y), wall]), (1, 2, 1.3), (5, 2, 1.3), 60e9, reflections=1)
        (found,) = paths.gain_db[abs(paths.delay * C - 4 * np.sqrt(2)) < 1e-9]
        assert found == pytest.approx(20 * np.log10(abs(fields(unfolded)[:, 0, 0].sum())), abs=1.5)
        assert y not in (0.78, 0.79) or 5 < whole - found < 8


def test_a_diffracted_ray_fades_too_and_reciprocally():
    scene = rt.Scene(
        [rt.Polygon(screen(50, -50, 3, PEC)[0].corners, PEC), rt.Cylinder([(4, 0.3, -9), (4, 0.3, 9)], 0.3, PEC)]
    )
    tx, receivers = (-8, 0, 1), [(8, y, 1) for y in (-2, -1e-4, 1e-4, 0.1)]
    there, back = (trace(scene, *ends, 28e9, diffractions=1) for ends in ((tx, receivers), (receivers, tx)))
    there, back = there[there.delay * C < 20], back[back.delay * C < 20]
    clear, lit, dark, darker = there.gain_db
    assert abs(lit - dark) < 0.05 and 5 < clear - lit < 8 and darker < dark - 2
    np.testing.assert_allclose(back.gain_db, there.gain_db, atol=1e-3)


def test_no_ray_goes_through_a_post_that_closes_a_room():
    """The post stands in a gap of the wall, which it just fills."""
    walls = box((0, -3, 0), (6, 3, 3), PEC)
    del walls[3]
    walls += [
        face._replace(corners=face.corners + np.array([0, y, 0]))
        for y in (-1.525, 1.525)
        for face in screen(1.475, 0, 3, PEC)
    ]
    parts = [rt.Polygon(face.corners, PEC) for face in walls]
    inside, limits = (
        np.random.default_rng(0).uniform([1, -2, 1], [5, 2, 2], (60, 3)),
        {"reflections": 3, "diffractions": 1},
    )
    assert len(trace(rt.Scene(parts), (-2, 0.3, 1.5), inside, **limits))
    closed = rt.Scene([*parts, rt.Cylinder([(0, 0, -1), (0, 0, 4)], 0.051, PEC)])
    assert len(trace(closed, (-2, 0.3, 1.5), inside, **limits)) == 0
