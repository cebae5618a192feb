"""How fast paths shorten as the surfaces that they touch move."""

import numpy as np

from raytrace.paths.data import PathData, PathRecords, records_of
from raytrace.propagation.normals import normals_at
from raytrace.propagation.records import Kind

_NO_LENGTH = 1e-7


def velocities_met(records: PathRecords, interactions: np.ndarray) -> np.ndarray:
    """(interaction, 3): that of the surface at each."""
    if records.surface_velocities is None:
        return np.zeros((len(interactions), 3))
    at_wedge, surfaces = interactions["kind"] == Kind.WEDGE, np.empty(len(interactions), int)
    surfaces[at_wedge] = records.tables.wedges["surface"][interactions["item"][at_wedge]]
    surfaces[~at_wedge] = records.tables.faces["surface"][interactions["item"][~at_wedge]]
    return records.surface_velocities[surfaces]


def closing_speeds(paths: PathData) -> np.ndarray:
    """(N,) in m/s. A corner that moves at v shortens its path at v·(way out − way in).

    A point of reflection or diffraction also slides over its surface, but by Fermat's principle that adds nothing.
    """
    records, speeds = records_of(paths), np.zeros(len(paths))
    if records.surface_velocities is None:
        return speeds
    (rows, interactions, _), faces = records.routes, records.tables.faces
    counts, rays = rows["interaction_count"], rows["departure"].copy()
    for step in range(counts.max(initial=0)):
        some = np.flatnonzero(counts > step)
        at, is_last = rows["first_interaction"][some] + step, counts[some] == step + 1
        met, onward = interactions[at], rays[some]
        # Where the next point is the same one, as in a corner, only the law of reflection gives the way on.
        reflects = met["kind"] == Kind.REFLECTION
        normals = normals_at(faces, met[reflects])
        onward[reflects] -= 2 * normals * np.sum(normals * onward[reflects], axis=1, keepdims=True)
        legs = interactions["point"][at + ~is_last] - met["point"]
        lengths = np.linalg.norm(legs, axis=1)
        is_long = (lengths > _NO_LENGTH) & (met["kind"] != Kind.TRANSMISSION)
        onward[is_long] = legs[is_long] / lengths[is_long, None]
        onward[is_last] = -rows["arrival"][some[is_last]]

        speeds[some] += np.sum(velocities_met(records, met) * (onward - rays[some]), axis=1)
        rays[some] = onward
    return speeds
