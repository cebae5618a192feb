"""Adding a batch of paths to a response, by whichever route costs least at its tones."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raytrace.base.threads import in_parallel
from raytrace.channel.coupling import link_of
from raytrace.channel.synthesis.buffers import scratch
from raytrace.channel.synthesis.chebyshev import DEGREES, Gains, Series, fit_series
from raytrace.channel.synthesis.ports import End
from raytrace.channel.synthesis.superpose import add_runs, superpose
from raytrace.channel.synthesis.taps import TapGrid, bin_width, tap_grid
from raytrace.paths.data import PathData

_FEW_TONES = 24  # up to this many are each evaluated on their own
_MOST_TONES = 1 << 16  # in one FFT
_MOST_REACH = 96  # taps that the arrays may add on each side of a run
_VALUES_AT_ONCE = 1 << 18  # in one job, so that it stays in the cache
_TAPS_AT_ONCE = 1 << 20  # in one job. Few of them are touched, so they may be more
_MOST_PORTS = 64  # of one end in one job


class Batch(NamedTuple):
    """Paths in order of link. A link's part of the response is `targets[link]`: (rx port, tx port, tone)."""

    link: np.ndarray
    delay: np.ndarray
    gains: Gains
    rx: End
    tx: End
    targets: list[np.ndarray]


def links_of(response: np.ndarray, paths: PathData) -> tuple[list[np.ndarray], np.ndarray]:
    """The parts of a (rx, rx port, tx, tx port, tone) response that these paths reach, and which is each path's."""
    links, link = np.unique(link_of(paths), return_inverse=True)
    return [response[each % len(response), :, each // len(response)] for each in links.tolist()], link


def add_paths(
    targets: list[np.ndarray], link: np.ndarray, paths: PathData, tones: np.ndarray, rx: End, tx: End
) -> None:
    """Add each path to `targets[link]`. `link` ascends, and `tones` ascend strictly."""
    coupling = np.einsum("nap,nbq->nabpq", rx.modes, tx.modes).reshape(len(paths), -1, 4)

    def gains(index: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        matrices = paths[index].matrix_at(frequencies).reshape(len(index), -1, 4)
        return (coupling[index] @ matrices.swapaxes(1, 2)).reshape(len(index), rx.modes.shape[1], -1, len(frequencies))

    _add_band(Batch(link, paths.delay, gains, rx, tx, targets), np.arange(len(paths)), tones, 0)


def _add_band(batch: Batch, paths: np.ndarray, tones: np.ndarray, first: int) -> None:
    reach = batch.rx.reach + batch.tx.reach
    if _FEW_TONES < len(tones) <= _MOST_TONES and 2 * reach * (tones[-1] - tones[0]) <= _MOST_REACH:
        series, paths = fit_series(batch.gains, paths, batch.link[paths], tones[0], tones[-1], len(tones))
        if series:
            _add_series(batch, series, tap_grid(tones), first)
        tone_by_tone = len(tones) <= 2 * DEGREES[-1]
    else:
        tone_by_tone = len(tones) <= 2 * _FEW_TONES
    if not len(paths):
        return
    if tone_by_tone:
        for start in range(0, len(tones), 64):
            _add_tones(batch, paths, tones[start : start + 64], first + start)
        return
    middle = int(np.searchsorted(tones, (tones[0] + tones[-1]) / 2))
    _add_band(batch, paths, tones[:middle], first)
    _add_band(batch, paths, tones[middle:], first + middle)


def _jobs(batch: Batch, rows: int, pairs: int) -> Iterator[tuple[slice, slice, slice]]:
    """Blocks of rows, rx ports and tx ports, of so many pairs. They are squarish, as each port costs a phasor."""
    pairs = max(pairs, 1)
    rx_ports = min(batch.rx.count, _MOST_PORTS, max(math.isqrt(pairs), pairs // batch.tx.count))
    tx_ports = min(batch.tx.count, _MOST_PORTS, pairs // rx_ports)
    return itertools.product(
        _blocks(rows, pairs // (rx_ports * tx_ports)),
        _blocks(batch.rx.count, rx_ports),
        _blocks(batch.tx.count, tx_ports),
    )


def _blocks(count: int, most: int) -> list[slice]:
    size = math.ceil(count / math.ceil(count / most))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _parts(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-2)


def _add_tones(batch: Batch, paths: np.ndarray, tones: np.ndarray, first: int) -> None:
    gains = _parts(batch.gains(paths, tones))
    links, row = np.unique(batch.link[paths], return_inverse=True)

    def work(job: tuple[slice, slice, slice]) -> np.ndarray:
        rows, rx_ports, tx_ports = job
        part = slice(*np.searchsorted(row, (rows.start, rows.stop)))
        rx = batch.rx.steering(paths[part], rx_ports, batch.delay[paths[part]])
        sums = superpose(row[part] - rows.start, gains[part], rx, batch.tx.steering(paths[part], tx_ports), tones)
        return sums[..., 0, :] + 1j * sums[..., 1, :]

    jobs = list(_jobs(batch, len(links), _VALUES_AT_ONCE // len(tones)))
    for job, values in zip(jobs, in_parallel(work, jobs), strict=True):
        _deliver(batch, links, job, first, values)


def _deliver(batch: Batch, links: np.ndarray, job: tuple[slice, slice, slice], first: int, values: np.ndarray) -> None:
    rows, rx_ports, tx_ports = job
    for link, block in zip(links[rows].tolist(), values, strict=True):
        batch.targets[link][rx_ports, tx_ports, first : first + block.shape[-1]] += block


class _Binned(NamedTuple):
    """The paths of one degree, in order of row and tap."""

    paths: np.ndarray
    row: np.ndarray
    tap: np.ndarray  # at the centre of the path's bin
    bin: np.ndarray
    gains: np.ndarray  # at the nodes
    nodes: np.ndarray
    to_taps: np.ndarray


def _add_series(batch: Batch, series: list[Series], grid: TapGrid, first: int) -> None:
    widths = np.ones(len(batch.delay), np.int64)
    for each in series:
        widths[each.paths] = bin_width(each.terms.shape[-1] - 1)
    tap = widths * np.rint(batch.delay / (widths * grid.step)).astype(np.int64)
    # A complex number sorts by its real part, then by its imaginary part.
    rows_of_taps, row = np.unique(batch.link + 1j * grid.window_of(tap), return_inverse=True)
    links, origins = rows_of_taps.real.astype(int), rows_of_taps.imag.astype(np.int64)
    degrees = [_binned(batch, each, row, tap, grid) for each in series]
    falling = grid.middle / grid.tones

    def work(job: tuple[slice, slice, slice]) -> None:
        taps = scratch("taps", (*(block.stop - block.start for block in job), grid.length), complex)
        taps.fill(0)
        for binned in degrees:
            _add_runs(batch, binned, job, grid.step, origins, taps)
        values = grid.at_tones(taps, origins[job[0]])
        values *= falling
        _deliver(batch, links, job, first, values)

    jobs = list(_jobs(batch, len(links), _TAPS_AT_ONCE // grid.length))
    # Jobs that add to the same values go to one thread, in order, so that the sum has the same bits every time.
    shared = bool((np.diff(links) == 0).any())
    lots = defaultdict(list)
    for job in jobs:
        lots[0 if shared else job[0].start, job[1].start, job[2].start].append(job)
    list(in_parallel(lambda lot: [*map(work, lot)], list(lots.values())))


def _binned(batch: Batch, series: Series, row: np.ndarray, tap: np.ndarray, grid: TapGrid) -> _Binned:
    order = np.lexsort((tap[series.paths], row[series.paths]))
    paths = series.paths[order]
    row, tap = row[paths], tap[paths]
    nodes, to_nodes, to_taps = grid.run(series.terms.shape[-1] - 1, batch.rx.reach + batch.tx.reach)
    terms = _parts(series.terms[order] * np.exp(-2j * np.pi * grid.centre * grid.step * tap)[:, None, None, None])
    gains = (terms.reshape(-1, len(to_nodes)) @ to_nodes).reshape(*terms.shape[:-1], -1)
    bins = np.cumsum(np.append(0, (np.diff(row) != 0) | (np.diff(tap) != 0)))
    return _Binned(paths, row, tap, bins, gains, nodes, to_taps)


def _add_runs(
    batch: Batch, binned: _Binned, job: tuple[slice, slice, slice], step: float, origins: np.ndarray, taps: np.ndarray
) -> None:
    rows, rx_ports, tx_ports = job
    start, stop = np.searchsorted(binned.row, (rows.start, rows.stop))
    bins_at_once = max(_VALUES_AT_ONCE // 2 // (taps.shape[1] * taps.shape[2] * len(binned.nodes)), 1)
    while start < stop:
        part = slice(start, min(stop, np.searchsorted(binned.bin, binned.bin[start] + bins_at_once)))
        paths, row, tap, group = binned.paths[part], binned.row[part], binned.tap[part], binned.bin[part]
        rx = batch.rx.steering(paths, rx_ports, batch.delay[paths] - tap * step)
        sums = superpose(group - group[0], binned.gains[part], rx, batch.tx.steering(paths, tx_ports), binned.nodes)
        runs = scratch("runs", (*sums.shape[:3], binned.to_taps.shape[1] // 2), complex)
        np.matmul(
            sums.reshape(-1, len(binned.to_taps)), binned.to_taps, out=runs.reshape(-1, runs.shape[-1]).view(float)
        )
        heads = np.flatnonzero(np.diff(group, prepend=-1))
        places = (tap[heads] - origins[row[heads]] - runs.shape[-1] // 2) % taps.shape[-1]
        add_runs(runs, row[heads] - rows.start, places, taps)
        start = part.stop
