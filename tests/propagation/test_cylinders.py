import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raytrace as rt
from tests.support.brute_force import polarisations
from tests.support.shapes import STONE
from tests.support.strategies import between, turns
from tests.support.textbook import C, dyads, layers_of, unit
from tests.support.tracing import FREQUENCY, WAVELENGTH, assert_same_matrices, trace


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
