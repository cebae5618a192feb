"""How the corners of paths move with the radios and the surfaces.

Between two bends a path is a straight line from an image of the one to an image of the other, and images move at steady
velocities. A point of reflection is where that line meets its mirror. A bend itself stays put on its surface.
"""

from typing import NamedTuple

import numpy as np

from raytrace.paths.data import PathData, records_of
from raytrace.paths.moving_surfaces import velocities_met
from raytrace.propagation.normals import normals_at
from raytrace.propagation.records import Kind

_LEAST_COSINE = 1e-3  # of incidence. Nearer to grazing, a point slides too fast for a steady velocity to describe it


class _Images(NamedTuple):
    """For each interaction, the image from which the ray to it comes."""

    velocities: np.ndarray
    distances: np.ndarray
    rays: np.ndarray


def corner_velocities(paths: PathData, tx_moves: np.ndarray, rx_moves: np.ndarray) -> np.ndarray:
    """(interaction, 3) in m/s. It means nothing at a wall that a path passes through."""
    records = records_of(paths)
    interactions = records.routes.interactions
    if records.surface_velocities is None and not tx_moves.any() and not rx_moves.any():
        return np.zeros((len(interactions), 3))
    own, normals = velocities_met(records, interactions), np.zeros((len(interactions), 3))
    is_mirror = (interactions["kind"] == Kind.REFLECTION) & (interactions["travelled"] == 0)
    normals[is_mirror] = normals_at(records.tables.faces, interactions[is_mirror])
    before = _images(paths, tx_moves[paths.tx], own, normals, from_receiver=False)
    after = _images(paths, rx_moves[paths.rx], own, normals, from_receiver=True)

    share = (before.distances / np.maximum(before.distances + after.distances, 1e-300))[:, None]
    of_line = (1 - share) * before.velocities + share * _mirrored(after.velocities, own, normals)
    cosines = np.sum(normals * before.rays, axis=1)
    slides = is_mirror & (np.abs(cosines) > _LEAST_COSINE)
    along = np.sum(normals * (own - of_line), axis=1) / np.where(slides, cosines, 1)
    return np.where(slides[:, None], of_line + along[:, None] * before.rays, own)


def _mirrored(velocities: np.ndarray, of_mirrors: np.ndarray, normals: np.ndarray) -> np.ndarray:
    return velocities - 2 * normals * np.sum(normals * (velocities - of_mirrors), axis=1, keepdims=True)


def _images(paths: PathData, moves: np.ndarray, own: np.ndarray, normals: np.ndarray, from_receiver: bool) -> _Images:
    """Walk each path from one end. `normals` are 0 but at mirrors."""
    rows, interactions, _ = records_of(paths).routes
    counts, moves, distances = rows["interaction_count"], moves.copy(), np.zeros(len(rows))
    last = paths.rx_positions[paths.rx] if from_receiver else paths.tx_positions[paths.tx]
    rays = rows["arrival" if from_receiver else "departure"].copy()
    found = _Images(np.zeros_like(own), np.zeros(len(own)), np.zeros_like(own))
    for step in range(counts.max(initial=0)):
        some = np.flatnonzero(counts > step)
        at = rows["first_interaction"][some] + (counts[some] - 1 - step if from_receiver else step)
        legs = interactions["point"][at] - last[some]
        lengths = np.linalg.norm(legs, axis=1)
        starts = (distances[some] == 0) & (lengths > 0)
        rays[some[starts]] = legs[starts] / lengths[starts, None]
        distances[some] += lengths
        found.velocities[at], found.distances[at], found.rays[at] = moves[some], distances[some], rays[some]

        last[some] = interactions["point"][at]
        moves[some] = _mirrored(moves[some], own[at], normals[at])
        rays[some] = _mirrored(rays[some], np.zeros(3), normals[at])
        bends = ~normals[at].any(axis=1) & (interactions["kind"][at] != Kind.TRANSMISSION)
        moves[some[bends]], distances[some[bends]] = own[at[bends]], 0
    return found
