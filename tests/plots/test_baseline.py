import numpy as np
import pytest
from matplotlib.figure import Figure

import raytrace as rt


@pytest.mark.parametrize(("ground", "terminal"), [(0, 11.5), (500, 1.5)])
def test_the_3gpp_baseline_is_drawn_for_the_radios_heights(tmp_path, monkeypatch, ground, terminal):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, file, **_: figures.append(figure) or open(file, "w").close())
    receivers = [[x, 0, ground + terminal] for x in (200, 400, 900)]
    scene = rt.Scene(transmitters=[[0, 0, ground + 40]], receivers=receivers, frequency=3.5e9)
    rt.sound(scene, tones=16, bandwidth=1e6).save(tmp_path / "a.png")
    (line,) = [
        line
        for axes in figures[0].axes
        for line in axes.lines
        if "no line of sight" in line.get_label() and "3GPP" in line.get_label()
    ]
    distance, loss = line.get_data()
    # TR 38.901, table 7.4.1-1: UMa with no line of sight.
    assert loss == pytest.approx(13.54 + 39.08 * np.log10(distance) + 20 * np.log10(3.5) - 0.6 * (terminal - 1.5))
    assert f"40 m to {terminal} m" in line.get_label()
