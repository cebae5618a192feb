"""The diffuse paths of a link that matter: S, RS, SR, RSR, DS and SD, each through any walls.

Coarse tiles and their ways to both ends give an estimate of each kind's power. A kind that may matter gets a number of
paths that grows with its share. It is then kept or dropped whole, by the exact sum of those paths.
"""

import math
from functools import partial

import numpy as np

from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import vector
from geometry.visibility.beam_queries import bvh_of_points
from raytrace.base.progress import Progress
from raytrace.propagation.field.matrices import matrices
from raytrace.propagation.records import Kind, Routes, join
from raytrace.propagation.search.diffuse import DIFFUSE_CANDIDATE, validate_diffuse
from raytrace.propagation.search.mechanisms import Positions, SearchSettings, validated
from raytrace.propagation.search.rough.cover import TileRule, cover_with_tiles
from raytrace.propagation.search.rough.ends import End
from raytrace.propagation.search.rough.pairs import Side, draw_pairs, routes_of, side_of
from raytrace.propagation.search.rough.ways import (
    MIRRORED,
    STRAIGHT,
    Scope,
    joined_ways,
)
from raytrace.propagation.search.validation import LinkBeams
from raytrace.propagation.search.vertices import measured

_COARSE_SHARE = 1 / 5  # of its distance from the nearer end that a coarse tile may be wide
_FINEST_SHARE, _COARSEST_SHARE = 1 / 12, 1 / 6  # the same for the tiles of plain S paths
_REACH = 10  # an endless ground is covered to so many times the size of the link
_MOST_WALLS = 12
_LEAST_PATHS, _MOST_PATHS = 150, 1500  # of a kind that is drawn
_MOST_PLAIN_PATHS = 8000
_SURE_SHARE = 2e-5  # of the total: a way by a wedge that may give so much is always tried
_MARGIN = 0.05  # a kind is tried if its estimate is this near to mattering
_KINDS = 6
_LEAST_GAIN = 1e-18


class DiffuseSearch:
    """The diffuse paths from one source. A link's depend on that link alone.

    Args:
        settings: of a search by power. Its counts are caps.
        source: one position.
        progress: is told of the source's beams.
    """

    def __init__(self, settings: SearchSettings, source: Positions, progress: Progress) -> None:
        assert settings.limits.dynamic_range_db is not None
        self._settings, self._band, self._exact = settings, settings.band, source.exact[0]
        self._range = 10 ** (-settings.limits.dynamic_range_db / 10) / _KINDS  # together they may matter
        self._world, self._source = settings.prepared.world, End(settings, source.nudged[0], progress)
        self._pieces = np.flatnonzero(settings.rough[: len(self._world.pieces)])
        self._most_walls = min(settings.limits.transmissions, _MOST_WALLS)
        self._is_drawn = np.zeros((3, 3), bool)  # by the kinds of the two ways
        self._is_drawn[STRAIGHT, 1:] = self._is_drawn[1:, STRAIGHT] = True
        self._is_drawn[MIRRORED, MIRRORED] = settings.limits.reflections > 1

    def routes(self, targets: Positions, totals: np.ndarray) -> Routes:
        """The buffered routes to some targets, given each one's linear gain by all other paths."""
        parts = []
        for index, total in enumerate(totals.tolist()):
            parts.append(self._link(targets.exact[index], targets.nudged[index], total))
            parts[-1].rows["rx"] = index
        return join(parts)

    def _link(self, exact: np.ndarray, nudged: np.ndarray, total: float) -> Routes:
        source, target = self._source, End(self._settings, nudged, Progress(False))
        tiles = cover_with_tiles(self._world, self._pieces, self._coarse_rule(nudged))
        scope = Scope(self._world, self._settings.prepared.tables.faces, self._band, tiles, self._most_walls)
        bvh = bvh_of_points(tiles["point"])
        from_source = source.specular_ways(scope, bvh, target.point)
        from_target = target.specular_ways(scope, bvh, source.point)
        sides = side_of(scope, from_source.rows), side_of(scope, from_target.rows)
        if self._settings.limits.diffractions and len(self._world.edges):
            so_far = total + _estimates(tiles, *sides).sum()
            sure = max(min(_SURE_SHARE, self._range / 8) * so_far, _LEAST_GAIN / _LEAST_PATHS)
            from_source = joined_ways([from_source, source.diffracted_ways(scope, sides[0], sides[1], sure)])
            from_target = joined_ways([from_target, target.diffracted_ways(scope, sides[1], sides[0], sure)])
            sides = side_of(scope, from_source.rows), side_of(scope, from_target.rows)

        by_tile = _estimates(tiles, *sides)
        estimates = by_tile.sum(axis=0)
        whole = max(total + estimates[STRAIGHT, STRAIGHT] + estimates[self._is_drawn].sum(), _LEAST_GAIN)
        counts = np.maximum(_MOST_PATHS * (estimates / whole) ** 0.25, _LEAST_PATHS)
        is_tried = self._is_drawn & (estimates > _MARGIN * self._least_gain(whole))
        pairs = draw_pairs(scope, *sides, np.where(is_tried, estimates / counts, np.inf))

        reached = tiles["piece"][by_tile[:, STRAIGHT, STRAIGHT] > 0]
        plain = self._plain_paths(target, reached, estimates[STRAIGHT, STRAIGHT] / whole)
        kinds = 3 * from_source.rows["kind"][pairs["source_way"]] + from_target.rows["kind"][pairs["target_way"]]
        found = join([plain, routes_of(scope, from_source, from_target, pairs)])
        return self._those_that_matter(found, np.r_[np.zeros(len(plain.rows), int), kinds], exact, total)

    def _least_gain(self, total: float) -> float:
        return max(self._range * total, _LEAST_GAIN)

    def _coarse_rule(self, target: np.ndarray) -> TileRule:
        source, tiling, ground = self._source.point, self._settings.tiling, -self._settings.prepared.origin[2]
        size = float(np.linalg.norm(target - source) + abs(source[2] - ground) + abs(target[2] - ground))
        ends = vector(source.tolist()), vector(target.tolist()), vector(target.tolist())
        return TileRule(*ends, _COARSE_SHARE, 0.0, math.inf, _REACH * size, tiling.width, tiling.seed)

    def _plain_paths(self, target: End, reached_pieces: np.ndarray, share_of_total: float) -> Routes:
        """The paths of one tile and nothing else but walls, as a search by counts finds them, on wider tiles."""
        tiling, trees = self._settings.tiling, (self._source.tree, target.tree)
        if self._settings.limits.tile_size is None:
            tiling = tiling._replace(share=min(_FINEST_SHARE / max(share_of_total, 1e-9) ** 0.125, _COARSEST_SHARE))
        in_sight = np.intersect1d(trees[0].beams_at(1)["facet"], trees[1].beams_at(1)["facet"])
        facets = np.union1d(in_sight, self._world.pieces["facet"][reached_pieces])
        candidates = np.zeros(len(facets), DIFFUSE_CANDIDATE)
        candidates["facet"] = facets
        beams = LinkBeams(trees[0].beams, trees[1].beams, self._most_walls)
        return join(
            list(validated(partial(validate_diffuse, self._world, beams, self._settings.rough, tiling), [candidates]))
        )

    def _those_that_matter(self, found: Routes, kinds: np.ndarray, target: np.ndarray, total: float) -> Routes:
        """`kinds` numbers each route's kind, with 0 for plain S."""
        found.rows["spare_walls"] += self._settings.limits.transmissions - self._most_walls
        gains = self._gains(found, target)
        sums = np.array([np.bincount(kinds, column, 9) for column in gains.T]).max(axis=0)
        chances = (sums >= self._least_gain(total + sums.sum()))[kinds] * gains.any(axis=1).astype(float)
        is_plain = kinds == 0
        if self._settings.limits.tile_size is None and np.count_nonzero(is_plain) > _MOST_PLAIN_PATHS and sums[0] > 0:
            chances[is_plain] *= np.minimum(gains[is_plain].mean(axis=1) * (_MOST_PLAIN_PATHS / sums[0]), 1)

        at_tiles = np.flatnonzero(found.interactions["kind"] == Kind.DIFFUSE)
        lots = np.zeros(len(at_tiles), np.uint64)
        for column in found.interactions["point"][at_tiles].view(np.uint64).T:
            lots = mixed(lots, column)  # type: ignore[arg-type, assignment]
        kept = np.flatnonzero(fraction(lots) < chances)  # type: ignore[arg-type]
        found.interactions["tile_area"][at_tiles[kept]] /= chances[kept]
        return found.take(kept)

    def _gains(self, found: Routes, target: np.ndarray) -> np.ndarray:
        """(N, 2): from each polarisation of the transmitter to both of the receiver."""
        settings, copy = self._settings, join([found])
        copy.rows["tx"] = np.arange(len(copy.rows))
        routes = measured(self._world, copy, self._exact, target[None], settings.from_receiver, settings.wavelength)
        tx, gains = target if settings.from_receiver else self._exact, np.zeros((len(found.rows), 2))
        matrix = matrices(routes, settings.prepared.tables, self._band)[:, 0]
        matrix = settings.weakened(tx + settings.prepared.origin, routes, matrix)
        gains[routes.rows["tx"]] = (matrix.real**2 + matrix.imag**2).sum(axis=1)
        return gains


def _estimates(tiles: np.ndarray, source: Side, target: Side) -> np.ndarray:
    """(tile, 3, 3): the gain of a Lambertian tile, by the kinds of its ways to the two ends."""
    one, other = source.by_tile(len(tiles)) * tiles["area"][:, None, None], target.by_tile(len(tiles))
    return one[:, 0, :, None] * other[:, 0, None] + one[:, 1, :, None] * other[:, 1, None]
