"""UTD-PO, the Pekeris functions and the knife-edge constructions."""

import cmath
import math

import numpy as np
import pytest
from scipy import special
from scipy.constants import c

import raytrace as rt
from diffraction.wave.fock import POLE, REACH, pekeris
from tests.support.loss_tables import row_errors


@pytest.mark.parametrize("shape", ["knife", "plateau", "cylinder"])
def test_utd_po_matches_a_separate_implementation(shape):
    assert abs(row_errors("utd_po_rows.csv", shape, "utd-po")).max() < 0.01


@pytest.mark.parametrize(("count", "height"), [(3, 0.01), (1, -0.01)])
def test_lossy_plateaus_by_utd_po_tend_to_conducting_ones(count, height):
    def loss(material):
        return rt.row_loss("plateau", count, 0.1, 0.232, 0.04, height, 60e9, "hard", "utd-po", material=material)

    assert loss("metal") == pytest.approx(loss("pec"), abs=0.1)
    assert abs(loss("metal") - loss("pec")) < abs(loss("concrete") - loss("pec")) / 10


@pytest.mark.parametrize("polarization", ["soft", "hard"])
def test_one_lossy_edge_by_utd_po_is_luebberss_wedge(polarization):
    ends = math.hypot(0.1, 0.05), math.atan2(0.1, 0.05), 0.2, 1.5 * math.pi
    field = rt.wedge_field(0, *ends, 60e9, polarization, material="concrete", method="luebbers")
    loss = rt.row_loss("knife", 1, 0.1, 0.2, 0, -0.05, 60e9, polarization, "utd-po", material="concrete")
    assert loss == pytest.approx(-20 * math.log10(abs(field)), abs=1e-6)


def test_pekeris_functions_at_zero():
    assert pekeris(0, False) == pytest.approx(cmath.rect(0.354, math.pi / 6), abs=5e-4)
    assert pekeris(0, True) == pytest.approx(cmath.rect(-0.307, math.pi / 6), abs=5e-4)


@pytest.mark.parametrize("xi", [1.0, 2.5, 3.9, 6.0])
def test_pekeris_functions_are_the_creeping_waves_in_the_shadow(xi):
    zeros, flats, values, slopes = special.ai_zeros(60)
    turn, scale = cmath.exp(-5j * math.pi / 6), POLE * cmath.exp(1j * math.pi / 6)
    soft = scale * np.sum(np.exp(-xi * zeros * turn) / slopes**2)
    hard = scale * np.sum(np.exp(-xi * flats * turn) / (-flats * values**2))
    assert pekeris(xi, False) - POLE / xi == pytest.approx(-soft, rel=0.02)
    assert pekeris(xi, True) - POLE / xi == pytest.approx(-hard, rel=0.02)


@pytest.mark.parametrize("hard", [False, True])
def test_pekeris_functions_meet_the_reflected_ray(hard):
    assert pekeris(-REACH + 1e-9, hard) == pytest.approx(pekeris(-REACH - 1e-9, hard), abs=0.01)


def edge_loss(height, before, after, wavelength=0.2):
    nu = height * math.sqrt(2 / wavelength * (1 / before + 1 / after))
    return -20 * math.log10(abs(special.erfc(nu * math.sqrt(math.pi) / 2 * (1 + 1j))) / 2)


def two_edges(method, obstacles=()):
    edges = [rt.KnifeEdge(1000, 30), rt.KnifeEdge(3000, 20), *obstacles]
    return rt.profile_loss(edges, (0, 0), (4000, 0), c / 0.2, method=method)


def test_deygout():
    assert two_edges("deygout") == pytest.approx(edge_loss(30, 1000, 3000) + edge_loss(10, 2000, 1000))


def test_epstein_peterson():
    assert two_edges("epstein-peterson") == pytest.approx(
        edge_loss(30 - 20 / 3, 1000, 2000) + edge_loss(10, 2000, 1000)
    )


def test_bullington():
    edge = edge_loss(48, 1600, 2400)  # where the slopes 0.03 and 0.02 cross
    assert two_edges("bullington") == pytest.approx(edge + (1 - math.exp(-edge / 6)) * 10.08, abs=0.15)


@pytest.mark.parametrize("method", ["bullington", "deygout", "epstein-peterson"])
def test_the_slopes_of_ridges_are_no_edges(method):
    x = np.linspace(0, 4000, 81)
    ridges = rt.Outline(np.c_[x, np.interp(x, [0, 1000, 2000, 3000, 4000], [-50, 30, -50, 20, -50])])
    assert two_edges(method, [ridges]) == pytest.approx(two_edges(method))
