import pickle

import numpy as np
import pytest

import raytrace as rt
from raytrace.antennas.from_table import antenna_as_table, antenna_from_table

AHEAD, LEFT, UP = np.eye(3)


def towards(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    return np.stack([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)], -1)


def coupling(tx, rx):
    """The direct ray's factor between a transmitter that looks along +x and a receiver that looks back at it."""
    return rx.facing(-AHEAD).field(-AHEAD) @ np.diag([1, -1]) @ tx.field(AHEAD).T


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"pattern": "short_dipole", "polarization": 30},
        {"pattern": "dipole", "tilt_deg": 40},
        {"pattern": "dipole", "polarization": "rhcp"},
        {"pattern": "omni", "beamwidth_deg": 28},
        {"pattern": "omni", "gain_db": 9},
        {"pattern": "horn", "gain_db": 24},
        {"pattern": "horn", "gain_db": 3},
        {"pattern": "horn", "beamwidth_deg": (120, 6), "azimuth_deg": 70},
    ],
)
def test_lossless_patterns_integrate_to_the_sphere(arguments):
    sines, weights = np.polynomial.legendre.leggauss(500)
    directions = towards(np.arange(0, 360, 0.9)[:, None], np.degrees(np.arcsin(sines)))
    gain = 10 ** (rt.Antenna(**arguments).gain_db(directions)[..., 0] / 10)
    assert (gain @ weights).mean() * 2 * np.pi == pytest.approx(4 * np.pi, rel=2e-5)


def test_textbook_gains_and_widths():
    assert rt.Antenna("dipole").gain_db(AHEAD) == pytest.approx(2.15, abs=0.002)
    assert rt.Antenna("dipole").gain_db(towards(0, 78.08 / 2)) == pytest.approx(2.15 - 3.01, abs=0.005)
    assert rt.Antenna("short_dipole").gain_db(LEFT) == pytest.approx(1.761, abs=0.001)
    assert rt.Antenna("horn", gain_db=20).gain_db(AHEAD) == pytest.approx(20)
    horn = rt.Antenna("horn", gain_db=24.5, beamwidth_deg=(10.9, 8.6))
    assert horn.gain_db([AHEAD, towards(5.45, 0), towards(0, -4.3)]).ravel() == pytest.approx([24.5, 21.4897, 21.4897])
    omni = rt.Antenna("omni", beamwidth_deg=28)
    assert omni.gain_db(LEFT) - omni.gain_db(towards(200, 14)) == pytest.approx(3.0103)
    element = rt.Antenna("tr38901").gain_db([AHEAD, towards(32.5, 0), towards(32.5, 32.5), -AHEAD])
    assert element.ravel() == pytest.approx([8, 5, 2, -22])


@pytest.mark.parametrize(
    ("sent", "received", "size"),
    [
        ("vertical", "horizontal", 0),
        ("horizontal", "horizontal", 1),
        ("rhcp", "rhcp", 1),
        ("rhcp", "lhcp", 0),
        ("lhcp", "vertical", 0.5**0.5),
        (45, 45, 0),  # facing each other, equal slants are crossed
        (45, -45, 1),
    ],
)
def test_polarisation_mismatch(sent, received, size):
    found = coupling(rt.Antenna(polarization=sent), rt.Antenna(polarization=received))
    assert abs(found.item()) == pytest.approx(size, abs=1e-12)


def test_right_hand_field_turns_with_the_right_hand():
    theta, phi = rt.Antenna(polarization="rhcp").field(AHEAD)[0]
    field = theta * -UP + phi * LEFT
    assert np.cross(field.real, (1j * field).real) @ AHEAD > 0


def test_a_turned_dipole_is_a_wire_along_its_new_axis():
    directions = towards(*np.random.default_rng(1).uniform(-90, 90, (2, 50)))
    lying = rt.Antenna("dipole", polarization="horizontal")
    assert rt.Antenna("dipole", roll_deg=90).field(directions) == pytest.approx(lying.field(directions))
    assert lying.gain_db(LEFT) < -200
    assert lying.gain_db(UP) == pytest.approx(2.15, abs=0.002)


def test_tilt_is_down_and_turns_compose():
    horn = rt.Antenna("horn", gain_db=20)
    assert horn.turned(azimuth_deg=120, tilt_deg=15).gain_db(towards(120, -15)) == pytest.approx(20)
    assert horn.facing([1, 2, 3]).gain_db([1, 2, 3]) == pytest.approx(20)
    assert horn.turned(azimuth_deg=90).turned(roll_deg=90).gain_db(UP) == pytest.approx(20)


def test_array_layouts():
    assert rt.Array.linear(3, 0.5).positions.tolist() == [[0, -0.5, 0], [0, 0, 0], [0, 0.5, 0]]
    assert rt.Array.planar(2, 2, (4, 2)).positions.tolist() == [[0, -1, -2], [0, 1, -2], [0, -1, 2], [0, 1, 2]]
    assert rt.Array.linear(2, 2).turned(azimuth_deg=90).positions.tolist() == [[1, 0, 0], [-1, 0, 0]]
    ring = rt.Array.circular(4, 2, element=rt.Antenna("horn", gain_db=15, polarization="dual"))
    assert len(ring) == 8
    assert np.diag(ring.gain_db(ring.positions)) == pytest.approx(15)


@pytest.mark.parametrize(
    "table",
    [
        "dipole",
        {"pattern": "horn", "beamwidth_deg": [30, 10], "polarization": "cross", "azimuth_deg": 30, "tilt_deg": 4},
        {"pattern": "tr38901", "array": "planar", "rows": 2, "columns": 3, "spacing": 0.04, "tilt_deg": 10},
        {"pattern": "horn", "gain_db": 12, "array": "circular", "count": 5, "radius": 0.1},
        {"positions": [[0, 0, 0], [0, 0, 1]], "polarization": -45},
    ],
)
def test_tables_and_pickles_round_trip(table):
    antenna = antenna_from_table(table)
    assert antenna_from_table(antenna_as_table(antenna)) == antenna == pickle.loads(pickle.dumps(antenna))
    assert antenna != antenna.turned(tilt_deg=1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("dipol", "did you mean 'dipole'"),
        ("absent.msi", "absent.msi: no such file"),
        ({"tilt": 3}, "did you mean 'tilt_deg'"),
        ({"pattern": "horn"}, "needs gain_db"),
        ({"pattern": "dipole", "gain_db": 3}, "'omni' and 'horn' alone"),
        ({"pattern": "omni", "beamwidth_deg": 200}, "from 0.1 to 179"),
        ({"azimuth_deg": float("nan")}, "finite"),
        ({"array": "linear", "count": 4}, "needs spacing"),
        ({"array": "linear", "count": 10**9, "spacing": 1}, "65,536"),
        ({"count": 4}, "needs array"),
        ({"positions": [[0, 0], [1, 1]]}, "x, y and z"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(rt.InputError, match=message):
        antenna_from_table(table)


def test_a_pattern_may_be_a_function():
    antenna = rt.Antenna(lambda zenith, azimuth: (1.5**0.5 * np.sin(zenith), 0), tilt_deg=30)
    directions = towards(np.arange(0, 360, 40), 25)
    assert antenna.field(directions) == pytest.approx(rt.Antenna("short_dipole", tilt_deg=30).field(directions))
