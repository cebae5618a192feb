import numpy as np
import pytest

from raytrace.base.units import format_frequency, parse_frequency
from raytrace.files.npz import kind_of, read_arrays, write_arrays
from raytrace.files.text import MOST_BYTES, read_text
from tests.support.scene_files import refusal, with_warnings, written


def test_another_scripts_code_page_is_read_with_a_warning(tmp_path):
    text = "название;x\nБазовая станция на крыше главного здания;1\nПриёмник возле входа в университет;2\n"
    found, said = with_warnings(read_text, written(tmp_path / "a.csv", text.encode("cp1251")))
    assert found == text and len(said) == 1 and "cp1251" in said[0]


def test_files_that_cannot_be_read(tmp_path):
    assert "no such file" in refusal(read_text, tmp_path / "gone")
    assert "cannot be read" in refusal(read_text, tmp_path)
    assert "cut off" in refusal(read_text, written(tmp_path / "a", "abc".encode("utf-16")[:-1]))
    with open(tmp_path / "sparse", "wb") as file:
        file.truncate(MOST_BYTES + 1)
    assert "limit of 1,000 MB" in refusal(read_text, tmp_path / "sparse")
    (tmp_path / "sparse").unlink()


@pytest.mark.parametrize("given", ["3.5GHz", "3500 MHz", " 3,5 ghz ", "3.5e9", 3_500_000_000, np.array(3.5e9)])
def test_frequencies(given):
    assert parse_frequency(given) == 3.5e9 and format_frequency(parse_frequency(given)) == "3.5 GHz"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *((each, "did you mean 3.5 GHz") for each in (3.5, "3.5")),
        (900, "did you mean 900 MHz"),
        ("3,500 MHz", "ambiguous"),
        ("3.5 GB", "not understood"),
        *((each, "positive and finite") for each in (-1e9, float("nan"), 10**400)),
        *((each, "one number") for each in (True, None, [1e9])),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_frequencies(given, cause):
    assert cause in refusal(parse_frequency, given)


def test_stored_arrays_carry_their_kind_and_version(tmp_path):
    write_arrays(file := tmp_path / "a.npz", "paths", 2, {"delay": [1.0, 2.0]})
    version, arrays = read_arrays(file, "paths", 2)
    assert (kind_of(file), version, arrays.checked("delay", "f", None).tolist()) == ("paths", 2, [1, 2])
    assert "is damaged" in refusal(arrays.checked, "delay", "f", 3)
    assert "no array 'tx'" in refusal(arrays.checked, "tx", "i")
    assert "holds paths, not coverage" in refusal(read_arrays, file, "coverage", 2)
    assert "upgrade" in refusal(read_arrays, file, "paths", 1)
    assert "cut off" in refusal(read_arrays, written(file, file.read_bytes()[:-30]), "paths", 2)


def test_foreign_and_pickled_arrays_are_refused(tmp_path):
    np.savez(file := tmp_path / "a.npz", delay=[1.0])
    assert "not written by raytrace" in refusal(read_arrays, file, "paths", 1)
    np.savez(file, format_kind="paths", format_version=1, delay=np.array([{}], object))
    assert "pickle" in refusal(read_arrays, file, "paths", 1)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("name", ["Café", "東京タワー", "Базовая станция"])
def test_one_stray_byte_spoils_no_other_letter(tmp_path, mark, name):
    file = written(tmp_path / "a.csv", mark + f"name\n{name}\n".encode() + b"tilt 5\xb0\n")
    found, said = with_warnings(read_text, file)
    assert found == f"name\n{name}\ntilt 5°\n" and len(said) == 1 and "line 3" in said[0]


@pytest.mark.parametrize(
    ("encoding", "line"),
    [
        ("cp932", "東京駅の屋上にある基地局と、その近くの受信機"),
        ("cp936", "位于北京大学图书馆楼顶的基站和附近的接收机"),
    ],
)
def test_an_east_asian_code_page_is_not_taken_for_spoilt_utf8(tmp_path, encoding, line):
    text = f"{line},1\n" * 5
    assert with_warnings(read_text, written(tmp_path / "a.csv", text.encode(encoding)))[0] == text
