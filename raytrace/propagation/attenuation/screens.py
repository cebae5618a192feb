"""The field that gets past upright screens, along paths and over time.

Behind one screen it is 1 − (F_left + F_right)·(F_top + F_bottom), with the terms of `edge_waves`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.jit.fused import multiply_add
from geometry.jit.simd import WIDTH, load, pointer, store, unsigned
from raytrace.propagation.attenuation.edge_waves import ComplexLanes, fresnel_wave, metis_wave, phasor, product

WORK_ROWS = 6
_FIELD, _SIDES, _ENDS = 0, 2, 4  # rows of the work: each real part, with the imaginary part after it

_SHORTEST_LEG = 1e-9
_UNDERFOOT = 1e-6
# A screen at the very end of a leg belongs to just one of the two legs there, from whichever end the path is read.
_NUDGE_X, _NUDGE_Y = 0.7548776662e-7, 0.5698402910e-7


class Polylines(NamedTuple):
    corners: np.ndarray  # (corner, 3): each path's, from its transmitter to its receiver
    firsts: np.ndarray  # (path + 1,)
    velocities: np.ndarray  # (corner, 3)
    closing_rates: np.ndarray  # (path,) in m/s


class Screens(NamedTuple):
    times: np.ndarray
    feet: np.ndarray  # (time, screen, 3)
    widths: np.ndarray
    heights: np.ndarray
    is_metis: np.ndarray


class Waves(NamedTuple):
    per_metre: np.ndarray  # 1/λ at each frequency, padded to a whole number of lanes
    roots: np.ndarray  # 2/√λ
    reach: float  # the wave from an edge fades out as its detour grows from half of this to all of it


class _Work(NamedTuple):
    values: Any  # a pointer to the rows
    size: int  # of a row
    roots: Any
    reach: float


@inlined
def _get(work: _Work, row: int, at: int) -> ComplexLanes:
    return load(work.values, row * work.size + at), load(work.values, (row + 1) * work.size + at)


@inlined
def _put(work: _Work, row: int, at: int, value: ComplexLanes) -> None:
    store(work.values, row * work.size + at, value[0])
    store(work.values, (row + 1) * work.size + at, value[1])


@inlined
def _excess(along: float, across: float) -> float:
    """By how much a slanting way is longer than its run."""
    slant = math.sqrt(along * along + across * across)
    return across * across / (slant + along) if along > 0 else slant - along


@inlined
def _add_edge(work: _Work, row: int, cover: float, detour: float, is_metis: bool) -> None:
    """Add an edge's F, less its ±½. `cover` is how far the screen reaches past the ray at this edge."""
    if detour >= work.reach:
        return
    fade = min(2 - 2 * detour / work.reach, 1.0)
    weight, root = math.copysign(fade * fade * (3 - 2 * fade), cover), math.sqrt(detour)
    for at in range(0, work.size, WIDTH):
        nu, (real, imag) = load(work.roots, at) * root, _get(work, row, at)
        if is_metis:
            _put(work, row, at, (multiply_add(metis_wave(nu), weight, real), imag))
        else:
            wave = fresnel_wave(nu)
            _put(work, row, at, (multiply_add(wave[0], weight, real), multiply_add(wave[1], weight, imag)))


@inlined
def _fill(work: _Work, row: int, value: float) -> None:
    zero = load(work.roots, 0) * 0.0
    for at in range(0, work.size, WIDTH):
        _put(work, row, at, (zero + value, zero))


class _Passage(NamedTuple):
    """Where a ray passes a screen."""

    before: float  # along the whole path, from the transmitter
    after: float
    aside: float  # from the screen's middle, in plan
    above: float  # its foot
    cos: float  # of the ray's elevation
    sin: float


@inlined
def _level_detour(ray: _Passage, cover: float) -> float:
    """By way of a level edge that lies so far above the ray."""
    along, across = cover * ray.sin, cover * ray.cos
    return _excess(ray.before + along, across) + _excess(ray.after - along, across)


@inlined
def _shade(work: _Work, ray: _Passage, width: float, height: float, is_metis: bool) -> None:
    """Multiply the field by what one screen leaves of it."""
    # METIS measures the sides' detours in plan. The wave itself goes by the slanting distances.
    scale = ray.cos if is_metis else 1.0
    before, after, near, far = ray.before * scale, ray.after * scale, width / 2 - ray.aside, width / 2 + ray.aside
    near_detour = _excess(before, near) + _excess(after, near)
    if (near < 0 and near_detour >= work.reach) or (ray.above < -_UNDERFOOT and not is_metis):
        return
    top = height - ray.above
    top_detour = _level_detour(ray, top)
    if top < 0 and top_detour >= work.reach:
        return
    _fill(work, _SIDES, math.copysign(0.5, near) + 0.5)
    _add_edge(work, _SIDES, near, near_detour, is_metis)
    _add_edge(work, _SIDES, far, _excess(before, far) + _excess(after, far), is_metis)
    _fill(work, _ENDS, math.copysign(0.5, top) + (math.copysign(0.5, ray.above) if is_metis else 0.5))
    _add_edge(work, _ENDS, top, top_detour, is_metis)
    if is_metis:
        _add_edge(work, _ENDS, ray.above, _level_detour(ray, -ray.above), is_metis)
    for at in range(0, work.size, WIDTH):
        stopped = product(_get(work, _SIDES, at), _get(work, _ENDS, at))
        _put(work, _FIELD, at, product(_get(work, _FIELD, at), (1.0 - stopped[0], 0.0 - stopped[1])))


@inlined
def _corner(lines: Polylines, corner: int, time: float) -> tuple[float, float, float]:
    return (
        lines.corners[corner, 0] + time * lines.velocities[corner, 0],
        lines.corners[corner, 1] + time * lines.velocities[corner, 1],
        lines.corners[corner, 2] + time * lines.velocities[corner, 2],
    )


@inlined
def _shade_path(work: _Work, lines: Polylines, path: int, screens: Screens, step: int) -> None:
    time, legs = screens.times[step], range(lines.firsts[path], lines.firsts[path + 1] - 1)
    total = travelled = 0.0
    for leg in legs:
        (x0, y0, z0), (x1, y1, z1) = _corner(lines, leg, time), _corner(lines, leg + 1, time)
        total += math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2 + (z1 - z0) ** 2)
    widest = math.sqrt(work.reach * (2 * total + work.reach)) / 2  # the farthest aside that an edge is within reach
    for leg in legs:
        (x0, y0, z0), (x1, y1, z1) = _corner(lines, leg, time), _corner(lines, leg + 1, time)
        dx, dy, dz = x1 - x0, y1 - y0, z1 - z0
        square = dx * dx + dy * dy
        run, length = math.sqrt(square), math.sqrt(square + dz * dz)
        for screen in range(len(screens.widths) if run > _SHORTEST_LEG else 0):
            x, y = screens.feet[step, screen, 0] - x0, screens.feet[step, screen, 1] - y0
            is_near = abs(x * dy - y * dx) < (widest + screens.widths[screen] / 2) * run
            if is_near and 0 < (x + _NUDGE_X) * dx + (y + _NUDGE_Y) * dy < square:
                share = (x * dx + y * dy) / square
                before, above = travelled + share * length, z0 + share * dz - screens.feet[step, screen, 2]
                ray = _Passage(before, total - before, abs(x * dy - y * dx) / run, above, run / length, dz / length)
                _shade(work, ray, screens.widths[screen], screens.heights[screen], screens.is_metis[screen])
        travelled += length


@kernel
def fill_shadows(lines: Polylines, screens: Screens, waves: Waves, rows: np.ndarray, out: np.ndarray) -> None:
    """`out` is (frequency, path, time): the field past all the screens, times the phase of the path's shortening."""
    work = _Work(pointer(rows), len(waves.roots), pointer(waves.roots), waves.reach)
    for path in range(out.shape[1]):
        for step in range(out.shape[2]):
            shorter = lines.closing_rates[path] * screens.times[step]
            if shorter:
                for at in range(0, work.size, WIDTH):
                    _put(work, _FIELD, at, phasor(load(waves.per_metre, at) * shorter))
            else:
                _fill(work, _FIELD, 1.0)
            _shade_path(work, lines, path, screens, step)
            for n in range(len(out)):
                out[unsigned(n), unsigned(path), unsigned(step)] = complex(work.values[n], work.values[work.size + n])
