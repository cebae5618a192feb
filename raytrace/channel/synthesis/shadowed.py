"""The response of one link at many instants, under shadows that move.

All that does not change is worked out once: each path's gain between each pair of ports, at some frequencies. An
instant is then a product of matrices, those gains by the paths' shadows. The strong paths are taken at every tone. The
weak ones are grouped by delay, so that a group's sum is smooth across the band and a few frequencies serve for it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from raytrace.antennas.ports import Ports
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.threads import in_parallel
from raytrace.channel.later import moving_polylines
from raytrace.channel.synthesis.buffers import scratch
from raytrace.channel.synthesis.chebyshev import Series, fit_series
from raytrace.channel.synthesis.ports import PlaneEnd
from raytrace.paths.data import PathData, records_of, with_records
from raytrace.paths.shadows import picked, screens_of, shadows
from raytrace.propagation.attenuation.screens import Polylines, Screens

# A path is weak if so many are stronger, and it holds under this share of its link's power.
_STRONGEST, _WEAK_SHARE = 48, 1e-3
_WEAK_REACH = 20  # wavelengths of detour. An edge that far from a weak path would add under 3% of its field
_GROUP_TURN = 8.0  # radians that a delay may turn against its group's, from the band's middle to its edge
_PATHS_A_PIECE = 120
_MOST_INSTANTS = 50  # in one job
_MOST_NODES = 2048  # in one lot
_TONES_AT_ONCE = 256
_GAINS_AT_ONCE = 1 << 24
_SUMS_AT_ONCE = 1 << 22


class _Piece(NamedTuple):
    """Some paths at some frequencies, which are the rows of their lot from `first_row` on."""

    lines: Polylines
    nodes: np.ndarray
    gains: np.ndarray  # (node, pair of ports, path)
    first_row: int


class _Lot(NamedTuple):
    """As many pieces as are held at once."""

    pieces: list[_Piece]
    reach: float
    tones: slice
    to_tones: np.ndarray | None  # (row, tone), or None where the rows are the tones


class _Link:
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
    ) -> _Piece:
        """From the modes' gains. Delays are counted from `origin`."""
        rx_weights, rx_leads = self.rx.ports(index, slice(0, self.rx.count))
        tx_weights, tx_leads = self.tx.ports(index, slice(0, self.tx.count))
        turn = 2j * np.pi * nodes[:, None, None]
        gains = gains.transpose(3, 1, 2, 0) * np.exp(turn * (origin - self.paths.delay[index]))[:, None]
        received = np.einsum("nra,fabn->frbn", rx_weights, gains) * np.exp(turn * rx_leads.T)[:, :, None]
        sent = tx_weights.transpose(1, 2, 0) * np.exp(turn * tx_leads.T)[:, :, None]
        by_pair = np.einsum("frbn,ftbn->frtn", received, sent).reshape(len(nodes), self.pairs, len(index))
        return _Piece(picked(self.lines, index), nodes, np.ascontiguousarray(by_pair, kind), row)

    def _cuts(self, count: int, nodes: int) -> list[np.ndarray]:
        most = min(_PATHS_A_PIECE, _SUMS_AT_ONCE // (nodes * self.pairs) + 1)
        return np.array_split(np.arange(count), math.ceil(count / most)) if count else []

    def at_every_tone(self, index: np.ndarray, reach: float) -> Iterator[_Lot]:
        for start in range(0, len(self.tones), _TONES_AT_ONCE):
            band = slice(start, start + _TONES_AT_ONCE)
            nodes = self.tones[band]
            for cut in self._cuts(len(index), len(nodes)):
                piece = self._piece(index[cut], self.mode_gains(index[cut], nodes), nodes, 0.0, 0, complex)
                yield _Lot([piece], reach, band, None)

    def weak_lots(self, index: np.ndarray, longest_time: float) -> Iterator[_Lot]:
        low, high = self.tones[0], self.tones[-1]
        drift = np.abs(self.lines.closing_rates).max() * longest_time / SPEED_OF_LIGHT
        # An edge's wave has all but faded out at three quarters of its reach.
        spread = self.rx.reach + self.tx.reach + drift + 0.75 * self.weak_reach / SPEED_OF_LIGHT
        turn = _GROUP_TURN + np.pi * (high - low) * spread
        extra_nodes = turn + 2.5 * turn ** (1 / 3)
        series: list[Series] = []
        if 2 * extra_nodes < len(self.tones):
            series, index = fit_series(self.mode_gains, index, np.zeros(len(index)), low, high, len(self.tones))
        for each in series:
            count = 4 * math.ceil((0.75 * (each.terms.shape[-1] - 1) + extra_nodes) / 4)
            if count < min(len(self.tones), _MOST_NODES):
                yield from self._grouped(each, count)
            else:
                index = np.append(index, each.paths)
        yield from self.at_every_tone(index, self.weak_reach)

    def _grouped(self, series: Series, count: int) -> Iterator[_Lot]:
        middle, half = (self.tones[0] + self.tones[-1]) / 2, (self.tones[-1] - self.tones[0]) / 2
        places = chebpts1(count)
        nodes, to_nodes = middle + half * places, chebvander(places, series.terms.shape[-1] - 1).T
        to_terms = np.linalg.inv(chebvander(places, count - 1))
        interpolation = (chebvander((self.tones - middle) / half, count - 1) @ to_terms).T * (middle / self.tones)
        width = _GROUP_TURN / (np.pi * half)
        groups = np.rint(self.paths.delay[series.paths] / width)

        def lot(members: list[tuple[float, np.ndarray]]) -> _Lot:
            origins = sorted({origin for origin, _ in members})

            def piece(member: tuple[float, np.ndarray]) -> _Piece:
                origin, own = member
                gains, row = series.terms[own] @ to_nodes, count * origins.index(origin)
                return self._piece(series.paths[own], gains, nodes, origin, row, np.complex64)

            rows = [(interpolation * np.exp(-2j * np.pi * self.tones * each)).astype(np.complex64) for each in origins]
            return _Lot(list(in_parallel(piece, members)), self.weak_reach, slice(None), np.concatenate(rows))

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


def add_shadowed(
    target: np.ndarray,
    paths: PathData,
    tones: np.ndarray,
    rx: Ports,
    tx: Ports,
    times: np.ndarray,
    tx_moves: np.ndarray,
    rx_moves: np.ndarray,
) -> None:
    """Add one link's paths, as plane waves, to its (instant × rx port, tx port, tone) response. The tones ascend."""
    link = _Link(paths, tones, rx, tx, moving_polylines(paths, tx_moves, rx_moves))
    screens, is_strong = screens_of(records_of(paths).blockers, times), link.is_strong()
    for lot in link.at_every_tone(np.flatnonzero(is_strong), math.inf):
        _add_lot(target, lot, screens)
    for lot in link.weak_lots(np.flatnonzero(~is_strong), np.abs(times).max()):
        _add_lot(target, lot, screens)


def _add_lot(target: np.ndarray, lot: _Lot, screens: Screens) -> None:
    nodes, pairs, _ = lot.pieces[0].gains.shape
    kind, rx_ports = lot.pieces[0].gains.dtype.type, len(target) // len(screens.times)
    rows = nodes if lot.to_tones is None else len(lot.to_tones)
    step = min(_MOST_INSTANTS, _SUMS_AT_ONCE // (max(rows, target[..., lot.tones].shape[-1]) * pairs) + 1)

    def add_instants(start: int) -> None:
        then = screens._replace(times=screens.times[start : start + step], feet=screens.feet[start : start + step])
        sums = np.zeros((rows, len(then.times), pairs), kind)
        for piece in lot.pieces:
            factors = scratch(f"shadows in {kind.__name__}", (nodes, piece.gains.shape[2], len(then.times)), kind)
            shadows(piece.lines, then, piece.nodes, lot.reach, factors)
            sums[piece.first_row : piece.first_row + nodes] += factors.swapaxes(1, 2) @ piece.gains.swapaxes(1, 2)
        values = sums.reshape(rows, -1).T
        if lot.to_tones is not None:
            values = values @ lot.to_tones
        part = target[start * rx_ports : (start + step) * rx_ports, :, lot.tones]
        part += values.reshape(part.shape)

    list(in_parallel(add_instants, range(0, len(screens.times), step)))
