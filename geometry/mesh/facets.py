"""Facets: sets of neighbouring triangles that lie in one plane, whatever their surface and winding."""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.primitives.bvh import build_bvh, items_near
from geometry.primitives.vectors import dot, height, moved, norm, put, unit, vector

# How far a corner may lie from its facet's plane. It covers float32 rounding in a city, and a scan's noise.
FLATNESS = 6e-4
# Sides that come this near to a surface rest on it: each of the two may have moved by the flatness.
CONTACT = 2 * FLATNESS


def find_facets(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's facet, or -1 if it adds no area to any, and each facet's plane."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    # A triangle whose corners are in line but for rounding has no plane to offer.
    seeds = np.argsort(-areas, kind="stable")
    seeds = seeds[(areas > 1e-8 * np.linalg.norm(high - low, axis=1))[seeds]]
    facet = np.full(len(triangles), -1, np.int64)
    planes = np.empty((len(triangles), 4))
    scratch = np.empty((2, len(triangles)), np.int64)
    nodes = build_bvh(low, high)
    count = _grow(nodes, triangles, normals, triangles.mean(axis=1), low, high, seeds, scratch, facet, planes)
    lying = np.flatnonzero(facet >= 0)
    facet[lying[np.abs(np.einsum("ij,ij->i", normals[lying], planes[facet[lying], :3])) <= 0.5 * areas[lying]]] = -1
    return facet, planes[:count].copy()


@kernel
def _grow(
    nodes: np.ndarray,
    triangles: np.ndarray,
    normals: np.ndarray,
    centres: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    seeds: np.ndarray,
    scratch: np.ndarray,
    facet: np.ndarray,
    planes: np.ndarray,
) -> int:
    """Grow each facet from its largest triangle. The plane is fitted as it grows, which averages noise away."""
    queue, found = scratch[0], scratch[1]
    count = 0
    for seed in seeds:
        if facet[seed] >= 0:
            continue
        plane, anchor = planes[count], vector(centres[seed])
        normal_sum, shift_sum, area_sum = vector(normals[seed]), (0.0, 0.0, 0.0), norm(vector(normals[seed]))
        put(plane, unit(normal_sum))
        plane[3] = dot(vector(plane), anchor)
        facet[seed], queue[0], done, size = count, seed, 0, 1
        while done < size:
            member = queue[done]
            done += 1
            for i in range(items_near(nodes, vector(low[member]), vector(high[member]), CONTACT, found)):
                other = found[i]
                if facet[other] >= 0:
                    continue
                furthest = 0.0
                for corner in range(3):
                    furthest = max(furthest, abs(height(plane, vector(triangles[other, corner]))))
                if furthest > FLATNESS:
                    continue
                facet[other], queue[size] = count, other
                size += 1
                area, facing = norm(vector(normals[other])), dot(vector(normals[other]), vector(plane))
                if abs(facing) > 0.99 * area:
                    normal_sum = moved(normal_sum, vector(normals[other]), 1.0 if facing > 0 else -1.0)
                    shift_sum = moved(shift_sum, moved(vector(centres[other]), anchor, -1.0), area)
                    area_sum += area
                    put(plane, unit(normal_sum))
                    plane[3] = dot(vector(plane), moved(anchor, shift_sum, 1 / area_sum))
        count += 1
    return count
