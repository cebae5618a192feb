"""The search by power for links: the batching of one source's targets, and the work that each gets."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel, worker_count
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.by_power.efforts import link_effort
from raytrace.propagation.search.by_power.in_range import are_crowded, is_in_range, strengths
from raytrace.propagation.search.by_power.source import Lighting, PowerSource
from raytrace.propagation.search.driver import Searched, Targets
from raytrace.propagation.search.mechanisms import Positions, SearchSettings
from raytrace.propagation.search.rough.links import DiffuseSearch

Result = TypeVar("Result")

_TARGETS_A_BLOCK = 1 << 12  # each block needs a launch of its own
_TARGETS_A_RUN, _TARGETS_A_DIFFUSE_RUN = 32, 4
_RUNS_A_WORKER = 8


class _Block(NamedTuple):
    targets: Positions
    zones: np.ndarray  # the reach of each target's
    probes: np.ndarray  # each target's, in its zone's lighting
    lightings: dict[float, Lighting]


class PowerSearch:
    """As `Search`, by power."""

    def __init__(self, settings: SearchSettings, source: np.ndarray, progress: Progress) -> None:
        assert settings.limits.dynamic_range_db is not None
        self._range_db = settings.limits.dynamic_range_db
        self._source = PowerSource(settings, source, progress)
        self._effort = link_effort(len(settings.prepared.world.facets), self._range_db)
        self._diffuse = DiffuseSearch(settings, self._source.mechanisms.source, progress) if settings.scatters else None

    def run(self, targets: Targets, finish: Callable[[int, Routes], Result]) -> Iterator[Searched[Result]]:
        for start in range(0, len(targets), _TARGETS_A_BLOCK):
            block = self._block(targets[start : start + _TARGETS_A_BLOCK])
            count = len(block.zones)
            longest = _TARGETS_A_DIFFUSE_RUN if self._diffuse else _TARGETS_A_RUN
            step = min(count // (_RUNS_A_WORKER * worker_count()) + 1, longest)
            runs = [range(first, min(first + step, count)) for first in range(0, count, step)]
            for searched in in_parallel(partial(self._complete, block, finish), runs):
                yield searched.after(start)
            del block  # before the next is made

    def _block(self, positions: np.ndarray) -> _Block:
        source = self._source
        targets = source.mechanisms.place_targets(positions)
        zones = source.reaches(targets.nudged)
        probes, lightings = np.empty(len(zones), np.int64), {}
        for zone in np.unique(zones).tolist():
            points = targets.nudged[zones == zone]
            probes[zones == zone] = np.arange(len(points))
            lightings[zone] = source.light(zone, points, source.probe_widths(points), self._effort)
        return _Block(targets, zones, probes, lightings)

    def _complete(self, block: _Block, finish: Callable[[int, Routes], Result], run: range) -> Searched[Result]:
        targets, zones, parts, cut_short = block.targets.part(run), block.zones[run.start : run.stop], [], 0
        totals = np.zeros(len(run))
        for zone in np.unique(zones).tolist():
            some = np.flatnonzero(zones == zone)
            members = Positions(targets.exact[some], targets.nudged[some])
            found = self._source.search(block.lightings[zone], self._effort, members, block.probes[run.start + some])
            routes = found.routes.take(np.flatnonzero(is_in_range(found.routes, found.matrices, self._range_db)))
            is_crowded = are_crowded(np.bincount(routes.rows["rx"], minlength=len(some)), self._range_db)
            routes.rows["rx"] = some[routes.rows["rx"]]
            parts.append(routes)
            totals[some] = np.bincount(found.routes.rows["rx"], strengths(found.matrices), len(some))
            cut_short += int(np.count_nonzero(found.is_cut_short | is_crowded))
        if self._diffuse:
            parts.append(self._source.mechanisms.measured(targets, self._diffuse.routes(targets, totals)))
        routes = self._source.mechanisms.completed(targets, join(parts), totals)
        return Searched(run, finish(len(run), routes), cut_short)
