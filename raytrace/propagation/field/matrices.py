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
from raytrace.propagation.records import DIFFUSE, REFLECTION, WEDGE, Routes, Tables


def matrices(routes: Routes, tables: Tables, band: Band) -> np.ndarray:
    """(N, F, 2, 2), with the spreading and without the delay's phase."""
    out = np.empty((len(routes.rows), len(band.wavenumbers), 4), complex)
    _fill(routes.rows, routes.hops, tables.faces, tables.wedges, band, out)
    if routes.cuts and len(over := np.flatnonzero(routes.rows["cut"])):
        rows = routes.rows.take(over)
        cuts = routes.cuts.take(rows["cut"] - 1)
        contained = matrices(Routes(cuts.rows, cuts.hops), tables, band).reshape(-1, *out.shape[1:])
        out[over] = over_matrices(rows, cuts, contained, band)
    return out.reshape(*out.shape[:2], 2, 2)


@inlined
def _leaving(row: Record, hops: np.ndarray, faces: np.ndarray, bend: int) -> Vector:
    """The ray that leaves a bend. It is found from the arrival, since a very short leg has no sure direction."""
    ray = scaled(vector(row.arrival), -1.0)
    for at in range(row.first_hop + row.hop_count - 1, bend, -1):
        if hops[at].letter == REFLECTION:
            ray = bounced(ray, vector(faces[hops[at].item].normal))
    return ray


@kernel
def _fill(
    rows: np.ndarray, hops: np.ndarray, faces: np.ndarray, wedges: np.ndarray, band: Band, out: np.ndarray
) -> None:
    for index in range(len(rows)):
        row, held = rows[index], out[index]
        if row.cut:
            continue
        for f in range(len(held)):
            held[f, 0], held[f, 1], held[f, 2], held[f, 3] = 1, 0, 0, 1
        ray, spreading = vector(row.departure), 1 / row.length
        basis, legs = spherical_basis(ray), row.bend_at * (row.length - row.bend_at)
        for at in range(row.first_hop, row.first_hop + row.hop_count):
            hop = hops[at]
            if hop.letter == WEDGE or hop.letter == DIFFUSE:
                leaving = _leaving(row, hops, faces, at)
                if hop.letter == WEDGE:
                    basis = meet_edge(band, wedges[hop.item], row, ray, leaving, basis, held)
                    spreading = 1 / math.sqrt(legs * row.length)
                else:
                    basis = meet_tile(band, faces[hop.item], row, ray, leaving, basis, held)
                    spreading = math.sqrt(row.bend[0]) / legs
                ray = leaving
                continue
            normal = vector(faces[hop.item].normal)
            if dot(normal, normal) == 0:  # a cylinder
                normal = minus(_leaving(row, hops, faces, at), ray)
                normal = scaled(normal, 1 / norm(normal)) if norm(normal) > 0 else normal_to(ray, ray)
                spreading *= row.bend[0]
            ray, basis = meet_wall(band, faces[hop.item].material, normal, hop.letter == REFLECTION, ray, basis, held)
        by = turn(basis, spherical_basis(vector(row.arrival)))
        for f in range(len(held)):
            gain = spreading / (2 * band.wavenumbers[f])
            if band.absorption[f] > 0:
                gain *= math.exp(-band.absorption[f] * row.length)
            weigh(held[f], by, gain + 0j, gain + 0j)
