"""The prepared geometry that every search runs on, in coordinates about a local origin."""

from typing import NamedTuple

import numpy as np

from geometry.mesh.collinear import join_collinear
from geometry.mesh.edges import find_edges
from geometry.mesh.facets import find_facets
from geometry.mesh.pieces import cut_pieces, piece_boxes, plane_axes, seal
from geometry.mesh.soup import Soup
from geometry.primitives.bvh import build_bvh
from geometry.primitives.cylinders import cylinder_boxes, end_caps, make_cylinders

FACET = np.dtype(
    [
        ("plane", "f8", 4),  # the unit normal, then the offset along it
        ("axes", "f8", (2, 3)),  # two directions in the plane, the first of them level
        ("first_piece", "i4"),
        ("piece_count", "i4"),
        ("first_edge", "i4"),  # into `facet_edges`
        ("edge_count", "i4"),
    ]
)


class World(NamedTuple):
    """All that kernels know of a scene's shape."""

    nodes: np.ndarray  # a BVH over the pieces, and after them the cylinders
    pieces: np.ndarray
    cylinders: np.ndarray
    facets: np.ndarray
    edges: np.ndarray
    facet_edges: np.ndarray  # the indices of each facet's edges, facet by facet


def local_origin(soup: Soup) -> np.ndarray:
    """A point near the scene, so round that subtracting it loses no digit."""
    points = np.vstack([soup.triangles[~soup.endless[soup.triangle_surface], 0], soup.cylinders[:, :3]])
    return np.round((points.min(axis=0) + points.max(axis=0)) / 2048) * 1024 if len(points) else np.zeros(3)


def prepare_world(soup: Soup, origin: np.ndarray) -> World:
    """Group triangles into facets, cut those into convex pieces, find the edges, and seal the cracks."""
    cylinders = make_cylinders(soup.cylinders, soup.cylinder_surface, origin)
    caps, cap_surface = end_caps(cylinders)
    triangles = np.concatenate([soup.triangles - origin, caps])
    facet_of, planes = find_facets(triangles)
    # An odd label marks a cylinder's cap.
    pieces = cut_pieces(triangles, np.r_[2 * soup.triangle_surface, 2 * cap_surface + 1], facet_of, planes)
    pieces["surface"], is_cap = np.divmod(pieces["surface"], 2)
    pieces["rimless"] = soup.endless[pieces["surface"]] | (is_cap == 1)
    pieces["outward"] *= soup.solid[pieces["surface"]] & ~pieces["overlapped"]
    pieces["penetrable"] = soup.penetrable[pieces["surface"]] & (is_cap == 0)

    edges, gaps = find_edges(build_bvh(*piece_boxes(pieces)), pieces)
    edges = join_collinear(edges, pieces)
    seal(pieces, gaps)
    low, high = (np.vstack(pair) for pair in zip(piece_boxes(pieces), cylinder_boxes(cylinders), strict=True))

    # Each pair of a facet and an edge once, in order, by packing the two into one integer.
    attached = np.unique(edges["facets"].astype(np.int64) << 32 | np.arange(len(edges))[:, None])
    attached_facet, attached_edge = np.divmod(attached, 1 << 32)
    facets = np.zeros(len(planes), FACET)
    facets["plane"], facets["axes"] = planes, plane_axes(planes[:, :3])
    facets["first_piece"], facets["piece_count"] = _runs(pieces["facet"], len(facets))
    facets["first_edge"], facets["edge_count"] = _runs(attached_facet, len(facets))
    return World(build_bvh(low, high), pieces, cylinders, facets, edges, attached_edge)


def _runs(owners: np.ndarray, owner_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each owner's run starts in a sorted list of owners, and its length."""
    counts = np.bincount(owners, minlength=owner_count)
    return np.cumsum(counts) - counts, counts
