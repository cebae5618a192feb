"""The coherent groups that a path belongs to: the rays with which it must add as a field, whatever their directions.

A group is named by a hash of the facets and wedges that its ray takes. A path has shares in its own group and in these:

- Near a shadow boundary of one of its wedges, that of the ray that is lost there: the one that passes the wedge, or
  that a face of it reflects. The uniform theory of diffraction makes their sum continuous. The share falls from 1 on
  the boundary to nothing a Fresnel zone or two away.
- Where a reflection lies within a Fresnel zone or two of the ray that omits it, that ray's. The surface then shapes the
  ray itself, and no movement along it would part them.
- If it is an M path that hardly bends, that of the ray that it bends.

The shares of successive interactions multiply. A traced path that an M path corrects goes where that one does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.primitives.hashing import mixed
from geometry.primitives.vectors import Vector, bounced, dot, minus, norm, plus, scaled, vector
from raytrace.propagation.normals import normal_at
from raytrace.propagation.records import Kind, Tables

MEMBERSHIP = np.dtype(
    [
        ("key", "i8"),
        ("share", "f8"),  # a path's shares sum to 1
        ("remoteness", "f8"),  # 0 for the group's own ray, and more the further a path runs from that
        ("group", "i8"),  # its row among the link's groups, once those are listed
    ]
)
_MOST_BRANCHES = 64  # past that, a path keeps its further interactions
MOST_MEMBERSHIPS = 2 * _MOST_BRANCHES + 1  # of one path
MULTI_EDGE_GROUPS = 64  # more than a link can have
_DIRECT_RAY, _NO_ROW = 0, -1
# Radians of excess path. Past the first, a boundary's share is under 1e-6.
_FAR_FROM_A_BOUNDARY = 12.0
_NO_LEG = 1e-6  # metres
_GRAZING = math.pi, 3 * math.pi
_CORRECTED_REMOTENESS = 1e3  # an M path says where its groups lie, and not the paths that it corrects


class Link(NamedTuple):
    """The paths of one link, and what their interactions need."""

    rows: np.ndarray
    interactions: np.ndarray
    tables: Tables
    tx: Vector
    wavenumber: float


@inlined
def _after_facet(key: int, facet: int) -> int:
    return np.int64(mixed(np.uint64(key), facet))  # type: ignore[return-value]


@inlined
def _add(members: np.ndarray, count: int, key: int, share: float, remoteness: float) -> int:
    if share <= 0:
        return count
    members[count].key, members[count].share, members[count].remoteness = key, share, remoteness
    return count + 1


@inlined
def _grazing_share(excess: float) -> float:
    share = min(max((_GRAZING[1] - excess) / (_GRAZING[1] - _GRAZING[0]), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@inlined
def _branch_at_reflection(facet: int, excess: float, members: np.ndarray, count: int) -> int:
    """Part each of `count` memberships between a reflection and the ray without it. Returns their number."""
    grazing = _grazing_share(excess) if 2 * count <= _MOST_BRANCHES else 0.0
    total = count
    for member in members[:count]:
        total = _add(members, total, member.key, member.share * grazing, member.remoteness + excess)
        member.key = _after_facet(member.key, facet)
        member.share *= 1 - grazing
    return total


@inlined
def _excess_phase(scale: float, angle: float) -> float:
    """Radians by which a diffracted path is longer than the ray whose boundary lies where `angle` is π."""
    return scale * math.sin(min(abs(math.pi - angle), math.pi) / 2) ** 2 + 1e-30


@inlined
def _share_at(excess: float, nearness: float) -> float:
    return math.exp(-((excess / math.pi) ** 2)) / excess / nearness if excess < _FAR_FROM_A_BOUNDARY else 0.0


@routine
def _branch_at_wedge(bend: Record, wedge: Record, scale: float, members: np.ndarray, count: int) -> int:
    """Part each of `count` memberships between the wedge and the rays of its three boundaries. Returns their number."""
    azimuth_sum = bend.azimuth_out + bend.azimuth_in
    passing = _excess_phase(scale, abs(bend.azimuth_out - bend.azimuth_in))
    first = _excess_phase(scale, azimuth_sum)
    second = _excess_phase(scale, 2 * math.pi * wedge.opening - azimuth_sum)
    nearness = 1 / passing + 1 / first + 1 / second  # a path on two boundaries at once is shared between them
    shares = _share_at(passing, nearness), _share_at(first, nearness), _share_at(second, nearness)
    grazing = _grazing_share(passing)  # the rays that the faces reflect give this much to the one that passes
    passes, reflected = shares[0] + grazing * (shares[1] + shares[2]), 1 - grazing
    total = count
    for member in members[:count]:
        key, share, remoteness = member.key, member.share, member.remoteness
        member.key = _after_facet(key, -1 - bend.item)
        if 4 * count > _MOST_BRANCHES:
            continue
        member.share *= max(1 - shares[0] - shares[1] - shares[2], 0.0)
        total = _add(members, total, key, share * passes, remoteness + passing)
        for face, excess in enumerate((first, second)):
            face_share = share * reflected * shares[1 + face]
            total = _add(members, total, _after_facet(key, wedge.facets[face]), face_share, remoteness + excess)
    return total


@routine
def _own_memberships(link: Link, row: Record, members: np.ndarray) -> int:
    """Those of a path that no M path corrects. A scattered one has none."""
    path = link.interactions[row.first_interaction : row.first_interaction + row.interaction_count]
    count = _add(members, 0, _DIRECT_RAY, 1.0, 0.0)
    before, travelled = link.tx, 0.0
    unbent = vector(row.departure)  # as the reflections alone would turn it
    ray = unbent
    for interaction in path:
        if interaction.kind == Kind.DIFFUSE:
            return 0
        leg = minus(vector(interaction.point), before)
        before, length = vector(interaction.point), norm(leg)
        if length > _NO_LEG:  # where two walls meet, two vertices may be one point
            ray = scaled(leg, 1 / length)
        travelled += length
        scale = 2 * link.wavenumber * max(travelled * (1 - travelled / row.length), 0.0)
        if interaction.kind == Kind.REFLECTION:
            face = link.tables.faces[interaction.item]
            normal = normal_at(face, interaction)
            unbent = bounced(unbent, normal)
            is_plane = dot(normal, normal) > 0
            excess = scale * dot(ray, normal) ** 2 if is_plane else math.inf
            count = _branch_at_reflection(face.facet, excess, members, count)
            ray = bounced(ray, normal)
        elif interaction.kind == Kind.WEDGE:
            wedge = link.tables.wedges[interaction.item]
            sine_squared = max(1 - dot(ray, vector(wedge.direction)) ** 2, 0.0)
            count = _branch_at_wedge(interaction, wedge, scale * sine_squared, members, count)
    if not row.profile:
        return count
    turn = plus(unbent, vector(row.arrival))
    for member in members[:count]:
        member.share *= 1 - row.incoherence
        member.remoteness += dot(turn, turn)
    return _add(members, count, 1 + row.coherent_group, row.incoherence, 0.0)


@routine
def find_multi_edge_rows(rows: np.ndarray, owners: Any) -> None:
    """Set the row of each of a link's M paths, by its `coherent_group`."""
    for group in range(MULTI_EDGE_GROUPS):
        owners[group] = _NO_ROW
    for index in range(len(rows)):
        if rows[index].profile:
            owners[rows[index].coherent_group % MULTI_EDGE_GROUPS] = index


@routine
def list_memberships(link: Link, row: Record, owners: Any, members: np.ndarray) -> int:
    """Fill `members` with a path's groups, and count them. `owners` are the rows of `find_multi_edge_rows`."""
    count = _own_memberships(link, row, members)
    owner, claimed = owners[row.coherent_group % MULTI_EDGE_GROUPS], min(row.coherence_weight**2, 1.0)
    if not row.profile and claimed > 0 and owner != _NO_ROW:
        for member in members[:count]:
            member.share *= 1 - claimed
        inherited = _own_memberships(link, link.rows[owner], members[count:])
        for member in members[count : count + inherited]:
            member.share *= claimed
            member.remoteness += _CORRECTED_REMOTENESS
        count += inherited
    kept = 0
    for member in members[:count]:
        kept = _add(members, kept, member.key, member.share, member.remoteness)
    return kept
