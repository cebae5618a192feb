"""The coefficient, judged by exact solutions and by geometrical optics written out in three dimensions."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import hankel2

import raytrace as rt
from diffraction.wedge.coefficient import wedge_matrix
from raytrace.media.table import material_table
from tests.support.exact_wedge import impedance_corner, line_source
from tests.support.strategies import arrays_of, between, decades, materials
from tests.support.textbook import C, dyads, layers_of, unit

FREQUENCY = 3e9
K = 2 * np.pi * FREQUENCY / C
EDGE = np.array([0.0, 0.0, 1.0])


def medium(material):
    return material_table([material], FREQUENCY)[0, 0]


def square_on(n, phi_in, phi_out, distance, material, luebbers=False):
    face = medium(material)
    return wedge_matrix(n, phi_in, phi_out, 1.0, 0.0, distance, K, face, True, face, True, 2, luebbers)


class Wedge(NamedTuple):
    n: float
    materials: tuple
    fronts: tuple
    spare_walls: int

    def matrix(self, phi_in, phi_out, beta, distance):
        faces = (medium(self.materials[0]), self.fronts[0], medium(self.materials[1]), self.fronts[1])
        terms = wedge_matrix(
            self.n, phi_in, phi_out, np.sin(beta), np.cos(beta), distance, K, *faces, self.spare_walls, False
        )
        return np.reshape(terms, (2, 2))

    def wall(self, index, direction):
        azimuth = (np.pi / 2, self.n * np.pi - np.pi / 2)[index]
        front = np.array([np.cos(azimuth), np.sin(azimuth), 0]) * (1 if self.fronts[index] else -1)
        material = self.materials[index]
        reflected, passed = dyads(layers_of(material, FREQUENCY), front, direction, K)
        return reflected * np.sqrt(1 - material.scattering.coefficient**2), passed


OPEN_SHARES = between(1e-4, 1 - 2e-4)  # of the azimuths between the faces
FIRST_FACES, SECOND_FACES = materials("first"), materials("second")


@st.composite
def wedges(draw):
    first, front, spare_walls = draw(FIRST_FACES), draw(st.booleans()), draw(st.sampled_from([2, 0, 1, 3]))
    if draw(st.sampled_from(["solid", "sheet", "solid"])) == "sheet":
        return Wedge(2.0, (first, first), (front, not front), spare_walls)
    return Wedge(draw(between(1.05, 1.98)), (first, draw(SECOND_FACES)), (front, draw(st.booleans())), spare_walls)


def ray(azimuth, beta):
    return np.array([np.sin(beta) * np.cos(azimuth), np.sin(beta) * np.sin(azimuth), np.cos(beta)])


def basis(direction):
    p = unit(np.cross(EDGE, direction))
    return np.array([np.cross(p, direction), p])


def boundaries(wedge, phi_in, beta):
    """Each boundary's azimuth, the sign of its lit side, and the field that is lost across it, as a 3×3 matrix."""
    incident, span = ray(phi_in + np.pi, beta), wedge.n * np.pi
    (off_0, through_0), (off_n, through_n) = wedge.wall(0, incident), wedge.wall(1, incident)
    ahead, behind = (through_0, through_n) if wedge.n == 2 else (through_n @ through_0, through_0 @ through_n)
    admitted = wedge.spare_walls >= (1 if wedge.n == 2 else 2)
    found = [
        ("shadow", phi_in + np.pi, -1, np.eye(3) - admitted * ahead),
        ("shadow", phi_in - np.pi, 1, np.eye(3) - admitted * behind),
        ("reflection", np.pi - phi_in, -1, off_0),
        ("reflection", 2 * span - np.pi - phi_in, 1, off_n),
    ]
    return [boundary for boundary in found if 0 < boundary[1] < span]


@settings(max_examples=150)
@given(wedges(), between(0, 1), between(0.15, np.pi - 0.15), decades(-0.5, 2), decades(-0.5, 2))
def test_the_diffracted_ray_makes_up_what_is_lost_across_each_boundary(wedge, share, beta, before, after):
    phi_in = 0.01 + share * (wedge.n * np.pi - 0.02)
    distance = before * after / (before + after) * np.sin(beta) ** 2
    over_free_space = np.sqrt((before + after) / (before * after))
    for kind, azimuth, lit_side, lost in boundaries(wedge, phi_in, beta):
        lit, on, dark = (
            wedge.matrix(phi_in, azimuth + step * lit_side, beta, distance) * over_free_space
            for step in (1e-8, 0, -1e-8)
        )
        expected = basis(ray(azimuth, beta)) @ lost @ basis(ray(phi_in + np.pi, beta)).T
        np.testing.assert_allclose(dark - lit, expected, atol=1e-5)
        np.testing.assert_allclose(on, dark if kind == "shadow" else lit, atol=1e-5)


@settings(max_examples=150)
@given(wedges(), arrays_of(OPEN_SHARES, 2), between(0.05, 3.1), decades(-2, 2))
def test_reciprocal_and_blind_to_which_face_is_called_0(wedge, shares, beta, distance):
    flip_p, span = np.diag([1, -1]), wedge.n * np.pi
    phi_in, phi_out = shares * span
    forward = wedge.matrix(phi_in, phi_out, beta, distance)
    backward = wedge.matrix(phi_out, phi_in, np.pi - beta, distance)
    turned_over = Wedge(wedge.n, wedge.materials[::-1], wedge.fronts[::-1], wedge.spare_walls)
    same = turned_over.matrix(span - phi_in, span - phi_out, np.pi - beta, distance)
    tolerance = 1e-8 * abs(forward).max()
    np.testing.assert_allclose(flip_p @ backward.T @ flip_p, forward, rtol=0, atol=tolerance)
    np.testing.assert_allclose(same, forward, rtol=0, atol=tolerance)


@pytest.mark.parametrize("n", [1.1, 1.5, 1.83, 2.0])
@pytest.mark.parametrize("hard", [False, True])
def test_conductor_against_the_eigenfunction_series(n, hard):
    before, after = 30 * C / FREQUENCY, 20 * C / FREQUENCY
    azimuths = np.linspace(0.013, n * np.pi - 0.013, 120)
    for phi_in in (0.3, 1.2, 0.55 * n * np.pi, n * np.pi - 0.7):
        images = [(phi_in, 1), (-phi_in, 1 if hard else -1), (2 * n * np.pi - phi_in, 1 if hard else -1)]
        field = sum(
            sign * (abs(azimuths - at) < np.pi) * hankel2(0, K * abs(before - after * np.exp(1j * (azimuths - at))))
            for at, sign in images
        )
        distance, pec = before * after / (before + after), rt.Material("pec")
        coefficient = np.array([square_on(n, phi_in, phi, distance, pec)[3 * hard] for phi in azimuths])
        field += hankel2(0, K * before) * coefficient * np.exp(-1j * K * after) / np.sqrt(after)
        exact = line_source(n, (K * before, phi_in), (K * after, azimuths), hard)
        assert abs(20 * np.log10(abs(field / exact))).max() < 0.1
        assert abs(np.angle(field / exact)).max() < 0.02


@pytest.mark.parametrize("hard", [False, True])
def test_lossy_corner_against_maliuzhinets(hard):
    """Each form is a heuristic. Ours must be close to the exact one, and closer than Luebbers's."""
    material = rt.Material("ground", permittivity=30, conductivity=1.7)
    index = np.sqrt(layers_of(material, FREQUENCY)[0][0])
    phi_in, phi_out = np.random.default_rng(0).uniform(0, 1.5 * np.pi, (2, 300))
    exact = abs(impedance_corner(phi_in, phi_out, 1 / index if hard else index)) / (3 * np.sqrt(2 * np.pi * K))

    def median_error_db(luebbers):
        ours = [square_on(1.5, *pair, 1e6, material, luebbers)[3 * hard] for pair in zip(phi_in, phi_out, strict=True)]
        return np.median(abs(20 * np.log10(np.abs(ours) / exact)))

    assert median_error_db(False) < min(1, median_error_db(True))


def test_metal_is_a_conductor_even_on_the_shadow_boundary():
    for phi_out in 0.7 + np.pi + np.array([-1e-3, -1e-5, 0, 1e-5, 0.3]):
        metal, pec = (square_on(1.5, 0.7, phi_out, 2.0, rt.Material(name)) for name in ("metal", "pec"))
        np.testing.assert_allclose(metal, pec, rtol=2e-3, atol=1e-12)


def test_luebbers_form_as_printed():
    n, phi_in, phi_out, permittivity = 1.5, 0.5, 4.1, 5
    terms = 1 / np.tan(
        np.array(
            [np.pi + phi_out - phi_in, np.pi - phi_out + phi_in, np.pi - phi_out - phi_in, np.pi + phi_out + phi_in]
        )
        / (2 * n)
    )
    grazing = np.array([phi_in, n * np.pi - phi_out])
    root = np.sqrt(permittivity - np.cos(grazing) ** 2)
    soft, hard = ((sine - root) / (sine + root) for sine in (np.sin(grazing), permittivity * np.sin(grazing)))
    scale = -np.exp(-0.25j * np.pi) / (2 * n * np.sqrt(2 * np.pi * K))
    expected = [scale * terms @ [1, 1, *soft], 0, 0, scale * terms @ [1, 1, *hard]]
    found = square_on(n, phi_in, phi_out, 1e8, rt.Material("m", permittivity=permittivity), luebbers=True)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(("n", "material"), [(1.0, "pec"), (1.5, "air"), (2.0, "air")])
@settings(max_examples=20)
@given(shares=arrays_of(OPEN_SHARES, 2))
def test_what_is_no_obstacle_diffracts_nothing(n, material, shares):
    phi_in, phi_out = shares * n * np.pi
    assert np.abs(square_on(n, phi_in, phi_out, 1.0, rt.Material(material, thickness=0.1))).max() < 1e-9


@settings(max_examples=8)
@given(wedges())
def test_finite_and_smooth_where_the_geometry_degenerates(wedge):
    special = [0, np.pi / 2, np.pi, (wedge.n - 1) * np.pi, wedge.n * np.pi]
    for phi_in in special:
        for phi_out in special:
            assert np.isfinite(wedge.matrix(phi_in, phi_out, np.pi / 2, 1.0)).all()
    for phi in (0.4, 1.4):  # straight back to the source, where a plane of incidence may turn fast
        near = [wedge.matrix(phi, phi + a, np.pi / 2 + b, 1.0) for a, b in [(0, 0), (1e-7, 0), (0, 1e-7)]]
        np.testing.assert_allclose(near[1:], [near[0]] * 2, atol=1e-6)
