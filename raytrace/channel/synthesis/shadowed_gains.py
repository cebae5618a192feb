"""The part of a link under moving shadows that does not change: each path's gains, at some frequencies.

The strong paths are taken at every tone. The weak ones are grouped by delay, so that a group's sum is smooth across the
band and a few frequencies serve for it. Their shadows are smoother still, and take fewer.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from geometry.jit.simd import WIDTH
from raytrace.antennas.ports import Ports
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.threads import in_parallel
from raytrace.channel.synthesis.chebyshev import Series, fit_series
from raytrace.channel.synthesis.ports import PlaneEnd
from raytrace.paths.data import PathData, with_records
from raytrace.paths.shadows import picked
from raytrace.propagation.attenuation.screens import Polylines

# A path is weak if so many are stronger, and it holds under this share of its link's power.
_STRONGEST, _WEAK_SHARE = 48, 1e-3
_WEAK_REACH = 20  # wavelengths of detour. An edge that far from a weak path would add under 3% of its field
_GROUP_TURN = 8.0  # radians that a delay may turn against its group's, from the band's middle to its edge
_PATHS_A_PIECE = 120
_MOST_NODES = 2048  # in one lot
_TONES_AT_ONCE = 256
_GAINS_AT_ONCE = 1 << 24
SUMS_AT_ONCE = 1 << 22


class Piece(NamedTuple):
    """Some paths at some frequencies, their nodes, which are the rows of their lot from `first_row` on."""

    lines: Polylines
    gains: np.ndarray  # (node, pair of ports, path)
    first_row: int


class Lot(NamedTuple):
    """As many pieces as are held at once."""

    pieces: list[Piece]
    reach: float
    shadow_nodes: np.ndarray  # the frequencies at which the shadows are worked out
    from_shadow_nodes: np.ndarray | None  # (node, shadow node), or None where they are the same
    tones: slice
    to_tones: np.ndarray | None  # (row, tone), or None where the rows are the tones


def _nodes_for(turn: float) -> float:
    """How many resolve a phase that turns by so many radians from the band's middle to its edge."""
    return turn + 2.5 * turn ** (1 / 3)


def _interpolation(count: int, places: np.ndarray) -> np.ndarray:
    """(place, node), from so many Chebyshev nodes."""
    return chebvander(places, count - 1) @ np.linalg.inv(chebvander(chebpts1(count), count - 1))


def _phasors(radians: np.ndarray, kind: type) -> np.ndarray:
    """Far faster than `exp` in single precision."""
    values: np.ndarray = np.empty(radians.shape, kind)
    angles = radians.astype(values.real.dtype)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


class ShadowedLink:
    def __init__(self, paths: PathData, tones: np.ndarray, rx: Ports, tx: Ports, lines: Polylines) -> None:
        self.paths, self.tones, self.lines = with_records(paths, blockers=()), tones, lines
        self.rx, self.tx = PlaneEnd(rx, paths.arrival), PlaneEnd(tx, paths.departure)
        self.pairs = self.rx.count * self.tx.count
        self.weak_reach = _WEAK_REACH * SPEED_OF_LIGHT / tones[0]

    def mode_gains(self, index: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """(path, rx mode, tx mode, frequency)."""
        matrices = self.paths[index].matrix_at(frequencies)
        return np.einsum("nap,nfpq,nbq->nabf", self.rx.modes[index], matrices, self.tx.modes[index], optimize=True)

    def is_strong(self) -> np.ndarray:
        gains = self.mode_gains(np.arange(len(self.paths)), np.array([self.paths.frequency]))
        power = np.sum(np.abs(gains) ** 2, axis=(1, 2, 3))
        is_strong = power > _WEAK_SHARE * power.sum()
        is_strong[np.argsort(-power, kind="stable")[:_STRONGEST]] = True
        return is_strong

    def _piece(
        self, index: np.ndarray, gains: np.ndarray, nodes: np.ndarray, origin: float, row: int, kind: type
    ) -> Piece:
        """From the modes' gains. Delays are counted from `origin`."""
        rx_weights, rx_leads = self.rx.ports(index, slice(0, self.rx.count))
        tx_weights, tx_leads = self.tx.ports(index, slice(0, self.tx.count))
        turn = 2 * np.pi * nodes[:, None, None]
        gains = gains.transpose(3, 1, 2, 0) * np.exp(1j * turn * (origin - self.paths.delay[index]))[:, None]
        received = np.einsum("nra,fabn->frbn", rx_weights, gains).astype(kind)
        received *= _phasors(turn * rx_leads.T, kind)[:, :, None]
        sent = np.ascontiguousarray(tx_weights.transpose(1, 2, 0), kind) * _phasors(turn * tx_leads.T, kind)[:, :, None]
        by_pair = np.einsum("frbn,ftbn->frtn", received, sent).reshape(len(nodes), self.pairs, len(index))
        return Piece(picked(self.lines, index), np.ascontiguousarray(by_pair, kind), row)

    def _cuts(self, count: int, nodes: int) -> list[np.ndarray]:
        most = min(_PATHS_A_PIECE, SUMS_AT_ONCE // (nodes * self.pairs) + 1)
        return np.array_split(np.arange(count), math.ceil(count / most)) if count else []

    def at_every_tone(self, index: np.ndarray, reach: float) -> Iterator[Lot]:
        for start in range(0, len(self.tones), _TONES_AT_ONCE):
            band = slice(start, start + _TONES_AT_ONCE)
            nodes = self.tones[band]
            for cut in self._cuts(len(index), len(nodes)):
                piece = self._piece(index[cut], self.mode_gains(index[cut], nodes), nodes, 0.0, 0, complex)
                yield Lot([piece], reach, nodes, None, band, None)

    def weak_lots(self, index: np.ndarray, longest_time: float) -> Iterator[Lot]:
        low, high = self.tones[0], self.tones[-1]
        drift = np.abs(self.lines.closing_rates).max() * longest_time / SPEED_OF_LIGHT
        # An edge's wave has all but faded out at three quarters of its reach.
        shadow_turn = np.pi * (high - low) * (drift + 0.75 * self.weak_reach / SPEED_OF_LIGHT)
        shadow_count = WIDTH * math.ceil((_nodes_for(shadow_turn) + 2) / WIDTH)
        extra_nodes = _nodes_for(_GROUP_TURN + shadow_turn + np.pi * (high - low) * (self.rx.reach + self.tx.reach))
        series: list[Series] = []
        if 2 * extra_nodes < len(self.tones):
            series, index = fit_series(self.mode_gains, index, np.zeros(len(index)), low, high, len(self.tones))
        for each in series:
            count = 4 * math.ceil((0.75 * (each.terms.shape[-1] - 1) + extra_nodes) / 4)
            if count < min(len(self.tones), _MOST_NODES):
                yield from self._grouped(each, count, shadow_count)
            else:
                index = np.append(index, each.paths)
        yield from self.at_every_tone(index, self.weak_reach)

    def _grouped(self, series: Series, count: int, shadow_count: int) -> Iterator[Lot]:
        middle, half = (self.tones[0] + self.tones[-1]) / 2, (self.tones[-1] - self.tones[0]) / 2
        places = chebpts1(count)
        nodes, to_nodes = middle + half * places, chebvander(places, series.terms.shape[-1] - 1).T
        interpolation = _interpolation(count, (self.tones - middle) / half).T * (middle / self.tones)
        shadowing = middle + half * chebpts1(shadow_count), _interpolation(shadow_count, places).astype(np.float32)
        width = _GROUP_TURN / (np.pi * half)
        groups = np.rint(self.paths.delay[series.paths] / width)

        def lot(members: list[tuple[float, np.ndarray]]) -> Lot:
            origins = sorted({origin for origin, _ in members})

            def piece(member: tuple[float, np.ndarray]) -> Piece:
                origin, own = member
                gains, row = series.terms[own] @ to_nodes, count * origins.index(origin)
                return self._piece(series.paths[own], gains, nodes, origin, row, np.complex64)

            rows = [(interpolation * np.exp(-2j * np.pi * self.tones * each)).astype(np.complex64) for each in origins]
            return Lot(
                list(in_parallel(piece, members)), self.weak_reach, *shadowing, slice(None), np.concatenate(rows)
            )

        members: list[tuple[float, np.ndarray]] = []
        held, most_rows = 0, min(_MOST_NODES, _GAINS_AT_ONCE // len(self.tones))
        for group in np.unique(groups):
            own = np.flatnonzero(groups == group)
            for cut in self._cuts(len(own), count):
                members.append((group * width, own[cut]))
                held += len(cut) * count * self.pairs
                if held > _GAINS_AT_ONCE or count * len({origin for origin, _ in members}) > most_rows:
                    yield lot(members)
                    members, held = [], 0
        if members:
            yield lot(members)
