"""A map by power, one sheet of cells at a time. Its cost hangs on the anchors, which are few, and not on the cells.

Anchors start on a coarse lattice. A cell that none of them serves, as in a small room or where the paths change at a
corner, becomes an anchor too, from coarse to fine. So it is a cache of paths, as Ward's (1988) is one of irradiance.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.maps.grid import Grid
from raytrace.maps.solver.anchors import Summary, described, no_anchors, summarise, with_anchors
from raytrace.maps.solver.diffuse import diffuse_moments
from raytrace.maps.solver.following import OFFSET, Cells, follow_anchors, make_scratch
from raytrace.maps.solver.pattern import pattern_table
from raytrace.maps.solver.sums import MOMENTS, CellValues, Transmitter, sum_cells
from raytrace.propagation.field.matrices import matrices
from raytrace.propagation.records import INTERACTION, ROUTE, Routes, join
from raytrace.propagation.search.by_power.confirmation import TARGET
from raytrace.propagation.search.by_power.efforts import anchor_effort, link_effort
from raytrace.propagation.search.by_power.source import Found, PowerSource
from raytrace.propagation.search.mechanisms import Positions, SearchSettings, validated

Result = TypeVar("Result")

_WIDEST_SHEET = 256  # cells; each sheet has a launch of rays of its own
_STRIDES = (1, 2, 4)  # cells between the anchors of the first lattice
_WIDEST_SPACING = 16.5  # metres between them
_FEW_ANCHORS, _VERY_FEW_ANCHORS = 1500, 300  # a small map can afford a finer lattice, and then a link's effort
_STRAY_SHARE = 0.01  # of the anchors. So few that are cut short are made up for by their neighbours.
_ANCHORS_A_RUN, _CELLS_A_RUN = 64, 512
_WIDEST_PROBE = 4.0  # times that of a link
_BELL = 0.6  # the deviation of the anchors' weights, in strides


class Sheet(NamedTuple):
    """A rectangle of a map's cells."""

    rows: slice
    columns: slice
    grid: Grid


class SolvedSheet(NamedTuple):
    rows: slice
    columns: slice
    values: CellValues  # row by row
    cut_short: int  # how many anchors lost power that matters to a ceiling of the search


def sheets_of(grid: Grid) -> Iterator[Sheet]:
    for rows in _even_slices(grid.z.shape[0]):
        for columns in _even_slices(grid.z.shape[1]):
            yield Sheet(rows, columns, grid.part(rows, columns))


def _even_slices(count: int) -> list[slice]:
    parts = -(-count // _WIDEST_SHEET)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def prepare_map(
    settings: SearchSettings, transmitters: list[Transmitter], cell: float, index: int, progress: Progress
) -> Callable[[Sheet], list[SolvedSheet]]:
    """What solves the sheets of one transmitter."""
    transmitter = transmitters[index]
    source, pattern = PowerSource(settings, transmitter.position, progress), pattern_table(transmitter.beams)
    return lambda sheet: [_SheetSolver(settings, transmitter, source, pattern, sheet, cell, progress).solve()]


class _SheetSolver:
    """Cells are counted row by row."""

    def __init__(
        self,
        settings: SearchSettings,
        transmitter: Transmitter,
        source: PowerSource,
        pattern: np.ndarray,
        sheet: Sheet,
        cell: float,
        progress: Progress,
    ) -> None:
        self._settings, self._transmitter, self._source = settings, transmitter, source
        self._sheet, self._shape, self._progress = sheet, sheet.grid.z.shape, progress
        self._targets = source.mechanisms.place_targets(sheet.grid[:])
        self._peak_gain = max(float(pattern.max()), 1e-30)
        self._stride = _choose_stride(len(sheet.grid), cell)
        self._offsets = _offsets_within(self._stride)
        self._anchors, self._cut_short = no_anchors(self._shape, self._stride, len(transmitter.beams)), 0
        self._diffuse, self._scatters_without_end = diffuse_moments(
            settings, transmitter, source.position, self._targets.nudged.reshape(*self._shape, 3), cell, progress
        )

        lattice = self._lattice(self._stride)
        assert settings.limits.dynamic_range_db is not None
        self._effort = anchor_effort()
        if len(lattice) <= _VERY_FEW_ANCHORS:
            self._effort = link_effort(len(settings.prepared.world.facets), settings.limits.dynamic_range_db)
        elif self._stride == 1:
            self._effort = self._effort._replace(weak_share=0.0)
        # A probe also serves the anchors that come later between the lattice's, so it is widened towards them.
        centres = self._targets.nudged[lattice]
        widths = source.probe_widths(centres)
        widths[:, :2] = np.clip(0.5 * self._stride * cell, widths[:, :2], _WIDEST_PROBE * widths[:, :2])
        self._lighting = source.light(source.reaches(centres).max(), centres, widths, self._effort, pattern)
        self._direct = described(self._lighting.stage, Routes(np.zeros(1, ROUTE), np.zeros(0, INTERACTION)))[0]

    def solve(self) -> SolvedSheet:
        count, beams = len(self._sheet.grid), len(self._transmitter.beams)
        values = CellValues(np.empty((count, beams)), np.empty((count, beams)), np.empty(count, bool))
        if self._stride == 1:
            self._search_every_cell(values)
        else:
            self._follow_anchors(values)
        searched = count if self._stride == 1 else len(self._anchors.heads)
        cut_short = self._cut_short if self._cut_short > _STRAY_SHARE * searched else 0
        cut_short = searched if self._scatters_without_end else cut_short
        return SolvedSheet(self._sheet.rows, self._sheet.columns, values, cut_short)

    def _search_every_cell(self, values: CellValues) -> None:
        def search_and_sum(cells: np.ndarray) -> tuple[np.ndarray, CellValues, int]:
            found = self._search(cells)
            routes = self._completed(self._positions(cells), found.routes, found.matrices, 0.0)
            sums = sum_cells(self._settings, self._transmitter, len(cells), routes, self._diffuse[cells])
            return cells, sums, found.is_cut_short.sum()

        step = max(min(len(self._sheet.grid) // 16, _CELLS_A_RUN), 1)
        for cells, some_values, cut_short in self._by_runs(search_and_sum, self._lattice(1), step):
            values.put(cells, some_values)
            self._cut_short += int(cut_short)

    def _follow_anchors(self, values: CellValues) -> None:
        self._add_anchors(self._lattice(self._stride))
        for stride in reversed(_STRIDES[1 : _STRIDES.index(self._stride)]):
            cells = np.setdiff1d(self._lattice(stride), np.flatnonzero(self._anchors.at_cells >= 0))
            self._add_anchors(cells[~np.concatenate([np.empty(0, bool), *self._by_runs(self._are_served, cells)])])
        unserved = self._fill(values, self._lattice(1), served_only=True)
        self._add_anchors(unserved[self._anchors.at_cells.flat[unserved] < 0])
        self._fill(values, unserved, served_only=False)

    def _completed(self, targets: Positions, routes: Routes, matrix: np.ndarray, rest: np.ndarray | float) -> Routes:
        """With the paths that the search by power leaves out. `rest` is each cell's gain beside these routes."""
        powers = self._transmitter.powers(routes, matrix).max(axis=1)
        totals = np.bincount(routes.rows["rx"], powers, len(targets.exact)) + rest
        is_large = len(self._sheet.grid) > _FEW_ANCHORS
        return self._source.mechanisms.completed(targets, routes, totals / self._peak_gain, coarse=is_large)

    def _lattice(self, stride: int) -> np.ndarray:
        return np.arange(len(self._sheet.grid)).reshape(self._shape)[::stride, ::stride].ravel()

    def _probes_of(self, cells: np.ndarray) -> np.ndarray:
        """The nearest of the first lattice."""
        shape = tuple(-(-side // self._stride) for side in self._shape)
        row, column = (np.array(np.divmod(cells, self._shape[1])) + self._stride // 2) // self._stride
        return np.ravel_multi_index((row, column), shape, mode="clip")

    def _positions(self, cells: np.ndarray) -> Positions:
        return Positions(self._targets.exact[cells], self._targets.nudged[cells])

    def _by_runs(
        self, work: Callable[[np.ndarray], Result], cells: np.ndarray, step: int = _CELLS_A_RUN
    ) -> Iterator[Result]:
        runs = [cells[start : start + step] for start in range(0, len(cells), step)]
        for done, result in enumerate(in_parallel(work, runs), 1):
            self._progress.report("cells", min(done * step, len(cells)), len(cells))
            yield result

    def _add_anchors(self, cells: np.ndarray) -> None:
        results = list(self._by_runs(self._summarise, cells, _ANCHORS_A_RUN))
        self._anchors = with_anchors(self._anchors, cells, [summary for summary, _ in results])
        self._cut_short += sum(count for _, count in results)

    def _search(self, cells: np.ndarray) -> Found:
        def best_powers(routes: Routes, matrices: np.ndarray) -> np.ndarray:
            return self._transmitter.powers(routes, matrices).max(axis=1)

        targets, probes = self._positions(cells), self._probes_of(cells)
        return self._source.search(self._lighting, self._effort, targets, probes, best_powers)

    def _summarise(self, cells: np.ndarray) -> tuple[Summary, int]:
        found = self._search(cells)
        powers = self._transmitter.powers(found.routes, found.matrices)
        return summarise(self._lighting.stage, self._targets.nudged[cells], found, powers), int(
            found.is_cut_short.sum()
        )

    def _follow(self, cells: np.ndarray, wants_sums: bool) -> tuple[Routes, Cells]:
        """The buffered paths of some cells, and what else is found for them."""
        count, places = len(cells), np.column_stack(np.divmod(cells, self._shape[1]))
        found = Cells(
            places, np.zeros((count, len(self._transmitter.beams) * MOMENTS)), np.zeros(count, bool), wants_sums
        )
        targets = np.zeros(count, TARGET)
        targets["position"], targets["index"] = self._targets.nudged[cells], np.arange(count)
        targets["probe"] = self._probes_of(cells)
        follow = partial(
            follow_anchors, *self._lighting, self._anchors, self._offsets, self._direct, found, make_scratch()
        )
        return join(list(validated(follow, [targets]))), found

    def _are_served(self, cells: np.ndarray) -> np.ndarray:
        return self._follow(cells, wants_sums=False)[1].is_served

    def _fill(self, values: CellValues, cells: np.ndarray, served_only: bool) -> np.ndarray:
        """Set the values of some cells, and return those that were left."""
        is_left = np.ones(len(self._sheet.grid), bool)
        for done, some_values in self._by_runs(partial(self._sum, served_only), cells):
            is_left[done] = False
            values.put(done, some_values)
        return cells[is_left[cells]]

    def _sum(self, served_only: bool, cells: np.ndarray) -> tuple[np.ndarray, CellValues]:
        routes, found = self._follow(cells, wants_sums=True)
        remainders, mechanisms = found.remainders, self._source.mechanisms
        if served_only and not found.is_served.all():
            routes = routes.take(np.flatnonzero(found.is_served[routes.rows["rx"]]))
            routes.rows["rx"] = (np.cumsum(found.is_served) - 1)[routes.rows["rx"]]
            cells, remainders = cells[found.is_served], remainders[found.is_served]
        targets, remainders = (
            self._positions(cells),
            remainders.reshape(len(cells), len(self._transmitter.beams), MOMENTS),
        )
        routes, settings = mechanisms.measured(targets, routes), self._settings
        matrix = matrices(routes, settings.prepared.tables, settings.band)[:, 0]
        matrix = settings.weakened(self._transmitter.position, routes, matrix)
        routes = self._completed(targets, routes, matrix, remainders[:, :, 0].max(axis=1))
        remainders = remainders + self._diffuse[cells]
        return cells, sum_cells(self._settings, self._transmitter, len(cells), routes, remainders)


def _choose_stride(cells: int, cell: float) -> int:
    allowed = [stride for stride in _STRIDES if stride == 1 or stride * cell <= _WIDEST_SPACING]
    return next((stride for stride in allowed if cells <= _FEW_ANCHORS * stride**2), allowed[-1])


def _offsets_within(stride: int) -> np.ndarray:
    """Where a cell looks for anchors, nearest first. A bell of weights evens out their chance differences."""
    rows, columns = np.mgrid[-stride : stride + 1, -stride : stride + 1].reshape(2, -1)
    offsets = np.zeros(len(rows), OFFSET)
    offsets["row"], offsets["column"] = rows, columns
    offsets["weight"] = np.exp(-0.5 * (rows**2 + columns**2) / (_BELL * stride) ** 2)
    return offsets[np.argsort(-offsets["weight"], kind="stable")]
