"""Facets: sets of neighbouring triangles that lie in one plane, whatever their surface and winding.

The method is region growing. Each facet starts from the largest triangle that is left, and takes in, breadth first,
the neighbours that lie in its plane. The plane is fitted as it grows, weighted by area, which averages noise away.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.primitives.bvh import build_bvh, items_near
from geometry.primitives.vectors import Vector, dot, height, moved, norm, put, unit, vector

# How far a corner may lie from its facet's plane. It covers float32 rounding in a city, and a scan's noise.
FLATNESS = 6e-4
# Sides that come this near to a surface rest on it: each of the two may have moved by the flatness.
CONTACT = 2 * FLATNESS
_UNCLAIMED = -1


class _Triangles(NamedTuple):
    corners: np.ndarray
    normals: np.ndarray  # as long as twice the area
    centres: np.ndarray
    low: np.ndarray  # the corners of their boxes
    high: np.ndarray
    nodes: np.ndarray  # a BVH over those


def find_facets(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's facet, or -1 if it adds no area to any, and each facet's plane."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    # A triangle whose corners are in line but for rounding has no plane to offer.
    has_plane = areas > 1e-8 * np.linalg.norm(high - low, axis=1)
    by_area = np.argsort(-areas, kind="stable")
    seeds = by_area[has_plane[by_area]]

    mesh = _Triangles(triangles, normals, triangles.mean(axis=1), low, high, build_bvh(low, high))
    facet_of = np.full(len(triangles), _UNCLAIMED, np.int64)
    planes = np.empty((len(triangles), 4))
    queue, neighbours = np.empty((2, len(triangles)), np.int64)
    count = _grow_facets(mesh, seeds, queue, neighbours, facet_of, planes)

    # A sliver may lie within the flatness of a plane and yet stand across it.
    claimed = np.flatnonzero(facet_of != _UNCLAIMED)
    projected_areas = np.abs(np.einsum("ij,ij->i", normals[claimed], planes[facet_of[claimed], :3]))
    facet_of[claimed[projected_areas <= 0.5 * areas[claimed]]] = _UNCLAIMED
    return facet_of, planes[:count].copy()


@inlined
def _set_plane(plane: np.ndarray, normal: Vector, point: Vector) -> None:
    put(plane, unit(normal))
    plane[3] = dot(vector(plane), point)


@kernel
def _grow_facets(
    mesh: _Triangles,
    seeds: np.ndarray,
    queue: np.ndarray,
    neighbours: np.ndarray,
    facet_of: np.ndarray,
    planes: np.ndarray,
) -> int:
    """Grow a facet from each seed that is still unclaimed, and return their number."""
    count = 0
    for seed in seeds:
        if facet_of[seed] != _UNCLAIMED:
            continue
        plane, anchor = planes[count], vector(mesh.centres[seed])
        # The sums for the fit. Centres are taken from the anchor, which keeps their digits.
        normal_sum, shift_sum = vector(mesh.normals[seed]), (0.0, 0.0, 0.0)
        area_sum = norm(normal_sum)
        _set_plane(plane, normal_sum, anchor)
        facet_of[seed], queue[0] = count, seed
        done, size = 0, 1
        while done < size:
            low, high = vector(mesh.low[queue[done]]), vector(mesh.high[queue[done]])
            done += 1
            for i in range(items_near(mesh.nodes, low, high, CONTACT, neighbours)):
                other = neighbours[i]
                if facet_of[other] != _UNCLAIMED:
                    continue
                furthest = 0.0
                for corner in range(3):
                    furthest = max(furthest, abs(height(plane, vector(mesh.corners[other, corner]))))
                if furthest > FLATNESS:
                    continue
                facet_of[other], queue[size] = count, other
                size += 1
                normal = vector(mesh.normals[other])
                area, facing = norm(normal), dot(normal, vector(plane))
                if abs(facing) > 0.99 * area:  # a tilted sliver has no say in the fit
                    normal_sum = moved(normal_sum, normal, 1.0 if facing > 0 else -1.0)
                    shift_sum = moved(shift_sum, moved(vector(mesh.centres[other]), anchor, -1.0), area)
                    area_sum += area
                    _set_plane(plane, normal_sum, moved(anchor, shift_sum, 1 / area_sum))
        count += 1
    return count
