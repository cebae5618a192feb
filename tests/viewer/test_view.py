"""The 3D view, in headless Chromium where there is one."""

import io
import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import raytrace as rt
from tests.support.browser import CHROMIUM, Browser
from tests.support.commands import refusal, run

pytest.importorskip("plotly")

C, F = 299_792_458, 3e9
HOSTILE = "</script><img src=x onerror=hit=1>&amp;"
LIMITS = {"reflections": 1, "diffractions": 0, "over_obstacles": False}
FAR = np.array([500_000, 5_000_000, 0])
GRAPH = "document.getElementById('view')"
_ON_SCREEN = f"""point => {{
    const scene = {GRAPH}._fullLayout.scene._scene, {{model, view, projection}} = scene.glplot.cameraParams;
    const times = (v, m) => v.map((_, i) => v.reduce((sum, part, j) => sum + m[4 * j + i] * part, 0));
    const [x, y, , w] = [model, view, projection].reduce(times, [...point.map((p, i) => p * scene.dataScale[i]), 1]);
    return [(1 + x / w) / 2 * innerWidth, (1 - y / w) / 2 * innerHeight];
}}"""
_HOVER = "[...document.querySelectorAll('.hovertext text')].map(text => text.textContent).join()"


def room(shift=(0, 0, 0)):
    box = rt.Box(shift, np.add(shift, [8, 6, 3]), "concrete", name=HOSTILE)
    ends = [[rt.Radio(np.add(shift, at), name=name)] for at, name in (([1, 1, 2], HOSTILE), ([5, 4, 2], "desk"))]
    return rt.Scene([box], transmitters=ends[0], receivers=ends[1], frequency=F, limits=LIMITS)


@pytest.fixture(scope="module")
def page():
    scene = room(FAR)
    return rt.view(scene, rt.trace(scene), rt.coverage(scene, cell=0.5, height=1, reflections=0))


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("there is no Chromium")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def shown(chromium, page, tmp_path_factory):
    page.save(file := tmp_path_factory.mktemp("page") / "view.html")
    chromium.open(file)
    chromium.wait_for(f"!!{GRAPH}?._fullLayout?.scene?._scene?.glplot && !!document.querySelector('.annotation-text')")
    return chromium


def hover(browser, point, awaited):
    browser.wait_for(f"!{_HOVER}", lambda: browser.point_at(900, 60))
    x, y = browser.value(f"({_ON_SCREEN})({json.dumps(point)})")
    nudges = iter(np.tile([0, 1], 10_000).tolist())
    return browser.wait_for(
        f"{_HOVER}.includes({json.dumps(awaited)}) && {_HOVER}", lambda: browser.point_at(x + next(nudges), y + 2), 30
    )


def pixels_near(browser, colour):
    pixels = imread(io.BytesIO(browser.screenshot()))[:, 250:-150, :3]  # clear of the legend and the colour bars
    return int((np.abs(pixels * 255 - colour).max(axis=-1) < 12).sum())


def test_the_page_fetches_nothing_and_raises_no_error(shown):
    requests = [e["params"]["request"]["url"] for e in shown.events if e["method"] == "Network.requestWillBeSent"]
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [shown.value("location.href")]
    logged = [event["params"]["entry"] for event in shown.events if event["method"] == "Log.entryAdded"]
    assert [entry for entry in logged if entry["level"] == "error"] == []
    assert [event for event in shown.events if event["method"] == "Runtime.exceptionThrown"] == []


def test_names_stay_text(shown):
    assert shown.value("[...document.querySelectorAll('.annotation-text')].map(label => label.textContent)") == [
        HOSTILE,
        "desk",
    ]
    assert shown.value("[typeof hit, document.images.length]") == ["undefined", 0]


def test_a_path_tells_its_details_on_hover(shown):
    gain = 20 * math.log10(C / F / (4 * math.pi * 5))
    text = hover(shown, [3, 2.5, 2], "path 0: L")
    assert f"{HOSTILE} → desk" in text and f"{gain:.1f} dB, 16.68 ns, 5.00 m" in text
    assert HOSTILE in hover(shown, [3, 2.5, 3], ": R").partition(": R")[2]


def test_the_map_tells_its_value_on_hover(shown):
    gain = 20 * math.log10(C / F / (4 * math.pi * math.dist([1, 1, 2], [6.75, 0.75, 1])))
    assert hover(shown, [6.75, 0.75, 0.02], "Path gain").replace("−", "-") == f"Path gain: {gain:.1f} dB"


def test_a_button_colours_the_paths_by_power(shown):
    reflected = (0, 114, 178)
    assert pixels_near(shown, reflected) > 1000
    place = shown.value("document.querySelectorAll('.updatemenu-button')[1].getBoundingClientRect().toJSON()")
    shown.click(place["x"] + 10, place["y"] + 10)
    shown.wait_for("[...document.querySelectorAll('.colorbar')].some(bar => bar.textContent.includes('path gain'))")
    assert pixels_near(shown, reflected) < 50


def test_a_notebook_shows_the_same_picture(chromium, page, tmp_path):
    (tmp_path / "cell.html").write_text(f"<meta charset='utf-8'>{page._repr_html_()}", encoding="utf-8")
    chromium.open(tmp_path / "cell.html")
    assert any(pixels_near(chromium, (0, 114, 178)) > 1000 for _ in range(600))


def test_the_command_traces_or_shows_saved_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    room().save("room.toml")
    assert run("view", "room.toml").status == 0
    assert "7 of 7 paths at 3 GHz" in Path("view.html").read_text(encoding="utf-8")
    assert run("trace", "room.toml", "--reflections", 2, "-o", "paths.npz").status == 0
    assert run("coverage", "room.toml", "--cell", 1, "-o", "map.npz").status == 0
    assert run("view", "room.toml", "map.npz", "paths.npz", "--layer", "server", "-o", "both.html").status == 0
    assert "Best server at 3 GHz, 1.5 m high; 25 of 25 paths" in Path("both.html").read_text(encoding="utf-8")
    assert "one file of paths" in refusal("view", "room.toml", "map.npz", "map.npz")
    assert "shown as they are" in refusal("view", "room.toml", "paths.npz", "--reflections", 1)
    assert "not an .npz" in refusal("view", "room.toml", "room.toml")


def test_free_space_and_no_path_can_be_viewed():
    paths = rt.trace(rt.Scene(), [0, 0, 0], [1, 0, 0], F)
    assert "0 of 0 paths" in rt.view(rt.Scene(), paths[:0]).html
    assert "Plotly.newPlot" in rt.view(rt.Scene()).html
    with pytest.raises(rt.InputError, match=r"scene must be an rt\.Scene"):
        rt.view(paths)
