"""What a corner makes of the wave on one link: sources across the next link.

A term of a diffraction coefficient is a function f(ε) of the angle by which the ray bends down. Its pole 1/ε is
Kirchhoff's integral over the half-line above the corner, or minus that below it if ε < 0, and is integrated in full.
The rest is smooth, and acts through the field's value and two derivatives on the ray.

Angles and heights are tied by `scale`, K = k·T·exp(jπ/4): a wave that is tilted up by δ goes as exp(−K·δ·t).
"""

import cmath
import math

import numpy as np

from diffraction.wave.fock import POLE, Series, fock_series
from diffraction.wave.grid import AT_THE_RAY, NODES, WEIGHT_ROWS, WEIGHT_STEP, WEIGHTS
from diffraction.wave.propagation import HALF, POLARISATION, inverse
from geometry.jit.decorators import inlined, routine
from geometry.jit.simd import WIDTH, load, store

# cot x − 1/x = Σ c·x^(2m + 1), to 1e-4 for |x| ≤ π/2. Highest power first.
_COTANGENT = (-1382 / 638512875, -2 / 93555, -1 / 4725, -2 / 945, -1 / 45, -1 / 3)


@routine
def _add_sources(
    tables: np.ndarray, waves: np.ndarray, wave: int, sources: int, kinds: int, beta: float, pole: float, rest: Series
) -> None:
    """Add one term for `kinds` polarisations. `beta` is |K|·ε, and `rest` weights the value and its derivatives."""
    side, half = (1.0, 0) if beta > 0 else (-1.0, HALF)
    place = min(math.log(1 + abs(beta)) * (1 / WEIGHT_STEP), WEIGHT_ROWS - 1.001)
    row = WEIGHTS + int(place) * 2 * NODES
    upper = side * pole * (place - int(place))
    lower = side * pole - upper
    for node in range(0, NODES, WIDTH):
        real = load(tables, row + node) * lower + load(tables, row + 2 * NODES + node) * upper
        imaginary = load(tables, row + NODES + node) * lower + load(tables, row + 3 * NODES + node) * upper
        if node == 0:
            value, slope = load(tables, AT_THE_RAY), load(tables, AT_THE_RAY + NODES) * side
            curvature = load(tables, AT_THE_RAY + 2 * NODES)
            real = real + value * rest[0].real + slope * rest[1].real + curvature * rest[2].real
            imaginary = imaginary + value * rest[0].imag + slope * rest[1].imag + curvature * rest[2].imag
        for kind in range(kinds):
            at = half + kind * POLARISATION + node
            a, b = load(waves, wave + at), load(waves, wave + at + NODES)
            store(waves, sources + at, load(waves, sources + at) + (a * real - b * imaginary))
            store(waves, sources + at + NODES, load(waves, sources + at + NODES) + (a * imaginary + b * real))


@routine
def bend_at_wedge(
    tables: np.ndarray, waves: np.ndarray, wave: int, sources: int, turn: float, n: float, size: float, trust: float
) -> None:
    """One of the four terms cot(ε/2n)/2n of a wedge of outer angle nπ, at ε = `turn`; `size` is |K|.

    `trust` falls from 1 to 0 as the links shrink below a wavelength, where the expansion in derivatives would diverge.
    """
    per_angle = 0.5 / n
    turn -= 2 * math.pi * n * np.rint(turn * per_angle * (1 / math.pi))
    x = turn * per_angle
    value = first = second = 0.0
    for index in range(len(_COTANGENT)):
        power, coefficient = 2 * (len(_COTANGENT) - index) - 1, _COTANGENT[index]
        value, first = value * x * x + coefficient, first * x * x + power * coefficient
        if power > 1:
            second = second * x * x + power * (power - 1) * coefficient
    step = per_angle / size
    value, first = value * x * step * math.sqrt(0.5), first * step * step * trust
    second *= x * step * step * step * trust * trust * math.sqrt(0.125)
    rest = complex(value, -value), complex(0.0, first), complex(-second, -second)
    _add_sources(tables, waves, wave, sources, 2, turn * size, 1.0, rest)


@inlined
def _root(value: complex) -> complex:
    """For a positive real part."""
    real = math.sqrt(0.5 * (abs(value) + value.real))
    return complex(real, 0.5 * value.imag / real)


@inlined
def _exp(value: complex) -> complex:
    return cmath.rect(math.exp(min(value.real, 0.5)), value.imag)


@routine
def _weights_of(series: Series, moved: complex, per_scale: complex, narrowness: float) -> Series:
    """The weights of f(ε + δ) = a·exp(b·δ + c·δ²/2), a Gaussian source beside the ray, for the `series` (a, b, c).

    They are exact if the fields of the two links multiply to exp(−`narrowness`·t²) times a parabola. `moved` is a
    further displacement, whose effect on that exponential is in `a` already.
    """
    shift, spread = -series[1] * per_scale, series[2] * per_scale * per_scale
    focus = 1 + 2 * narrowness * spread
    focus = inverse(focus + max(0.0, 0.25 - focus.real))  # an antenna next to the surface would otherwise be a caustic
    value = series[0] * per_scale * _exp(-narrowness * shift * shift * focus) * _root(focus)
    shift, spread = shift * focus + moved, spread * focus
    reach = narrowness * (abs(shift * shift) + abs(spread))
    trust = 1 / (1 + reach * reach)
    curvature = 0.5 * trust * value * (shift * shift + spread)
    return value + 2 * narrowness * curvature, trust * value * shift, curvature


@routine
def _seen_from(distance: float, radius: float, angle: float) -> tuple[float, float]:
    """Height and run from the surface, at `angle` short of where a tangent touches, to that tangent's far end."""
    sine, half = math.sin(angle), math.sin(angle / 2)
    return distance * sine - 2 * radius * half * half, distance * math.cos(angle) - radius * sine


@routine
def round_reflection(radius: float, angle: float, before: float, after: float) -> tuple[float, float, float]:
    """The ray that a circle reflects between the ends of two tangents, which touch it `angle` apart and cross.

    Returns its grazing angle's sine, its length over the tangents' less the arc, and the square of its spreading over
    theirs.
    """
    if angle <= 0:
        return 0.0, 0.0, 1.0
    low, high = max(0.0, angle - 2 * math.atan2(after, radius)), min(angle, 2 * math.atan2(before, radius))
    height = first = second = 0.0
    for _ in range(24):
        middle = 0.5 * (low + high)
        (height, run), (other_height, other_run) = (
            _seen_from(before, radius, middle),
            _seen_from(after, radius, angle - middle),
        )
        low, high = (low, middle) if height * other_run > other_height * run else (middle, high)
        first = math.sqrt(height * height + run * run)
        second = math.sqrt(other_height * other_height + other_run * other_run)
    sine = max(height / first, 1e-9)
    spreading = before * after / (first * second + 0.5 * (first + second) * radius * sine)
    return sine, first + second - before - after + radius * angle, spreading


@routine
def bend_at_round_top(
    tables: np.ndarray,
    fock: np.ndarray,
    waves: np.ndarray,
    wave: int,
    sources: int,
    turn: float,
    kr: float,
    bounce: tuple[float, float, float],
    impedance: complex,
    scale: complex,
    narrowness: float,
) -> None:
    """One polarisation, by Pathak's coefficient f = 1/ε − 2√π·m·p*(mε), between the points where the links touch.

    Away from the shadow boundary the two parts nearly cancel, so their sum is expanded instead. On the lit side that
    sum is the reflected ray `bounce`, of `round_reflection` in radians of phase.
    """
    m, per_scale = (kr / 2) ** (1 / 3), inverse(scale)
    far = min(max(abs(m * turn) - 1, 0.0), 1.0)
    far *= far * (3 - 2 * far)
    for whole in range(2):
        share, reflected = far if whole else 1 - far, whole and turn < 0
        if share == 0:
            continue
        xi, moved = -2 * m * bounce[0] if reflected else m * turn, 0j
        value, first, second = fock_series(fock, xi, 1j * m * impedance, whole == 1)
        if reflected:  # the ray's true phase and spreading, in place of their expansion about the tangents
            value *= cmath.rect(math.sqrt(bounce[2]), -bounce[1] - xi * xi * xi / 12)
            first, second = first - 0.25j * xi * xi, second - 0.5j * xi
            moved = -0.25j * m * xi * xi * per_scale
        rest = _weights_of((-share * m / POLE * value, first * m, second * m * m), moved, per_scale, narrowness)
        _add_sources(tables, waves, wave, sources, 1, turn * abs(scale), 0.0 if whole else share, rest)
