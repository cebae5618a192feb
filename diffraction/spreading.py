"""What happens to a wave along a link: it spreads, and is mirrored in faces.

A wave is eight rows of NODES numbers in a flat array: [half, polarisation, real or imaginary]. Its halves are the nodes
above and below the ray, or else the even and odd modes. Functions take the places where waves start in that array.
"""

import math

import numpy as np

from diffraction.transverse import NODES, RATES, SLOPE_OF_EVEN, SLOPE_OF_ODD, SQUARE, TO_MODES, TO_NODES
from geometry.compiled import inlined, routine
from geometry.lanes import WIDTH, load, store

POLARISATION = 2 * NODES
HALF = 2 * POLARISATION
WAVE = 2 * HALF
# Three waves of scratch, and then the decay of each mode, come first in the array.
_SPARE, _FILTERED, _SLOPE, _DECAY = 0, WAVE, WAVE + HALF, 3 * WAVE
RESERVED = 4 * WAVE
_DEAD = 12.0  # nepers over half a link, past which a mode is left out


@inlined
def clear(waves: np.ndarray, start: int, size: int) -> None:
    for at in range(start, start + size):
        waves[at] = 0.0


@routine
def _multiply(
    tables: np.ndarray, matrix: int, rows: int, columns: int, waves: np.ndarray, source: int, target: int
) -> None:
    """One half of a wave, times the first rows and columns of a table."""
    for column in range(0, columns, WIDTH):
        a = b = c = d = load(tables, matrix) * 0.0
        for row in range(rows):
            entries, at = load(tables, matrix + row * NODES + column), np.uint64(source + row)
            a, b = a + entries * waves[at], b + entries * waves[at + np.uint64(NODES)]
            c, d = c + entries * waves[at + np.uint64(2 * NODES)], d + entries * waves[at + np.uint64(3 * NODES)]
        store(waves, target + column, a)
        store(waves, target + column + NODES, b)
        store(waves, target + column + 2 * NODES, c)
        store(waves, target + column + 3 * NODES, d)


@inlined
def _sum_and_difference(waves: np.ndarray, wave: int) -> None:
    for at in range(wave, wave + HALF, WIDTH):
        first, second = load(waves, at), load(waves, at + HALF)
        store(waves, at, first + second)
        store(waves, at + HALF, first - second)


@routine
def set_decay(tables: np.ndarray, waves: np.ndarray, time: float) -> int:
    """Prepare to diffuse for half of `time`. Returns how many modes outlive that, rounded up to whole vectors."""
    modes = WIDTH
    while modes < NODES and 0.25 * time * tables[RATES + modes] < _DEAD:
        modes += WIDTH
    for parity in range(2):
        for mode in range(parity * NODES, parity * NODES + modes):
            nepers = 0.25 * time * tables[RATES + mode]
            waves[_DECAY + mode] = math.exp(-nepers) if nepers < 2 * _DEAD else 0.0
    return modes


@routine
def _decay(waves: np.ndarray, source: int, target: int, modes: int, factor: complex) -> None:
    for pair in range(4):
        for mode in range(0, modes, WIDTH):
            at, decay = pair * POLARISATION + mode, load(waves, _DECAY + pair // 2 * NODES + mode)
            real, imaginary = load(waves, source + at) * decay, load(waves, source + at + NODES) * decay
            store(waves, target + at, real * factor.real - imaginary * factor.imag)
            store(waves, target + at + NODES, real * factor.imag + imaginary * factor.real)


@routine
def to_middle(tables: np.ndarray, waves: np.ndarray, wave: int, modes: int) -> None:
    """Replace sources at the start of a link by the modes of their field half way along it."""
    _sum_and_difference(waves, wave)
    for half in range(2):
        _multiply(tables, TO_MODES + half * SQUARE, NODES, modes, waves, wave + half * HALF, _SPARE + half * HALF)
    _decay(waves, _SPARE, wave, modes, 1 + 0j)


@routine
def to_end(tables: np.ndarray, waves: np.ndarray, wave: int, modes: int, factor: complex, target: int) -> None:
    """From the modes half way along a link, the field at the nodes of its end, times `factor`."""
    _decay(waves, wave, _SPARE, modes, factor)
    for half in range(2):
        _multiply(tables, TO_NODES + half * SQUARE, modes, NODES, waves, _SPARE + half * HALF, target + half * HALF)
    _sum_and_difference(waves, target)


@inlined
def _get(waves: np.ndarray, at: int) -> complex:
    return complex(waves[np.uint64(at)], waves[np.uint64(at + NODES)])


@inlined
def _put(waves: np.ndarray, at: int, value: complex) -> None:
    waves[np.uint64(at)], waves[np.uint64(at + NODES)] = value.real, value.imag


@inlined
def inverse(value: complex) -> complex:
    """Numba's complex division can raise, which costs time and code."""
    scale = 1 / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@routine
def mirror(
    tables: np.ndarray,
    waves: np.ndarray,
    wave: int,
    modes: int,
    reflections: tuple[complex, complex],
    depths: tuple[complex, complex],
) -> None:
    """Reflect modes in a face. Each of their plane waves meets it at another angle, and so has its own coefficient.

    On an impedance that is 1 − (1 − R)/(1 − g·d/dt), where R holds for the ray itself and g is its entry of `depths`.
    """
    if depths[0] == 0 and depths[1] == 0:
        for pair in range(4):
            factor = reflections[pair % 2] * (1 if pair < 2 else -1)
            for mode in range(wave + pair * POLARISATION, wave + pair * POLARISATION + modes, WIDTH):
                real, imaginary = load(waves, mode), load(waves, mode + NODES)
                store(waves, mode, real * factor.real - imaginary * factor.imag)
                store(waves, mode + NODES, real * factor.imag + imaginary * factor.real)
        return
    # 1/(1 − g·d/dt) = (1 + g·d/dt)/(1 + g²·rate). Both cross terms take the even rates, which keeps reciprocity.
    _multiply(tables, SLOPE_OF_ODD, modes, modes, waves, wave + HALF, _SLOPE)
    for hard in range(2):
        loss, depth, row = 1 - reflections[hard], depths[hard], hard * POLARISATION
        for mode in range(modes):
            at, weight = row + mode, loss * inverse(1 + depth * depth * tables[np.uint64(RATES + mode)])
            even = _get(waves, wave + at)
            _put(waves, _FILTERED + at, weight * depth * even)
            _put(waves, wave + at, even - weight * (even - depth * _get(waves, _SLOPE + at)))
    _multiply(tables, SLOPE_OF_EVEN, modes, modes, waves, _FILTERED, _SLOPE)
    for hard in range(2):
        loss, depth, row = 1 - reflections[hard], depths[hard], hard * POLARISATION
        for mode in range(modes):
            at, weight = row + mode, loss * inverse(1 + depth * depth * tables[np.uint64(RATES + NODES + mode)])
            _put(waves, wave + HALF + at, (weight - 1) * _get(waves, wave + HALF + at) - _get(waves, _SLOPE + at))
