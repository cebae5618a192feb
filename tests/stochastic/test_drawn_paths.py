"""Drawn paths go wherever traced ones do, and are alike from place to place."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.stochastic.data import states_of
from raytrace.stochastic.sight import Sight
from tests.support.channel_models import LIGHT, MAST, link_figures, saleh_valenzuela, scattered_receivers


def mixed():
    states = {name: states_of(rt.load_channel_model(f"oulu_lobby_{name}"))[name] for name in ("los", "nlos")}
    return rt.ChannelModel(10.1e9, "", states, Sight(np.log(1e4), -np.log(100), 1.0))  # an even chance at 100 m


@pytest.fixture(params=["gscm", "saleh-valenzuela"])
def model(request):
    return mixed() if request.param == "gscm" else saleh_valenzuela(0.05, 0.5, 7.0, 4.0)


def test_a_link_is_the_same_whatever_is_drawn_with_it(model):
    places = scattered_receivers(230, 200)
    together = model.draw([(5, 5, 2), MAST], places, seed=3)
    assert (np.lexsort((together.delay, together.rx, together.tx)) == np.arange(len(together))).all()
    own, alone = together[(together.tx == 1) & (together.rx == 220)], model.draw(MAST, places[220], seed=3)
    assert own.delay == pytest.approx(alone.delay, rel=1e-6, abs=0)
    np.testing.assert_allclose(own.matrix_at([model.frequency])[:, 0], own.matrix)
    np.testing.assert_allclose(own.gain_db, alone.gain_db, atol=1e-4)
    assert link_figures(model.draw(MAST, places[220], seed=4))[0, 0] != link_figures(alone)[0, 0]


def test_the_response_changes_over_a_wavelength_and_not_over_a_small_part_of_one(model):
    places, wavelength = scattered_receivers(60, 2000), LIGHT / model.frequency

    def response(step):
        paths = model.draw(MAST, places + np.array([step * wavelength, 0, 0]))
        field = paths.matrix[:, 0, 0] * np.exp(-2j * np.pi * model.frequency * paths.delay) * (paths.kind == "S")
        sums = np.bincount(paths.rx, field.real) + 1j * np.bincount(paths.rx, field.imag)
        return sums / np.abs(sums)

    assert abs(np.mean(response(0) * response(0.01).conj())) > 0.95
    assert abs(np.mean(response(0) * response(3).conj())) < 0.4


def test_line_of_sight_follows_its_chance_or_the_argument():
    bearings = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    ring = np.column_stack([100 * np.cos(bearings), 100 * np.sin(bearings), np.full(300, 3)])
    assert np.sum(mixed().draw(MAST, ring).kind == "L") == pytest.approx(150, abs=35)
    paths = mixed().draw(MAST, ring[:3], line_of_sight=[True, False, True])
    assert paths.rx[paths.kind == "L"].tolist() == [0, 2]


def test_responses_metrics_and_files_take_them(tmp_path):
    paths = rt.load_channel_model("oulu_lobby_los").draw(MAST, [(6, 2, 1.5), (9, -4, 1.5)])
    tones = np.linspace(10e9, 10.2e9, 5)
    field = paths.matrix[:, :1, 0] * 10.1e9 / tones * np.exp(-2j * np.pi * paths.delay[:, None] * tones)
    expected = [field[paths.rx == rx].sum(axis=0) for rx in range(2)]
    paths.save(tmp_path / "drawn.npz")
    for each in (paths, rt.load_paths(tmp_path / "drawn.npz")):
        for spherical in (False, True):
            np.testing.assert_allclose(
                rt.frequency_response(each, tones, spherical=spherical)[:, 0, 0, 0], expected, 1e-6
            )
    summary = rt.metrics.summary(paths)
    assert summary["line_of_sight"].all() and summary["path_loss_db"] == pytest.approx(link_figures(paths)[:, 0])
    assert paths.touched(1)[0].startswith("cluster ")


def test_the_direct_ray_has_the_polarisation_of_a_traced_one():
    drawn = rt.load_channel_model("oulu_lobby_los").draw(MAST, (6, 2, 1.5))[0].matrix
    traced = rt.trace(rt.Scene(), MAST, (6, 2, 1.5), 10.1e9).matrix
    np.testing.assert_allclose(drawn / np.abs(drawn).max(), traced / np.abs(traced).max(), atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rx": MAST}, "tx 0 and rx 0 are at one point"),
        ({"rx": (1, 2)}, "rx must be"),
        ({"seed": -1}, "seed"),
        ({"line_of_sight": False}, "no table for those"),
        ({"line_of_sight": [True, True]}, "one of those for each link"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(rt.InputError, match=message):
        rt.load_channel_model("oulu_lobby_los").draw(**{"tx": MAST, "rx": (5, 0, 1)} | arguments)


def test_more_paths_than_the_memory_holds_are_refused_early(monkeypatch):
    monkeypatch.setenv("RAYTRACE_MEMORY_GB", "0.1")
    with pytest.raises(rt.InputError, match="draw them in parts"):
        rt.load_channel_model("oulu_lobby_nlos").draw(MAST, scattered_receivers(50_000, 50))
