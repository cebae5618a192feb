"""Buildings that a file gives in three dimensions, brought into the scene's metres and onto its ground."""

from typing import Any

import numpy as np
import shapely

from raytrace.base.errors import counted
from raytrace.scene.gis.features import Bodies
from raytrace.scene.gis.projection import convert
from raytrace.scene.parts.buildings import Footprints

_AT_THE_FOOT = 0.01  # metres
_OTHER_DATUM = 15.0  # metres by which the usual building may miss the terrain, and still be taken to stand on it


def outlines_of(bodies: Bodies, crs: str | None) -> Footprints:
    """A box round each, in the coordinate system `crs` that they are in."""
    low, high = _extents(bodies.triangles, bodies.owners)
    boxes = shapely.box(*low[:, :2].T, *high[:, :2].T)
    return Footprints(boxes, np.column_stack([low[:, 2], high[:, 2]]), bodies.names, crs, [])


def projected_bodies(bodies: Bodies, source: str | None, target: str | None, height_unit: float) -> Bodies:
    x, y, z = np.moveaxis(bodies.triangles, -1, 0)
    if source is not None and target is not None:
        x, y = convert(x, y, source, target)
    return bodies._replace(triangles=np.stack([x, y, z * height_unit], axis=-1))


def grounded(bodies: Bodies, terrain: Any, notes: list[str]) -> Bodies:
    """Each stood on the terrain, or with None on z = 0. Its floor goes, and its walls reach into the ground."""
    triangles, owners = bodies.triangles.copy(), bodies.owners
    low, high = _extents(triangles, owners)
    feet = low[:, 2]
    ground = np.zeros(len(feet)) if terrain is None else terrain.height(*(low + high)[:, :2].T / 2)
    lifts = ground - feet
    if terrain is not None and abs(np.median(lifts)) < _OTHER_DATUM:
        lifts[:] = 0
    if moved := int((np.abs(lifts) > _AT_THE_FOOT).sum()):
        where = (
            "z = 0, since there is no terrain" if terrain is None else "the terrain, whose heights are far from theirs"
        )
        notes.append(
            f"moved {counted(moved, 'building')} up or down by up to {np.abs(lifts).max():.4g} m, onto {where}"
        )
    at_foot = triangles[..., 2] < (feet + _AT_THE_FOOT)[owners, None]
    if terrain is not None:
        ground = np.minimum(terrain.lowest(np.column_stack([low[:, :2], high[:, :2]])), feet + lifts)
    triangles[..., 2] = np.where(at_foot, ground[owners, None], triangles[..., 2] + lifts[owners, None])
    standing = ~at_foot.all(axis=1)
    return bodies._replace(triangles=triangles[standing], owners=owners[standing])


def split_by_building(bodies: Bodies) -> list[tuple[str, np.ndarray]]:
    """Each one's name and triangles."""
    starts = np.searchsorted(bodies.owners, np.arange(1, len(bodies.names)))
    return list(zip(bodies.names, np.split(bodies.triangles, starts), strict=True))


def _extents(triangles: np.ndarray, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.minimum.reduceat(triangles.min(axis=1), starts), np.maximum.reduceat(triangles.max(axis=1), starts)
