"""A scene's surfaces as Plotly traces."""

from typing import Any

import numpy as np
import shapely
from trimesh.creation import cylinder

from raytrace.base.errors import InputError
from raytrace.plots.common.cutaway import above_ground
from raytrace.plots.common.palette import FOLIAGE, INK
from raytrace.scene.meshes.triangulation import area_vectors
from raytrace.scene.part import NO_TRIANGLES, quad_triangles
from raytrace.scene.scene import Scene, model_of

Trace = dict[str, Any]

MOST_TRIANGLES = 2_000_000
_MOST_TERRAIN_NODES = 100_000
_MOST_OUTLINED = 15_000
_SLACK = 1e-3  # metres
_LIGHT = {
    "flatshading": True,
    "lighting": {"ambient": 0.62, "diffuse": 0.5, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0},
    "lightposition": {"x": 4e4, "y": 6e4, "z": 9e4},
}


def coordinates(points: np.ndarray, origin: np.ndarray) -> Trace:
    return dict(zip("xyz", np.ascontiguousarray((points - origin).T, np.float32), strict=True))


def scene_traces(scene: Scene, lid: float, ceiling: float, box: np.ndarray, origin: np.ndarray) -> list[Trace]:
    """Whatever reaches above `lid` is only outlined, so that it hides no ray from the eye or from the pointer.

    What lies wholly above `ceiling` belongs to other floors, and is hidden until it is asked for.
    """
    soup = model_of(scene).soup
    endless = soup.endless[soup.triangle_surface]
    bodies = [cylinder(row[6], segment=row[:6].reshape(2, 3), sections=20).triangles for row in soup.cylinders]
    triangles = np.concatenate([soup.triangles[~endless], *bodies])
    if len(triangles) > MOST_TRIANGLES:
        raise InputError(
            f"{len(triangles):,} triangles are more than a view's limit of {MOST_TRIANGLES:,}: view a part"
        )
    lifted = triangles[..., 2].max(axis=1) > lid
    overhead = triangles[..., 2].min(axis=1) > ceiling - _SLACK
    ground = triangles[flat := np.abs(above_ground(scene, triangles)).max(axis=1) < 0.05]
    if endless.any():
        (x0, y0, _), (x1, y1, _) = box
        ground = np.concatenate(
            [ground, [[(x0, y0, 0), (x1, y0, 0), (x1, y1, 0)], [(x0, y0, 0), (x1, y1, 0), (x0, y1, 0)]]]
        )
    areas = ground[:0]
    if (terrain := model_of(scene).site.terrain) is not None:
        shown = terrain.thinned(scene.bounds[:, :2].ravel(), _MOST_TERRAIN_NODES)
        relief, in_an_area = shown.triangles(), shown.cover.ravel().repeat(2) > 0
        ground, areas = np.concatenate([ground, relief[~in_an_area]]), relief[in_an_area]
    traces = [
        _mesh(ground, origin, name="ground", color="#eceae4"),
        _mesh(areas, origin, name="areas of the ground", color="#cfe0ec"),
        _mesh(triangles[~lifted & ~flat], origin, name="surfaces", color="#c9ccd2"),
        _mesh(
            triangles[lifted & ~flat & ~overhead],
            origin,
            name="walls and ceilings",
            color="#c9ccd2",
            opacity=0.3,
            visible="legendonly",
        ),
        _mesh(triangles[overhead], origin, name="all above", color="#c9ccd2", opacity=0.3, visible="legendonly"),
        _mesh(_foliage_triangles(scene), origin, name="foliage", color=FOLIAGE, opacity=0.35),
    ]
    outlined = ~flat if len(triangles) <= _MOST_OUTLINED else lifted & ~flat
    outlined &= ~overhead
    if outlined.any():
        surfaces = np.concatenate([soup.triangle_surface[~endless], *(np.full(len(body), -1) for body in bodies)])
        lines = _outlines(triangles[outlined], (2 * surfaces + lifted)[outlined])
        line = {"color": INK, "width": 1.2}
        style = {"type": "scatter3d", "mode": "lines", "name": "outlines", "line": line, "hoverinfo": "skip"}
        traces.append(style | coordinates(lines, origin))
    return [trace | {"showlegend": True, "legendrank": 2000} for trace in traces if trace]


def _foliage_triangles(scene: Scene) -> np.ndarray:
    """The prisms' tops, and those of their sides that lie on a stand's rim."""
    prisms, stands = model_of(scene).prisms, model_of(scene).stands
    if prisms is None:
        return NO_TRIANGLES
    owners, following = prisms.owners, prisms.following
    low, high = (prisms.corners + np.outer(heights[owners], (0, 0, 1)) for heights in prisms.shown_spans.T)
    tops = np.stack([high[prisms.firsts[owners]], high, high[following]], axis=1)
    just_outside = (high + high[following]) / 2 + 1e-3 * np.cross(high[following] - high, (0, 0, 1))
    outlines = np.array([stand.outline for stand in stands])
    shapely.prepare(outlines)
    is_inner = shapely.contains_xy(outlines[prisms.stands[owners]], just_outside[:, :2])
    sides = np.stack([low, low[following], high[following], high], axis=1)[~is_inner]
    return np.concatenate([tops[area_vectors(tops).any(axis=1)], quad_triangles(sides)])


def _mesh(triangles: np.ndarray, origin: np.ndarray, **style: Any) -> Trace:
    if not len(triangles):
        return {}
    points, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    faces = dict(zip("ijk", np.ascontiguousarray(corners.reshape(-1, 3).T, np.int32), strict=True))
    return {"type": "mesh3d", "hoverinfo": "skip", **coordinates(points, origin), **faces, **_LIGHT, **style}


def _outlines(triangles: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The rims, the creases and the seams between groups, with a row of NaN after each."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals = np.repeat(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300), 3, axis=0)
    points, corners = np.unique(triangles.reshape(-1, 3).round(5), axis=0, return_inverse=True)
    corners = corners.reshape(-1, 3)
    pairs = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    sides, first, side, uses = np.unique(pairs, axis=0, return_index=True, return_inverse=True, return_counts=True)
    bent = np.abs(np.sum(normals * normals[first][side], axis=1)) < 0.9
    bent |= groups.repeat(3) != groups.repeat(3)[first][side]
    lines = points[sides[(uses == 1) | (np.bincount(side, bent) > 0)]]
    return np.concatenate([lines, np.full((len(lines), 1, 3), np.nan)], axis=1).reshape(-1, 3)
