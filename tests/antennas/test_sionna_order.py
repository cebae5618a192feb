"""The order of the ports of Sionna RT's `PlanarArray`, as its documentation defines it."""

import numpy as np
import pytest

import raytrace as rt

STEP = 0.04
SLANTS = {"vertical": [0], "cross": [-45, 45], "dual": [0, 90]}


@pytest.fixture(scope="module")
def paths():
    return rt.trace(rt.Scene(), [0, 0, 0], [30, 11, -7], 3.5e9)


def listed_as_in_sionna(rows, columns, polarization):
    places = [
        [0, STEP * (j - (columns - 1) / 2), STEP * ((rows - 1) / 2 - i)] for j in range(columns) for i in range(rows)
    ]
    elements = [rt.Antenna("tr38901", polarization=slant) for slant in SLANTS[polarization] for _ in places]
    return rt.Array(places * len(SLANTS[polarization]), elements)


@pytest.mark.parametrize("polarization", SLANTS)
@pytest.mark.parametrize("shape", [(2, 3), (4, 1), (1, 3), (1, 1)])
@pytest.mark.parametrize("facing", [{}, {"azimuth_deg": 160, "tilt_deg": 12, "roll_deg": 70}])
def test_planar_arrays_at_both_ends(paths, polarization, shape, facing):
    ours = rt.Array.planar(*shape, STEP, element=rt.Antenna("tr38901", polarization=polarization)).turned(**facing)
    theirs = listed_as_in_sionna(*shape, polarization).turned(**facing)
    expected = rt.to_sionna(paths, theirs, theirs)[0]
    np.testing.assert_allclose(rt.to_sionna(paths, ours, ours, port_order="sionna")[0], expected, rtol=1e-5, atol=1e-14)


@pytest.mark.parametrize(
    ("radiator", "order"),
    [
        (rt.Antenna(polarization="cross"), [1, 0]),
        (rt.Array.planar(2, 3, STEP, element=rt.Antenna(roll_deg=45)), [3, 0, 4, 1, 5, 2]),
        (rt.Array.planar(2, 3, STEP, plane="xz"), [3, 0, 4, 1, 5, 2]),
        (rt.Array.circular(5, STEP), [0, 1, 2, 3, 4]),
    ],
)
def test_other_shapes(paths, radiator, order):
    receiver = rt.Antenna(polarization=30)
    own = rt.to_sionna(paths, radiator, receiver)[0]
    np.testing.assert_array_equal(rt.to_sionna(paths, radiator, receiver, port_order="sionna")[0], own[:, :, :, order])
