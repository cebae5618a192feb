"""What a plan shows of a building, and that its names can be read."""

import itertools
from unittest.mock import Mock

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

import raytrace as rt
from raytrace.plots.common.figure import picture
from raytrace.plots.common.openings import DOOR, OPEN_DOOR, WINDOW, openings_at
from raytrace.plots.common.palette import line_colours
from raytrace.plots.common.plan_view import draw_sites, frame
from raytrace.plots.common.storeys import floor_sides
from tests.support.commands import run

OUTLINE = [(0, 0), (8, 0), (8, 6), (0, 6)]
BOUNDS = (-4, -1, 9, 7)
DIRECT = {"reflections": 0, "diffractions": 0, "over_obstacles": False, "transmissions": 3}


@pytest.fixture(scope="module")
def house():
    brick = rt.Material("wall", like="brick", thickness=0.1)
    doors = [rt.Door(1, 1, 2), rt.Door(3, 1, 2, open=True)]
    parts = [
        *(rt.Polygon([(x, y, z) for x, y in OUTLINE], brick) for z in (0, 3, 6)),
        rt.Wall([*OUTLINE, OUTLINE[0]], 3, brick, doors=doors),
        rt.Wall([*OUTLINE, OUTLINE[0]], 3, brick, bottom=3, windows=[rt.Window(7, 2, 1)]),
        rt.Box((5, 4, 0), (6, 5, 2.2), "metal", name="cupboard"),
        rt.Box((1, 1, 0.7), (5, 4, 0.75), "metal", name="long table"),
    ]
    radios = [rt.Radio((2, 2, 2.7), name="low"), rt.Radio((2, 2, 5.7), name="high")]
    return rt.Scene(parts, transmitters=radios, frequency=2.4e9, limits=DIRECT)


@pytest.fixture(scope="module")
def floors(house):
    return rt.coverage(house, bounds=BOUNDS, cell=1, height=[1, 4])


@pytest.fixture
def saved(monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, file, **_: figures.append(figure) or open(file, "w").close())
    return figures


def marks_of(axes):
    return {artist.get_label() for artist in (*axes.lines, *axes.collections)}


def test_each_floor_has_its_own_openings(house):
    def lines(height):
        return {kind: np.array(each).tolist() for kind, each in openings_at(house, BOUNDS, height).items()}

    assert lines(1) == lines(2.7) == {DOOR: [[[1, 0], [2, 0]]], OPEN_DOOR: [[[3, 0], [4, 0]]]}
    assert lines(3.2) == lines(4) == {WINDOW: [[[7, 0], [8, 0], [8, 1]]]}


def test_glass_is_a_window_in_any_part():
    pane = rt.Polygon([(0, 0, 0), (2, 0, 0), (2, 0, 2), (0, 0, 2)], rt.Material("pane", like="glass", thickness=0.01))
    x = np.array(openings_at(rt.Scene([pane]), BOUNDS, 1)[WINDOW])[..., 0]
    assert (x.min(), x.max()) == (0, 2)


def test_only_a_slab_puts_a_radio_on_another_floor(house):
    over_table, over_cupboard, upstairs, on_roof = (2, 2, 2.7), (5.5, 4.5, 2.7), (2, 2, 5), (2, 2, 9)
    points = np.array([over_table, over_cupboard, upstairs, on_roof], float)
    assert floor_sides(house, points, 0.5).tolist() == [0, 0, 1, 0]
    assert floor_sides(house, points, 4).tolist() == [-1, -1, 0, 0]


def test_a_map_marks_other_floors_and_veils_no_cell(house, floors, saved, tmp_path):
    floors.save(tmp_path / "a.png", layers="power", scene=house)
    lower, upper = saved[0].axes
    assert marks_of(lower) >= {"transmitter", "transmitter on a floor above", DOOR, OPEN_DOOR}
    assert marks_of(upper) >= {"transmitter", "transmitter on a floor below", WINDOW}
    assert {"high", "(low)"} <= {text.get_text() for text in upper.texts}
    on_top, power = lower.images[-1], floors[0].received_power_dbm.max(axis=0)
    assert on_top.get_array().filled(-np.inf) == pytest.approx(power)
    assert on_top.get_clim() == upper.images[-1].get_clim() and on_top.norm.vmax > power.max() - 1


@pytest.mark.parametrize(("floor", "ceiling"), [(0, 3), (1, 6)])
def test_the_view_opens_on_the_mapped_floor(house, floors, floor, ceiling, monkeypatch):
    plotly = pytest.importorskip("plotly.graph_objects")
    monkeypatch.setattr(plotly, "Figure", figure := Mock())
    rt.view(house, floors[floor])
    shown, _ = figure.call_args.args
    by_name = {trace["name"]: trace for trace in shown if trace.get("visible") != "legendonly"}
    solid_top = max(trace["z"].max() for trace in by_name.values() if trace["type"] == "mesh3d")
    assert solid_top < ceiling and np.nanmax(by_name["outlines"]["z"]) == ceiling
    assert ceiling - 3 < np.nanmin(by_name["map"]["z"]) < ceiling


def test_paths_draw_the_scene_that_they_were_traced_in(house, saved, tmp_path):
    paths = rt.trace(house, (1, 0.5, 2.7), (7, 5.5, 1))
    paths.save(tmp_path / "a.npz")
    paths[:1].save(tmp_path / "a.png")
    rt.load_paths(tmp_path / "a.npz").save(tmp_path / "a.png")
    rt.load_paths(tmp_path / "a.npz").save(tmp_path / "a.png", scene=house)
    assert [DOOR in marks_of(figure.axes[0]) for figure in saved] == [True, False, True]


def test_crowded_names_stay_apart_and_inside_the_plan():
    places = np.array([(9.8, 9.8, 0), (9.7, 9.8, 0), *((5 + 0.05 * n, 5, 0) for n in range(6))])
    with picture(None) as figure:
        axes = figure.subplots()
        frame(axes, (0, 0, 10, 10))
        draw_sites(axes, places, [f"mast {n}" for n in range(8)])
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert len(boxes) == 8 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_profile_tells_buildings_from_ground(saved, tmp_path):
    (file := tmp_path / "a.csv").write_text("distance,elevation\n0,10\n100,20\n200,10\n")
    arguments = ["--plateau", "40,30,20", "-f", "1GHz", "--method", "bullington", "--out", tmp_path / "a.png"]
    assert run("loss", "profile", file, *arguments).status == 0
    bodies = {body.get_label(): body for body in saved[0].axes[0].collections}
    ground, built = bodies["ground"], bodies["buildings and other obstacles"]
    on_ground, on_built = (np.vstack([path.vertices for path in body.get_paths()]) for body in (ground, built))
    assert on_ground[:, 1].max() == 20 and on_built[:, 1].max() == 30 and set(on_built[:, 0]) == {40, 60}
    assert (ground.get_facecolor() != built.get_facecolor()).any()


@pytest.mark.parametrize("count", [1, 6, 7, 32])
def test_no_colour_repeats(count):
    assert len(set(line_colours(count))) == count


def write_font(file, letter):
    builder, empty = FontBuilder(1000, isTTF=True), TTGlyphPen(None).glyph()
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(letter): "letter"})
    builder.setupGlyf({".notdef": empty, "letter": empty})
    builder.setupHorizontalMetrics({".notdef": (500, 0), "letter": (500, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Test Sans", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(file)


def test_a_warning_names_the_missing_font_until_one_is_installed(tmp_path, monkeypatch):
    own = [entry for entry in font_manager.fontManager.ttflist if entry.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    installed = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    with pytest.warns(rt.InputWarning, match="東.*Noto Sans CJK"), picture(tmp_path / "a.png", (1, 1)) as figure:
        figure.suptitle("Мачта 東")
    write_font(tmp_path / "new.ttf", "東")
    installed.append(str(tmp_path / "new.ttf"))
    with picture(tmp_path / "a.png", (1, 1)) as figure:
        title = figure.suptitle("Мачта 東")
    assert title.get_fontfamily() == ["DejaVu Sans", "Test Sans"]
