"""A height field on a curved Earth: its heights, its profile along a line, and the segments that it blocks.

Each cell of its lattice is two triangles, which meet on the diagonal from the cell's first node. Heights are measured
from the datum, so in these coordinates a straight ray sags: by curvature·x·(d − x)/2 between ends d apart.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, routine
from geometry.primitives.vectors import Vector

# `item` is that of the stretch of ground that starts at the point.
PROFILE_POINT = np.dtype([("x", "f8"), ("z", "f8"), ("item", "i8")])
CLEAR = math.inf
SKIN = 1e-3  # metres: a ray may dip so far into the ground, and so may start on it
_BLOCK = 8  # cells a side, which share one bound on their heights
_SLIVER = 1e-6  # metres
_LEAST_CHORD, _MOST_CHORDS = 100.0, 128  # a profile follows the Earth's curve in chords


class Ground(NamedTuple):
    """Node (row j, column i) stands where `inverse @ ((x, y) − corner)` is (u[i], v[j]), at z[j, i] − datum."""

    corner: np.ndarray
    inverse: np.ndarray
    u: np.ndarray
    v: np.ndarray
    z: np.ndarray
    peaks: np.ndarray  # the greatest z of each block of cells
    cover: np.ndarray  # for each cell, what it adds to `first_item`
    curvature: float
    datum: float = 0.0
    first_item: int = 0


class Track(NamedTuple):
    """A level line in the lattice's coordinates. At the parameter t it is at (u + t·du, v + t·dv)."""

    u: float
    v: float
    du: float
    dv: float


class _Passage(NamedTuple):
    """A track's way through one cell."""

    crease: float  # where it crosses the diagonal, or else where it enters
    crease_z: float
    exit: float
    exit_z: float
    next_column: int
    next_row: int


def block_peaks(z: np.ndarray) -> np.ndarray:
    """The `peaks` of these heights. A block's last nodes are the next one's first."""
    for _ in range(2):
        firsts = np.arange(0, len(z) - 1, _BLOCK)
        z = np.maximum(np.maximum.reduceat(z, firsts), z[np.minimum(firsts + _BLOCK, len(z) - 1)]).T
    return np.ascontiguousarray(z)


def profile_room(ground: Ground) -> int:
    """The most points that a few calls of `add_profile` along one line can write."""
    return 2 * (len(ground.u) + len(ground.v)) + 4 * _MOST_CHORDS + 32


@routine
def track_from(ground: Ground, start: Vector, step: Vector) -> Track:
    """The line that is at `start` for t = 0, and moves by `step` for each unit of t."""
    x, y, inverse = start[0] - ground.corner[0], start[1] - ground.corner[1], ground.inverse
    return Track(
        inverse[0, 0] * x + inverse[0, 1] * y,
        inverse[1, 0] * x + inverse[1, 1] * y,
        inverse[0, 0] * step[0] + inverse[0, 1] * step[1],
        inverse[1, 0] * step[0] + inverse[1, 1] * step[1],
    )


@routine
def _cell(nodes: np.ndarray, at: float) -> int:
    """The one that holds a place, or the nearest."""
    low, high = 0, len(nodes) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if nodes[middle] <= at:
            low = middle
        else:
            high = middle
    return low


@inlined
def _share(nodes: np.ndarray, cell: int, at: float) -> float:
    return min(max((at - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 0.0), 1.0)


@inlined
def _in_cell(ground: Ground, column: int, row: int, s: float, t: float) -> float:
    first, last = ground.z[row, column], ground.z[row + 1, column + 1]
    third = ground.z[row, column + 1] if s > t else ground.z[row + 1, column]
    return first + (third - first) * max(s, t) + (last - third) * min(s, t) - ground.datum


@routine
def _on_track(ground: Ground, track: Track, t: float) -> tuple[float, int, int]:
    """The height, and the cell's column and row."""
    u, v = track.u + t * track.du, track.v + t * track.dv
    column, row = _cell(ground.u, u), _cell(ground.v, v)
    return _in_cell(ground, column, row, _share(ground.u, column, u), _share(ground.v, row, v)), column, row


@routine
def ground_height(ground: Ground, point: Vector) -> float:
    """Under a point. Beyond the rim it is the rim's."""
    return _on_track(ground, track_from(ground, point, point), 0.0)[0]


@routine
def item_under(ground: Ground, point: Vector) -> int:
    """Or −1 beyond the rim."""
    track = track_from(ground, point, point)
    if not (ground.u[0] <= track.u <= ground.u[-1] and ground.v[0] <= track.v <= ground.v[-1]):
        return -1
    return ground.first_item + ground.cover[_cell(ground.v, track.v), _cell(ground.u, track.u)]


@inlined
def _between(nodes: np.ndarray, start: float, step: float, first: float, last: float) -> tuple[float, float]:
    if step == 0:
        return (first, last) if nodes[0] <= start <= nodes[-1] else (math.inf, -math.inf)
    a, b = (nodes[0] - start) / step, (nodes[-1] - start) / step
    return max(first, min(a, b)), min(last, max(a, b))


@routine
def _over_lattice(ground: Ground, track: Track, first: float, last: float) -> tuple[float, float]:
    """The part of a range of t that has ground under it."""
    first, last = _between(ground.u, track.u, track.du, first, last)
    return _between(ground.v, track.v, track.dv, first, last)


@inlined
def _leaving(nodes: np.ndarray, cell: int, start: float, step: float) -> float:
    """The t at which a track passes into the next cell along one axis. It never leaves the last."""
    if step > 0 and cell + 2 < len(nodes):
        return (nodes[cell + 1] - start) / step
    return (nodes[cell] - start) / step if step < 0 < cell else math.inf


@routine
def _pass_cell(ground: Ground, track: Track, column: int, row: int, entry: float, last: float) -> _Passage:
    by_u, by_v = _leaving(ground.u, column, track.u, track.du), _leaving(ground.v, row, track.v, track.dv)
    leaves = max(min(by_u, by_v, last), entry)
    s0, t0 = _share(ground.u, column, track.u + entry * track.du), _share(ground.v, row, track.v + entry * track.dv)
    s1, t1 = _share(ground.u, column, track.u + leaves * track.du), _share(ground.v, row, track.v + leaves * track.dv)
    part = (s0 - t0) / ((s0 - t0) - (s1 - t1)) if (s0 - t0) * (s1 - t1) < 0 else 0.0
    return _Passage(
        entry + part * (leaves - entry),
        _in_cell(ground, column, row, s0 + part * (s1 - s0), t0 + part * (t1 - t0)),
        leaves,
        _in_cell(ground, column, row, s1, t1),
        column + (0 if by_u > leaves else 1 if track.du > 0 else -1),
        row + (0 if by_v > leaves else 1 if track.dv > 0 else -1),
    )


@routine
def _hit_between(t0: float, depth0: float, t1: float, depth1: float, sag: float) -> float:
    """Where a ray enters one flat stretch, or CLEAR. It lies depth + sag·t·(1 − t) under that at each end."""
    if not t1 > t0:
        return CLEAR
    rate, deepest = (depth1 - depth0) / (t1 - t0), t1 if depth1 > depth0 else t0
    if sag > 0:
        deepest = min(max(0.5 + 0.5 * rate / sag, t0), t1)
    most = depth0 + rate * (deepest - t0) + sag * deepest * (1 - deepest) - SKIN
    if most <= 0:
        return CLEAR
    above = SKIN - depth0 - sag * t0 * (1 - t0)
    return t0 + (deepest - t0) * above / (above + most) if above > 0 else t0


@routine
def _hit_in_cells(ground: Ground, track: Track, first: float, last: float, z: float, rise: float, sag: float) -> float:
    height, column, row = _on_track(ground, track, first)
    t, depth = first, height - z - first * rise
    while t < last:
        way = _pass_cell(ground, track, column, row, t, last)
        at_crease, at_exit = way.crease_z - z - way.crease * rise, way.exit_z - z - way.exit * rise
        before = _hit_between(t, depth, way.crease, at_crease, sag)
        hit = min(before, _hit_between(way.crease, at_crease, way.exit, at_exit, sag))
        if hit != CLEAR:
            return hit
        t, depth, column, row = way.exit, at_exit, way.next_column, way.next_row
    return CLEAR


@routine
def first_hit(ground: Ground, start: Vector, stop: Vector) -> float:
    """The share of the way at which a segment enters the ground, or CLEAR.

    It goes in stretches that touch two blocks a side at most, and looks at the cells only of those that rise to it.
    """
    step = stop[0] - start[0], stop[1] - start[1], stop[2] - start[2]
    track, sag = track_from(ground, start, step), 0.5 * ground.curvature * (step[0] ** 2 + step[1] ** 2)
    t, last = _over_lattice(ground, track, 0.0, 1.0)
    stride = last - t
    while t < last:
        end = min(t + stride, last)
        i0, i1 = _cell(ground.u, track.u + t * track.du) // _BLOCK, _cell(ground.u, track.u + end * track.du) // _BLOCK
        j0, j1 = _cell(ground.v, track.v + t * track.dv) // _BLOCK, _cell(ground.v, track.v + end * track.dv) // _BLOCK
        blocks = max(abs(i1 - i0), abs(j1 - j0))
        if blocks > 1 and stride > 1e-9:
            stride = (end - t) / (blocks + 0.5)
            continue
        peak = max(ground.peaks[j0, i0], ground.peaks[j0, i1], ground.peaks[j1, i0], ground.peaks[j1, i1])
        if peak - ground.datum + 0.25 * sag > start[2] + min(t * step[2], end * step[2]):
            hit = _hit_in_cells(ground, track, t, end, start[2], step[2], sag)
            if hit != CLEAR:
                return hit
        t, stride = end, stride * (1.0 if blocks else 1.5)
    return CLEAR


@inlined
def _add_stretch(points: np.ndarray, count: int, x: float, z: float, item: int, chord: float) -> int:
    """Carry a profile on to a point, in chords."""
    x0, z0 = points[count - 1].x, points[count - 1].z
    if x - x0 < _SLIVER:
        return count
    points[count - 1].item, parts = item, math.ceil((x - x0) / chord) if x - x0 > chord else 1
    for part in range(parts - 1, -1, -1):
        point = points[count]
        point.x, point.z, point.item = x - (x - x0) * part / parts, z - (z - z0) * part / parts, item
        count += 1
    return count


@routine
def add_profile(ground: Ground, track: Track, first: float, last: float, points: np.ndarray, count: int) -> int:
    """Carry `count` points on over a range of a track whose t is in metres, and count them. No bulge is added.

    There is a point wherever the slope changes, and none beyond the rim.
    """
    chord = max((last - first) / _MOST_CHORDS, _LEAST_CHORD) if ground.curvature > 0 else math.inf
    x, last = _over_lattice(ground, track, first, last)
    if not x < last:
        return count
    z, column, row = _on_track(ground, track, x)
    if count == 0:
        points[0].x, points[0].z, points[0].item = x, z, ground.first_item + ground.cover[row, column]
        count = 1
    while x < last:
        way, item = _pass_cell(ground, track, column, row, x, last), ground.first_item + ground.cover[row, column]
        count = _add_stretch(points, count, way.crease, way.crease_z, item, chord)
        count = _add_stretch(points, count, way.exit, way.exit_z, item, chord)
        x, column, row = way.exit, way.next_column, way.next_row
    points[count - 1].x = last  # which a sliver may have fallen short of
    return count
