"""Walls against closed forms, and against Airy's sum of the inner bounces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raytrace as rt
from materials.layer_stack import reflection, transmission
from raytrace.media.table import material_table
from tests.support.strategies import between, decades
from tests.support.textbook import C, coefficients, layers_of

FREQUENCY = 10e9
WAVELENGTH = C / FREQUENCY
K = 2 * np.pi / WAVELENGTH


def wall(material, cosine=1.0, from_front=True):
    medium = material_table([material], FREQUENCY)[0, 0]
    return np.array([reflection(medium, from_front, cosine, K), transmission(medium, from_front, cosine, K)])


def stacks(conductivities):
    substances = st.builds(rt.Material, st.just("m"), permittivity=between(1, 12), conductivity=conductivities)
    layers = st.lists(st.tuples(substances, between(0.001, 0.05)), min_size=1, max_size=6)
    return st.builds(rt.Material, st.just("stack"), layers=layers)


def test_half_space():
    half_space = rt.Material("m", permittivity=4)
    np.testing.assert_allclose(wall(half_space), [[-1 / 3, 1 / 3], [0, 0]], atol=1e-15)
    np.testing.assert_allclose(wall(half_space, np.cos(np.arctan(2)))[0], [-0.6, 0], atol=1e-15)
    np.testing.assert_allclose(wall(half_space, 0.0)[0], [-1, -1], atol=1e-10)


@pytest.mark.parametrize(("wavelengths", "reflected", "passed"), [(1 / 4, 0, 1), (1 / 8, 0.6, 0.8)])
def test_lossless_slab(wavelengths, reflected, passed):
    slab = rt.Material("m", permittivity=4, thickness=wavelengths * WAVELENGTH)
    np.testing.assert_allclose(abs(wall(slab)), [[reflected] * 2, [passed] * 2], atol=1e-14)


def test_quarter_wave_coats_match_a_slab_of_any_thickness():
    coat = (rt.Material("coat", permittivity=2), WAVELENGTH / 4 / np.sqrt(2))
    coated = rt.Material("m", layers=[coat, (rt.Material("core", permittivity=4), 0.0371), coat])
    np.testing.assert_allclose(abs(wall(coated)), [[0, 0], [1, 1]], atol=1e-14)


@pytest.mark.parametrize("cosine", [1, 0.4, 1e-3, 0])
def test_conductor_and_air(cosine):
    np.testing.assert_allclose(wall(rt.Material("pec", thickness=0.01), cosine), [[-1, 1], [0, 0]], atol=1e-15)
    np.testing.assert_allclose(wall(rt.Material("air", thickness=0.3), cosine), [[0, 0], [1, 1]], atol=1e-12)


@given(stack=stacks(decades(-3, 0.5)), cosine=between(0.01, 1))
def test_stacks_from_either_side(stack, cosine):
    layers, front, back = layers_of(stack, FREQUENCY), wall(stack, cosine), wall(stack, cosine, False)
    # ε₀ is measured, and the judge takes its older defined value: they differ by 5e-10.
    np.testing.assert_allclose(front, coefficients(layers, cosine, K), rtol=1e-7)
    np.testing.assert_allclose(back, coefficients(layers[::-1], cosine, K), rtol=1e-7)
    np.testing.assert_allclose(front[1], back[1], rtol=1e-11)
    assert (np.sum(abs(front) ** 2, axis=0) < 1).all()


@given(stack=stacks(st.just(0)), cosine=between(0.01, 1))
def test_lossless_stacks_keep_the_energy(stack, cosine):
    power = abs(wall(stack, cosine)) ** 2
    np.testing.assert_allclose(power.sum(axis=0), 1, rtol=1e-12)


@pytest.mark.parametrize("thickness", [5, 1000])
def test_a_thick_lossy_slab_is_a_half_space(thickness):
    found = wall(rt.Material("concrete", thickness=thickness), 0.6)
    np.testing.assert_allclose(found, wall(rt.Material("concrete"), 0.6), atol=1e-14)


def test_a_metal_backing_hides_what_is_behind_it():
    glass = rt.Material("m", permittivity=6, conductivity=0.1)
    mirror = rt.Material("mirror", layers=[(glass, 0.004), ("pec", 0.001), ("wood", 0.02)])
    expected = coefficients(
        [*layers_of(rt.Material("m", like=glass, thickness=0.004), FREQUENCY), (1e40, np.inf)], 0.7, K
    )
    np.testing.assert_allclose(wall(mirror, 0.7), expected, atol=1e-8)
    assert not mirror.penetrable
