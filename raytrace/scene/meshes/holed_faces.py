"""Cutting many flat faces, which may have holes, into triangles at once."""

from collections.abc import Sequence

import numpy as np
import shapely

from raytrace.base.errors import InputError
from raytrace.base.limits import check_triangle_count
from raytrace.scene.meshes.triangulation import area_vectors, triangulate

Face = list[np.ndarray]  # its outline and then its holes, each (N, 3) with N of 3 or more, and not closed

_NO_AREA = 1e-8  # m²


def holed_face_triangles(faces: Sequence[Face]) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, wound as their faces are, and each one's face. Corners keep their bits."""
    rings = [np.vstack([ring, ring[:1]]) for face in faces for ring in face]
    corners, sizes = np.concatenate(rings), np.array([len(ring) for ring in rings])
    check_triangle_count(len(corners) - 3 * len(rings))
    ring_starts, face_starts = np.r_[0, np.cumsum(sizes)], np.cumsum([0, *map(len, faces)])
    face_of_corner = np.repeat(np.arange(len(faces)), np.diff(ring_starts[face_starts]))

    about = corners - np.repeat(corners[ring_starts[:-1]], sizes, axis=0)
    normals = np.add.reduceat(np.cross(about, np.roll(about, -1, axis=0)), ring_starts[:-1])[face_starts[:-1]] / 2
    # Each face is seen along the axis that shows most of it. The corners' numbers ride along as z.
    seen = (np.abs(normals).argmax(axis=1)[face_of_corner, None] + (1, 2)) % 3
    numbers = np.arange(len(corners))
    numbers[ring_starts[1:] - 1] = ring_starts[:-1]
    flat = np.column_stack([np.take_along_axis(corners, seen, axis=1), numbers])
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, flat, (ring_starts, face_starts))

    has_area, valid = np.linalg.norm(normals, axis=1) > _NO_AREA, shapely.is_valid(polygons)
    sound, tangled = np.flatnonzero(has_area & valid), np.flatnonzero(has_area & ~valid)
    try:
        cut = shapely.constrained_delaunay_triangles(polygons[sound])
    except shapely.errors.GEOSException as error:
        raise InputError(f"a face is too tangled to be cut into triangles: {error}") from None
    numbered = shapely.get_coordinates(cut, include_z=True)[:, 2].reshape(-1, 4)[:, :3].astype(int)
    mended = [triangulate(faces[face][0]) for face in tangled.tolist()]
    triangles = np.concatenate([corners[numbered], *mended])
    owners = np.repeat(np.r_[sound, tangled], [*shapely.get_num_geometries(cut), *map(len, mended)])
    backwards = np.sum(area_vectors(triangles) * normals[owners], axis=1) < 0
    triangles[backwards] = triangles[backwards, ::-1]
    order = np.argsort(owners, kind="stable")
    return triangles[order], owners[order]
