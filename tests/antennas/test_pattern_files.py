import contextlib
import random
import warnings

import numpy as np
import pytest

import raytrace as rt
from tests.antennas.test_antennas import towards

SPREAD = towards(*np.random.default_rng(2).uniform((-180, -85), (180, 85), (200, 2)).T)


def msi_text(gain="GAIN 12.85 dBd"):
    """A sector squinted 10° clockwise and tilted 6° down, 25 dB weaker behind."""
    off = lambda angle, centre: (angle - centre + 180) % 360 - 180  # noqa: E731
    lines = ["NAME Sector é", "FREQUENCY 3500", gain, "TILT ELECTRICAL", "HORIZONTAL 360"]
    lines += [f"{a}.0 {min(12 * (off(a, 10) / 65) ** 2, 25):.2f}" for a in range(360)]
    lines += ["VERTICAL 360"] + [f"{a}.0 {min(12 * (off(a, 6) / 10) ** 2, 25):.2f}" for a in range(360)]
    return "\n".join(lines) + "\n"


def dipole_csv(zeniths, azimuths):
    """A short dipole along y, whose field is the part of ŷ across the ray."""
    lines = ["theta_deg,phi_deg,gain_theta_db,phase_theta_deg,gain_phi_db,phase_phi_deg"]
    for zenith in zeniths:
        for azimuth in azimuths:
            theta, phi = np.radians([zenith, azimuth])
            parts = 1.5**0.5 * np.array([np.cos(theta) * np.sin(phi), np.cos(phi)])
            cells = [f"{20 * np.log10(abs(part) + 1e-9):.4f},{180 * (part < 0)}" for part in parts]
            lines.append(f"{zenith},{azimuth},{','.join(cells)}")
    return "\n".join(lines) + "\n"


def load(folder, name, text, encoding="utf-8", **arguments):
    (folder / name).write_bytes(text.encode(encoding))
    return rt.Antenna(folder / name, **arguments)


def test_msi_gain_and_senses(tmp_path):
    antenna = load(tmp_path, "a.msi", msi_text())
    directions = [towards(-10, -6), towards(22.5, -6), towards(-10, -1), towards(180, -6)]
    assert antenna.gain_db(directions).ravel() == pytest.approx([15, 12, 12, -10], abs=0.01)
    assert load(tmp_path, "b.msi", msi_text("GAIN 15 dBi")).gain_db(SPREAD) == pytest.approx(antenna.gain_db(SPREAD))
    with pytest.warns(rt.InputWarning, match="read as dBd"):
        assert load(tmp_path, "c.msi", msi_text("GAIN 12.85")) == antenna


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_msi_as_people_save_it(tmp_path, encoding):
    saved = msi_text().replace(".", ",").replace(" ", "\t").replace("\n", " \r\n\r\n").lower()
    assert load(tmp_path, "saved.txt", saved, encoding) == load(tmp_path, "clean.msi", msi_text())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (msi_text()[:-200], "announces 360 rows|line 7"),
        (msi_text().split("VERTICAL")[0], "no VERTICAL cut"),
        (msi_text("GAIN high"), "line 3"),
        (msi_text(""), "no GAIN"),
        (msi_text().replace("\n7.0 ", "\n7.0 x", 1), "line 13"),
    ],
    ids=range(5),
)
def test_bad_msi(tmp_path, text, message):
    with pytest.raises(rt.InputError, match=f"bad.msi.*({message})"):
        load(tmp_path, "bad.msi", text)


@pytest.mark.parametrize(
    "grid", [(range(0, 181, 5), range(0, 361, 5)), (range(-180, 181, 5), range(0, 180, 5))], ids=["plain", "swept"]
)
def test_a_tabulated_dipole_is_a_dipole(tmp_path, grid):
    expected = rt.Antenna("short_dipole", polarization="horizontal", tilt_deg=20).field(SPREAD)
    assert load(tmp_path, "a.csv", dipole_csv(*grid), tilt_deg=20).field(SPREAD) == pytest.approx(expected, abs=0.003)


def test_a_table_of_gains_takes_a_polarisation(tmp_path):
    rows = [f"{az};{el};{el / 10:.1f}".replace(".", ",") for az in range(-180, 180, 30) for el in range(-90, 91, 30)]
    antenna = load(tmp_path, "a.csv", "Azimuth (°);Elevation (°);Gain (dBi)\n" + "\n".join(rows), polarization="h")
    assert antenna.field(towards(170, 60))[0] == pytest.approx([0, 10 ** (6 / 20)])


def test_incomplete_tables(tmp_path):
    with pytest.raises(rt.InputError, match="no row for azimuth 270°, zenith 180°"):
        load(tmp_path, "a.csv", dipole_csv(range(0, 181, 90), range(0, 360, 90)).rsplit("\n", 2)[0])
    with pytest.warns(rt.InputWarning, match="covers only"):
        upper = load(tmp_path, "a.csv", dipole_csv(range(0, 91, 10), range(0, 360, 10)))
    assert upper.gain_db([towards(0, 10), towards(0, -10)]).ravel() == pytest.approx([1.761, -np.inf], abs=0.001)


@pytest.mark.parametrize("name", ["a.msi", "a.csv"])
def test_damaged_files_are_read_or_refused(tmp_path, name):
    clean = msi_text() if name == "a.msi" else dipole_csv(range(0, 181, 45), range(0, 360, 90))
    chance = random.Random(3)
    for _ in range(60):
        at = chance.randrange(len(clean) if chance.random() < 0.5 else 90)
        text = clean[:at] + chance.choice(["", "-", "e99", "\n", ",", "nan", " 1"]) + clean[at + chance.randrange(4) :]
        with contextlib.suppress(rt.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", rt.InputWarning)
            assert np.isfinite(load(tmp_path, name, text).field(SPREAD)).all()
