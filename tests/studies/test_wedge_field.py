import numpy as np
import pytest
from scipy.special import fresnel

import raytrace as rt
from tests.support.exact_wedge import line_source
from tests.support.textbook import C, coefficients

FREQUENCY = 3e9
WAVELENGTH = C / FREQUENCY
K = 2 * np.pi / WAVELENGTH
SLAB = rt.Material("slab", permittivity=4, conductivity=0.02, thickness=0.03)
STACK = rt.Material("stack", layers=[("glass", 0.004), ("air", 0.012), ("wood", 0.03)], scattering={"coefficient": 0.5})


@pytest.mark.parametrize("polarization", ["soft", "hard"])
def test_far_knife_edge_is_fresnels(polarization):
    nu, distance = np.array([-1, 0, 1, 2.4]), 1e5
    bend = nu * np.sqrt(WAVELENGTH / distance)
    sine, cosine = fresnel(nu)
    field = rt.wedge_field(0, distance, np.pi / 2, distance, 1.5 * np.pi + bend, FREQUENCY, polarization)
    np.testing.assert_allclose(field, (1 + 1j) / 2 * (0.5 - cosine - 1j * (0.5 - sine)), rtol=3e-3)


@pytest.mark.parametrize("polarization", ["soft", "hard"])
def test_shadow_of_a_corner_against_the_series(polarization):
    """A point source differs from a line source only in its spreading along the edge, which goes as √length."""
    before, after, angles = 30 * WAVELENGTH, 20 * WAVELENGTH, np.linspace(0.6 + np.pi, 1.5 * np.pi - 0.01, 30)
    direct = abs(before * np.exp(0.6j) - after * np.exp(1j * angles))
    free_space = np.sqrt(2j / (np.pi * K * direct)) * np.exp(-1j * K * direct)
    exact = line_source(1.5, (K * before, 0.6), (K * after, angles), polarization == "hard") / free_space
    field = rt.wedge_field(np.pi / 2, before, 0.6, after, angles, FREQUENCY, polarization)
    np.testing.assert_allclose(field, exact * np.sqrt(direct / (before + after)), rtol=5e-3)


def test_flat_wedge_is_two_rays():
    tx, rx = 7 * np.exp(0.5j), 3 * np.exp(2.0j)
    direct, mirrored = abs(tx - rx), abs(tx.conjugate() - rx)
    reflected, _ = coefficients([(5, np.inf)], (tx + rx).imag / mirrored, K)
    for polarization, gamma in zip(("horizontal", "vertical"), reflected, strict=True):
        material = rt.Material("stone", permittivity=5)
        field = rt.wedge_field(np.pi, 7, 0.5, 3, 2.0, "3GHz", polarization, material=material, part="reflected")
        assert field == pytest.approx(gamma * direct / mirrored * np.exp(1j * K * (direct - mirrored)))


@pytest.mark.parametrize("material", ["pec", "concrete", SLAB, STACK], ids=lambda m: getattr(m, "name", m))
@pytest.mark.parametrize("polarization", ["soft", "hard"])
def test_no_step_at_any_boundary_and_reciprocal(material, polarization):
    rng = np.random.default_rng(3)
    interior = rng.uniform(0, 3, 400) * (rng.random(400) < 0.7)
    span = 2 * np.pi - interior
    source, (before, after), along = rng.uniform(0.01, span - 0.01), rng.uniform(1, 20, (2, 400)), rng.normal(0, 9, 400)
    for boundary in (source + np.pi, source - np.pi, np.pi - source, 2 * span - np.pi - source):
        seen = (boundary > 1e-6) & (boundary < span - 1e-6)
        ends = before[seen], source[seen], after[seen], boundary[seen] + np.array([[-1e-8], [0], [1e-8]])
        fields = rt.wedge_field(
            interior[seen], *ends, FREQUENCY, polarization, material=material, along_edge=along[seen]
        )
        swapped = rt.wedge_field(
            interior[seen], *ends[2:], *ends[:2], FREQUENCY, polarization, material=material, along_edge=-along[seen]
        )
        assert seen.sum() > 20 and abs(fields - fields[1]).max() < 1e-4
        np.testing.assert_allclose(swapped, fields, atol=1e-8)


def test_broadcasts_and_its_parts_add_up():
    call = (1.0, 5, 0.7, [[2], [3]], np.linspace(0, 5, 4), [[[1e9]], [[6e9]], [[9e9]]], "hard")
    total = rt.wedge_field(*call, material=SLAB)
    parts = [rt.wedge_field(*call, material=SLAB, part=part) for part in ("direct", "reflected", "diffracted")]
    assert total.shape == (3, 2, 4)
    np.testing.assert_allclose(sum(parts), total)
    assert total[1, 1, 3] == rt.wedge_field(1.0, 5, 0.7, 3, 5.0, 6e9, "hard", material=SLAB)
    assert rt.wedge_field(1.0, 5, 0.7, 3, [], 6e9, "hard").shape == (0,)


def test_at_the_source_the_direct_ray_is_all():
    assert rt.wedge_field(1.0, 5, 0.7, 5, 0.7, FREQUENCY, "soft") == 1


def test_warns_near_the_edge():
    with pytest.warns(rt.InputWarning, match="within a wavelength"):
        rt.wedge_field(0, 0.01, 1, 5, 4, FREQUENCY, "soft")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interior_angle": 90}, r"interior_angle must be from 0 to 3.142 radians"),
        ({"receiver_angle": [1, 5]}, r"receiver_angle .* \(270°\), not 5"),
        ({"source_distance": 0}, "source_distance"),
        ({"along_edge": np.nan}, "along_edge must be finite"),
        ({"frequency": 3.5}, "did you mean 3.5 GHz"),
        ({"polarization": "sofft"}, "did you mean 'soft'"),
        ({"material": "concret"}, "did you mean 'concrete'"),
        ({"source_angle": [1, 2], "receiver_angle": [1, 2, 3]}, "do not broadcast"),
        ({"source_angle": np.ones((5000, 1)), "receiver_angle": np.ones(5000)}, "limit of 10,000,000"),
    ],
)
def test_bad_input(change, message):
    good = {"interior_angle": np.pi / 2, "source_distance": 5, "source_angle": 1, "receiver_distance": 5}
    good |= {"receiver_angle": 4, "frequency": FREQUENCY, "polarization": "soft"}
    with pytest.raises(rt.InputError, match=message):
        rt.wedge_field(**good | change)
