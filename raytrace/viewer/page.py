"""The scene, its radios, paths and a map in one HTML page that needs no network."""

import html
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import raytrace as rt
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency
from raytrace.base.warn import warn
from raytrace.files.atomic import replacing
from raytrace.files.extensions import PAGES, format_of
from raytrace.maps.layers import layers_of, site_names
from raytrace.plots.common.cutaway import lid_height
from raytrace.plots.common.palette import INK
from raytrace.plots.common.selection import powers_of, radios_of, worth_drawing
from raytrace.plots.common.storeys import floor_sides, mapped_ceiling
from raytrace.results.coverage import Coverage, Floors
from raytrace.results.paths import Paths
from raytrace.scene.parts.radio import Radio
from raytrace.scene.scene import Scene
from raytrace.viewer.results import map_trace, path_traces, pointer_target, power_scale, radio_labels, radio_trace
from raytrace.viewer.shapes import Trace, scene_traces

_RAYS_A_LINK, _FEWEST_RAYS, _MOST_RAYS = 10, 200, 3000
_FAR = 10_000.0  # WebGL works in float32, so a scene farther out than this is drawn about a nearer origin
_SEEN_WHOLE = 400.0  # metres
_BUTTONS = ["toImage", "zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]  # none that needs a network
_CONFIG = {"displaylogo": False, "responsive": True, "modeBarButtons": [_BUTTONS]}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval';
               style-src 'unsafe-inline'; img-src data: blob:">
<title>raytrace</title>
<style>html, body, body > div:first-of-type {{ height: 100%; margin: 0; overflow: hidden; }}</style>
</head>
<body>{}</body>
</html>
"""


@dataclass(frozen=True)
class View:
    """A page to save. A notebook shows it.

    Attributes:
        html: the whole page, which needs no network.
    """

    html: str = field(repr=False)

    def save(self, path: FilePath) -> None:
        """Write the page.

        Args:
            path: an .html file.
        """
        format_of(path, PAGES)
        with replacing(path) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width: 100%; height: 640px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'


def plotly_objects() -> Any:
    try:
        import plotly.graph_objects
    except ImportError:
        raise InputError("a view needs Plotly: install raytrace with its `view` extra") from None
    return plotly.graph_objects


def view(
    scene: Scene, paths: Paths | None = None, coverage: Coverage | Floors | None = None, *, layer: str = "gain"
) -> View:
    """Show the scene in 3D, with the strongest of the paths and one layer of the map.

    The radios are those of the results, or else the scene's. One that stands where the scene has one takes its name and
    its antenna.

    Args:
        scene: the site.
        paths: what `trace` gave, if paths are to be drawn.
        coverage: what `coverage` gave, if a map is to be drawn.
        layer: the map's layer, one of those of `Coverage.save`.

    Returns:
        The page.
    """
    if isinstance(paths, Coverage | Floors) and coverage is None:
        paths, coverage = None, paths
    if isinstance(coverage, Floors):
        warn(f"a view draws one map, so of {len(coverage)} heights it takes the first, {coverage[0].height:g} m")
        coverage = coverage[0]
    for name, value in (("scene", scene), ("paths", paths), ("coverage", coverage)):
        if (value is not None or name == "scene") and not isinstance(value, getattr(rt, name.title())):
            raise InputError(f"{name} must be an rt.{name.title()}, not {value!r:.60}")
    sending, hearing = _radios(scene, paths, coverage)
    ends = [np.array([radio.position for radio in end]).reshape(-1, 3) for end in (sending, hearing)]
    names = [[radio.name for radio in end] for end in (sending, hearing)]
    box, focus = _boxes(scene, np.vstack(ends), coverage)
    origin = np.round(box.mean(axis=0) / _FAR) * _FAR * (1, 1, 0)
    lid, ceiling = _cut(scene, np.vstack(ends), coverage)
    traces = scene_traces(scene, lid, ceiling, box, origin)
    for n in (0, 1):
        if names[n]:
            is_elsewhere = np.zeros(len(ends[n]), bool)
            if coverage is not None and np.isfinite(ceiling):
                is_elsewhere = floor_sides(scene, ends[n], coverage.height) != 0
            traces.append(radio_trace(ends[n], names[n], n == 0, is_elsewhere, origin))
    layout, facts = _layout(box, focus, origin), []
    if coverage is not None:
        (drawn,) = layers_of(coverage, str(layer))
        traces.append(map_trace(coverage, drawn, origin))
        facts.append(f"{drawn.title} at {format_frequency(coverage.frequency)}, {coverage.height:g} m high")
    if paths is not None:
        power = powers_of(paths, *radios_of(paths, scene))
        links = len(paths.tx_positions) * len(paths.rx_positions)
        shown = worth_drawing(paths, power, int(np.clip(_RAYS_A_LINK * links, _FEWEST_RAYS, _MOST_RAYS)))
        rays, levels = path_traces(paths, shown, power, names, origin)
        if rays:
            layout |= {"coloraxis": power_scale(levels), "updatemenus": [_colour_buttons(rays, levels, len(traces))]}
        traces += [*rays, *map(pointer_target, rays)]
        facts.append(f"{len(shown):,} of {len(paths):,} paths at {format_frequency(paths.frequency)}")
    layout["title"] = {"text": "; ".join(facts), "x": 0.5, "y": 0.98, "font": {"size": 14}}
    layout["scene"]["annotations"] = [label for n in (0, 1) for label in radio_labels(ends[n], names[n], origin)]
    figure = plotly_objects().Figure(traces or [{"type": "scatter3d"}], layout)
    return View(_PAGE.format(figure.to_html(full_html=False, div_id="view", config=_CONFIG)))


def _cut(scene: Scene, radios: np.ndarray, coverage: Coverage | None) -> tuple[float, float]:
    """The lid and the ceiling of `scene_traces`. They open the floor that was mapped, or else that of the radios."""
    if coverage is not None and np.isfinite(ceiling := mapped_ceiling(scene, coverage)):
        return (float(np.median(coverage.z)) + ceiling) / 2, ceiling
    return lid_height(scene, radios), np.inf


def _radios(scene: Scene, paths: Paths | None, coverage: Coverage | None) -> tuple[list[Radio], list[Radio]]:
    sending, hearing = list(scene.transmitters), list(scene.receivers)
    if paths is not None:
        sending, hearing = radios_of(paths, scene)
    if coverage is not None:
        sites = [Radio(at, name=name) for at, name in zip(coverage.tx_positions, site_names(coverage), strict=True)]
        traced = set() if paths is None else {radio.position for radio in sending}
        sending = (sending if traced else []) + [site for site in sites if site.position not in traced]
    return sending, hearing


def _boxes(scene: Scene, radios: np.ndarray, coverage: Coverage | None) -> tuple[np.ndarray, np.ndarray]:
    """The corners of all that is drawn, and of what is looked at first."""
    results = radios
    if coverage is not None:
        x0, y0, x1, y1 = coverage.bounds
        results = np.vstack([radios, (x0, y0, coverage.z.min() - coverage.height), (x1, y1, coverage.z.max())])
    every = np.vstack([results, scene.bounds]) if scene.materials or scene.parts or not len(results) else results
    size = max(np.ptp(every, axis=0).max(), 1.0)
    box = np.array([every.min(axis=0) - size / 50, every.max(axis=0) + size / 50])
    whole = size < _SEEN_WHOLE or not len(results)
    return box, box if whole else np.array([results.min(axis=0), results.max(axis=0)])


def _layout(box: np.ndarray, focus: np.ndarray, origin: np.ndarray) -> Trace:
    sides = box[1] - box[0]
    axes = {
        f"{name}axis": {
            "title": {"text": f"{name} (m from {shift:,.0f})" if shift else f"{name} (m)"},
            "range": [low - shift, high - shift],
            "showspikes": False,
            "showgrid": False,
            "zeroline": False,
            "nticks": 3 if name == "z" else 6,
        }
        for name, low, high, shift in zip("xyz", *box, origin, strict=True)
    }
    # The camera looks at the results, which in a city fill only a part of it.
    scale = 1.9 / max(np.linalg.norm(focus[1] - focus[0]), np.linalg.norm(sides) / 8)
    centre = scale * (focus.mean(axis=0) - box.mean(axis=0)) - (0, 0, 0.1)
    places = {"center": centre, "eye": centre + np.array((0.55, -1.3, 1.75))}
    camera = {name: dict(zip("xyz", place, strict=True)) for name, place in places.items()}
    ratio = dict(zip("xyz", scale * sides, strict=True))
    return {
        "template": "none",
        "font": {"family": "system-ui, sans-serif", "color": INK},
        "margin": dict.fromkeys("lrtb", 0),
        "legend": {"x": 0.01, "y": 0.92, "bgcolor": "rgba(255,255,255,0.8)", "tracegroupgap": 0},
        "showlegend": True,
        "hoverlabel": {"bgcolor": "white", "align": "left", "font": {"color": INK}},
        "scene": {"aspectmode": "manual", "aspectratio": ratio, "camera": camera, **axes},
    }


def _colour_buttons(rays: list[Trace], levels: list[np.ndarray], first: int) -> Trace:
    styles = {
        "by mechanism": [ray["line"] for ray in rays],
        "by power": [
            ray["line"] | {"color": level.tolist(), "coloraxis": "coloraxis"}
            for ray, level in zip(rays, levels, strict=True)
        ],
    }
    which = list(range(first, first + len(rays)))
    buttons = [
        {"label": label, "method": "restyle", "args": [{"line": lines}, which]} for label, lines in styles.items()
    ]
    return {"type": "buttons", "direction": "right", "x": 0.01, "xanchor": "left", "y": 0.99, "buttons": buttons}
