import h5py
import numpy as np
import pytest
from scipy.io import savemat

import raytrace as rt
from raytrace.files import matlab, text
from tests.support.commands import run
from tests.support.synthetic_channels import CELL, TONES, plane_waves, towards

RESPONSE = plane_waves(rt.Array.planar(3, 4, 0.002), [10.3 * CELL], [towards(10, 5)], [0.1])


def store(group, name, values, kind="double"):
    """As MATLAB does: with the axes reversed, and complex numbers as pairs."""
    values = np.ascontiguousarray(np.atleast_2d(values).T)
    if values.dtype.kind == "c":
        values = values.view([("real", values.real.dtype), ("imag", values.real.dtype)])
    group.create_dataset(name, data=values, compression="gzip").attrs["MATLAB_class"] = np.bytes_(kind)


@pytest.fixture
def version_7_3(tmp_path):
    (tmp_path / "other.bin").write_bytes(bytes(64))
    with h5py.File(path := tmp_path / "link.mat", "w", userblock_size=512) as root:
        (struct := root.create_group("run")).attrs["MATLAB_class"] = np.bytes_("struct")
        store(struct, "H", RESPONSE.reshape(3, 4, -1).astype(np.complex64), "single")
        store(struct, "f_GHz", TONES / 1e9)
        store(root, "note", np.full(64, 65, np.uint16), "char")
        store(root.create_group("#refs#"), "a", RESPONSE)
        root["linked"] = h5py.ExternalLink("other.mat", "/H")
        root.create_dataset("outside", (8,), float, external=[(str(tmp_path / "other.bin"), 0, 64)])
        struct["itself"] = struct
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\x00\x02IM")
    return path


@pytest.mark.filterwarnings("ignore:.* ambiguous")
def test_version_7_3_gives_its_own_numbers_alone(version_7_3):
    variables = matlab.read_variables(version_7_3)
    assert sorted(variables) == ["run.H", "run.f_GHz"]
    np.testing.assert_allclose(variables["run.H"], RESPONSE.reshape(3, 4, -1), atol=1e-7)
    outcome = run("estimate", version_7_3, "--rx-antenna", "array=planar,rows=3,columns=4,spacing=0.002")
    assert outcome.out.split()[-4:] == [f"{10.3e9 * CELL:.3f}", "-20.0", "10.0", "5.0"]


def test_version_7_3_cut_off_or_without_its_library(version_7_3, monkeypatch):
    version_7_3.write_bytes(version_7_3.read_bytes()[:3000])
    with pytest.raises(rt.InputError, match="is cut off"):
        matlab.read_variables(version_7_3)
    monkeypatch.setattr(matlab, "find_spec", lambda name: None)
    with pytest.raises(rt.InputError, match=r"7\.3 file.*pip install"):
        matlab.read_variables(version_7_3)


def test_a_file_is_limited_by_its_arrays_and_the_memory_alone(tmp_path, monkeypatch):
    with open(path := tmp_path / "large.mat", "wb") as file:
        savemat(file, {"H": RESPONSE})
        # A variable of text, whose element is padded out to over a gigabyte that takes no room on the disk.
        start = file.tell()
        savemat(file, {"note": "x"})
        file.seek(start + 4)
        file.write(np.uint32(text.MOST_BYTES).tobytes())
        file.truncate(start + 8 + text.MOST_BYTES)
    np.testing.assert_array_equal(matlab.read_variables(path)["H"], RESPONSE)
    monkeypatch.setattr(matlab, "machine_memory", lambda: RESPONSE.nbytes)
    with pytest.raises(rt.InputError, match="its arrays do not fit"):
        matlab.read_variables(path)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"# Created by Octave 9\n# name: H\n", "is text"),
        (b"   1.0000000e+00   2.0000000e+00\r\n", "is text"),
        (b"\x89HDF\r\n\x1a\n", "plain HDF5"),
        (b"Octave-1-L\x00", "Octave's own"),
        (b"\x1f\x8b\x08\x00", "gzip"),
    ],
)
def test_other_formats_are_named_with_the_way_to_convert_them(tmp_path, start, name):
    (path := tmp_path / "link.mat").write_bytes(start)
    with pytest.raises(rt.InputError, match=f"{name}.*-v7"):
        matlab.read_variables(path)
