"""The 2×2 matrix of each route, at each frequency of a band."""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.primitives.vectors import Vector, bounced, dot, minus, norm, scaled, vector
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.diffuse import meet_tile
from raytrace.propagation.field.jones import normal_to, spherical_basis, turn, weigh
from raytrace.propagation.field.multi_edge import over_matrices
from raytrace.propagation.field.walls import meet_wall
from raytrace.propagation.field.wedges import meet_edge
from raytrace.propagation.records import Kind, Routes, Tables


def matrices(routes: Routes, tables: Tables, band: Band) -> np.ndarray:
    """(N, F, 2, 2), with the spreading and without the delay's phase."""
    out = np.empty((len(routes.rows), len(band.wavenumbers), 4), complex)
    _fill(routes.rows, routes.interactions, tables.faces, tables.wedges, band, out)
    if routes.profiles and len(over := np.flatnonzero(routes.rows["profile"])):
        rows = routes.rows.take(over)
        cuts = routes.profiles.take(rows["profile"] - 1)
        contained = matrices(Routes(cuts.rows, cuts.interactions), tables, band).reshape(-1, *out.shape[1:])
        out[over] = over_matrices(rows, cuts, contained, band)
    return out.reshape(*out.shape[:2], 2, 2)


@inlined
def _leaving(row: Record, hops: np.ndarray, faces: np.ndarray, bend: int) -> Vector:
    """The ray that leaves a bend. It is found from the arrival, since a very short leg has no sure direction."""
    ray = scaled(vector(row.arrival), -1.0)
    for at in range(row.first_interaction + row.interaction_count - 1, bend, -1):
        if hops[at].kind == Kind.REFLECTION:
            ray = bounced(ray, vector(faces[hops[at].item].normal))
    return ray


@kernel
def _fill(
    rows: np.ndarray, hops: np.ndarray, faces: np.ndarray, wedges: np.ndarray, band: Band, out: np.ndarray
) -> None:
    for index in range(len(rows)):
        row, held = rows[index], out[index]
        if row.profile:
            continue
        for f in range(len(held)):
            held[f, 0], held[f, 1], held[f, 2], held[f, 3] = 1, 0, 0, 1
        ray, spreading = vector(row.departure), 1 / row.length
        basis = spherical_basis(ray)
        for at in range(row.first_interaction, row.first_interaction + row.interaction_count):
            hop = hops[at]
            if hop.kind == Kind.WEDGE or hop.kind == Kind.DIFFUSE:
                leaving, legs = _leaving(row, hops, faces, at), hop.travelled * (row.length - hop.travelled)
                if hop.kind == Kind.WEDGE:
                    basis = meet_edge(band, wedges[hop.item], row, hop, ray, leaving, basis, held)
                    spreading = 1 / math.sqrt(legs * row.length)
                else:
                    basis = meet_tile(band, faces[hop.item], row, hop, ray, leaving, basis, held)
                    spreading = math.sqrt(hop.tile_area) / legs
                ray = leaving
                continue
            normal = vector(faces[hop.item].normal)
            if dot(normal, normal) == 0:  # a cylinder
                normal = minus(_leaving(row, hops, faces, at), ray)
                normal = scaled(normal, 1 / norm(normal)) if norm(normal) > 0 else normal_to(ray, ray)
                spreading *= hop.divergence
            ray, basis = meet_wall(
                band, faces[hop.item].material, normal, hop.kind == Kind.REFLECTION, ray, basis, held
            )
        by = turn(basis, spherical_basis(vector(row.arrival)))
        for f in range(len(held)):
            gain = spreading / (2 * band.wavenumbers[f])
            if band.absorption[f] > 0:
                gain *= math.exp(-band.absorption[f] * row.length)
            weigh(held[f], by, gain + 0j, gain + 0j)
