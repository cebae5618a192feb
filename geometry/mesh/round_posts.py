"""Finely meshed round posts, which are traced as the smooth cylinders that they stand for.

Their faces are narrower than the cracks and the noise that other meshes need mended, so they would come out as a few
wrong facets. A post is a ring of narrow, opaque triangles that lie within 0.1 mm of one cylinder, and cover it. It must
be upright or closed, since a pipe's inside may matter.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.mesh.facets import FLATNESS
from geometry.mesh.soup import Soup

_MOST_DEPTH = FLATNESS / 6  # of a face below the cylinder through its corners
_LARGEST_RADIUS = 1.0
_WIDEST_FACE = math.sqrt(8 * _LARGEST_RADIUS * _MOST_DEPTH)
_FEWEST_TRIANGLES = 32
_SMOOTH = math.cos(math.radians(23))  # between the normals of neighbours
_UPRIGHT = math.cos(math.radians(30))
_SAME_POINT = 1e-5


class _Post(NamedTuple):
    base: np.ndarray
    axis: np.ndarray
    length: float
    radius: float  # of the circle with the mesh's mean radius


def with_round_posts(soup: Soup) -> Soup:
    """The soup with a cylinder in the place of each post's triangles."""
    triangles, surfaces = soup.triangles, soup.triangle_surface
    sides = triangles - np.roll(triangles, 1, axis=1)
    is_narrow = np.einsum("tij,tij->ti", sides, sides).min(axis=1, initial=np.inf) < _WIDEST_FACE**2
    narrow = np.flatnonzero(is_narrow & ~soup.penetrable[surfaces])
    narrow = narrow[np.cross(sides[narrow, 0], sides[narrow, 1]).any(axis=1)]
    if len(narrow) < _FEWEST_TRIANGLES:
        return soup
    is_kept, rows, row_surfaces = np.ones(len(triangles), bool), [], []
    by_x = np.argsort(triangles[:, 0, 0])
    sorted_x = triangles[by_x, 0, 0]
    for patch in _smooth_patches(triangles[narrow], surfaces[narrow]):
        wall = narrow[patch]
        if (post := _fitted_post(triangles[wall])) is None:
            continue
        first, stop = np.searchsorted(sorted_x, np.sort(triangles[wall, :, 0], None)[[0, -1]] + [-FLATNESS, FLATNESS])
        near = by_x[first:stop][surfaces[by_x[first:stop]] == surfaces[wall[0]]]
        caps = near[_on_caps(post, triangles[near])]
        is_closed = _doubled_areas(triangles[caps]).sum() > 1.9 * math.pi * post.radius**2
        if is_closed or abs(post.axis[2]) > _UPRIGHT:
            is_kept[wall] = is_kept[caps] = False
            rows.append([*post.base, *(post.base + post.length * post.axis), post.radius])
            row_surfaces.append(surfaces[wall[0]])
    if not rows:
        return soup
    return soup._replace(
        triangles=triangles[is_kept],
        triangle_surface=surfaces[is_kept],
        cylinders=np.vstack([soup.cylinders, rows]),
        cylinder_surface=np.r_[soup.cylinder_surface, row_surfaces].astype(np.int32),
    )


def _doubled_areas(triangles: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1)


def _unit_normals(triangles: np.ndarray) -> np.ndarray:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)


def _smooth_patches(triangles: np.ndarray, surfaces: np.ndarray) -> list[np.ndarray]:
    """The large sets of triangles of one surface that are joined, side to side, with little bend."""
    keys = np.column_stack([np.round(triangles.reshape(-1, 3) / _SAME_POINT), np.repeat(surfaces, 3)])
    corners = np.unique(keys.astype(np.int64), axis=0, return_inverse=True)[1].reshape(-1, 3)
    following = np.roll(corners, 1, axis=1)
    sides = (np.minimum(corners, following) << 32 | np.maximum(corners, following)).ravel()
    order = np.argsort(sides, kind="stable")
    shared = np.flatnonzero(np.diff(sides[order]) == 0)
    one, other, normals = order[shared] // 3, order[shared + 1] // 3, _unit_normals(triangles)
    is_smooth = abs(np.sum(normals[one] * normals[other], axis=1)) > _SMOOTH
    labels = _components(len(triangles), one[is_smooth], other[is_smooth])
    members = np.flatnonzero(np.bincount(labels)[labels] >= _FEWEST_TRIANGLES)
    members = members[np.argsort(labels[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(labels[members])) + 1) if len(members) else []


def _components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each node's least connected node, by hooking and pointer jumping. Importing scipy's would slow every start."""
    labels = np.arange(count)
    while (labels[one] != labels[other]).any():
        np.minimum.at(labels, np.maximum(labels[one], labels[other]), np.minimum(labels[one], labels[other]))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return labels


def _fitted_post(triangles: np.ndarray) -> _Post | None:
    """The cylinder that these triangles cover, if there is one."""
    normals, areas = _unit_normals(triangles), _doubled_areas(triangles) / 2
    frame = np.linalg.eigh((normals.T * areas) @ normals)[1].T  # the axis is the direction that no normal takes
    middle = triangles.mean(axis=(0, 1))
    local = (triangles - middle) @ frame.T
    along, flat = local[..., 0], local[..., 1:].reshape(-1, 2)
    centre = np.linalg.lstsq(np.column_stack([2 * flat, np.ones(len(flat))]), np.sum(flat**2, axis=1))[0][:2]
    radii = np.linalg.norm(flat - centre, axis=1)
    offsets = local[..., 1:] - centre
    midway = np.linalg.norm(offsets + np.roll(offsets, 1, axis=1), axis=2) / 2
    depth, length = radii.mean() - midway.min(), float(np.ptp(along))
    radius = radii.mean() - depth / 3
    is_round = np.ptp(radii) < FLATNESS and depth <= _MOST_DEPTH and radius <= _LARGEST_RADIUS
    if not (is_round and math.isclose(areas.sum(), 2 * math.pi * radius * length, rel_tol=0.01)):
        return None
    return _Post(middle + np.r_[along.min(), centre] @ frame, frame[0], length, radius)


def _on_caps(post: _Post, triangles: np.ndarray) -> np.ndarray:
    """Which triangles lie wholly on one of a post's two ends."""
    along = (triangles - post.base) @ post.axis
    radii = np.linalg.norm(triangles - post.base - along[..., None] * post.axis, axis=2)
    at_an_end = (abs(along) < FLATNESS).all(axis=1) | (abs(along - post.length) < FLATNESS).all(axis=1)
    return at_an_end & (radii < post.radius + FLATNESS).all(axis=1)
