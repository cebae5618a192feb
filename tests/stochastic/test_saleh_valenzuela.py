"""Saleh and Valenzuela's model, at the rates and decays of IEEE 802.15.3a's CM1."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.channel_models import MAST, mean_profile_moments, saleh_valenzuela, scattered_receivers

CM1 = 0.0233, 2.5, 7.1, 4.3


def test_the_mean_profile_has_its_closed_form_moments():
    model = saleh_valenzuela(*CM1, sf_deviation=0)
    moments = mean_profile_moments(model, model.draw(MAST, scattered_receivers(1000, 500)))
    assert moments == pytest.approx((1, 4.94, 5.63), rel=0.05)


def test_rays_are_laplacian_about_one_azimuth():
    paths = saleh_valenzuela(0, 5, 7.1, 4.3).draw(MAST, scattered_receivers(40, 500))
    bearing = paths.arrival[:, 0] + 1j * paths.arrival[:, 1]
    centres = np.bincount(paths.rx, bearing.real) + 1j * np.bincount(paths.rx, bearing.imag)
    offsets = np.angle(bearing / centres[paths.rx], deg=True)
    assert (offsets.std(), np.abs(offsets).mean()) == pytest.approx((25, 25 / np.sqrt(2)), rel=0.05)


def test_a_fit_returns_the_model_that_drew():
    model = saleh_valenzuela(*CM1)
    found = rt.fit_channel_model(model.draw(MAST, scattered_receivers(300, 500)), "saleh-valenzuela").parameters["all"]
    for name, known in model.parameters["all"].items():
        if not name.endswith("distance"):
            assert found[name] == pytest.approx(known, rel=0.35), name
