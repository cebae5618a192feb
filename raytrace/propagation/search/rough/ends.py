"""One end of a link, and the choice of the ways from it to tiles that are worth a shadow ray.

Where the candidates are many, the weaker ones are thinned by Russian roulette, with lots that belong to the tiles.
"""

from functools import cached_property

import numpy as np

from geometry.primitives.hashing import fraction, mixed
from geometry.visibility.beam_queries import TargetBvh, lit_stretches
from raytrace.base.progress import Progress
from raytrace.propagation.records import concatenated
from raytrace.propagation.search.beam_tree import grow_beam_tree
from raytrace.propagation.search.mechanisms import SearchSettings
from raytrace.propagation.search.rough.pairs import Side
from raytrace.propagation.search.rough.ways import (
    LIT_TILE,
    SHADED_TILE,
    STRAIGHT,
    Scope,
    Ways,
    diffracted_ways,
    specular_ways,
)
from raytrace.propagation.search.specular import SPECULAR_CANDIDATE

_WALLS_TO_MIRRORS = 2  # a mirror or an edge is sought behind no more
_MIRRORED_TILES, _SHADED_TILES = 12_000, 400  # about the most that are tried
_SHARE_A_WALL = 0.5  # a guess, which only steers the roulette


class End:
    """A nudged point, with the facets and the edges that it sees."""

    def __init__(self, settings: SearchSettings, point: np.ndarray, progress: Progress) -> None:
        self._settings, self.point = settings, point
        walls = min(settings.limits.transmissions, _WALLS_TO_MIRRORS)
        self.tree = grow_beam_tree(settings.prepared.world, point[None], 1, walls, progress)

    @cached_property
    def _stretches(self) -> np.ndarray:
        return lit_stretches(self._settings.prepared.world, self.tree.beams, self.tree.windows)

    def specular_ways(self, scope: Scope, bvh: TargetBvh, other_end: np.ndarray) -> Ways:
        """Straight to every tile, and by a mirror to some. `bvh` holds the tiles."""
        straight = np.zeros(len(scope.tiles), LIT_TILE)
        straight["tile"], straight["weight"] = np.arange(len(straight)), 1
        mirrored = self._mirrored_tiles(scope, bvh, other_end) if self._settings.limits.reflections else straight[:0]
        return specular_ways(scope, self.tree.beams, concatenated([straight, mirrored]))

    def _mirrored_tiles(self, scope: Scope, bvh: TargetBvh, other_end: np.ndarray) -> np.ndarray:
        tree, points = self.tree, scope.tiles["point"]
        found = concatenated(
            [np.empty(0, SPECULAR_CANDIDATE), *tree.query(scope.world, tree.level(1), bvh, SPECULAR_CANDIDATE)]
        )
        beams, tiles = found["beam"].astype(np.intp), found["target"].astype(np.intp)
        of_tiles = scope.tiles["area"] / _squares(points - other_end)
        of_beams = _SHARE_A_WALL ** np.minimum.reduceat(tree.windows["walls"], tree.beams["first_window"])
        promises = np.sqrt(of_tiles[tiles] / _squares(points[tiles] - tree.beams["apex"][beams])) * of_beams[beams]
        lots = mixed(scope.tiles["lot"][tiles], tree.beams["facet"][beams].astype(np.uint64))  # type: ignore[arg-type]
        chosen, weights = _drawn(promises, lots, _MIRRORED_TILES)  # type: ignore[arg-type]
        lit = np.empty(len(chosen), LIT_TILE)
        lit["tile"], lit["beam"], lit["weight"] = tiles[chosen], beams[chosen], weights
        return lit

    def diffracted_ways(self, scope: Scope, own: Side, other: Side, sure_gain: float) -> Ways:
        """To the tiles that the other end reaches straight, and that this one does not see.

        A way whose path might have less than `sure_gain` is kept by chance.
        """
        tiles, is_clear = scope.tiles, (own.ways["kind"] == STRAIGHT) & (own.ways["walls"] == 0)
        # What a way's flux density is multiplied by to give a gain, at most and roughly.
        yields = tiles["area"] * other.by_tile(len(tiles))[:, :, STRAIGHT].sum(axis=1) / scope.band.wavenumbers[0] / 4
        yields[own.ways["tile"][is_clear]] = 0
        promises = np.sqrt(yields / _squares(tiles["point"] - self.point))
        chosen, weights = _drawn(promises, mixed(tiles["lot"], 1 << 40), _SHADED_TILES)  # type: ignore[arg-type]
        shaded = np.empty(len(chosen), SHADED_TILE)
        shaded["tile"], shaded["weight"], shaded["least_flux"] = chosen, weights, sure_gain / (yields[chosen] * weights)
        return diffracted_ways(scope, self.tree.beams, self._stretches, shaded)


def _squares(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", vectors, vectors)


def _drawn(promises: np.ndarray, lots: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of about so many, with chances in proportion to their promises, and how many each stands for."""
    chances = (promises > 0).astype(float)
    if chances.sum() > count:
        chances = np.minimum(promises * (count / promises.sum()), 1)
    chosen = np.flatnonzero(fraction(lots) < chances)  # type: ignore[arg-type]
    return chosen, 1 / chances[chosen]
