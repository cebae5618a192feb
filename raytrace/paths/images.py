"""What each end of a path sees through the reflections on its route."""

from typing import NamedTuple

import numpy as np

from raytrace.propagation.normals import normals_at
from raytrace.propagation.records import Kind, Routes, Tables


def mirror_products(routes: Routes, tables: Tables) -> np.ndarray:
    """(N, 3, 3): the product of a path's reflections, which carries an offset at the transmitter to its image."""
    rows, interactions, _ = routes
    product = np.tile(np.eye(3), (len(rows), 1, 1))
    for step in range(rows["interaction_count"].max(initial=0)):
        some = np.flatnonzero(rows["interaction_count"] > step)
        some = some[interactions["kind"][rows["first_interaction"][some] + step] == Kind.REFLECTION]
        normals = normals_at(tables.faces, interactions.take(rows["first_interaction"][some] + step))
        product[some] -= 2 * normals[:, :, None] * (normals[:, None, :] @ product[some])
    return product


class SeenEdges(NamedTuple):
    """The bend of each path that is nearest to one end, as that end sees it in its mirrors.

    Attributes:
        directions: (N, 3) along the edge, or 0 if the bend is no edge.
        radii: (N,) in metres: the wavefront's radius of curvature along the edge, at that end.
    """

    directions: np.ndarray
    radii: np.ndarray


def seen_edges(routes: Routes, tables: Tables, from_receiver: bool) -> SeenEdges:
    """What the receivers, or the transmitters, see of their paths' edges."""
    rows, interactions, _ = routes
    counts, lengths = rows["interaction_count"], rows["length"]
    # Walk from the far end, carrying the ray, the last edge, and how far along the wave's two caustics lie.
    rays, edges = rows["departure" if from_receiver else "arrival"].copy(), np.zeros((len(rows), 3))
    last_bend, along_caustic = np.zeros((2, len(rows)))
    for step in range(counts.max(initial=0)):
        some = np.flatnonzero(counts > step)
        met = interactions[rows["first_interaction"][some] + (step if from_receiver else counts[some] - 1 - step)]
        reached = met["travelled"] if from_receiver else lengths[some] - met["travelled"]
        at_wedge, at_tile = met["kind"] == Kind.WEDGE, met["kind"] == Kind.DIFFUSE
        edges[some[at_tile]], along_caustic[some[at_tile]] = 0, reached[at_tile]

        bent, directions = some[at_wedge], tables.wedges["direction"][met["item"][at_wedge]]
        to_point, to_edge = reached[at_wedge] - along_caustic[bent], reached[at_wedge] - last_bend[bent]
        crossing = _crossing(edges[bent], directions, rays[bent])
        along_caustic[bent] = reached[at_wedge] - 1 / ((1 - crossing) / to_point + crossing / to_edge)
        edges[bent], last_bend[bent] = directions, reached[at_wedge]

        reflects = met["kind"] == Kind.REFLECTION
        normals, seen = normals_at(tables.faces, met[reflects]), edges[some[reflects]]
        edges[some[reflects]] = seen - 2 * normals * np.sum(normals * seen, axis=1, keepdims=True)
        edges[some[met["kind"] == Kind.MULTIPLE]] = _axes(routes, some[met["kind"] == Kind.MULTIPLE])

        goes_on = counts[some] > step + 1
        following = rows["first_interaction"][some] + (step + 1 if from_receiver else counts[some] - 2 - step)
        rays[some[goes_on]] = interactions["point"][following[goes_on]] - met["point"][goes_on]
    return SeenEdges(edges, lengths - along_caustic)


def _axes(routes: Routes, multi_edge: np.ndarray) -> np.ndarray:
    """The direction of the edges of these M paths."""
    if routes.profiles is None:
        return np.zeros((len(multi_edge), 3))
    return routes.profiles.heads["axis"][routes.rows["profile"][multi_edge] - 1]


def _crossing(first: np.ndarray, second: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """sin² of the angle at which two edges cross when seen along a ray, or 0 where there is no first."""
    first, second = np.cross(first, rays), np.cross(second, rays)
    sizes = np.sum(first**2, axis=1) * np.sum(second**2, axis=1)
    return np.sum(np.cross(first, second) ** 2, axis=1) / np.maximum(sizes, 1e-300)
