"""The scripts of the guides to a microwave link and to rows of obstacles."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.special import fresnel

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def link():
    return runpy.run_path(str(EXAMPLES / "microwave_link.py"))


def test_the_microwave_link_gets_the_mast_that_clears_its_tallest_roof(link, tmp_path, capsys):
    link["main"](str(tmp_path / "link.png"))
    d1, d2 = 11_700, 2_300
    ray_over_roof = 139 + d1 * d2 / (2 * 4 / 3 * 6.371e6) + 0.6 * np.sqrt(0.03997 * d1 * d2 / 14_000)
    exact = 157 + (ray_over_roof - 157) * 14_000 / d1 - 120
    printed = float(capsys.readouterr().out.split("least far mast: ")[1].split()[0])
    assert exact <= printed < exact + 0.2
    assert imread(tmp_path / "link.png").std() > 0


def test_the_microwave_links_loss_follows_the_clearance_that_is_drawn(link):
    """One roof blocks the link, so the loss is near that of free space and a knife edge."""
    masts = np.array([15.0, 17, 19, 21])
    sine, cosine = fresnel([-np.sqrt(2) * link["clearance"](mast, 4 / 3).min() for mast in masts])
    knife_edge_db = -10 * np.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)
    free_space_db = 20 * np.log10(4 * np.pi * 14_000 / 0.03997)
    assert link["total_loss_db"](masts, 4 / 3) == pytest.approx(free_space_db + knife_edge_db, abs=2)


def test_the_rows_show_what_their_guide_says(tmp_path):
    rows = runpy.run_path(str(EXAMPLES / "rows_of_obstacles.py"))
    rows["main"](str(tmp_path / "rows.png"))
    assert imread(tmp_path / "rows.png").std() > 0
    for shape, (least, most) in {"plateau": (2, 5), "cylinder": (0, 1.5)}.items():
        for polarization in ("vertical", "horizontal"):
            truth = rows["full_wave_db"](shape, polarization)
            assert rows["loss_db"](shape, polarization, "wave") == pytest.approx(truth, abs=0.05)
            assert least < abs(rows["loss_db"](shape, polarization, "utd-po") - truth).max() < most
