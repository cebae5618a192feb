"""The batching of one source's targets, which bounds memory and shares the work between threads.

Specular paths are sought for a large *block* of targets at once, since each block reads all the source's beams. The
other mechanisms need beam trees from the targets, so they take a block in short *runs*.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from geometry.visibility.beam_queries import bvh_of_points
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel, worker_count
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.mechanisms import Mechanisms, Positions, SearchSettings

Result = TypeVar("Result")

_TARGETS_A_BLOCK = 1 << 13
_ROUTES_A_BLOCK = 1 << 17
# The most targets in a run: with specular paths only, with bends, and with tiles.
_SPECULAR_RUN, _BENT_RUN, _DIFFUSE_RUN = 2048, 64, 4
_RUNS_A_WORKER = 32
_WINDOWS_A_RUN = 1 << 19
_BEAMS_A_TASK = 2048
_LEAST_TASKS = 16
_LEAST_SHARED_WORK = 20_000  # beams times targets


class Targets(Protocol):
    """An (N, 3) array, or something that makes its slices when asked."""

    def __len__(self) -> int: ...
    def __getitem__(self, some: slice, /) -> np.ndarray: ...


class Searched(NamedTuple, Generic[Result]):
    """What was made of the routes of a run of targets."""

    targets: range
    result: Result
    cut_short: int = 0  # how many of them lost power that matters to a ceiling of the search by power

    def after(self, count: int) -> "Searched[Result]":
        """As counted with so many other targets before these."""
        return self._replace(targets=range(count + self.targets.start, count + self.targets.stop))


class _Block(NamedTuple):
    targets: Positions
    specular: Routes
    order: np.ndarray  # of the specular paths, by target
    firsts: np.ndarray  # each target's place in `order`

    def specular_of(self, run: range) -> Routes:
        """A copy, whose `rx` counts from the start of the run."""
        paths = self.specular.take(self.order[self.firsts[run.start] : self.firsts[run.stop]])
        paths.rows["rx"] -= run.start
        return paths


class _CrowdedError(Exception):
    """A block of targets has more paths than should be held at once."""


class Search:
    """The search from one source, which is a transmitter or a receiver as the settings say."""

    def __init__(self, settings: SearchSettings, source: np.ndarray, progress: Progress) -> None:
        self._mechanisms = Mechanisms(settings, source, progress)

    def run(self, targets: Targets, finish: Callable[[int, Routes], Result]) -> Iterator[Searched[Result]]:
        """Give runs of targets, in order, with what `finish` makes of their number and their routes.

        The routes are in order of target and length. Their `rx` counts the targets, from the start of the run.
        """
        done = 0
        if self._mechanisms.specular_only and len(targets) > _TARGETS_A_BLOCK:
            # So long as paths are few, a thread does best to search a whole run by itself.
            runs = _split(len(targets), _SPECULAR_RUN)
            results = in_parallel(partial(self._search_alone, targets, finish), runs)
            with suppress(_CrowdedError):
                for run, result in zip(runs, results, strict=True):
                    yield Searched(run, result)
                    done = run.stop
        yield from self._by_blocks(targets, finish, done)

    def _search_alone(self, targets: Targets, finish: Callable[[int, Routes], Result], run: range) -> Result:
        placed = self._mechanisms.place_targets(targets[run.start : run.stop])
        return finish(len(run), self._mechanisms.all_routes(placed, self._specular_paths(placed)))

    def _by_blocks(
        self, targets: Targets, finish: Callable[[int, Routes], Result], start: int
    ) -> Iterator[Searched[Result]]:
        size = _TARGETS_A_BLOCK
        while start < len(targets):
            count = min(size, len(targets) - start)
            try:
                block = self._block(targets[start : start + count])
            except _CrowdedError:
                assert count > 1, "a lone target is never refused"
                size = max(count // 4, 1)
                continue
            runs = _split(count, self._targets_a_run(count))
            for run, result in zip(runs, in_parallel(partial(self._complete, block, finish), runs), strict=True):
                yield Searched(run, result).after(start)
            start += count
            del block  # before the next is made

    def _block(self, positions: np.ndarray) -> _Block:
        targets = self._mechanisms.place_targets(positions)
        specular = self._specular_paths(targets)
        order = np.argsort(specular.rows["rx"], kind="stable")
        firsts = np.searchsorted(specular.rows["rx"][order], np.arange(len(positions) + 1))
        assert firsts[-1] == len(order), "every path ends at a target of its block"
        return _Block(targets, specular, order, firsts)

    def _complete(self, block: _Block, finish: Callable[[int, Routes], Result], run: range) -> Result:
        return finish(len(run), self._mechanisms.all_routes(block.targets.part(run), block.specular_of(run)))

    def _targets_a_run(self, count: int) -> int:
        mechanisms = self._mechanisms
        if mechanisms.specular_only:
            return _SPECULAR_RUN
        fair_share = count // (_RUNS_A_WORKER * worker_count())
        fitting = _WINDOWS_A_RUN // mechanisms.windows_a_target()
        return max(min(fair_share, fitting, _DIFFUSE_RUN if mechanisms.scatters else _BENT_RUN), 1)

    def _specular_paths(self, targets: Positions) -> Routes:
        """Threads share the source's beams, if there is work enough."""
        beams, count = len(self._mechanisms.specular_beams), len(targets.exact)
        bvh, most = bvh_of_points(targets.nudged), _ROUTES_A_BLOCK if count > 1 else np.inf

        def along(some: range) -> Routes:
            return _gathered(self._mechanisms.specular_paths(targets, bvh, some), most)

        if worker_count() == 1 or beams * count < _LEAST_SHARED_WORK:
            return along(range(beams))
        tasks = _split(beams, min(_BEAMS_A_TASK, beams // _LEAST_TASKS + 1))
        return _gathered(in_parallel(along, tasks), most)


def _split(count: int, step: int) -> list[range]:
    return [range(start, min(start + step, count)) for start in range(0, count, step)]


def _gathered(parts: Iterable[Routes], most: float) -> Routes:
    held, count = [], 0
    for part in parts:
        held.append(part)
        count += len(part.rows)
        if count > most:
            raise _CrowdedError
    return held[0] if len(held) == 1 else join(held)
