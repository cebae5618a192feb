"""The GSCM: its draws, measured with the public metrics, and its fit."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.stochastic.fields import ExponentialField, SmoothFields, generator
from raytrace.stochastic.gscm.large_scale import possible_correlation
from tests.support.channel_models import LIGHT, MAST, hall_links, large_scale_errors, link_figures, scattered_receivers

LINKS = 400


@pytest.fixture(scope="module")
def street():
    model = rt.load_channel_model("oulu_street_los")
    return model, model.draw(MAST, scattered_receivers(LINKS, 500))


@pytest.mark.parametrize("threshold_db", [None, 30])
def test_draws_have_the_published_spreads(street, threshold_db):
    logs = np.log10(link_figures(street[1], threshold_db)[:, 1:])
    means, deviations = np.array([(-7.70, 0.16), (1.08, 0.35), (1.47, 0.20), (0.80, 0.17), (1.12, 0.10)]).T
    assert (np.abs(logs.mean(axis=0) - means) < 3.5 * deviations / np.sqrt(LINKS)).all()
    assert logs.std(axis=0) == pytest.approx(deviations, rel=3.5 / np.sqrt(2 * LINKS))
    assert np.corrcoef(logs.T)[0, [1, 3]] == pytest.approx([0.59, 0.81], abs=0.1)


def test_draws_have_the_published_loss_and_k(street):
    paths = street[1]
    power, is_direct = 10 ** (paths.gain_db / 10), paths.kind == "L"
    distance = np.linalg.norm(paths.rx_positions - MAST, axis=1)
    assert paths.delay[is_direct] == pytest.approx(distance / LIGHT)
    k_db = 10 * np.log10(power[is_direct] / np.bincount(paths.rx, power * ~is_direct))
    assert (k_db.mean(), k_db.std()) == pytest.approx((5.1, 3.2), abs=0.5)
    law = rt.metrics.fit_close_in(distance, link_figures(paths)[:, 0], 10.1e9)
    assert (law.exponent, law.shadowing_db) == pytest.approx((2.0, 2.0), rel=0.1)


def test_a_fit_returns_the_model_that_drew(street):
    model, drawn = street
    fitted = rt.fit_channel_model(drawn)
    assert max(map(abs, large_scale_errors(model, fitted, LINKS).values())) < 3.5
    known, found = model.parameters["los"], fitted.parameters["los"]
    for name in known:
        if name.startswith(("cluster", "delay_scaling", "xpr", "loss")) and name != "cluster_distance":
            assert found[name] == pytest.approx(known[name], rel=0.2), name


def test_a_fit_returns_the_correlation_distances():
    model = rt.load_channel_model("oulu_lobby_los")
    found = rt.fit_channel_model(model.draw(MAST, scattered_receivers(900, 17))).parameters["los"]
    assert [value for name, value in found.items() if name.endswith("distance")] == pytest.approx([1.5] * 8, rel=0.35)


def test_a_model_of_a_hall_draws_its_spreads_and_its_loss():
    traced = hall_links(100, reflections=2)
    model = rt.fit_channel_model(traced)
    given = link_figures(traced, 30)
    drawn = np.vstack(
        [link_figures(model.draw(traced.tx_positions, traced.rx_positions, seed), 30) for seed in range(5)]
    )
    assert drawn[:, 0].mean() == pytest.approx(given[:, 0].mean(), abs=1)
    assert np.median(drawn[:, 1:], axis=0) / np.median(given[:, 1:], axis=0) == pytest.approx(1, abs=0.2)


def test_estimates_fit_as_their_paths_do():
    paths = rt.load_channel_model("oulu_lobby_los").draw(MAST, scattered_receivers(20, 20))
    links = [paths[paths.rx == rx] for rx in range(20)]
    found = [
        rt.Estimate(each.delay, each.arrival, each.matrix[:, 0, 0], each.departure, matrix=each.matrix)
        for each in links
    ]
    fitted = rt.fit_channel_model(found, tx=MAST, rx=paths.rx_positions, frequency="10.1GHz")
    assert fitted.parameters["los"] == pytest.approx(rt.fit_channel_model(paths).parameters["los"])
    with pytest.raises(rt.InputError, match="give tx and rx"):
        rt.fit_channel_model(found)
    with pytest.raises(rt.InputError, match="give a frequency"):
        rt.fit_channel_model(found, tx=MAST, rx=paths.rx_positions)


def test_too_few_links_are_refused(street):
    with pytest.raises(rt.InputError, match="needs 8 links"):
        rt.fit_channel_model(street[1][street[1].rx < 5])
    with pytest.raises(rt.InputError, match="needs 8 links"):
        rt.fit_channel_model(street[1][:0])


def test_fields_have_their_variance_and_their_correlation():
    here = np.random.default_rng(0).uniform(0, 1e4, (4000, 6)) + 5e6
    there = here + np.array([0, 0, 0, 3, 4, 0])
    rough, smooth = ExponentialField(5, generator(0, 0)), SmoothFields(5, generator(0, 1))
    weights = SmoothFields.weights(1, generator(0, 2))[:, 0]
    for field in (rough.at, lambda ends: smooth.waves_at(ends) @ weights):
        assert field(here).std() == pytest.approx(1, abs=0.05)
        assert np.corrcoef(field(here), field(there))[0, 1] == pytest.approx(1 / np.e, abs=0.12)


def test_the_nearest_correlation_matrix_is_highams():
    """The example in "Computing the nearest correlation matrix" (2002)."""
    nearest = possible_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)
