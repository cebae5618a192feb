"""Areas of a terrain that are of another material, such as lakes and the sea."""

from pathlib import Path

import numpy as np

from raytrace.base.errors import InputError
from raytrace.scene.formats.maps import read_map
from raytrace.scene.gis.projection import WGS84, convert
from raytrace.scene.terrain.height_field import HeightField


def polygons_in(file: Path, crs: str | None) -> list:
    """A map's, as shapely polygons in the scene's metres. A scene with no projection takes them as drawn."""
    import shapely

    collection = read_map(file, None)
    shapes = [shapely.Polygon(rings[0], rings[1:]) for feature in collection.features for rings in feature.polygons]
    if not shapes:
        raise InputError(f"{file}: has no polygons")
    are_degrees = (np.abs(shapely.total_bounds(shapes)) <= (360, 90, 360, 90)).all()
    source = collection.crs or (WGS84 if are_degrees else None)
    if source is None or crs is None:
        return shapes
    return list(shapely.transform(np.array(shapes), lambda x, y: convert(x, y, source, crs), interleaved=False))


def lay_area(field: HeightField, cover: np.ndarray, number: int, polygons: list | None, below: float | None) -> bool:
    """Give an area's cells its number in `cover`, and raise its ground to `below`. False if it has no cell.

    A cell is in a polygon if its centre is, and below a level if all its corners are.
    """
    cells = np.ones(cover.shape, bool) if polygons is None else _cells_within(field, polygons)
    if below is not None:
        nodes = np.zeros(field.z.shape, bool)
        corners = [
            (slice(row, row + len(cells)), slice(column, column + cells.shape[1]))
            for row in (0, 1)
            for column in (0, 1)
        ]
        for corner in corners:
            nodes[corner] |= cells
        nodes &= field.z <= below + 1e-6
        field.z[nodes] = below
        for corner in corners:
            cells &= nodes[corner]
    cover[cells] = number
    return bool(cells.any())


def _cells_within(field: HeightField, polygons: list) -> np.ndarray:
    import shapely

    u, v = (field.u[1:] + field.u[:-1]) / 2, (field.v[1:] + field.v[:-1]) / 2
    cells = np.zeros((len(v), len(u)), bool)
    for polygon in polygons:
        flat = shapely.transform(polygon, field.lattice, interleaved=False)
        shapely.prepare(flat)
        u0, v0, u1, v1 = flat.bounds
        columns, rows = slice(*np.searchsorted(u, (u0, u1))), slice(*np.searchsorted(v, (v0, v1)))
        cells[rows, columns] |= shapely.contains_xy(flat, u[columns], v[rows, None])
    return cells
