"""What happens to a wave along a link: it spreads, and is mirrored in faces.

A wave is eight rows of NODES numbers in a flat array: [half, polarisation, real or imaginary]. Its halves are the nodes
above and below the ray, or else the even and odd modes. Functions take the places where waves start in that array.
"""

import math

import numpy as np

from diffraction.wave.grid import FROM_PAIRS, NODES, PAIR_RATES, RATES, SQUARE, TO_MODES, TO_NODES, TO_PAIRS
from geometry.jit.decorators import inlined, routine
from geometry.jit.simd import WIDTH, load, store

POLARISATION = 2 * NODES
HALF = 2 * POLARISATION
WAVE = 2 * HALF
# A wave of scratch, and then the decay of each mode, come first in the array.
_SPARE, _DECAY = 0, WAVE
RESERVED = 2 * WAVE
_DEAD = 12.0  # nepers over half a link, past which a mode is left out


@inlined
def clear(waves: np.ndarray, start: int, size: int) -> None:
    for at in range(start, start + size):
        waves[at] = 0.0


@routine
def _multiply(
    tables: np.ndarray, matrix: int, rows: int, columns: int, waves: np.ndarray, source: int, target: int, adds: bool
) -> None:
    """One half of a wave, times the first rows and columns of a table. It `adds` to the target, or replaces it."""
    for column in range(0, columns, WIDTH):
        a = b = c = d = load(tables, matrix) * 0.0
        if adds:
            a, b = load(waves, target + column), load(waves, target + column + NODES)
            c, d = load(waves, target + column + 2 * NODES), load(waves, target + column + 3 * NODES)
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
        _multiply(
            tables, TO_MODES + half * SQUARE, NODES, modes, waves, wave + half * HALF, _SPARE + half * HALF, False
        )
    _decay(waves, _SPARE, wave, modes, 1 + 0j)


@routine
def to_end(tables: np.ndarray, waves: np.ndarray, wave: int, modes: int, factor: complex, target: int) -> None:
    """From the modes half way along a link, the field at the nodes of its end, times `factor`."""
    _decay(waves, wave, _SPARE, modes, factor)
    for half in range(2):
        _multiply(
            tables, TO_NODES + half * SQUARE, modes, NODES, waves, _SPARE + half * HALF, target + half * HALF, False
        )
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
    local = depths[0] == 0 and depths[1] == 0
    for pair in range(4):
        factor = (reflections[pair % 2] if local else 1 + 0j) * (1 if pair < 2 else -1)
        for mode in range(wave + pair * POLARISATION, wave + pair * POLARISATION + modes, WIDTH):
            real, imaginary = load(waves, mode), load(waves, mode + NODES)
            store(waves, mode, real * factor.real - imaginary * factor.imag)
            store(waves, mode + NODES, real * factor.imag + imaginary * factor.real)
    if local:
        return
    for block in range(4):
        source, target = wave + block // 2 * HALF, _SPARE + block % 2 * HALF
        _multiply(tables, TO_PAIRS + block * SQUARE, modes, NODES, waves, source, target, block > 1)
    for hard in range(2):
        for pair in range(NODES):
            own = 1 - depths[hard] * tables[np.uint64(PAIR_RATES + pair)]
            cross = depths[hard] * tables[np.uint64(PAIR_RATES + NODES + pair)]
            weight, at = (
                (reflections[hard] - 1) * inverse(own * own + cross * cross),
                _SPARE + hard * POLARISATION + pair,
            )
            first, second = weight * _get(waves, at), weight * _get(waves, at + HALF)
            _put(waves, at, own * first + cross * second)
            _put(waves, at + HALF, own * second - cross * first)
    for block in range(4):
        source, target = _SPARE + block // 2 * HALF, wave + block % 2 * HALF
        _multiply(tables, FROM_PAIRS + block * SQUARE, NODES, modes, waves, source, target, True)
