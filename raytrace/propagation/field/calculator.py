"""The field calculator: it walks a path's interactions, and carries a Jones matrix for each frequency along it.

    matrix = spreading · λ/4π · (the receiver's basis ← interaction n ← … ← interaction 1 ← the transmitter's basis)

Each kind of interaction has a file of its own, which multiplies the matrices and gives the ray that leaves.
"""

import math

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import int64
from geometry.primitives.vectors import Vector, bounced, dot, minus, moved, norm, scaled, unit, vector
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.diffuse import scatter_at_tile, tile_spreading
from raytrace.propagation.field.jones import Ray, apply_diagonal, basis_change, normal_to, set_identity, spherical_basis
from raytrace.propagation.field.walls import reflect_or_transmit
from raytrace.propagation.field.wedges import Stretch, diffract_at_two_wedges, diffract_at_wedge
from raytrace.propagation.normals import normal_at
from raytrace.propagation.records import Kind, Tables


@kernel
def fill_matrices(rows: np.ndarray, interactions: np.ndarray, tables: Tables, band: Band, out: np.ndarray) -> None:
    """Set `out`, (N, F, 4), for every path but the M paths, whose field comes from their profiles."""
    for index in range(len(rows)):
        row = rows[index]
        if not row.profile:
            path = interactions[row.first_interaction : row.first_interaction + row.interaction_count]
            _walk(row, path, tables, band, out[index])


@inlined
def _walk(row: Record, path: np.ndarray, tables: Tables, band: Band, jones: np.ndarray) -> None:
    set_identity(jones)
    departure = vector(row.departure)
    ray = Ray(departure, spherical_basis(departure))
    spreading = 1 / row.length  # of a spherical wave, unless a tile starts another
    focusing = 1.0  # what wedges and cylinders multiply that by
    at = 0
    while at < len(path):
        interaction = path[at]
        if interaction.kind == Kind.WEDGE:
            stretch, leaving = _stretch_about(row, path, at), _leaving(row, path, tables, at)
            following = _next_wedge_or_tile(path, at)
            if following < len(path) and path[following].kind == Kind.WEDGE:
                pair, last_leaving = path[at : following + 1], _leaving(row, path, tables, following)
                ray, factor = diffract_at_two_wedges(band, tables, stretch, pair, ray, leaving, last_leaving, jones)
                at = following
            else:
                wedge = tables.wedges[interaction.item]
                ray, factor = diffract_at_wedge(band, wedge, stretch, interaction, ray, leaving, jones)
            focusing *= factor
        elif interaction.kind == Kind.DIFFUSE:
            leaving = _leaving(row, path, tables, at)
            ray = scatter_at_tile(band, tables.faces[interaction.item], row, interaction, ray, leaving, jones)
            spreading = tile_spreading(row, interaction)
        else:
            face = tables.faces[interaction.item]
            normal = normal_at(face, interaction)
            if dot(normal, normal) == 0:  # a cylinder reflects as its tangent plane does, and spreads the wave more
                normal = _mirror_normal(ray.direction, _leaving(row, path, tables, at))
                focusing *= interaction.divergence
            elif interaction.divergence > 0:  # and so does ground that bulges
                focusing *= interaction.divergence
            ray = reflect_or_transmit(band, face.material, normal, interaction.kind == Kind.REFLECTION, ray, jones)
        at += 1
    _receive(band, row, ray, spreading * focusing, jones)


@inlined
def _next_wedge_or_tile(path: np.ndarray, bend: int) -> int:
    """Its place after `bend`, or the path's length."""
    for at in range(bend + 1, len(path)):
        if path[at].kind == Kind.WEDGE or path[at].kind == Kind.DIFFUSE:
            return at
    return len(path)


@inlined
def _stretch_about(row: Record, path: np.ndarray, bend: int) -> Stretch:
    start, stop = 0.0, row.length
    for at in range(len(path)):
        if path[at].kind == Kind.DIFFUSE:
            if at < bend:
                start = path[at].travelled
            else:
                stop = min(stop, path[at].travelled)
    return Stretch(start, stop, int64(row.spare_walls))


@routine
def _leaving(row: Record, path: np.ndarray, tables: Tables, bend: int) -> Vector:
    """The direction after a bend. A very short leg's own is not sure, so it is that to the next bend's image.

    After the last bend it comes from the arrival.
    """
    following = _next_wedge_or_tile(path, bend)
    if following < len(path):
        image = vector(path[following].point)
        for at in range(following - 1, bend, -1):
            if path[at].kind == Kind.REFLECTION:
                normal = normal_at(tables.faces[path[at].item], path[at])
                image = moved(image, normal, 2 * dot(minus(vector(path[at].point), image), normal))
        return unit(minus(image, vector(path[bend].point)))
    direction = scaled(vector(row.arrival), -1.0)
    for at in range(len(path) - 1, bend, -1):
        if path[at].kind == Kind.REFLECTION:
            direction = bounced(direction, normal_at(tables.faces[path[at].item], path[at]))
    return direction


@inlined
def _mirror_normal(arriving: Vector, leaving: Vector) -> Vector:
    """Of the plane that reflects one direction into the other."""
    normal = minus(leaving, arriving)
    size = norm(normal)
    return scaled(normal, 1 / size) if size > 0 else normal_to(arriving, arriving)


@inlined
def _receive(band: Band, row: Record, ray: Ray, spreading: float, jones: np.ndarray) -> None:
    """Change to the receiver's basis, and apply the spreading, λ/4π and the air's absorption."""
    change = basis_change(ray.basis, spherical_basis(vector(row.arrival)))
    for f in range(len(jones)):
        gain = spreading / (2 * band.wavenumbers[f])
        if band.absorption[f] > 0:
            gain *= math.exp(-band.absorption[f] * row.length)
        apply_diagonal(jones[f], change, gain + 0j, gain + 0j)
