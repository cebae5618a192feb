import numpy as np
import pytest

import raytrace as rt
from tests.antennas.test_antennas import towards
from tests.support.pattern_files import ant_text, cst_text, ffd_text
from tests.support.scene_files import with_warnings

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


def cuts_text(gain, horizontal, vertical, more=""):
    """From losses as functions of the angle, which runs from −180° to 180°."""
    off = (np.arange(360) + 180) % 360 - 180
    rows = ["".join(f"{n} {loss:.4f}\n" for n, loss in enumerate(0 * off + cut(off))) for cut in (horizontal, vertical)]
    return f"GAIN {gain} dBi\n{more}\nHORIZONTAL 360\n{rows[0]}VERTICAL 360\n{rows[1]}"


def sector(azimuth, down, tilt=6, floor=40):
    """The loss of 3GPP's element, with a beam 10° high."""
    return np.minimum(12 * (azimuth / 65) ** 2 + 12 * ((down - tilt) / 10) ** 2, floor)


def cardioid(azimuth, down):
    ahead = np.cos(np.radians(azimuth)) * np.cos(np.radians(down))
    return -20 * np.log10(0.505 + 0.495 * ahead)


def ceiling(azimuth, down):
    return 0 * azimuth + 8 * (1 - np.sin(np.radians(down)))


def squinted(azimuth, down):
    """A wide beam that looks 30° to the right and 20° down."""
    off_axis = np.arccos(np.clip(towards(*np.broadcast_arrays(azimuth, down)) @ towards(30, 20), -1, 1))
    return np.minimum(12 * (np.degrees(off_axis) / 70) ** 2, 30)


def gains(antenna, azimuth, down):
    return antenna.gain_db(towards(*np.broadcast_arrays(-np.asarray(azimuth), -np.asarray(down)))).ravel()


def antenna_of_cuts(folder, gain, loss):
    def vertical(angle):
        return np.where(abs(angle) <= 90, loss(0, angle), loss(180, np.sign(angle) * 180 - angle))

    return load(folder, "a.msi", cuts_text(gain, lambda angle: loss(angle, 0), vertical))


def test_a_tilted_sector_whose_horizontal_cut_is_on_the_horizon(tmp_path):
    antenna = antenna_of_cuts(tmp_path, 17, sector)
    assert gains(antenna, [0, 0, 65, 180], [6, 0, 6, 0]) == pytest.approx([17, 12.68, 5, -23], abs=0.001)


def test_a_beam_that_points_at_the_floor(tmp_path):
    assert gains(antenna_of_cuts(tmp_path, 6, ceiling), [0, 70], [90, 0]) == pytest.approx([6, -2], abs=1e-3)
    scaled_to_its_own_peak = load(tmp_path, "b.msi", cuts_text(6, lambda _: 0, lambda down: ceiling(0, down)))
    assert gains(scaled_to_its_own_peak, [0, 70], [90, 0]) == pytest.approx([6, -2], abs=1e-3)


@pytest.mark.parametrize("loss", [sector, cardioid, ceiling, squinted])
def test_the_pattern_passes_through_cuts_that_agree_and_is_continuous(tmp_path, loss):
    antenna, circle, half = antenna_of_cuts(tmp_path, 10, loss), np.arange(-180, 180), np.arange(-90, 91)
    for azimuth, down in ((circle, 0), (0, half), (180, half)):
        assert gains(antenna, azimuth, down) == pytest.approx(10 - loss(azimuth, down), abs=1e-3)
    for pole in (-89.999, 89.999):
        assert np.ptp(gains(antenna, circle, pole)) < 0.01
    azimuth, down = np.random.default_rng(0).uniform((-180, -89), (180, 89), (5000, 2)).T
    everywhere = gains(antenna, azimuth, down)
    assert everywhere.min() >= -30.001 and everywhere.max() <= 10.001
    assert np.abs(gains(antenna, azimuth + 0.01, down + 0.01) - everywhere).max() < 0.1


def test_between_its_cuts_a_sector_is_the_one_they_were_taken_from(tmp_path):
    azimuth, down = np.random.default_rng(0).integers((-80, -10), (80, 20), (500, 2)).T
    antenna = antenna_of_cuts(tmp_path, 17, sector)
    assert gains(antenna, azimuth, down) == pytest.approx(17 - sector(azimuth, down), abs=0.05)


@pytest.mark.parametrize(
    ("written", "meant", "doubt"),
    [
        *((each, "horizontal", "") for each in ("HOR", "H-Pol", "Linear Horizontal", "hpol")),
        *((each, "vertical", "") for each in ("V", "Vert.", "V-POL")),
        *((each, 45, "") for each in ("+45 deg", "45°", "Slant +45", "P45", "plus 45")),
        *((each, -45, "") for each in ("-45 degrees", "M45", "−45°")),
        *((each, "rhcp", "") for each in ("RHC", "Right-hand circular")),
        ("LHCP", "lhcp", ""),
        *((each, 45, '"cross" gives both') for each in ("+/-45", "X", "±45°", "X-Pol", "+45/-45", "Dual slant ±45")),
        ("V/H", "vertical", '"dual" gives both'),
        *((each, "vertical", "not understood") for each in ("circular", "linear", "elliptic")),
    ],
)
def test_polarisations_as_makers_write_them(tmp_path, written, meant, doubt):
    text = f"GAIN 0 dBi\nPOLARIZATION {written}\nHORIZONTAL 1\n0 0\nVERTICAL 1\n0 0\n"
    antenna, said = with_warnings(load, tmp_path, "a.msi", text)
    assert antenna.field(SPREAD) == pytest.approx(rt.Antenna(polarization=meant).field(SPREAD))
    assert (len(said) == 1 and doubt in said[0]) if doubt else not said
    assert len(load(tmp_path, "a.msi", text, polarization="cross")) == 2


def test_half_a_cut_draws_a_warning(tmp_path):
    with pytest.warns(rt.InputWarning, match="VERTICAL cut has no row from 90° to 270°"):
        load(tmp_path, "a.msi", "GAIN 0 dBi\nHORIZONTAL 1\n0 0\nVERTICAL 5\n-90 9\n-45 3\n0 0\n45 3\n90 9\n")


CROSSED = rt.Antenna("short_dipole", polarization="rhcp")


@pytest.mark.parametrize("unit", ["dBi", "linear", "V/m"])
@pytest.mark.parametrize("swept", [False, True])
def test_a_far_field_of_cst(tmp_path, unit, swept):
    antenna, said = with_warnings(load, tmp_path, "a.txt", cst_text(5, unit, swept))
    assert antenna.field(SPREAD) == pytest.approx(CROSSED.field(SPREAD), abs=0.005)
    assert ["lossless, with 1.76 dBi" in each for each in said] == [True] * (unit == "V/m")


def test_cst_in_other_components_gives_the_gain_alone(tmp_path):
    text = cst_text(5).replace("(Theta)", "(Cross)").replace("(Phi  )", "(Copol)")
    with pytest.warns(rt.InputWarning, match=r"did not use Abs\(Cross\)"):
        antenna = load(tmp_path, "a.txt", text, polarization="h")
    assert antenna.gain_db(SPREAD) == pytest.approx(CROSSED.gain_db(SPREAD), abs=0.02)


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
def test_a_far_field_of_hfss(tmp_path, separator):
    antenna = load(tmp_path, "a.ffd", ffd_text(5).replace(" ", separator))
    assert antenna.field(SPREAD) == pytest.approx(CROSSED.field(SPREAD), abs=0.005)


def test_hfss_at_another_power_and_several_frequencies(tmp_path):
    antenna, said = with_warnings(load, tmp_path, "a.ffd", ffd_text(5, watts=(1, 0.5, 1)))
    assert antenna.gain_db(SPREAD) == pytest.approx(CROSSED.gain_db(SPREAD), abs=0.02)
    assert "middle one, 2e9 Hz" in said[0] and "-1.25 dBi if the solver put in 1 W" in said[1]
    assert load(tmp_path, "a.ffd", ffd_text(5), gain_db=-2).gain_db([1, 0, 0]) == pytest.approx(-2)


@pytest.mark.parametrize("count", [720, 541, 540])
def test_radio_mobile_has_msis_senses(tmp_path, count):
    antenna = load(tmp_path, "a.ant", ant_text(lambda a, d: sector(a - 10, d), count), gain_db=17)
    assert gains(antenna, [10, 10, -55, 180], [6, -4, 6, 0]) == pytest.approx([17, 5, 5, -23], abs=0.01)


def test_radio_mobile_with_no_gain_is_lossless(tmp_path):
    def dipole(azimuth, down):
        return 0 * azimuth - 20 * np.log10(np.cos(np.radians(down)) + 1e-3) + 20 * np.log10(1.001)

    with pytest.warns(rt.InputWarning, match="lossless, with 1.76 dBi: give gain_db"):
        antenna = load(tmp_path, "a.ant", ant_text(dipole).replace(".", ","))
    assert antenna.gain_db(SPREAD) == pytest.approx(rt.Antenna("short_dipole").gain_db(SPREAD), abs=0.1)
    with pytest.warns(rt.InputWarning, match="no vertical cut"):
        level = load(tmp_path, "a.ant", ant_text(cardioid, 360), gain_db=5)
    assert gains(level, [0, 0, 180], [0, 40, 0]) == pytest.approx([5, 5, -35], abs=0.01)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", cst_text(45)[:-30], "line 42: expected 8 numbers"),
        ("a.txt", cst_text(45) * 2, "line 43: a second far field"),
        ("a.txt", cst_text(45).replace("Theta [", "Elev. [", 1), "not Theta and Phi"),
        ("a.ffd", ffd_text(45).rsplit("\n", 2)[0], "announces 5 × 9 directions but has 44"),
        ("a.ffd", ffd_text(45).replace("Frequencies 1", "Frequencies 2"), "1 of its 2 frequencies"),
        ("a.ant", "0\n" * 500, "500 numbers"),
        ("a.ffe", "##File Type: Far field\n", "Feko.*CSV"),
        ("a.adf", "REVNUM:,NSMA WG16.99.050\n", "NSMA.*MSI"),
    ],
    ids=range(8),
)
def test_bad_files_of_solvers(tmp_path, name, text, cause):
    with pytest.raises(rt.InputError, match=f"{name}.*{cause}"):
        load(tmp_path, name, text)


def test_a_scaled_pattern_is_saved_and_stored(tmp_path):
    antenna = load(tmp_path, "a.ant", ant_text(sector), gain_db=17)
    rt.Scene(transmitters=[rt.Radio([0, 0, 0], antenna=antenna)]).save(tmp_path / "a.toml")
    assert rt.load_scene(tmp_path / "a.toml").transmitters[0].antenna == antenna
    rt.Campaign(np.ones((1, 1, 1, 1, 2), complex), [1e9, 2e9], [antenna], [antenna]).save(tmp_path / "a.npz")
    assert rt.load_campaign(tmp_path / "a.npz").tx_antennas[0] == antenna
