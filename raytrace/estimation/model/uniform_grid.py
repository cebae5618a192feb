"""Recognising a uniform grid in an array's positions, whatever their order and however it is turned."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.estimation.model.aperture import Aperture

_TOLERANCE = 2e-3  # wavelengths


class UniformGrid(NamedTuple):
    ports: np.ndarray  # the port at each point, with one axis for each of the steps
    steps: np.ndarray  # (axes, 3)


def uniform_grid_of(aperture: Aperture) -> UniformGrid | None:
    offsets, rank = aperture.offsets, len(aperture.axes)
    if not aperture.alike or aperture.polarizations == 2 or (rank == 0 and len(offsets) > 1):
        return None
    if rank == 0:
        return UniformGrid(np.array(0), np.empty((0, 3)))
    tolerance = _TOLERANCE * SPEED_OF_LIGHT / aperture.carrier
    from_corner = offsets - offsets[np.argmax(np.linalg.norm(offsets, axis=1))]
    for edges in combinations(_ways_out(from_corner), rank):
        if np.linalg.matrix_rank(np.array(edges), tolerance) < rank:
            continue
        places = np.round(from_corner @ np.linalg.pinv(np.array(edges))).astype(int)
        shape = places.max(axis=0) + 1
        if places.min() < 0 or shape.prod() != len(offsets) or len(np.unique(places, axis=0)) != len(offsets):
            continue
        centred = places - places.mean(axis=0)
        steps = np.linalg.lstsq(centred, offsets)[0]
        if np.abs(centred @ steps - offsets).max() < tolerance:
            return UniformGrid(np.argsort(np.ravel_multi_index(tuple(places.T), shape)).reshape(shape), steps)
    return None


def _ways_out(from_corner: np.ndarray) -> list[np.ndarray]:
    """The nearest few offsets that are not sums of two others: a grid's edges are among them."""
    lengths, tree = np.linalg.norm(from_corner, axis=1), KDTree(from_corner)
    ways: list[np.ndarray] = []
    for offset in from_corner[np.argsort(lengths)[1:]]:
        if not any(tree.query(offset - way)[0] < 0.1 * np.linalg.norm(ways[0]) for way in ways):
            ways.append(offset)
            if len(ways) == 6:
                break
    return ways


def opposites(aperture: Aperture) -> np.ndarray | None:
    """The port across the centre from each port, if there is always one and all are alike."""
    distances, ports = KDTree(aperture.offsets).query(-aperture.offsets)
    return ports if aperture.alike and distances.max() < _TOLERANCE * SPEED_OF_LIGHT / aperture.carrier else None
