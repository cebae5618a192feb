"""What each end of a path sees through the reflections on its route."""

import numpy as np

from raytrace.propagation.records import Kind, Routes, Tables


def mirror_products(routes: Routes, tables: Tables) -> np.ndarray:
    """(N, 3, 3): the product of a path's reflections, which carries an offset at the transmitter to its image."""
    rows, interactions, _ = routes
    product = np.tile(np.eye(3), (len(rows), 1, 1))
    for step in range(rows["interaction_count"].max(initial=0)):
        some = np.flatnonzero(rows["interaction_count"] > step)
        some = some[interactions["kind"][rows["first_interaction"][some] + step] == Kind.REFLECTION]
        normals = tables.faces["normal"][interactions["item"][rows["first_interaction"][some] + step]]
        product[some] -= 2 * normals[:, :, None] * (normals[:, None, :] @ product[some])
    return product


def mirrored_edges(routes: Routes, tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The direction of each path's edge, or 0, as the transmitter and as the receiver see it in their mirrors."""
    rows, interactions, profiles = routes
    from_rx = np.zeros((len(rows), 3))
    if profiles is not None:
        from_rx[rows["profile"] > 0] = profiles.heads["axis"][rows["profile"][rows["profile"] > 0] - 1]
    for step in range(rows["interaction_count"].max()):
        some = np.flatnonzero((rows["interaction_count"] > step) & (rows["profile"] == 0))
        interaction = interactions[rows["first_interaction"][some] + step]
        bends, reflects = interaction["kind"] == Kind.WEDGE, interaction["kind"] == Kind.REFLECTION
        from_rx[some[bends]] = tables.wedges["direction"][interaction["item"][bends]]
        normals, seen = tables.faces["normal"][interaction["item"][reflects]], from_rx[some[reflects]]
        from_rx[some[reflects]] = seen - 2 * normals * np.sum(normals * seen, axis=1, keepdims=True)
    return np.einsum("nji,nj->ni", mirror_products(routes, tables), from_rx), from_rx
