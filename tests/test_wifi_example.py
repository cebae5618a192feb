"""The script of the guide to Wi-Fi, with the direct rays alone to be quick."""

import re
import runpy
from functools import partial
from pathlib import Path

from matplotlib.image import imread

import raytrace as rt

SCRIPT = Path(__file__).resolve().parents[1] / "examples" / "wifi_two_floors.py"


def test_it_prints_each_floors_share_and_ends_in_its_picture(tmp_path, capsys, monkeypatch):
    direct = {"reflections": 0, "transmissions": 4, "diffractions": 0, "over_obstacles": False}
    monkeypatch.setattr(rt, "coverage", partial(rt.coverage, **direct))
    runpy.run_path(str(SCRIPT))["main"](str(tmp_path / "wifi.png"))
    shares = [int(share) for share in re.findall(r"floor: (\d+)%", capsys.readouterr().out)]
    # In free space an access point reaches over 40 m, so it serves at least its own room and the next.
    assert len(shares) == 2 and min(shares) >= 25
    assert imread(tmp_path / "wifi.png").std() > 0.1
