"""The field that gets past upright screens, along paths and over time.

Behind one screen it is 1 − (F_left + F_right)·(F_top + F_bottom). For an edge whose detour is δ, F = ±(½ + W·phase),
where W is a smooth function of ν = 2·√(δ/λ), and the phase is that of the detour, or none in the METIS model.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import wofz

from geometry.jit.decorators import inlined, kernel, routine

WORK_ROWS = 6
_FIELD, _SIDES, _ENDS = 0, 2, 4  # rows of the work: each real part, with the imaginary part after it

_KNEE = 1.5  # the ν that lies at the middle of the polynomials' range
_DEGREE = 15
_SHORTEST_LEG = 1e-9
_UNDERFOOT = 1e-6
# A screen at the very end of a leg belongs to just one of the two legs there, from whichever end the path is read.
_NUDGE_X, _NUDGE_Y = 0.7548776662e-7, 0.5698402910e-7
# The Taylor series of the cosine and the sine of a quarter of so many turns.
_COSINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n) for n in range(6))
_SINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(6))


class Polylines(NamedTuple):
    corners: np.ndarray  # (corner, 3): each path's, from its transmitter to its receiver
    firsts: np.ndarray  # (path + 1,)
    end_velocities: np.ndarray  # (path, 2, 3)
    closing_rates: np.ndarray  # (path,) in m/s


class Screens(NamedTuple):
    times: np.ndarray
    feet: np.ndarray  # (time, screen, 3)
    widths: np.ndarray
    heights: np.ndarray
    is_metis: np.ndarray


class Waves(NamedTuple):
    per_metre: np.ndarray  # 1/λ at each frequency
    roots: np.ndarray  # 2/√λ
    reach: float  # the wave from an edge fades out as its detour grows from half of this to all of it


def _fitted(wave: Callable[[np.ndarray], np.ndarray]) -> tuple[float, ...]:
    """The polynomial P for which W(ν) = P(2s − 1)·s, with s = knee/(ν + knee). It is right to about 1e-6."""
    nodes = np.polynomial.chebyshev.chebpts1(_DEGREE + 1)
    shares = (nodes + 1) / 2
    return tuple(np.polynomial.polynomial.polyfit(nodes, wave(_KNEE / shares - _KNEE) / shares, _DEGREE).tolist())


def _fresnel_wave(nu: np.ndarray) -> np.ndarray:
    return -wofz((1j - 1) * math.sqrt(math.pi) / 2 * nu) / 2


_FRESNEL_REAL = _fitted(lambda nu: _fresnel_wave(nu).real)
_FRESNEL_IMAG = _fitted(lambda nu: _fresnel_wave(nu).imag)
_METIS = _fitted(lambda nu: np.arctan(math.pi**1.5 / 4 * nu) / math.pi - 0.5)


@inlined
def _polynomial(c: Any, x: float) -> float:
    """By Estrin's scheme, whose short chains keep the processor's pipelines full."""
    x2 = x * x
    x4 = x2 * x2
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2 + (c[4] + c[5] * x + (c[6] + c[7] * x) * x2) * x4
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2 + (c[12] + c[13] * x + (c[14] + c[15] * x) * x2) * x4
    return low + high * (x4 * x4)


@inlined
def _series(c: Any, x: float) -> float:
    x2 = x * x
    return c[0] + c[1] * x + (c[2] + c[3] * x + (c[4] + c[5] * x) * x2) * x2


@inlined
def _phasor(turns: float) -> tuple[float, float]:
    """exp(j2π·turns) to 1e-9, in a form that the compiler can run at several frequencies at once."""
    turns -= np.rint(turns)
    cos, sin = _series(_COSINE, turns * turns), _series(_SINE, turns * turns) * turns
    cos, sin = 2 * cos * cos - 1, 2 * cos * sin
    return 2 * cos * cos - 1, 2 * cos * sin


@inlined
def _excess(along: float, across: float) -> float:
    """By how much a slanting way is longer than its run."""
    slant = math.sqrt(along * along + across * across)
    return across * across / (slant + along) if along > 0 else slant - along


@routine
def _add_edge(work: np.ndarray, row: int, cover: float, detour: float, is_metis: bool, waves: Waves) -> None:
    """Add an edge's F, less its ±½. `cover` is how far the screen reaches past the ray at this edge."""
    if detour >= waves.reach:
        return
    fade = min(2 - 2 * detour / waves.reach, 1.0)
    weight, root = math.copysign(fade * fade * (3 - 2 * fade), cover), math.sqrt(detour)
    real, imag, roots, per_metre = work[row], work[row + 1], waves.roots, waves.per_metre
    if is_metis:
        for n in range(len(roots)):
            share = _KNEE / (root * roots[n] + _KNEE)
            real[n] += weight * share * _polynomial(_METIS, 2 * share - 1)
        return
    for n in range(len(roots)):
        share = _KNEE / (root * roots[n] + _KNEE)
        a, b = _polynomial(_FRESNEL_REAL, 2 * share - 1), _polynomial(_FRESNEL_IMAG, 2 * share - 1)
        cos, sin = _phasor(-detour * per_metre[n])
        real[n] += weight * share * (a * cos - b * sin)
        imag[n] += weight * share * (a * sin + b * cos)


@inlined
def _fill(work: np.ndarray, row: int, value: float) -> None:
    for n in range(work.shape[1]):
        work[row, n] = value
    for n in range(work.shape[1]):
        work[row + 1, n] = 0.0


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


@routine
def _shade(work: np.ndarray, ray: _Passage, width: float, height: float, is_metis: bool, waves: Waves) -> None:
    """Multiply the field by what one screen leaves of it."""
    # METIS measures the sides' detours in plan. The wave itself goes by the slanting distances.
    scale = ray.cos if is_metis else 1.0
    before, after, near, far = ray.before * scale, ray.after * scale, width / 2 - ray.aside, width / 2 + ray.aside
    near_detour = _excess(before, near) + _excess(after, near)
    if (near < 0 and near_detour >= waves.reach) or (ray.above < -_UNDERFOOT and not is_metis):
        return
    top = height - ray.above
    top_detour = _level_detour(ray, top)
    if top < 0 and top_detour >= waves.reach:
        return
    _fill(work, _SIDES, math.copysign(0.5, near) + 0.5)
    _add_edge(work, _SIDES, near, near_detour, is_metis, waves)
    _add_edge(work, _SIDES, far, _excess(before, far) + _excess(after, far), is_metis, waves)
    _fill(work, _ENDS, math.copysign(0.5, top) + (math.copysign(0.5, ray.above) if is_metis else 0.5))
    _add_edge(work, _ENDS, top, top_detour, is_metis, waves)
    if is_metis:
        _add_edge(work, _ENDS, ray.above, _level_detour(ray, -ray.above), is_metis, waves)
    real, imag = work[_FIELD], work[_FIELD + 1]
    sides_real, sides_imag, ends_real, ends_imag = work[_SIDES], work[_SIDES + 1], work[_ENDS], work[_ENDS + 1]
    for n in range(len(real)):
        a = 1 - (sides_real[n] * ends_real[n] - sides_imag[n] * ends_imag[n])
        b = -(sides_real[n] * ends_imag[n] + sides_imag[n] * ends_real[n])
        real[n], imag[n] = real[n] * a - imag[n] * b, real[n] * b + imag[n] * a


@inlined
def _corner(lines: Polylines, path: int, corner: int, time: float) -> tuple[float, float, float]:
    end = 0 if corner == lines.firsts[path] else 1
    moved = time if end == 0 or corner == lines.firsts[path + 1] - 1 else 0.0
    return (
        lines.corners[corner, 0] + moved * lines.end_velocities[path, end, 0],
        lines.corners[corner, 1] + moved * lines.end_velocities[path, end, 1],
        lines.corners[corner, 2] + moved * lines.end_velocities[path, end, 2],
    )


@inlined
def _shade_path(work: np.ndarray, lines: Polylines, path: int, screens: Screens, step: int, waves: Waves) -> None:
    time, legs = screens.times[step], range(lines.firsts[path], lines.firsts[path + 1] - 1)
    total = travelled = 0.0
    for leg in legs:
        (x0, y0, z0), (x1, y1, z1) = _corner(lines, path, leg, time), _corner(lines, path, leg + 1, time)
        total += math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2 + (z1 - z0) ** 2)
    for leg in legs:
        (x0, y0, z0), (x1, y1, z1) = _corner(lines, path, leg, time), _corner(lines, path, leg + 1, time)
        dx, dy, dz = x1 - x0, y1 - y0, z1 - z0
        square = dx * dx + dy * dy
        run, length = math.sqrt(square), math.sqrt(square + dz * dz)
        for screen in range(len(screens.widths) if run > _SHORTEST_LEG else 0):
            x, y = screens.feet[step, screen, 0] - x0, screens.feet[step, screen, 1] - y0
            if 0 < (x + _NUDGE_X) * dx + (y + _NUDGE_Y) * dy < square:
                share = (x * dx + y * dy) / square
                before, above = travelled + share * length, z0 + share * dz - screens.feet[step, screen, 2]
                ray = _Passage(before, total - before, abs(x * dy - y * dx) / run, above, run / length, dz / length)
                _shade(work, ray, screens.widths[screen], screens.heights[screen], screens.is_metis[screen], waves)
        travelled += length


@kernel
def fill_shadows(lines: Polylines, screens: Screens, waves: Waves, work: np.ndarray, out: np.ndarray) -> None:
    """`out` is (frequency, path, time): the field past all the screens, times the phase of the path's shortening."""
    real, imag, per_metre = work[_FIELD], work[_FIELD + 1], waves.per_metre
    for path in range(out.shape[1]):
        for step in range(out.shape[2]):
            shorter = lines.closing_rates[path] * screens.times[step]
            if shorter:
                for n in range(len(real)):
                    real[n], imag[n] = _phasor(shorter * per_metre[n])
            else:
                _fill(work, _FIELD, 1.0)
            _shade_path(work, lines, path, screens, step, waves)
            for n in range(len(real)):
                out[n, path, step] = complex(real[n], imag[n])
