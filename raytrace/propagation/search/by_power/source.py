"""The search by power from one source: the exact first orders, the launch of its rays, and the paths to targets."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from geometry.visibility.beam_queries import STRETCH, bvh_of_points, lit_stretches
from raytrace.base.progress import Progress
from raytrace.propagation.field.matrices import matrices
from raytrace.propagation.records import Routes, join
from raytrace.propagation.search.beam_tree import grow_beam_tree
from raytrace.propagation.search.by_power.backward import Effort, room_for_rays
from raytrace.propagation.search.by_power.confirmation import TARGET
from raytrace.propagation.search.by_power.efforts import rays_from_the_source
from raytrace.propagation.search.by_power.forward.launch import Seeds, launch
from raytrace.propagation.search.by_power.forward.probes import make_probes
from raytrace.propagation.search.by_power.in_range import strengths
from raytrace.propagation.search.by_power.records import Bounds, Proposals, Stage
from raytrace.propagation.search.by_power.strength import estimate_losses
from raytrace.propagation.search.by_power.targets import search_targets
from raytrace.propagation.search.by_power.workspace import make_workspace
from raytrace.propagation.search.candidates import specular_candidates
from raytrace.propagation.search.mechanisms import Mechanisms, Positions, SearchSettings, validated
from raytrace.propagation.search.specular import SPECULAR_CANDIDATE

_FIRST_ZONE = 320.0  # metres. Zones are cubes about the source, each twice as wide as the last.
LEAST_GAIN = 1e-18
# Beams find the first orders exactly, however small the facets, for as long as they are few.
_EXACT_REFLECTIONS, _EXACT_WALLS, _MOST_EXACT_PARENTS = 4, 2, 1000
_LEAST_PROBE, _PROBE_ANGLE = 1.0, 0.015  # metres and radians
# A total that is this much under its estimate, as behind trees, hid paths that are in range after all.
_OVERESTIMATE = 5.0


class Lighting(NamedTuple):
    """One launch of rays, for the targets of one zone."""

    stage: Stage
    proposals: Proposals


class Found(NamedTuple):
    """The paths of some targets by reflections, transmissions and wedges."""

    routes: Routes  # measured, and in no order
    matrices: np.ndarray  # (N, 2, 2)
    # (targets, 3): the sums of the paths that an effort's `weak_share` left unlisted, over the power of those listed.
    weak_sums: np.ndarray
    is_cut_short: np.ndarray  # for each target


class PowerSource:
    """What the search by power keeps of one transmitter.

    Attributes:
        mechanisms: what adds the cylinders, the tiles and the M paths to the paths that are found here.
    """

    def __init__(self, settings: SearchSettings, source: np.ndarray, progress: Progress) -> None:
        limits, world = settings.limits, settings.prepared.world
        assert limits.dynamic_range_db is not None and not settings.from_receiver
        self._tx = source
        self._settings, self._world, self._progress = settings, world, progress
        self.mechanisms = Mechanisms(settings, source, progress)
        wedges = limits.diffractions if len(world.edges) else 0
        self._bounds = Bounds(
            reflections=limits.reflections,
            diffraction_reflections=limits.diffraction_reflections if wedges else 0,
            wedges=wedges,
            walls=limits.transmissions,
            least_gain=LEAST_GAIN,
            least_share=10 ** (-limits.dynamic_range_db / 10),
        )
        materials = settings.prepared.tables.faces["material"]
        self._losses = estimate_losses(settings.band.media[0], materials, float(settings.band.wavenumbers[0]))

        depth = min(max(limits.reflections, self._bounds.diffraction_reflections + (wedges > 0)), _EXACT_REFLECTIONS)
        apex, walls = self.mechanisms.source.nudged, min(limits.transmissions, _EXACT_WALLS)
        self._tree = grow_beam_tree(world, apex, depth, walls, progress, _MOST_EXACT_PARENTS)
        lit_windows = self._tree.windows_to(self._bounds.diffraction_reflections + 1)
        stretches = lit_stretches(world, self._tree.beams, lit_windows) if wedges else np.zeros(0, STRETCH)
        self._seeds = Seeds(self._tree.beams, stretches)

    @property
    def position(self) -> np.ndarray:
        """(3,) about the prepared origin."""
        return self.mechanisms.source.nudged[0]

    def reaches(self, points: np.ndarray) -> np.ndarray:
        """(N,): half the side of each point's zone. Rays are thinned beyond the zone of the targets that they serve."""
        distances = np.abs(points - self.position).max(axis=1)
        return _FIRST_ZONE * np.exp2(np.ceil(np.log2((distances / _FIRST_ZONE).clip(min=1))))

    def probe_widths(self, points: np.ndarray) -> np.ndarray:
        """(N, 3): half the sides of the boxes round targets, which grow as the rays draw apart."""
        distances = np.linalg.norm(points - self.position, axis=1, keepdims=True)
        return np.repeat(_LEAST_PROBE + _PROBE_ANGLE * distances, 3, axis=1)

    def light(
        self, reach: float, centres: np.ndarray, widths: np.ndarray, effort: Effort, pattern: np.ndarray | None = None
    ) -> Lighting:
        """Launch rays, and note those that pass these probes. `pattern` is as in `Losses`."""
        losses = self._losses if pattern is None else self._losses._replace(pattern=pattern)
        stage = Stage(self._world, losses, self._bounds, float(reach), tuple(self.position.tolist()))
        rays = rays_from_the_source(len(self._world.facets))
        proposals = launch(stage, self._seeds, make_probes(centres, widths), rays, effort.tries, self._progress)
        return Lighting(stage, proposals)

    def search(
        self,
        lighting: Lighting,
        effort: Effort,
        targets: Positions,
        probes: np.ndarray,
        powers_of: Callable[[Routes, np.ndarray], np.ndarray] = lambda _, matrices: strengths(matrices),
    ) -> Found:
        """The paths to some targets, each of which has its probe in the lighting.

        `powers_of` gives what paths with their matrices add to their targets' totals.
        """
        records = np.zeros(len(probes), TARGET)
        records["position"], records["index"], records["probe"] = targets.nudged, np.arange(len(probes)), probes
        records["most_total"], records["weak_share"] = np.inf, effort.weak_share
        beams, firsts = self._beams_towards(targets.nudged)
        records["first_beam"], records["stop_beam"] = firsts[:-1], firsts[1:]
        work = make_workspace(
            effort.rays, room_for_rays(effort), effort.bright_edges, effort.tries + effort.companion_tries
        )
        confirm = partial(search_targets, lighting.stage, lighting.proposals, effort, beams, work)

        routes, matrix = self._with_field(targets, join(list(validated(confirm, [records]))))
        totals = np.bincount(routes.rows["rx"], powers_of(routes, matrix), len(records))
        is_misjudged = records["total"] > _OVERESTIMATE * totals
        if is_misjudged.any():
            again = records[is_misjudged]
            again["most_total"] = totals[is_misjudged]
            more_routes, more_matrix = self._with_field(targets, join(list(validated(confirm, [again]))))
            kept = np.flatnonzero(~is_misjudged[routes.rows["rx"]])
            routes, matrix = join([routes.take(kept), more_routes]), np.concatenate([matrix[kept], more_matrix])
            records[is_misjudged] = again
        listed = records["total"] - records["weak_sums"][:, 0]
        return Found(routes, matrix, records["weak_sums"] / (listed[:, None] + 1e-300), records["is_cut_short"])

    def _with_field(self, targets: Positions, buffered: Routes) -> tuple[Routes, np.ndarray]:
        routes = self.mechanisms.above_ground(targets, self.mechanisms.measured(targets, buffered))
        return routes, self.matrices_of(routes)

    def matrices_of(self, routes: Routes) -> np.ndarray:
        """(N, 2, 2), after foliage and rain."""
        settings = self._settings
        return settings.weakened(self._tx, routes, matrices(routes, settings.prepared.tables, settings.band)[:, 0])

    def _beams_towards(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reflected beams that hold each point, the shallowest first, and where each point's start."""
        reflected = range(1, self._tree.level(self._bounds.reflections).stop)
        batches = specular_candidates(self._world, self._tree, reflected, bvh_of_points(points))
        pairs = np.concatenate([np.empty(0, SPECULAR_CANDIDATE), *batches])
        order = np.argsort(pairs["target"], kind="stable")
        return pairs["beam"][order], np.searchsorted(pairs["target"][order], np.arange(len(points) + 1))
