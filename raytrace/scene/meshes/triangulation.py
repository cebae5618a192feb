"""Cutting polygons into triangles that keep their winding."""

from contextlib import suppress

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.limits import check_triangle_count


def area_vectors(rings: np.ndarray) -> np.ndarray:
    """Newell's normal of (..., corners, 3) rings: towards the front, and as long as the ring's area."""
    about = rings - rings[..., :1, :]
    return np.cross(about, np.roll(about, -1, axis=-2)).sum(axis=-2) / 2


def are_convex(rings: np.ndarray) -> np.ndarray:
    """Whether each ring turns only to the left, and goes round once."""
    sides = np.roll(rings, -1, axis=-2) - rings
    following = np.roll(sides, -1, axis=-2)
    turns = np.cross(sides, following)
    left = np.einsum("...ki,...i->...k", turns, area_vectors(rings)) > 0
    angles = np.arctan2(np.linalg.norm(turns, axis=-1), np.sum(sides * following, axis=-1))
    return left.all(axis=-1) & (angles.sum(axis=-1) < 3 * np.pi)


def fans(rings: np.ndarray) -> np.ndarray:
    corners = np.arange(1, rings.shape[1] - 1)
    return rings[:, np.column_stack([0 * corners, corners, corners + 1])].reshape(-1, 3, 3)


def triangulate(ring: np.ndarray) -> np.ndarray:
    """The triangles of one nearly planar ring, convex or not."""
    if are_convex(ring):
        return fans(ring[None])
    centre = ring.mean(axis=0)
    axes = np.linalg.svd(ring - centre, full_matrices=False)[2][:2]
    flat, cut = _cut((ring - centre) @ axes.T)
    # The given corners come back bit for bit, so that the ring still meets its neighbours.
    given = dict(zip(map(tuple, flat.tolist()), ring, strict=True))
    corners = cut.reshape(-1, 2).tolist()
    triangles = np.reshape([given[x, y] if (x, y) in given else centre + (x, y) @ axes for x, y in corners], (-1, 3, 3))
    backwards = area_vectors(triangles) @ area_vectors(ring) < 0
    triangles[backwards] = triangles[backwards, ::-1]
    return triangles


def _cut(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A ring in the plane as it was cut, and its triangles. A grid removes spikes so thin that GEOS fails on them."""
    import shapely

    for grid in (0, 2.0**-30):
        flat = np.round(flat / grid) * grid if grid else flat
        with suppress(shapely.errors.GEOSException):
            valid = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
            cut = shapely.constrained_delaunay_triangles(shapely.set_precision(valid, grid) if grid else valid)
            return flat, shapely.get_coordinates(cut).reshape(-1, 4, 2)[:, :3]
    raise InputError(f"a face of {len(flat)} corners is too tangled to be cut: export it as triangles")


def face_triangles(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The triangles of a mesh's faces, whose vertex numbers stand one face after another in `corners`."""
    check_triangle_count(len(corners) - 2 * len(sizes))
    if (sizes == 3).all():
        return vertices[corners.reshape(-1, 3)]
    starts = np.cumsum(sizes) - sizes
    found = [np.empty((0, 3, 3))]
    for size in np.unique(sizes[sizes >= 3]):
        rings = vertices[corners[starts[sizes == size, None] + np.arange(size)]]
        simple = are_convex(rings) | (size == 3)
        found += [fans(rings[simple]), *map(triangulate, rings[~simple])]
    return np.concatenate(found)


def transformed(triangles: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Moved by a 4 × 4 matrix. The outside stays the front, even in a mirror."""
    moved = triangles @ matrix[:3, :3].T + matrix[:3, 3]
    return moved[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else moved
