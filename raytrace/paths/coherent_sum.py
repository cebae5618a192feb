"""The kernel of the local mean: the power that a link has on average as its ends move a little.

Each end moves by a Gaussian offset, whose deviation σ is 4 wavelengths on the level and half a wavelength in height,
and the wavelength varies by 8%. Two rays then keep the coherence

    C = exp(−[|kσ·Δ departure|² + |kσ·Δ arrival|² + (0.08·k·Δ length)²] / 2)

So most rays add in power, but a ray and its grazing reflection add as fields. The last term takes out the fine rings
that the ground's reflection would draw round a mast.

Near a shadow boundary or a grazed surface rays are not plane waves, so the paths are first shared out among
`coherent_groups`. A path gives each of its groups the field √share·a, scaled so that alone it has its own power. With F
for a group's field,

    power = Σ_g Σ_h C_gh·F_g·F_h*

which is never negative. Scattered paths add in power.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import local_integers
from geometry.primitives.vectors import vector
from raytrace.paths.coherent_groups import (
    MEMBERSHIP,
    MOST_MEMBERSHIPS,
    MULTI_EDGE_GROUPS,
    Link,
    find_multi_edge_rows,
    list_memberships,
)
from raytrace.propagation.records import Routes, Tables

# kσ along x, y and z. Both ends together spread the phases as one would, moving evenly over 20 wavelengths.
_MOVEMENT = 2 * math.pi * 4, 2 * math.pi * 4, 2 * math.pi * 0.5
_BANDWIDTH = 0.08
_UNRELATED = 5.0  # standard deviations apart, where the coherence is 4e-6
_ON_THE_RAY = 1e-9  # a remoteness
_USUAL_MEMBERSHIPS = 4  # of a path, at most
_EMPTY = -1

# An excess is a length over that of the link's first path.
_GROUP = np.dtype(
    [
        ("key", "i8"),
        ("turns", "f8", 6),  # kσ times its departure, and times its arrival
        ("excess", "f8"),
        ("pull", "f8"),  # the sum of the weights by which its members set those
        ("field", "c16"),
        ("nearby_field", "c16"),  # Σ C·F over the other groups
        ("nearby_power", "f8"),  # Σ |C·F|²
    ]
)
# The sums over a link. `weight` shares its power out among the delays.
_MOMENTS = np.dtype([(name, "f8") for name in ("power", "weight", "weight_by_excess", "weight_by_excess_squared")])


class _Workspace(NamedTuple):
    members: np.ndarray  # path after path
    first_members: np.ndarray  # of each path, and one past the last
    groups: np.ndarray
    slots: np.ndarray  # a hash table of the groups' rows, and then their order by length


def power_moments(
    routes: Routes, tables: Tables, amplitudes: np.ndarray, firsts: np.ndarray, wavenumber: float, tx: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's local-mean power, and the variance of its paths' lengths in m², weighted by that power.

    The paths of link i are the rows from `firsts[i]` to `firsts[i + 1]`, and start at `tx[i]`.
    `amplitudes` lack the delay's phase.
    """
    paths = np.diff(firsts).max(initial=0)
    amplitudes, room = np.ascontiguousarray(amplitudes), _USUAL_MEMBERSHIPS * paths + MOST_MEMBERSHIPS
    while True:
        members, groups = np.empty(room, MEMBERSHIP), np.empty(room, _GROUP)
        work = _Workspace(members, np.empty(paths + 1, np.int64), groups, np.empty(4 * room, np.int64))
        moments = np.zeros(len(firsts) - 1, _MOMENTS)
        if _sum_links(routes.rows, routes.interactions, tables, amplitudes, firsts, wavenumber, tx, work, moments):
            break
        room *= 4
    total = moments["weight"].clip(min=1e-300)
    mean, mean_square = moments["weight_by_excess"] / total, moments["weight_by_excess_squared"] / total
    return moments["power"].clip(min=0), (mean_square - mean**2).clip(min=0)


@inlined
def _power(field: complex) -> float:
    return field.real**2 + field.imag**2


@inlined
def _add_power(moments: Record, power: float, weight: float, excess: float) -> None:
    moments.power += power
    moments.weight += weight
    moments.weight_by_excess += weight * excess
    moments.weight_by_excess_squared += weight * excess**2


@inlined
def _coherence(a: Record, b: Record, wavenumber: float) -> float:
    apart_squared = (_BANDWIDTH * wavenumber * (a.excess - b.excess)) ** 2
    for i in range(6):
        apart_squared += (a.turns[i] - b.turns[i]) ** 2
    return math.exp(-0.5 * apart_squared) if apart_squared < _UNRELATED**2 else 0.0


@routine
def _list_groups(members: np.ndarray, groups: np.ndarray, slots: np.ndarray) -> int:
    """Start an empty group for each key, tell the members their groups, and count those."""
    size, count = 1, 0
    while size < 2 * len(members):
        size *= 2
    for slot in range(size):
        slots[slot] = _EMPTY
    for member in members:
        slot = member.key & (size - 1)
        while slots[slot] != _EMPTY and groups[slots[slot]].key != member.key:
            slot = (slot + 1) & (size - 1)
        if slots[slot] == _EMPTY:
            slots[slot], group = count, groups[count]
            group.key = member.key
            group.field = group.nearby_field = 0j
            group.excess = group.pull = group.nearby_power = 0.0
            for i in range(6):
                group.turns[i] = 0.0
            count += 1
        member.group = slots[slot]
    return count


@inlined
def _draw_group(group: Record, member: Record, row: Record, excess: float) -> None:
    """A group lies where its own ray does. In that ray's shadow it follows the members nearest the boundary."""
    pull = member.share / (member.remoteness + _ON_THE_RAY)
    group.pull += pull
    step = pull / group.pull if pull > 0 else 0.0
    group.excess += step * (excess - group.excess)
    for axis in range(3):
        group.turns[axis] += step * (_MOVEMENT[axis] * row.departure[axis] - group.turns[axis])
        group.turns[3 + axis] += step * (_MOVEMENT[axis] * row.arrival[axis] - group.turns[3 + axis])


@inlined
def _share_field(field: complex, members: np.ndarray, groups: np.ndarray, wavenumber: float) -> None:
    """Add a path's field to its groups."""
    power_alone = 0.0
    for i in range(len(members)):
        power_alone += members[i].share
        for j in range(i):
            coherence = _coherence(groups[members[i].group], groups[members[j].group], wavenumber)
            power_alone += 2 * coherence * math.sqrt(members[i].share * members[j].share)
    for member in members:
        groups[member.group].field += field * math.sqrt(member.share / power_alone)


@routine
def _sort_by_length(groups: np.ndarray, order: np.ndarray) -> None:
    """Shell's sort, which needs no memory, and little time since paths mostly come in that order."""
    for i in range(len(order)):
        order[i] = i
    gap = len(order)
    while gap > 1:
        gap = max(gap // 5, 1)
        for i in range(gap, len(order)):
            moving, at = order[i], i
            while at >= gap and groups[order[at - gap]].excess > groups[moving].excess:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving


@routine
def _sum_groups(groups: np.ndarray, order: np.ndarray, wavenumber: float, moments: Record) -> None:
    """Add the groups' powers and their cross terms. Only those of about one length can have any."""
    _sort_by_length(groups, order)
    window = _UNRELATED / (_BANDWIDTH * wavenumber)
    for i in range(len(order)):
        group = groups[order[i]]
        for j in range(i + 1, len(order)):
            other = groups[order[j]]
            if other.excess - group.excess > window:
                break
            coherence = _coherence(group, other, wavenumber)
            if coherence > 0:
                group.nearby_field += coherence * other.field
                group.nearby_power += _power(coherence * other.field)
                other.nearby_field += coherence * group.field
                other.nearby_power += _power(coherence * group.field)
        together, alone = group.field + group.nearby_field, _power(group.field)
        # A group's part of the sum may be negative, so its delay counts by what interference leaves of its power.
        left = _power(together) / (alone + group.nearby_power) if alone > 0 else 0.0
        _add_power(moments, (group.field * together.conjugate()).real, left * alone, group.excess)


@routine
def _sum_link(rows: np.ndarray, amplitudes: np.ndarray, wavenumber: float, work: _Workspace, moments: Record) -> None:
    """Of a link whose memberships are in the workspace."""
    firsts = work.first_members
    count = _list_groups(work.members[: firsts[len(rows)]], work.groups, work.slots)
    for index in range(len(rows)):
        for member in work.members[firsts[index] : firsts[index + 1]]:
            _draw_group(work.groups[member.group], member, rows[index], rows[index].length - rows[0].length)
    for index in range(len(rows)):
        members, excess = work.members[firsts[index] : firsts[index + 1]], rows[index].length - rows[0].length
        if len(members):
            _share_field(amplitudes[index] * cmath.rect(1.0, -wavenumber * excess), members, work.groups, wavenumber)
        else:
            _add_power(moments, _power(amplitudes[index]), _power(amplitudes[index]), excess)
    _sum_groups(work.groups, work.slots[:count], wavenumber, moments)


@kernel
def _sum_links(
    rows: np.ndarray,
    interactions: np.ndarray,
    tables: Tables,
    amplitudes: np.ndarray,
    firsts: np.ndarray,
    wavenumber: float,
    tx: np.ndarray,
    work: _Workspace,
    moments: np.ndarray,
) -> bool:
    """Returns whether the workspace was large enough."""
    assert firsts[-1] <= len(rows) == len(amplitudes), "each path of each link needs an amplitude"
    assert len(tx) == len(moments), "each link needs a transmitter"
    owners = local_integers(MULTI_EDGE_GROUPS)
    for index in range(len(moments)):
        paths = slice(firsts[index], firsts[index + 1])
        link = Link(rows[paths], interactions, tables, vector(tx[index]), wavenumber)
        find_multi_edge_rows(link.rows, owners)
        work.first_members[0] = used = 0
        for path in range(len(link.rows)):
            if used + MOST_MEMBERSHIPS > len(work.members):
                return False
            used += list_memberships(link, link.rows[path], owners, work.members[used:])
            work.first_members[path + 1] = used
        _sum_link(link.rows, amplitudes[paths], wavenumber, work, moments[index])
    return True
