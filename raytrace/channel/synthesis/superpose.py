"""The inner loop of a response: adding paths over pairs of ports at a few frequencies.

At each frequency the sum is a product of two matrices, ports × terms and terms × ports, with a term for each path and
mode of the transmitter. Eight frequencies go together, one to a SIMD lane, and so few terms that they stay cached.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.jit.fused import multiply_add, rounded
from geometry.jit.simd import WIDTH, load, pointer, store
from raytrace.channel.synthesis.buffers import scratch

Lanes = Any  # a number at each of eight frequencies
ComplexLanes = tuple[Lanes, Lanes]

NO_STEP, MOST_STEP_KINDS = -1, 4
_PATHS_AT_ONCE = 24
_SLOT = 2 * WIDTH  # the numbers of a ComplexLanes
# The Taylor series of the cosine and the sine of a quarter of so many turns, from the highest power down.
_COSINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n) for n in reversed(range(7)))
_SINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(7)))


class Steering(NamedTuple):
    """How some ports of one end take each path."""

    weights: np.ndarray  # (path, port, mode)
    leads: np.ndarray  # (path, port), in seconds
    # For each port, the kind of the step to it from the last port, or NO_STEP. Steps of a kind add the same to a path's
    # lead and leave its weights, as along an even row of like elements. Kinds are counted from 0 as they first come.
    steps: np.ndarray


@inlined
def _phasor(turns: Lanes) -> ComplexLanes:
    """exp(j2π·turns) to 2e-12, as the fourth power of a Taylor series."""
    turns = turns - rounded(turns)
    square = turns * turns
    cos, sin = multiply_add(square, _COSINE[0], _COSINE[1]), multiply_add(square, _SINE[0], _SINE[1])
    for n in range(2, 7):
        cos, sin = multiply_add(cos, square, _COSINE[n]), multiply_add(sin, square, _SINE[n])
    sin = sin * turns
    for _ in range(2):
        twice = cos + cos
        cos, sin = multiply_add(twice, cos, -1.0), twice * sin
    return cos, sin


@inlined
def _times(a: Any, b: ComplexLanes) -> ComplexLanes:
    return multiply_add(a[0], b[0], 0.0 - a[1] * b[1]), multiply_add(a[0], b[1], a[1] * b[0])


@inlined
def _put(slots: Any, slot: int, value: ComplexLanes) -> None:
    store(slots, _SLOT * slot, value[0])
    store(slots, _SLOT * slot + WIDTH, value[1])


@inlined
def _get(slots: Any, slot: int) -> ComplexLanes:
    return load(slots, _SLOT * slot), load(slots, _SLOT * slot + WIDTH)


@inlined
def _receive(rx: Steering, gains: np.ndarray, start: int, stop: int, tone: int, hertz: Lanes, received: Any) -> None:
    """For each port and then each term: the gain to that port."""
    _, rx_modes, tx_modes, _, tones = gains.shape
    slot = 0
    for port in range(rx.leads.shape[1]):
        for path in range(start, stop):
            phasor, row = _phasor(hertz * rx.leads[path, port]), min(path, len(rx.weights) - 1)
            for b in range(tx_modes):
                real = imag = hertz * 0.0
                for a in range(rx_modes):
                    at, weight = ((path * rx_modes + a) * tx_modes + b) * 2 * tones + tone, rx.weights[row, port, a]
                    term = _times((weight.real, weight.imag), (load(gains, at), load(gains, at + tones)))
                    real, imag = real + term[0], imag + term[1]
                _put(received, slot, _times((real, imag), phasor))
                slot += 1


@inlined
def _send(tx: Steering, port: int, start: int, stop: int, hertz: Lanes, sent: Any) -> None:
    """For each term: the weight of one port."""
    slot = 0
    for path in range(start, stop):
        phasor, row = _phasor(hertz * tx.leads[path, port]), min(path, len(tx.weights) - 1)
        for b in range(tx.weights.shape[2]):
            weight = tx.weights[row, port, b]
            _put(sent, slot, _times((weight.real, weight.imag), phasor))
            slot += 1


@inlined
def _step(tx: Steering, port: int, start: int, stop: int, hertz: Lanes, is_new: bool, factors: Any, sent: Any) -> None:
    """As `_send`, from the last port's weights. That takes one product, where a phasor takes seven."""
    first, modes = tx.steps[port] * _PATHS_AT_ONCE, tx.weights.shape[2]
    if is_new:
        for path in range(start, stop):
            _put(factors, first + path - start, _phasor(hertz * (tx.leads[path, port] - tx.leads[path, port - 1])))
    for b in range(modes):
        for path in range(stop - start):
            _put(sent, path * modes + b, _times(_get(sent, path * modes + b), _get(factors, first + path)))


@inlined
def _dot(left: Any, first: int, right: Any, terms: int, zero: Lanes) -> ComplexLanes:
    """Of the slots of `left` from `first` on, and those of `right`. Four sums keep the processor's pipelines full."""
    real_real = imag_imag = real_imag = imag_real = zero
    for term in range(terms):
        (a, b), (c, d) = _get(left, first + term), _get(right, term)
        real_real, imag_imag = multiply_add(a, c, real_real), multiply_add(b, d, imag_imag)
        real_imag, imag_real = multiply_add(a, d, real_imag), multiply_add(b, c, imag_real)
    return real_real - imag_imag, real_imag + imag_real


@kernel
def _superpose(
    group: np.ndarray,
    gains: np.ndarray,
    rx: Steering,
    tx: Steering,
    frequencies: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    _, rx_ports, tx_ports, _, tones = out.shape
    sent, factors, received, start = pointer(work[0]), pointer(work[1]), pointer(work[1 + MOST_STEP_KINDS]), 0
    while start < len(group):
        stop = start + 1
        while stop < min(start + _PATHS_AT_ONCE, len(group)) and group[stop] == group[start]:
            stop += 1
        terms = (stop - start) * gains.shape[2]
        for tone in range(0, tones, WIDTH):
            hertz = load(frequencies, tone)
            _receive(rx, gains, start, stop, tone, hertz, received)
            step_kinds = 0
            for t in range(tx_ports):
                if tx.steps[t] == NO_STEP:
                    _send(tx, t, start, stop, hertz, sent)
                else:
                    _step(tx, t, start, stop, hertz, tx.steps[t] == step_kinds, factors, sent)
                    step_kinds = max(step_kinds, tx.steps[t] + 1)
                for r in range(rx_ports):
                    real, imag = _dot(received, r * terms, sent, terms, hertz * 0.0)
                    at = ((group[start] * rx_ports + r) * tx_ports + t) * 2 * tones + tone
                    store(out, at, load(out, at) + real)
                    store(out, at + tones, load(out, at + tones) + imag)
        start = stop


def _plain(values: np.ndarray, kind: type) -> np.ndarray:
    return np.require(values, kind, ("C", "W"))


def _compact(end: Steering) -> Steering:
    """Weights that are the same for all paths get one row."""
    weights = end.weights if end.weights.strides[0] else end.weights[:1]
    return Steering(_plain(weights, complex), _plain(end.leads, float), _plain(end.steps, np.int64))


def superpose(group: np.ndarray, gains: np.ndarray, rx: Steering, tx: Steering, frequencies: np.ndarray) -> np.ndarray:
    """Σ rx weight · gain · tx weight · exp(j2πf·(rx lead + tx lead)) over the paths of each group.

    `group` ascends from 0. `gains` is (path, rx mode, tx mode, 2, frequency). The result is (group, rx port,
    tx port, 2, frequency). The axes of length 2 hold the real and the imaginary part. The next call on this thread
    overwrites it.
    """
    rx_ports, tx_ports, tones = len(rx.steps), len(tx.steps), len(frequencies)
    if rx_ports > tx_ports:  # the inner loop is made for many ports at the transmitter
        return superpose(group, gains.swapaxes(1, 2), tx, rx, frequencies).swapaxes(1, 2)
    if spare := -tones % WIDTH:
        gains, frequencies = np.pad(gains, [(0, 0)] * 4 + [(0, spare)]), np.pad(frequencies, (0, spare))
    out = scratch("sums", (group[-1] + 1, rx_ports, tx_ports, 2, len(frequencies)))
    out.fill(0)
    work = scratch("terms", (1 + MOST_STEP_KINDS + rx_ports, _PATHS_AT_ONCE * gains.shape[2] * _SLOT))
    _superpose(
        _plain(group, np.int64), _plain(gains, float), _compact(rx), _compact(tx), _plain(frequencies, float), work, out
    )
    return out[..., :tones]


@kernel
def add_runs(runs: np.ndarray, rows: np.ndarray, places: np.ndarray, taps: np.ndarray) -> None:
    """Add each (rx port, tx port, tap) run to its row of `taps`, from its place on, wrapping round."""
    for r in range(runs.shape[1]):
        for t in range(runs.shape[2]):
            for run in range(len(runs)):
                source, target, place = runs[run, r, t], taps[rows[run], r, t], places[run]
                for value in source:
                    target[place] += value
                    place = place + 1 if place + 1 < len(target) else 0
