"""Valid files of the rarer layouts, on which parsers go wrong. Each value of a matrix is its row and column."""

import pytest

from raytrace.files.touchstone_reader import read_touchstone


@pytest.mark.parametrize(
    ("keywords", "values", "expected"),
    [
        ("", [11, 21, 12, 22], [[11, 12], [21, 22]]),
        ("[Two-Port Data Order] 12_21", [11, 12, 21, 22], [[11, 12], [21, 22]]),
        ("[Two-Port Data Order] 21_12\n[Matrix Format] Lower", [11, 21, 22], [[11, 21], [21, 22]]),
        ("[Two-Port Data Order] 21_12\n[Matrix Format] Upper", [11, 12, 22], [[11, 12], [12, 22]]),
        ("[Matrix Format] Lower", [11, 21, 22, 31, 32, 33], [[11, 21, 31], [21, 22, 32], [31, 32, 33]]),
        ("[Matrix Format] Upper", [11, 12, 13, 22, 23, 33], [[11, 12, 13], [12, 22, 23], [13, 23, 33]]),
    ],
)
def test_every_order_of_a_matrix(tmp_path, keywords, values, expected):
    record = " ".join(f"{value} 0" for value in values)
    (path := tmp_path / "a.ts").write_text(
        f"[Version] 2.0\n# GHz S RI\n[Number of Ports] {len(expected)}\n{keywords}\n[Network Data]\n1 {record}\n[End]"
    )
    assert read_touchstone(path)[1].tolist() == [expected]


def test_a_falling_sweep_with_its_options_in_another_order(tmp_path):
    (path := tmp_path / "a.s2p").write_text("# RI THz S\n2 0 0 1 0 0 0 0 0\n1 0 0 0 1 0 0 0 0\n")
    hertz, matrix = read_touchstone(path)
    assert hertz.tolist() == [2e12, 1e12] and matrix[:, 1, 0].tolist() == [1, 1j]
