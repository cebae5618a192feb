"""The response of one link at many instants, under shadows that move.

The paths' gains between the ports are worked out once. An instant is then a product of matrices: gains by shadows.
"""

import math

import numpy as np

from raytrace.antennas.ports import Ports
from raytrace.base.threads import in_parallel
from raytrace.channel.later import moving_polylines
from raytrace.channel.synthesis.buffers import scratch
from raytrace.channel.synthesis.shadowed_gains import SUMS_AT_ONCE, Lot, Piece, ShadowedLink
from raytrace.paths.data import PathData, records_of
from raytrace.paths.shadows import screens_of, shadows
from raytrace.propagation.attenuation.screens import Screens

_MOST_INSTANTS = 50  # in one job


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
    link = ShadowedLink(paths, tones, rx, tx, moving_polylines(paths, tx_moves, rx_moves))
    screens, is_strong = screens_of(records_of(paths).blockers, times), link.is_strong()
    for lot in link.at_every_tone(np.flatnonzero(is_strong), math.inf):
        _add_lot(target, lot, screens)
    for lot in link.weak_lots(np.flatnonzero(~is_strong), np.abs(times).max()):
        _add_lot(target, lot, screens)


def _add_lot(target: np.ndarray, lot: Lot, screens: Screens) -> None:
    nodes, pairs, _ = lot.pieces[0].gains.shape
    kind, rx_ports = lot.pieces[0].gains.dtype.type, len(target) // len(screens.times)
    rows = nodes if lot.to_tones is None else len(lot.to_tones)
    step = min(_MOST_INSTANTS, SUMS_AT_ONCE // (max(rows, target[..., lot.tones].shape[-1]) * pairs) + 1)

    def add_instants(start: int) -> None:
        then = screens._replace(times=screens.times[start : start + step], feet=screens.feet[start : start + step])
        sums = np.zeros((rows, len(then.times), pairs), kind)
        for piece in lot.pieces:
            factors = _shadows_at_nodes(lot, piece, then)
            sums[piece.first_row : piece.first_row + nodes] += factors.swapaxes(1, 2) @ piece.gains.swapaxes(1, 2)
        values = sums.reshape(rows, -1).T
        if lot.to_tones is not None:
            values = values @ lot.to_tones
        part = target[start * rx_ports : (start + step) * rx_ports, :, lot.tones]
        part += values.reshape(part.shape)

    list(in_parallel(add_instants, range(0, len(screens.times), step)))


def _shadows_at_nodes(lot: Lot, piece: Piece, screens: Screens) -> np.ndarray:
    """(node, path, instant)."""
    kind, shape = piece.gains.dtype.type, (piece.gains.shape[2], len(screens.times))
    factors = scratch(f"shadows in {kind.__name__}", (len(lot.shadow_nodes), *shape), kind)
    shadows(piece.lines, screens, lot.shadow_nodes, lot.reach, factors)
    if lot.from_shadow_nodes is None:
        return factors
    at_nodes = scratch("shadows at nodes", (len(piece.gains), 2 * math.prod(shape)), np.float32)
    np.matmul(lot.from_shadow_nodes, factors.reshape(len(factors), -1).view(np.float32), out=at_nodes)
    return at_nodes.view(np.complex64).reshape(-1, *shape)
