import matplotlib
import numpy as np
import pytest

import raytrace as rt
from raytrace.plots.common.figure import picture
from raytrace.plots.common.palette import MECHANISMS, mechanism_of


def test_a_name_between_dollar_signs_stays_text_and_powers_of_ten_stay_formulas(tmp_path):
    name = r"$\frac{$ mast"
    with picture(tmp_path / "a.svg") as figure:
        axes = figure.subplots()
        axes.semilogy([1, 1e6], label=name)
        axes.set_xticks([0], [name])
        axes.set_title(name)
        axes.legend()
    assert (tmp_path / "a.svg").read_text().count(name) == 3
    assert all(label.get_parse_math() for label in axes.get_yticklabels())


def test_a_failed_drawing_leaves_the_old_file_and_the_users_settings(tmp_path):
    target = tmp_path / "a.png"
    target.write_text("old")
    before = dict(matplotlib.rcParams)
    with pytest.raises(ZeroDivisionError), picture(target):
        raise ZeroDivisionError
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(("name", "cause"), [("a.doc", ".png"), ("nowhere/a.png", "no folder")])
def test_a_bad_target_is_refused_before_drawing(tmp_path, name, cause):
    with pytest.raises(rt.InputError, match=cause), picture(tmp_path / name):
        pytest.fail("drawing began")


def test_a_path_counts_under_its_rarest_mechanism():
    found = mechanism_of(np.array(["L", "RR", "RT", "TDR", "TS", "M"]))
    assert [MECHANISMS[index] for index in found] == [
        "direct", "reflected", "transmitted", "diffracted", "scattered", "over obstacles"
    ]  # fmt: skip
