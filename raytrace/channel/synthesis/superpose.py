"""The inner loop of a response: adding paths over pairs of ports at a few frequencies."""

import math

import numpy as np

from geometry.jit.decorators import inlined, kernel
from raytrace.channel.synthesis.buffers import scratch

_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(8)))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(8)))


@inlined
def _phasor(turns: float) -> tuple[float, float]:
    """exp(j2π·turns), as the fourth power of a Taylor series. Unlike the library's sine, it compiles to SIMD."""
    angle = (turns - np.rint(turns)) * (math.pi / 2)
    cos = sin = 0.0
    for n in range(8):
        cos = cos * (angle * angle) + _COSINE[n]
        sin = sin * (angle * angle) + _SINE[n]
    sin *= angle
    cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos * cos - sin * sin, 2 * cos * sin


@inlined
def _steer(lead: float, frequencies: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(frequencies)):
        out[0, k], out[1, k] = _phasor(frequencies[k] * lead)


@inlined
def _add_scaled(weight: complex, values: np.ndarray, out: np.ndarray) -> None:
    for k in range(out.shape[1]):
        real, imag = values[0, k], values[1, k]
        out[0, k] += weight.real * real - weight.imag * imag
        out[1, k] += weight.real * imag + weight.imag * real


@inlined
def _add_product(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    for k in range(out.shape[1]):
        a, b, c, d = left[0, k], left[1, k], right[0, k], right[1, k]
        out[0, k] += a * c - b * d
        out[1, k] += a * d + b * c


@inlined
def _clear(values: np.ndarray) -> None:
    for k in range(values.shape[1]):
        values[0, k] = values[1, k] = 0.0


@kernel
def _superpose(
    group: np.ndarray,
    gains: np.ndarray,
    rx_weights: np.ndarray,
    rx_leads: np.ndarray,
    tx_weights: np.ndarray,
    tx_leads: np.ndarray,
    frequencies: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    phase, mixed, sent, received = work[0], work[1], work[2], work[3:]
    _, rx_ports, rx_modes = rx_weights.shape
    _, tx_ports, tx_modes = tx_weights.shape
    for path in range(len(group)):
        for r in range(rx_ports):
            _steer(rx_leads[path, r], frequencies, phase)
            for a in range(rx_modes):
                _clear(received[r * rx_modes + a])
                _add_scaled(rx_weights[path, r, a], phase, received[r * rx_modes + a])
        for t in range(tx_ports):
            _steer(tx_leads[path, t], frequencies, phase)
            for a in range(rx_modes):
                _clear(mixed)
                for b in range(tx_modes):
                    _add_scaled(tx_weights[path, t, b], gains[path, a, b], mixed)
                _clear(sent)
                _add_product(phase, mixed, sent)
                for r in range(rx_ports):
                    _add_product(received[r * rx_modes + a], sent, out[group[path], r, t])


def superpose(
    group: np.ndarray,
    gains: np.ndarray,
    rx: tuple[np.ndarray, np.ndarray],
    tx: tuple[np.ndarray, np.ndarray],
    frequencies: np.ndarray,
) -> np.ndarray:
    """Σ rx weight · gain · tx weight · exp(j2πf·(rx lead + tx lead)) over the paths of each group.

    `group` ascends from 0. `gains` is (path, rx mode, tx mode, 2, frequency), and each end is its weights
    (path, port, mode) and its leads (path, port). The result is (group, rx port, tx port, 2, frequency).
    The axes of length 2 hold the real and the imaginary part. The next call on this thread overwrites it.
    """
    (_, rx_ports, rx_modes), tx_ports = rx[0].shape, tx[0].shape[1]
    out = scratch("sums", (group[-1] + 1, rx_ports, tx_ports, 2, len(frequencies)))
    out.fill(0)
    work = np.empty((3 + rx_ports * rx_modes, 2, len(frequencies)))
    given = (group, gains, *rx, *tx, frequencies)
    types = (np.int64, float, complex, float, complex, float, float)
    arrays = [np.require(array, kind, ("C", "W")) for array, kind in zip(given, types, strict=True)]
    _superpose(*arrays, work, out)  # type: ignore[call-arg]
    return out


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
