import numpy as np
import pytest

import raytrace as rt
from tests.support.commands import refusal, run

WEDGE = ("loss", "wedge", "--frequency", "3GHz")


def test_half_the_field_on_a_far_screens_shadow_boundary():
    ends = ("--source-distance", 1e5, "--receiver-distance", 1e5, "--source-angle", 90, "--receiver-angle", 270)
    status, out, _ = run(*WEDGE, "--interior-angle", 0, *ends)
    angle, soft, _, hard, _ = map(float, out.splitlines()[-1].split())
    assert status == 0 and (angle, soft, hard) == pytest.approx((270, 6.02, 6.02), abs=0.011)


def test_table_and_picture(tmp_path):
    options = ("--material", "wood", "--thickness", 0.03, "--along-edge", 4, "--step", 7.5, "--polarization", "hard")
    assert run(*WEDGE, *options, "--out", tmp_path / "loss.csv", "--out", tmp_path / "loss.png").status == 0
    table, wood = np.genfromtxt(tmp_path / "loss.csv", delimiter=",", names=True), rt.Material("wood", thickness=0.03)
    angles = np.linspace(0, 270, 37)
    field = rt.wedge_field(np.pi / 2, 10, np.pi / 4, 5, np.radians(angles), 3e9, "hard", material=wood, along_edge=4)
    np.testing.assert_allclose(table["angle_deg"], angles)
    np.testing.assert_allclose(10 ** (-table["hard_loss_db"] / 20), abs(field), rtol=1e-4, atol=1e-9)
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--frequency", "3.5"), "GHz"),
        (("--receiver-angle", 300), "--receiver-angle"),
        (("--interior-angle", "nan"), "--interior-angle"),
        (("--step", 0), "--step"),
        (("--source-distance", -1), "--source-distance"),
        (("--material", "concret"), "did you mean 'concrete'"),
        (("--out", "loss.txt"), ".csv"),
    ],
)
def test_bad_input(arguments, message):
    assert message in refusal(*WEDGE, *arguments)
