"""The kernel of the local mean: paths add in power, but those in one coherent group add as fields.

A group is a sequence of reflecting facets. It holds the ray that takes them, and each diffracted path that is near one
of that ray's shadow boundaries, where the uniform theory of diffraction makes their sum continuous. A path's weight w
in a group falls from 1 on the boundary to nothing a Fresnel zone or two away, and w² is called its share:

    power = Σ_paths (1 − Σ w²)·|a|²  +  Σ_groups |Σ w·a|²

An M path and the traced paths that it corrects belong with the direct ray, or in deep shadow to their own group.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, bounced, dot, vector
from raytrace.propagation.records import Kind, Routes, Tables

# The sums over a group's members: of their fields, their powers, and their powers times their excess lengths.
_GROUP = np.dtype([("key", "i8"), ("field", "c16"), ("power", "f8"), ("power_by_excess", "f8")])
# The sums over a link. An excess is a length over that of the link's first path.
_MOMENTS = np.dtype([("power", "f8"), ("power_by_excess", "f8"), ("power_by_excess_squared", "f8")])
_NO_FACETS = 0  # the key of the direct ray's group
# Radians of excess path past which a diffracted path's weight is under 1e-3.
_FAR_FROM_A_BOUNDARY = 12.0


class _Membership(NamedTuple):
    key: int  # of a group: a hash of its facets, or the number of its M path
    share: float


class _Memberships(NamedTuple):
    """The groups that one path can belong to."""

    own_ray: _Membership  # the ray with the same reflections, which passes the path's wedge if it has one
    first_face: _Membership  # that ray with one more reflection, off a face of the wedge
    second_face: _Membership
    direct_ray: _Membership  # for an M path near the line of sight, and what it corrects
    multi_edge: _Membership  # for one in deep shadow


def power_moments(
    routes: Routes, tables: Tables, amplitudes: np.ndarray, firsts: np.ndarray, wavenumber: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's local-mean power, and the variance of its paths' lengths in m², weighted by that power.

    The paths of link i are the rows from `firsts[i]` to `firsts[i + 1]`. `amplitudes` lack the delay's phase.
    """
    groups = np.empty(len(_Memberships._fields) * np.diff(firsts).max(initial=0), _GROUP)
    moments = np.zeros(len(firsts) - 1, _MOMENTS)
    amplitudes = np.ascontiguousarray(amplitudes)
    _sum_links(routes.rows, routes.interactions, tables, amplitudes, firsts, wavenumber, groups, moments)
    total = moments["power"].clip(min=1e-300)
    mean, mean_square = moments["power_by_excess"] / total, moments["power_by_excess_squared"] / total
    return moments["power"], (mean_square - mean**2).clip(min=0)


@inlined
def _with_facet(key: int, facet: int) -> int:
    return np.int64(mixed(np.uint64(key), facet))  # type: ignore[return-value]


@inlined
def _excess_phase(scale: float, angle: float) -> float:
    """Radians by which a diffracted path is longer than the ray whose boundary lies where `angle` is π."""
    return scale * math.sin(min(abs(math.pi - angle), math.pi) / 2) ** 2 + 1e-30


@inlined
def _share_at(excess: float, nearness: float) -> float:
    return math.exp(-((excess / math.pi) ** 2)) / excess / nearness if excess < _FAR_FROM_A_BOUNDARY else 0.0


@routine
def _boundary_shares(
    length: float, bend: Record, wedge: Record, ray: Vector, wavenumber: float
) -> tuple[float, float, float]:
    """A diffracted path's shares with the ray that passes the edge, and with those that its two faces reflect."""
    sine_squared = max(1 - dot(ray, vector(wedge.direction)) ** 2, 0.0)
    scale = 2 * wavenumber * bend.travelled * (length - bend.travelled) / length * sine_squared
    azimuth_sum = bend.azimuth_out + bend.azimuth_in
    passing = _excess_phase(scale, abs(bend.azimuth_out - bend.azimuth_in))
    first = _excess_phase(scale, azimuth_sum)
    second = _excess_phase(scale, 2 * math.pi * wedge.opening - azimuth_sum)
    nearness = 1 / passing + 1 / first + 1 / second  # a path on two boundaries at once is shared between them
    return _share_at(passing, nearness), _share_at(first, nearness), _share_at(second, nearness)


@inlined
def _memberships(row: Record, interactions: np.ndarray, tables: Tables, wavenumber: float) -> _Memberships:
    ray = vector(row.departure)
    own_key = first_key = second_key = _NO_FACETS
    own_share, first_share, second_share = 1.0, 0.0, 0.0
    for at in range(row.first_interaction, row.first_interaction + row.interaction_count):
        interaction = interactions[at]
        if interaction.kind == Kind.REFLECTION:
            face = tables.faces[interaction.item]
            ray = bounced(ray, vector(face.normal))
            own_key = _with_facet(own_key, face.facet)
            first_key = _with_facet(first_key, face.facet)
            second_key = _with_facet(second_key, face.facet)
        elif interaction.kind == Kind.WEDGE:
            wedge = tables.wedges[interaction.item]
            own_share, first_share, second_share = _boundary_shares(row.length, interaction, wedge, ray, wavenumber)
            first_key = _with_facet(first_key, wedge.facets[0])
            second_key = _with_facet(second_key, wedge.facets[1])
        elif interaction.kind != Kind.TRANSMISSION:
            own_share = 0.0

    # An M path claims its share first, and the rays have what is left.
    claimed = row.coherence_weight**2
    own_share *= 1 - claimed
    direct_share = claimed * (1 - row.incoherence)
    if own_key == _NO_FACETS:  # the two are one group, which a path joins once
        own_share += direct_share
        direct_share = 0.0
    return _Memberships(
        _Membership(own_key, own_share),
        _Membership(first_key, first_share * (1 - claimed)),
        _Membership(second_key, second_share * (1 - claimed)),
        _Membership(_NO_FACETS, direct_share),
        _Membership(row.coherent_group, claimed * row.incoherence),
    )


@inlined
def _founds_groups(row: Record, interactions: np.ndarray) -> bool:
    """Whether a path is diffracted, or claimed by an M path. Any other, alone in a group, would add just its power."""
    founds = row.coherence_weight != 0
    for at in range(row.first_interaction, row.first_interaction + row.interaction_count):
        founds |= interactions[at].kind == Kind.WEDGE
    return founds


@inlined
def _slot_of(groups: np.ndarray, count: int, key: int) -> int:
    """Where the group with this key is among the first `count`, or `count` if it is not."""
    slot = 0
    while slot < count and groups[slot].key != key:
        slot += 1
    return slot


@inlined
def _power(field: complex) -> float:
    return field.real**2 + field.imag**2


@inlined
def _add_field(group: Record, amplitude: complex, share: float, excess: float, wavenumber: float) -> None:
    field = amplitude * cmath.rect(math.sqrt(share), -wavenumber * excess)
    group.field += field
    group.power += _power(field)
    group.power_by_excess += _power(field) * excess


@inlined
def _add_power(moments: Record, power: float, excess: float) -> None:
    moments.power += power
    moments.power_by_excess += power * excess
    moments.power_by_excess_squared += power * excess**2


@routine
def _found_groups(
    rows: np.ndarray,
    interactions: np.ndarray,
    tables: Tables,
    amplitudes: np.ndarray,
    wavenumber: float,
    groups: np.ndarray,
    moments: Record,
) -> int:
    """The first pass over a link: share the diffracted paths out among `groups`, and count those."""
    count = 0
    for index in range(len(rows)):
        row = rows[index]
        if not _founds_groups(row, interactions):
            continue
        excess, unshared = row.length - rows[0].length, 1.0
        for key, share in _memberships(row, interactions, tables, wavenumber):
            if share <= 0:
                continue
            slot = _slot_of(groups, count, key)
            group = groups[slot]
            if slot == count:
                group.key, group.field, group.power, group.power_by_excess = key, 0j, 0.0, 0.0
                count += 1
            _add_field(group, amplitudes[index], share, excess, wavenumber)
            unshared -= share
        _add_power(moments, max(unshared, 0.0) * _power(amplitudes[index]), excess)
    return count


@routine
def _join_groups(
    rows: np.ndarray,
    interactions: np.ndarray,
    tables: Tables,
    amplitudes: np.ndarray,
    wavenumber: float,
    groups: np.ndarray,
    moments: Record,
) -> None:
    """The second pass: each other path joins its own ray's group, if that was founded, or else adds its power."""
    for index in range(len(rows)):
        row = rows[index]
        if _founds_groups(row, interactions):
            continue
        excess = row.length - rows[0].length
        key, share = _memberships(row, interactions, tables, wavenumber).own_ray
        slot = _slot_of(groups, len(groups), key) if share > 0 else len(groups)
        if slot < len(groups):
            _add_field(groups[slot], amplitudes[index], share, excess, wavenumber)
        else:
            _add_power(moments, _power(amplitudes[index]), excess)


@kernel
def _sum_links(
    rows: np.ndarray,
    interactions: np.ndarray,
    tables: Tables,
    amplitudes: np.ndarray,
    firsts: np.ndarray,
    wavenumber: float,
    groups: np.ndarray,
    moments: np.ndarray,
) -> None:
    assert firsts[-1] <= len(rows) == len(amplitudes), "each path of each link needs an amplitude"
    for link in range(len(moments)):
        paths = slice(firsts[link], firsts[link + 1])
        own_rows, own_amplitudes, sums = rows[paths], amplitudes[paths], moments[link]
        count = _found_groups(own_rows, interactions, tables, own_amplitudes, wavenumber, groups, sums)
        founded = groups[:count]
        _join_groups(own_rows, interactions, tables, own_amplitudes, wavenumber, founded, sums)
        for group in founded:
            _add_power(sums, _power(group.field), group.power_by_excess / (group.power + 1e-300))
