"""The lobes against their formulas, integrated by quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings

import raytrace as rt
from materials.scattering_lobes import scattered_amplitudes
from raytrace.media.table import material_table
from tests.materials.compiled_lobes import fill_lobes
from tests.support.strategies import arrays_of, between
from tests.support.textbook import C, coefficients, layers_of

FREQUENCY = 60e9
K = 2 * np.pi * FREQUENCY / C
INCIDENCES = np.radians([0, 17, 45, 70, 86, 90])
CLASSIC = [
    rt.Scattering(1),
    *(rt.Scattering(1, "directive", exponent) for exponent in (1, 2, 2.5, 5, 40, 1000)),
    rt.Scattering(1, "backscatter", 3, back_exponent=11, forward_share=0.7),
    rt.Scattering(1, "backscatter", 1.3, forward_share=0),
]


def over_the_sky(scattering, incidence):
    """The lobe at Gauss's nodes on the half-space, their solid angles, and the cosines of θᵢ, θₛ, ψᵣ and ψᵢ."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    polar, azimuth = (each.ravel() for each in np.meshgrid((nodes + 1) * np.pi / 4, (nodes + 1) * np.pi / 2))
    solid_angles = np.outer(weights, weights).ravel() * np.sin(polar) * np.pi**2 / 4
    up, level = np.cos(incidence) * np.cos(polar), np.sin(incidence) * np.sin(polar) * np.cos(azimuth)
    cosines = np.array([np.full_like(up, np.cos(incidence)), np.cos(polar), up + level, up - level])
    values = np.empty(len(up))
    fill_lobes(material_table([rt.Material("pec", scattering=scattering)], FREQUENCY)[0], cosines, values)
    return values, solid_angles, cosines


@pytest.mark.parametrize("scattering", CLASSIC, ids=lambda each: f"{each.lobe}-{each.exponent}")
def test_classic_lobes_have_their_shape_and_integrate_to_one(scattering):
    for incidence in INCIDENCES:
        values, solid_angles, (_, out, mirror, source) = over_the_sky(scattering, incidence)
        shape = out if scattering.lobe == "lambertian" else ((1 + mirror) / 2) ** scattering.exponent
        if scattering.lobe == "backscatter":
            share = scattering.forward_share
            shape = share * shape + (1 - share) * ((1 + source) / 2) ** scattering.back_exponent
        assert values @ solid_angles == pytest.approx(1, abs=1e-6)
        np.testing.assert_allclose(values, shape / (shape @ solid_angles), rtol=1e-6, atol=1e-200)


@pytest.mark.parametrize("exponent", [1, 2.5, 10, 200])
def test_reciprocal_lobe_never_scatters_more_than_arrives(exponent):
    rough = rt.Scattering(1, "reciprocal", exponent)
    totals = np.array([np.dot(*over_the_sky(rough, incidence)[:2]) for incidence in INCIDENCES])
    assert totals[0] == pytest.approx(1, abs=1e-6) and (totals < 1 + 1e-6).all() and (totals > 0.3).all()


@pytest.mark.parametrize("name", ["lambertian", "directive", "reciprocal"])
@settings(max_examples=20)
@given(cosines=arrays_of(between(0.05, 1), 2))
def test_the_scattered_share_follows_the_formula(name, cosines):
    slab = rt.Material("m", permittivity=3, conductivity=0.2, thickness=0.01, scattering=rt.Scattering(0.4, name))
    medium = material_table([slab], FREQUENCY)[0, 0]
    cos_in, cos_out = cosines
    arriving, leaving = (np.abs(coefficients(layers_of(slab, FREQUENCY), c, K)[0]) for c in (cos_in, cos_out))
    reflectance = arriving * (leaving if name == "reciprocal" else arriving)
    gain = scattered_amplitudes(medium, True, cos_in, cos_out, K)
    expected = 0.4**2 * reflectance
    np.testing.assert_allclose(np.abs(gain) ** 2, expected, rtol=1e-7)
    if name == "reciprocal":
        np.testing.assert_allclose(scattered_amplitudes(medium, True, cos_out, cos_in, K), gain, rtol=1e-12)
