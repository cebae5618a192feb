"""Local means: paths add in power, but a diffracted path and the ray whose shadow it fills add as fields.

A family is a sequence of reflecting facets. It holds the ray that takes them, and each diffracted path that is near one
of that ray's boundaries, with a weight w that falls from 1 on the boundary to nothing a Fresnel zone or two away:

    power = Σ_paths (1 − Σ w²)·|a|²  +  Σ_families |Σ w·a|²
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import local_floats, local_integers
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, bounced, dot, vector
from raytrace.antennas.antenna import Antenna, Radiator, ports_of
from raytrace.antennas.array import per_position
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.paths.data import PathData, records_of
from raytrace.propagation.records import Kind, Routes, Tables

_FAMILY = np.dtype([("key", "i8"), ("field", "c16"), ("power", "f8"), ("excess", "f8")])
# Radians of excess path past which a diffracted path's weight is under 1e-3.
_FAR_FROM_A_BOUNDARY = 12.0
_PLAIN = Antenna()


def link_gains(paths: PathData, tx_antennas: Any = None, rx_antennas: Any = None) -> np.ndarray:
    """(tx, rx) linear local-mean gains. Each antenna argument is one for all positions, or a list with one for each."""
    return link_means(paths, path_amplitudes(paths, tx_antennas, rx_antennas))[0]


def path_amplitudes(paths: PathData, tx_antennas: Any = None, rx_antennas: Any = None) -> np.ndarray:
    """(N,) between the first ports, without the delay's phase."""
    sent = _by_position(per_position(tx_antennas, len(paths.tx_positions), "tx_antenna"), paths.tx, paths.departure)
    received = _by_position(per_position(rx_antennas, len(paths.rx_positions), "rx_antenna"), paths.rx, paths.arrival)
    return np.einsum("ni,nij,nj->n", received, paths.matrix, sent)


def link_means(paths: PathData, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(tx, rx) linear gains and RMS delay spreads."""
    shape = len(paths.tx_positions), len(paths.rx_positions)
    links, (rows, hops) = paths.tx.astype(np.int64) * shape[1] + paths.rx, records_of(paths).routes[:2]
    if (np.diff(links) < 0).any():
        order = np.argsort(links, kind="stable")
        links, rows, amplitudes = links[order], rows.take(order), amplitudes[order]
    wavenumber = 2 * math.pi * paths.frequency / SPEED_OF_LIGHT
    gains, spreads = local_means(
        Routes(rows, hops), records_of(paths).tables, amplitudes, links, math.prod(shape), wavenumber
    )
    return gains.reshape(shape), spreads.reshape(shape)


def first_port(antenna: Radiator, directions: np.ndarray) -> np.ndarray:
    """(N, 2): the field along θ̂ and φ̂. An array or a dual antenna counts as its first port."""
    if antenna == _PLAIN:
        return np.broadcast_to(np.array([1, 0], complex), (len(directions), 2))
    return ports_of(antenna).element(0).field(directions)


def _by_position(antennas: Sequence[Radiator], position: np.ndarray, directions: np.ndarray) -> np.ndarray:
    fields = np.empty((len(position), 2), complex)
    identities = np.array([id(antenna) for antenna in antennas], np.uint64)
    for identity, antenna in {id(antenna): antenna for antenna in antennas}.items():
        own = identities[position] == identity
        fields[own] = first_port(antenna, directions[own])
    return fields


def local_means(
    routes: Routes, tables: Tables, amplitudes: np.ndarray, links: np.ndarray, count: int, wavenumber: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each of `count` links' gain and RMS delay spread. `links` ascends; `amplitudes` lack the delay's phase."""
    firsts = np.searchsorted(links, np.arange(count + 1))
    families = np.empty(5 * np.diff(firsts).max(initial=0) + 1, _FAMILY)
    moments = np.zeros((count, 3))
    _sum_links(
        routes._replace(profiles=None), tables, np.ascontiguousarray(amplitudes), firsts, wavenumber, families, moments
    )
    mean, mean_square = moments[:, 1:].T / moments[:, 0].clip(min=1e-300)
    return moments[:, 0], np.sqrt((mean_square - mean**2).clip(min=0)) / SPEED_OF_LIGHT


@inlined
def _is_plain(row: Record, hops: np.ndarray) -> bool:
    """Whether a path can only join a family, since by itself it would be one whose power is its own."""
    plain = row.coherence_weight == 0
    for at in range(row.first_interaction, row.first_interaction + row.interaction_count):
        plain &= hops[at].kind != Kind.WEDGE
    return plain


@inlined
def _boundary_shares(row: Record, bend: Record, wedge: Record, ray: Vector, wavenumber: float, shares: Any) -> None:
    """Set w² for the ray that passes the edge, and for those that its two faces reflect."""
    sine_squared = max(1 - dot(ray, vector(wedge.direction)) ** 2, 0.0)
    scale = 2 * wavenumber * bend.travelled * (row.length - bend.travelled) / row.length * sine_squared
    apart, together = abs(bend.azimuth_out - bend.azimuth_in), bend.azimuth_out + bend.azimuth_in
    nearness = 0.0
    for i, angle in enumerate((apart, together, 2 * math.pi * wedge.opening - together)):
        # The excess of this path over that ray, in radians.
        excess = scale * math.sin(min(abs(math.pi - angle), math.pi) / 2) ** 2 + 1e-30
        shares[i] = math.exp(-((excess / math.pi) ** 2)) / excess if excess < _FAR_FROM_A_BOUNDARY else 0.0
        nearness += 1 / excess
    for i in range(3):
        shares[i] /= nearness  # a path on two boundaries at once is shared between them


@inlined
def _memberships(row: Record, hops: np.ndarray, tables: Tables, wavenumber: float, keys: Any, shares: Any) -> None:
    """Set a path's five families, and its w² in each."""
    ray = vector(row.departure)
    for i in range(5):
        keys[i], shares[i] = 0, 1.0 if i == 0 else 0.0
    for at in range(row.first_interaction, row.first_interaction + row.interaction_count):
        hop = hops[at]
        if hop.kind == Kind.REFLECTION:
            ray = bounced(ray, vector(tables.faces[hop.item].normal))
            for i in range(3):
                keys[i] = mixed(np.uint64(keys[i]), tables.faces[hop.item].facet)
        elif hop.kind == Kind.WEDGE:
            wedge = tables.wedges[hop.item]
            _boundary_shares(row, hop, wedge, ray, wavenumber, shares)
            for i in range(2):
                keys[i + 1] = mixed(np.uint64(keys[i + 1]), wedge.facets[i])
        elif hop.kind != Kind.TRANSMISSION:
            shares[0] = 0.0
    # What an M path corrects belongs, by its tie, with that path, and so with the direct ray, whose key is 0.
    # Deep in the shadow each cut is a family of its own.
    for i in range(3):
        shares[i] *= 1 - row.coherence_weight**2
    shares[0 if keys[0] == 0 else 3] += row.coherence_weight**2 * (1 - row.incoherence)
    keys[4], shares[4] = row.coherent_group, row.coherence_weight**2 * row.incoherence


@inlined
def _count_in(moments: Any, power: float, excess: float) -> None:
    moments[0], moments[1], moments[2] = moments[0] + power, moments[1] + power * excess, moments[2] + power * excess**2


@inlined
def _power(field: complex) -> float:
    return field.real**2 + field.imag**2


@kernel
def _sum_links(
    routes: Routes,
    tables: Tables,
    amplitudes: np.ndarray,
    firsts: np.ndarray,
    wavenumber: float,
    families: np.ndarray,
    moments: np.ndarray,
) -> None:
    keys, shares, rows = local_integers(5), local_floats(5), routes.rows
    for link in range(len(moments)):
        count, first, size = 0, firsts[link], firsts[link + 1] - firsts[link]
        for step in range(2 * size):  # first the paths that found families, then the plain ones
            index = first + step % size
            if _is_plain(rows[index], routes.interactions) != (step >= size):
                continue
            _memberships(rows[index], routes.interactions, tables, wavenumber, keys, shares)
            excess, alone = rows[index].length - rows[first].length, 1.0
            for i in range(5):
                slot = 0 if shares[i] > 0 else count
                while slot < count and families[slot].key != keys[i]:
                    slot += 1
                if shares[i] <= 0 or (slot == count and step >= size):
                    continue
                family = families[slot]
                if slot == count:
                    family.key, family.field, family.power, family.excess, count = keys[i], 0j, 0.0, 0.0, count + 1
                field = amplitudes[index] * cmath.rect(math.sqrt(shares[i]), -wavenumber * excess)
                family.field, family.power = family.field + field, family.power + _power(field)
                family.excess, alone = family.excess + _power(field) * excess, alone - shares[i]
            _count_in(moments[link], max(alone, 0.0) * _power(amplitudes[index]), excess)
        for family in families[:count]:
            _count_in(moments[link], _power(family.field), family.excess / (family.power + 1e-300))
