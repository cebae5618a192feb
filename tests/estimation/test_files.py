from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import raytrace as rt
from raytrace.estimation.data import BandShape, DenseMultipath

FROZEN = Path(__file__).parents[1] / "frozen" / "estimate-format-1.mat"
FOUND = rt.Estimate(
    [1e-8, 3e-8],
    [[0, 1, 0], [1, 0, 1]],
    [0.1j, -0.01],
    deviation={"delay": np.array([1e-12, 2e-12])},
    noise_power=1e-6,
    dense=DenseMultipath(1e-4, 1e-8, 5e-9),
    frequency=6e10,
    ambiguities=("the array is planar",),
    band_shape=BandShape(np.array([59e9, 61e9]), np.array([1, 0.5j])),
)


def test_the_table_and_its_file(tmp_path):
    expected = {"delay": [1e-8, 3e-8], "power_db": [-20, -40], "azimuth_deg": [90, 0], "elevation_deg": [0, 45]}
    expected |= {"amplitude_real": [0, -0.01], "amplitude_imag": [0.1, 0]}
    FOUND.save(tmp_path / "found.csv")
    table, written = FOUND.table(), np.genfromtxt(tmp_path / "found.csv", delimiter=",", names=True)
    assert list(table) == list(written.dtype.names) == list(expected)
    for name, values in expected.items():
        np.testing.assert_allclose([table[name], written[name]], [values] * 2, atol=1e-13)


def test_the_matlab_file_stays_as_it_was_first_written(tmp_path):
    FOUND.save(tmp_path / "found.mat")
    written, frozen = (loadmat(path, simplify_cells=True) for path in (tmp_path / "found.mat", FROZEN))
    for name in (name for name in frozen if not name.startswith("__")):
        np.testing.assert_equal(written[name], frozen[name])
    np.testing.assert_equal(frozen["amplitude"], [0.1j, -0.01])
    assert frozen["dense"]["decay"] == 5e-9 and frozen["matrix"].shape == (2, 2, 2) and "departure" not in frozen


def test_no_paths_and_a_wrong_extension(tmp_path):
    FOUND[:0].save(tmp_path / "none.mat")
    assert loadmat(tmp_path / "none.mat")["delay"].size == 0
    with pytest.raises(rt.InputError, match=r"\.csv, \.mat"):
        FOUND.save(tmp_path / "found.npz")
