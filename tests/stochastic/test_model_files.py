"""A model's files, and the command."""

from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from tests.support.channel_models import MAST, hall_links, saleh_valenzuela
from tests.support.commands import refusal, run

FROZEN = Path(__file__).parents[1] / "frozen"
# TR 38.901's office without line of sight, in part.
OFFICE = """
DS_mu = -7.173   % log10(s)
DS_sigma = 0.055
DS_omega = 1
DS_gamma = -0.28
DS_delta = 0.1
KF_mu = -100
AS_D_mu = 1.62
AS_A_mu = 1.863
NumClusters = 20
ds_sf = -0.5
esD_ds = -0.27
PerClusterDS = 3.9
PL_model = logdist
PL_A = 38.3
PL_B = 17.3
PL_C = 24.9
"""


@pytest.mark.parametrize("name", ["oulu_lobby_los", "oulu_lobby_nlos", "oulu_street_los", "oulu_street_nlos"])
@pytest.mark.parametrize("extension", [".toml", ".conf"])
def test_a_bundled_model_comes_back_from_its_file(tmp_path, name, extension):
    model = rt.load_channel_model(name)
    assert "Roivainen" in model.source
    model.save(tmp_path / f"model{extension}")
    again = rt.load_channel_model(tmp_path / f"model{extension}")
    ((column, values),) = model.parameters.items()
    assert again.frequency == 10.1e9 and again.parameters[column] == pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize("kind", ["gscm", "saleh-valenzuela"])
def test_the_frozen_samples_open_whole(tmp_path, kind):
    frozen = FROZEN / f"{kind}-format-1.toml"
    model = rt.load_channel_model(frozen)
    assert model.kind == kind and len(model.draw(MAST, (5, 5, 1))) > 1
    model.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == frozen.read_text()


def test_both_kinds_of_link_take_a_conf_file_each(tmp_path):
    with pytest.warns(rt.InputWarning, match="hall_NLOS.conf"):
        rt.load_channel_model(FROZEN / "gscm-format-1.toml").save(tmp_path / "hall.conf")
    assert [list(rt.load_channel_model(tmp_path / name).parameters) for name in ("hall.conf", "hall_NLOS.conf")] == [
        ["los"],
        ["nlos"],
    ]
    with pytest.raises(rt.InputError, match="save it as"):
        saleh_valenzuela(0.1, 1, 5, 3).save(tmp_path / "other.conf")


def test_a_foreign_conf_file_is_read_at_a_frequency(tmp_path):
    (tmp_path / "office.conf").write_text(OFFICE, encoding="utf-16", newline="\r\n")
    with pytest.warns(rt.InputWarning) as caught:
        found = rt.load_channel_model(tmp_path / "office.conf", frequency="9GHz").parameters["nlos"]
    expected = {"ds_mean": -7.453, "ds_deviation": 0.155, "clusters": 19, "ds_sf": -0.5, "ds_esd": -0.27}
    expected |= {"loss_exponent": 3.83, "loss_at_1m_db": 17.3 + 24.9 * np.log10(9)}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert "r_DS = 2.5" in str(caught[0].message) and str(caught[1].message).endswith("left out: PerClusterDS")


@pytest.mark.parametrize(
    ("extension", "old", "new", "message"),
    [
        (".toml", "format = 1", "format = 2", "upgrade raytrace"),
        (".toml", "channel_model", "model", "is not a channel model"),
        (".toml", "ds_mean", "ds_maen", "did you mean 'ds_mean'"),
        (".toml", "ds_mean = -7.78", "ds_mean = 16.6", r"\[los\]: ds_mean"),
        (".toml", "clusters = 6", "clusters = 6.5", "whole number"),
        (".toml", "esd_esa = -0.04", "", "lacks esd_esa"),
        (".conf", "DS_mu = -7.78", "DS_mu = -7,78", r"line \d+: DS_mu must be a number"),
        (".conf", "DS_mu = -7.78", "DS_mu = 7.78", "DS_mu gives"),
        (".conf", "DS_sigma", "DS_mu", "already set"),
        (".conf", "PL_model = logdist", "", "add PL_model"),
        (".conf", "logdist", "winner_los", "is not supported"),
    ],
)
def test_a_fault_in_a_file_is_named(tmp_path, extension, old, new, message):
    path = tmp_path / f"model{extension}"
    rt.load_channel_model("oulu_lobby_los").save(path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(rt.InputError, match=message):
        rt.load_channel_model(path)


def test_impossible_correlations_are_warned_of(tmp_path):
    path = tmp_path / "model.toml"
    rt.load_channel_model("oulu_lobby_los").save(path)
    path.write_text(path.read_text().replace("asd_asa = 0.72", "asd_asa = -0.9"))
    with pytest.warns(rt.InputWarning, match="cannot all hold at once"):
        rt.load_channel_model(path)


def test_the_command_fits_and_converts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hall_links(20, reflections=1).save("hall.npz")
    status, out, _ = run("model", "hall.npz", "-o", "hall.toml")
    assert status == 0 and "fitted to 20 links" in out and "ds_mean" in out and "delay spread (ns)" in out
    assert run("model", "hall.toml", "-o", "hall.conf").status == 0
    assert rt.load_channel_model("hall.conf").parameters["los"]["ds_mean"] == pytest.approx(
        rt.load_channel_model("hall.toml").parameters["los"]["ds_mean"]
    )
    assert "is an input" in refusal("model", "hall.toml", "-o", "hall.toml")
    assert "traced already" in refusal("model", "hall.npz", "--reflections", "3")
    assert "did you mean 'oulu_lobby_los'" in refusal("model", "oulu_loby_los")
