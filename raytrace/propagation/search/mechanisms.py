"""The search from one source by every mechanism: candidates from beam trees, their validation, then the vertices."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from geometry.primitives.hashing import nudged
from geometry.visibility.beam_queries import TargetBvh, lit_stretches
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.limits import Limits, check_memory
from raytrace.base.progress import Progress
from raytrace.propagation.attenuation.surroundings import Surroundings
from raytrace.propagation.field.band import Band
from raytrace.propagation.prepared import Prepared
from raytrace.propagation.records import INTERACTION, ROUTE, Routes, join
from raytrace.propagation.search.beam_tree import grow_beam_tree
from raytrace.propagation.search.candidates import (
    cylinder_candidates,
    diffuse_candidates,
    find_lit_edges,
    specular_candidates,
    wedge_candidates,
)
from raytrace.propagation.search.cylinders import validate_cylinders
from raytrace.propagation.search.diffracted import make_shadow_cache, validate_diffracted
from raytrace.propagation.search.diffuse import validate_diffuse
from raytrace.propagation.search.double_diffracted import edge_pairs, pair_candidates, validate_pairs
from raytrace.propagation.search.ground.blocking import unblocked
from raytrace.propagation.search.ground.routes import ground_links, with_ground
from raytrace.propagation.search.multi_edge.links import ByPower, links_of, with_multi_edge_routes
from raytrace.propagation.search.path_buffer import PathBuffer, make_path_buffer
from raytrace.propagation.search.specular import validate_specular
from raytrace.propagation.search.tiles import Tiling
from raytrace.propagation.search.validation import LinkBeams
from raytrace.propagation.search.vertices import measured

_PATHS_A_BUFFER = 1 << 13
_BEAM_WALLS = 4  # by power, the most that a path by a cylinder passes through

# A kernel that commits the candidates that pass, and returns how many it did before the buffer was full.
Validator = Callable[[np.ndarray, PathBuffer], int]


class SearchSettings(NamedTuple):
    """What all the searches of one call share."""

    prepared: Prepared
    limits: Limits
    rough: np.ndarray  # for each face, whether it scatters
    tiling: Tiling
    from_receiver: bool  # whether the sources are the receivers
    wavelength: float  # it says which obstacles matter to an M path
    band: Band  # of that one frequency
    surroundings: Surroundings

    @property
    def is_by_power(self) -> bool:
        """A scene that is only terrain has so few paths that the search by counts finds them all."""
        return self.limits.dynamic_range_db is not None and not self.prepared.is_only_terrain

    @property
    def scatters(self) -> bool:
        """Whether diffuse paths are sought."""
        return self.limits.scattering and bool(self.rough.any())

    def weakened(self, tx: np.ndarray, routes: Routes, matrices: np.ndarray) -> np.ndarray:
        """The (N, 2, 2) matrices of a search's routes from `tx`, in the scene, after its foliage and rain."""
        if not self.surroundings:
            return matrices
        weakened, frequencies = matrices[:, None].copy(), np.array([SPEED_OF_LIGHT / self.wavelength])
        self.surroundings.exposure(routes, tx, origin=self.prepared.origin).weaken(weakened, frequencies)
        return weakened[:, 0]


class Positions(NamedTuple):
    """(N, 3) about the prepared origin."""

    exact: np.ndarray  # for lengths
    nudged: np.ndarray  # for decisions, so that no ray meets a corner exactly

    def part(self, some: range) -> "Positions":
        return Positions(self.exact[some.start : some.stop], self.nudged[some.start : some.stop])


class Mechanisms:
    """The beam tree of one source and the edges that it lights, from which its paths to any targets are found.

    By power, it is left with the cylinders and the M paths, which `completed` adds.

    Attributes:
        source: its position.
        scatters: whether diffuse paths are sought.
        specular_only: whether reflection from planes and transmission are all that is sought.
        specular_beams: the source's beams that have few enough reflections to reach a target themselves.
    """

    def __init__(self, settings: SearchSettings, source: np.ndarray, progress: Progress) -> None:
        limits, world = settings.limits, settings.prepared.world
        self._meets_cylinders = limits.reflections > 0 and len(world.cylinders) > 0
        if limits.dynamic_range_db is not None:
            limits = limits._replace(
                reflections=0, diffractions=0, scattering=False, transmissions=min(limits.transmissions, _BEAM_WALLS)
            )
        self._settings, self._limits, self._world = settings, limits, world
        exact = source[None] - settings.prepared.origin
        self.source = Positions(exact, nudged(exact))

        diffracts = limits.diffractions > 0 and len(world.edges) > 0
        self.scatters = limits.scattering and bool(settings.rough.any())
        self._passes_over = limits.over_obstacles and not settings.prepared.is_only_terrain
        self._bends = diffracts or self.scatters or self._meets_cylinders
        self.specular_only = not (self._bends or self._passes_over)

        # What a beam lights is known from its children's windows, so edges and tiles need one level more.
        tile_depth = 1 if self.scatters else 0
        edge_depth = limits.diffraction_reflections + 1 if diffracts else 0
        self._target_depth = max(tile_depth, edge_depth if limits.diffractions > 1 else edge_depth - 1)
        depth = max(limits.reflections, tile_depth, edge_depth)
        self._tree = grow_beam_tree(world, self.source.nudged, depth, limits.transmissions, progress)
        self._lit_edges = find_lit_edges(world, self._tree, limits.diffraction_reflections) if diffracts else None
        self.specular_beams = range(self._tree.level(limits.reflections).stop)

    def windows_a_target(self) -> int:
        """The likely size of a target's beam tree: it is taken to see as much as the source does."""
        return len(self._tree.windows_to(self._target_depth))

    def place_targets(self, positions: np.ndarray) -> Positions:
        exact = positions - self._settings.prepared.origin
        moved = nudged(exact)
        # A target at the source is nudged another way, or the ray between them would meet every corner exactly.
        at_source = (exact == self.source.exact).all(axis=1)
        moved[at_source] = nudged(exact[at_source], salt=1)
        return Positions(exact, moved)

    def specular_paths(self, targets: Positions, bvh: TargetBvh, beams: range) -> Iterator[Routes]:
        """Batches of the buffered paths along some of `specular_beams`. `bvh` holds the nudged targets."""
        validate = partial(validate_specular, self._world, self._tree.beams, targets.nudged, self._limits.transmissions)
        return validated(validate, specular_candidates(self._world, self._tree, beams, bvh))

    def all_routes(self, targets: Positions, specular: Routes) -> Routes:
        """The routes to a few targets, in order of target and length, given their buffered specular paths."""
        found = join([specular, *self._bent_paths(targets)]) if self._bends else specular
        return self._finished(targets, self.measured(targets, found))

    def completed(self, targets: Positions, routes: Routes, totals: np.ndarray, coarse: bool = False) -> Routes:
        """As `all_routes`, given the measured routes of the search by power, and each target's linear gain so far.

        The M paths may be `coarse` where only a local mean is wanted.
        """
        dynamic_range_db = self._settings.limits.dynamic_range_db
        assert dynamic_range_db is not None
        if self._bends:
            routes = join([routes, self.measured(targets, join(list(self._bent_paths(targets))))])
        return self._finished(targets, routes, ByPower(totals * 10 ** (-dynamic_range_db / 10), coarse))

    def measured(self, targets: Positions, buffered: Routes) -> Routes:
        source, settings = self.source.exact[0], self._settings
        return measured(self._world, buffered, source, targets.exact, settings.from_receiver, settings.wavelength)

    def above_ground(self, targets: Positions, routes: Routes) -> Routes:
        """Those of some measured routes that no terrain blocks."""
        ground = self._settings.prepared.ground
        return routes if ground is None else unblocked(ground, routes, self._ground_links(targets))

    def _finished(self, targets: Positions, routes: Routes, by_power: ByPower | None = None) -> Routes:
        """The last step of either search, which needs all the other routes."""
        settings, routes = self._settings, routes.ordered()
        if self._passes_over:
            routes = self._with_multi_edge_routes(targets, routes, by_power)
        if settings.prepared.ground is None:
            return routes
        return with_ground(settings.prepared, routes, self._ground_links(targets), settings.wavelength, settings.limits)

    def _bent_paths(self, targets: Positions) -> Iterator[Routes]:
        """The paths by a wedge, a tile or a cylinder, where the source's beams meet those of the targets."""
        world, settings, most_walls = self._world, self._settings, self._limits.transmissions
        tree = grow_beam_tree(world, targets.nudged, self._target_depth, most_walls, Progress(False))
        beams = LinkBeams(self._tree.beams, tree.beams, most_walls)
        if self._lit_edges is not None:
            validate = partial(validate_diffracted, world, beams, self._lit_edges.stretches, make_shadow_cache())
            yield from validated(validate, wedge_candidates(world, self._lit_edges, tree, most_walls))
        if self._lit_edges is not None and self._limits.diffractions > 1:
            reflections = self._lit_edges.reflections
            seen = lit_stretches(world, tree.beams, tree.windows_to(reflections + 1))
            pairs = edge_pairs(self._lit_edges.stretches, seen)
            validate = partial(validate_pairs, world, beams, pairs)
            yield from validated(validate, pair_candidates(world, beams, pairs, reflections))
        if self.scatters:
            validate = partial(validate_diffuse, world, beams, settings.rough, settings.tiling)
            yield from validated(validate, [diffuse_candidates(self._tree, tree)])
        if self._meets_cylinders:
            validate = partial(validate_cylinders, world, beams)
            yield from validated(validate, [cylinder_candidates(world, len(targets.exact))])

    def _with_multi_edge_routes(self, targets: Positions, routes: Routes, by_power: ByPower | None) -> Routes:
        settings = self._settings
        tx, rx = (targets, self.source) if settings.from_receiver else (self.source, targets)
        links = links_of(tx.exact, tx.nudged, rx.exact, rx.nudged, settings.wavelength, settings.limits.transmissions)
        return with_multi_edge_routes(settings.prepared, routes, links, by_power)

    def _ground_links(self, targets: Positions) -> np.ndarray:
        tx, rx = (targets, self.source) if self._settings.from_receiver else (self.source, targets)
        return ground_links(tx.exact, tx.nudged, rx.exact, rx.nudged)


def validated(validate: Validator, batches: Iterable[np.ndarray]) -> Iterator[Routes]:
    """The paths among each batch of candidates, in as many buffers as they fill."""
    for candidates in batches:
        held, room = 0, _PATHS_A_BUFFER
        while len(candidates):
            buffer = make_path_buffer(room)
            done = validate(candidates, buffer)
            candidates, found = candidates[done:], buffer.routes()
            if not done:  # one facet has more tiles than a whole buffer holds
                room *= 4
            held += found.nbytes
            needed = held + room * (ROUTE.itemsize + INTERACTION.itemsize)
            check_memory(needed, "the paths", "lower the limits, give a larger tile_size or trace fewer links")
            if len(found.rows):
                # A few paths are copied out, or they would keep their whole buffer alive.
                yield found if len(candidates) else join([found])
