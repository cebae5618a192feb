"""What a corner makes of the wave on one link: sources across the next link.

A term of a diffraction coefficient is a function f(ε) of the angle by which the ray bends down. Its pole 1/ε is
Kirchhoff's integral over the half-line above the corner, or minus that below it if ε < 0, and is integrated in full.
The rest is smooth, and acts through the field's value and two derivatives on the ray.

Angles and heights are tied by `scale`, K = k·T·exp(jπ/4): a wave that is tilted up by δ goes as exp(−K·δ·t).
"""

import cmath
import math

import numpy as np

from diffraction.fock import POLE, Series, caret, logarithmic, pekeris
from diffraction.spreading import HALF, POLARISATION, inverse
from diffraction.transverse import AT_THE_RAY, NODES, WEIGHT_ROWS, WEIGHT_STEP, WEIGHTS
from geometry.compiled import inlined, routine
from geometry.lanes import WIDTH, load, store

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
def _exp(value: complex) -> complex:
    return cmath.rect(math.exp(min(value.real, 0.5)), value.imag)


@routine
def _weights_of(factor: complex, first: complex, second: complex, per_scale: complex, narrowness: float) -> Series:
    """The weights of f(ε + δ) = `factor`·exp(`first`·δ + `second`·δ²/2), a Gaussian source displaced from the ray.

    They are exact if the fields of the two links multiply to exp(−`narrowness`·t²) times a parabola.
    """
    shift, spread = -first * per_scale, second * per_scale * per_scale
    focus = 1 + 2 * narrowness * spread
    focus = inverse(focus + max(0.0, 0.25 - focus.real))  # an antenna next to the surface would otherwise be a caustic
    value = factor * per_scale * _exp(-narrowness * shift * shift * focus) * cmath.sqrt(focus)
    shift, spread = shift * focus, spread * focus
    trust = 1 / (1 + (narrowness * (abs(shift) ** 2 + abs(spread))) ** 2)
    curvature = 0.5 * trust * value * (shift * shift + spread)
    return value + 2 * narrowness * curvature, trust * value * shift, curvature


@routine
def bend_at_round_top(
    tables: np.ndarray,
    fock: np.ndarray,
    waves: np.ndarray,
    wave: int,
    sources: int,
    turn: float,
    kr: float,
    impedance: complex,
    scale: complex,
    narrowness: float,
) -> None:
    """One polarisation, by Pathak's coefficient f = 1/ε − 2√π·m·p*(mε), between the points where the links touch.

    Away from the shadow boundary the two parts nearly cancel, so their sum is expanded instead.
    """
    m, per_scale = (kr / 2) ** (1 / 3), inverse(scale)
    chord = 2 * math.sin(turn / 2) if turn < 0 else turn
    xi, condition = m * chord, 1j * m * impedance
    far = min(max(abs(xi) - 1, 0.0), 1.0)
    far *= far * (3 - 2 * far)
    for part in range(2):
        share = far if part else 1 - far
        if share == 0:
            continue
        if part:
            value, first, second = caret(fock, xi, condition, 1 + 0j)
        else:
            value, first, second = logarithmic(pekeris(fock, xi, condition, 1 + 0j))
        first, second = first * m, second * m * m
        if part and turn < 0:  # the reflected ray's true phase, in place of its cubic approximation
            value *= cmath.rect(1.0, kr * (turn - chord) - xi**3 / 12)
            first += 1j * kr * (1 - math.cos(turn / 2) - chord * chord / 8)
        rest = _weights_of(-share * m / POLE * value, first, second, per_scale, narrowness)
        _add_sources(tables, waves, wave, sources, 1, turn * abs(scale), 0.0 if part else share, rest)
