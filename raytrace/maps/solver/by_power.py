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
from raytrace.maps.solver.anchors import Summary, described, no_anchors, summarise, with_anchors
from raytrace.maps.solver.diffuse import diffuse_moments
from raytrace.maps.solver.following import Cells, follow_anchors, make_scratch
from raytrace.maps.solver.pattern import pattern_table
from raytrace.maps.solver.sheets import FEW_ANCHORS, Lattice, Sheet, first_lattice
from raytrace.maps.solver.sums import MOMENTS, CellValues, Transmitter, sum_cells
from raytrace.propagation.records import INTERACTION, ROUTE, Routes, join
from raytrace.propagation.search.by_power.backward import Effort
from raytrace.propagation.search.by_power.confirmation import TARGET
from raytrace.propagation.search.by_power.efforts import anchor_effort, link_effort
from raytrace.propagation.search.by_power.source import Found, PowerSource
from raytrace.propagation.search.mechanisms import Positions, SearchSettings, validated

Result = TypeVar("Result")

_VERY_FEW_ANCHORS = 300  # so few each get a link's effort
_STRAY_SHARE = 0.01  # of the anchors. So few that are cut short are made up for by their neighbours.
_ANCHORS_A_RUN, _CELLS_A_RUN = 64, 512
_LEAST_RUNS = 16
_WIDEST_PROBE = 4.0  # times that of a link


class SolvedSheet(NamedTuple):
    rows: slice
    columns: slice
    values: CellValues  # row by row
    cut_short: int  # how many anchors lost power that matters to a ceiling of the search


def prepare_map(
    settings: SearchSettings, transmitters: list[Transmitter], cell: float, index: int, progress: Progress
) -> Callable[[Sheet], list[SolvedSheet]]:
    """What solves the sheets of one transmitter."""
    transmitter = transmitters[index]
    source, pattern = PowerSource(settings, transmitter.position, progress), pattern_table(transmitter.beams)
    return lambda sheet: [_SheetSolver(settings, transmitter, source, pattern, sheet, cell, progress).solve()]


class _SheetSolver:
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
        self._sheet, self._progress = sheet, progress
        self._targets = source.mechanisms.place_targets(sheet.grid[:])
        self._peak_gain = max(float(pattern.max()), 1e-30)
        self._lattice = lattice = first_lattice(sheet, cell)
        self._offsets, self._effort = lattice.offsets(), _choose_effort(settings, lattice)
        self._anchors, self._cut_short = no_anchors(lattice.shape, lattice.stride, len(transmitter.beams)), 0

        # A probe also serves the cells between the lattice's, so it is widened towards them.
        centres = self._targets.nudged[lattice.cells]
        widths = source.probe_widths(centres)
        widths[:, :2] = np.clip(0.5 * lattice.stride * cell, widths[:, :2], _WIDEST_PROBE * widths[:, :2])
        self._lighting = source.light(source.reaches(centres).max(), centres, widths, self._effort, pattern)
        self._direct = described(self._lighting.stage, Routes(np.zeros(1, ROUTE), np.zeros(0, INTERACTION)))[0]
        self._diffuse, self._scatters_without_end = diffuse_moments(
            settings, transmitter, source.position, self._targets.nudged.reshape(*lattice.shape, 3), cell, progress
        )

    def solve(self) -> SolvedSheet:
        count, beams = len(self._sheet.grid), len(self._transmitter.beams)
        values = CellValues(np.empty((count, beams)), np.empty((count, beams)), np.empty(count, bool))
        if self._lattice.stride == 1:
            self._search_every_cell(values)
        else:
            self._follow_anchors(values)
        searched = count if self._lattice.stride == 1 else len(self._anchors.heads)
        cut_short = self._cut_short if self._cut_short > _STRAY_SHARE * searched else 0
        cut_short = searched if self._scatters_without_end and self._diffuse.any() else cut_short
        return SolvedSheet(self._sheet.rows, self._sheet.columns, values, cut_short)

    def _search_every_cell(self, values: CellValues) -> None:
        def search_and_sum(cells: np.ndarray) -> tuple[np.ndarray, CellValues, int]:
            found = self._search(cells)
            totals = np.bincount(found.routes.rows["rx"], self._best_powers(found.routes, found.matrices), len(cells))
            return cells, self._summed(cells, found.routes, totals, 0.0), int(found.is_cut_short.sum())

        step = min(len(self._sheet.grid) // _LEAST_RUNS + 1, _CELLS_A_RUN)
        for cells, some_values, cut_short in self._by_runs(search_and_sum, self._lattice.cells, step):
            values.put(cells, some_values)
            self._cut_short += cut_short

    def _follow_anchors(self, values: CellValues) -> None:
        self._add_anchors(self._lattice.cells)
        for finer in self._lattice.finer():
            cells = self._without_anchors(finer.cells)
            is_served = np.concatenate([np.empty(0, bool), *self._by_runs(self._are_served, cells)])
            self._add_anchors(cells[~is_served])
        unserved = self._fill(values, np.arange(len(self._sheet.grid)), served_only=True)
        self._add_anchors(self._without_anchors(unserved))
        self._fill(values, unserved, served_only=False)

    def _without_anchors(self, cells: np.ndarray) -> np.ndarray:
        return cells[self._anchors.at_cells.flat[cells] < 0]

    def _positions(self, cells: np.ndarray) -> Positions:
        return Positions(self._targets.exact[cells], self._targets.nudged[cells])

    def _by_runs(
        self, work: Callable[[np.ndarray], Result], cells: np.ndarray, step: int = _CELLS_A_RUN
    ) -> Iterator[Result]:
        runs = [cells[start : start + step] for start in range(0, len(cells), step)]
        for done, result in enumerate(in_parallel(work, runs), 1):
            self._progress.report("cells", min(done * step, len(cells)), len(cells))
            yield result

    def _best_powers(self, routes: Routes, matrices: np.ndarray) -> np.ndarray:
        return self._transmitter.powers(routes, matrices).max(axis=1)

    def _search(self, cells: np.ndarray) -> Found:
        targets, probes = self._positions(cells), self._lattice.nearest(cells)
        return self._source.search(self._lighting, self._effort, targets, probes, self._best_powers)

    def _add_anchors(self, cells: np.ndarray) -> None:
        def search_and_summarise(some: np.ndarray) -> tuple[Summary, int]:
            found = self._search(some)
            powers = self._transmitter.powers(found.routes, found.matrices)
            summary = summarise(self._lighting.stage, self._targets.nudged[some], found, powers)
            return summary, int(found.is_cut_short.sum())

        results = list(self._by_runs(search_and_summarise, cells, _ANCHORS_A_RUN))
        self._anchors = with_anchors(self._anchors, cells, [summary for summary, _ in results])
        self._cut_short += sum(count for _, count in results)

    def _follow(self, cells: np.ndarray, wants_sums: bool) -> tuple[Routes, Cells, np.ndarray]:
        """The buffered paths of some cells, what else is found for them, and estimates of their paths' sums."""
        count, places = len(cells), np.column_stack(np.divmod(cells, self._lattice.shape[1]))
        remainders = np.zeros((count, len(self._transmitter.beams) * MOMENTS))
        found, targets = Cells(places, remainders, np.zeros(count, bool), wants_sums), np.zeros(count, TARGET)
        targets["position"], targets["index"] = self._targets.nudged[cells], np.arange(count)
        targets["probe"] = self._lattice.nearest(cells)
        (stage, proposals), scratch = self._lighting, make_scratch()
        follow = partial(follow_anchors, stage, proposals, self._anchors, self._offsets, self._direct, found, scratch)
        return join(list(validated(follow, [targets]))), found, targets["total"]

    def _are_served(self, cells: np.ndarray) -> np.ndarray:
        return self._follow(cells, wants_sums=False)[1].is_served

    def _fill(self, values: CellValues, cells: np.ndarray, served_only: bool) -> np.ndarray:
        """Set the values of some cells, and return those that were left."""
        is_left = np.ones(len(self._sheet.grid), bool)
        for done, some_values in self._by_runs(partial(self._follow_and_sum, served_only), cells):
            is_left[done] = False
            values.put(done, some_values)
        return cells[is_left[cells]]

    def _follow_and_sum(self, served_only: bool, cells: np.ndarray) -> tuple[np.ndarray, CellValues]:
        routes, found, totals = self._follow(cells, wants_sums=True)
        remainders = found.remainders.reshape(len(cells), -1, MOMENTS)
        if served_only and not found.is_served.all():
            routes = routes.take(np.flatnonzero(found.is_served[routes.rows["rx"]]))
            routes.rows["rx"] = (np.cumsum(found.is_served) - 1)[routes.rows["rx"]]
            cells, remainders, totals = cells[found.is_served], remainders[found.is_served], totals[found.is_served]
        routes = self._source.mechanisms.measured(self._positions(cells), routes)
        if self._settings.surroundings or self._settings.prepared.ground is not None:  # the estimates know of neither
            routes = self._source.mechanisms.above_ground(self._positions(cells), routes)
            powers = self._best_powers(routes, self._source.matrices_of(routes))
            totals = np.bincount(routes.rows["rx"], powers, len(cells))
        return cells, self._summed(cells, routes, totals + remainders[:, :, 0].max(axis=1), remainders)

    def _summed(self, cells: np.ndarray, routes: Routes, totals: np.ndarray, rest: np.ndarray | float) -> CellValues:
        """With the mechanisms that the search by power leaves out. `totals` are the cells' gains without those."""
        is_large, mechanisms = len(self._sheet.grid) > FEW_ANCHORS, self._source.mechanisms
        routes = mechanisms.completed(self._positions(cells), routes, totals / self._peak_gain, coarse=is_large)
        return sum_cells(self._settings, self._transmitter, len(cells), routes, rest + self._diffuse[cells])


def _choose_effort(settings: SearchSettings, lattice: Lattice) -> Effort:
    assert settings.limits.dynamic_range_db is not None
    if len(lattice.cells) <= _VERY_FEW_ANCHORS:
        return link_effort(len(settings.prepared.world.facets), settings.limits.dynamic_range_db)
    return anchor_effort() if lattice.stride > 1 else anchor_effort()._replace(weak_share=0.0)
