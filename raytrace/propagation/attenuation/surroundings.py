"""A scene's foliage and rain, and the measuring of paths against them."""

from typing import NamedTuple

import numpy as np

from geometry.primitives.convex_volumes import ConvexVolumes, depths_along
from materials.foliage import FoliageLaw
from raytrace.propagation.attenuation.exposure import Exposure
from raytrace.propagation.records import Routes, spans, starts_of

_MOST_SAG = 0.02  # metres by which a chord may miss its ray


class Canopy(NamedTuple):
    """All of a scene's foliage, in the scene's coordinates. A volume's class is the index of its law."""

    volumes: ConvexVolumes
    laws: tuple[FoliageLaw, ...]


class _Legs(NamedTuple):
    """The straight parts of some paths, in order. Each path has one at least."""

    starts: np.ndarray
    stops: np.ndarray
    firsts: np.ndarray  # each path's first leg
    lasts: np.ndarray

    def summed(self, values: np.ndarray) -> np.ndarray:
        """From one row a leg to one a path."""
        return np.add.reduceat(values, self.firsts) if len(values) else values


class Surroundings(NamedTuple):
    """What weakens paths on their way. It is false if nothing does."""

    canopy: Canopy | None = None
    rain_mm_h: float = 0.0
    curvature: float = 0.0  # of the Earth, per metre

    def __bool__(self) -> bool:
        return self.canopy is not None or self.rain_mm_h > 0

    def exposure(
        self, routes: Routes, tx: np.ndarray, rx: np.ndarray | None = None, origin: np.ndarray | float = 0.0
    ) -> Exposure:
        """Of routes from `tx` to `rx`, each (3,) or one a path.

        Without `rx`, each route ends where its length runs out. Adding `origin` puts the routes' points in the scene.
        """
        legs, nothing = _legs_of(routes, tx, rx, origin), np.empty((len(routes.rows), 0))
        rain_lengths, level_shares = _in_rain(legs) if self.rain_mm_h else (nothing, nothing)
        if self.canopy is None:
            return Exposure((), nothing, self.rain_mm_h, rain_lengths, level_shares)
        volumes, laws = self.canopy
        chords = _sagging(legs, self.curvature)
        depths = chords.summed(depths_along(volumes, chords.starts, chords.stops, len(laws)))
        return Exposure(laws, depths, self.rain_mm_h, rain_lengths, level_shares)


def _legs_of(routes: Routes, tx: np.ndarray, rx: np.ndarray | None, origin: np.ndarray | float) -> _Legs:
    counts = routes.rows["interaction_count"].astype(np.int64)
    points = routes.interactions["point"][spans(routes.rows["first_interaction"], counts)] + origin
    firsts = starts_of(counts + 1)
    starts, stops = np.empty((2, len(counts) + len(points), 3))
    before_point = spans(firsts, counts)
    starts[firsts], starts[before_point + 1] = tx, points
    legs = _Legs(starts, stops, firsts, firsts + counts)
    stops[before_point], stops[legs.lasts] = points, starts[legs.lasts] if rx is None else rx
    if rx is None:
        left = routes.rows["length"] - legs.summed(np.linalg.norm(stops - starts, axis=1))
        stops[legs.lasts] -= left[:, None] * routes.rows["arrival"]
    return legs


def _sagging(legs: _Legs, curvature: float) -> _Legs:
    """Over a curved Earth a straight leg sinks in z towards its middle, so a long one is cut into chords."""
    if not curvature:
        return legs
    along = legs.stops - legs.starts
    squared = along[:, 0] ** 2 + along[:, 1] ** 2
    counts = (np.sqrt(squared * (curvature / (8 * _MOST_SAG))) + 1).astype(np.int64)
    if counts.max(initial=1) == 1:
        return legs
    leg, steps = np.repeat(np.arange(len(counts)), counts), spans(np.zeros_like(counts), counts)
    shares = np.stack([steps, steps + 1]) / counts[leg]
    ends = legs.starts[leg] + shares[..., None] * along[leg]
    ends[..., 2] -= curvature / 2 * squared[leg] * shares * (1 - shares)
    return _Legs(ends[0], ends[1], starts_of(counts)[legs.firsts], np.cumsum(counts)[legs.lasts] - 1)


def _in_rain(legs: _Legs) -> tuple[np.ndarray, np.ndarray]:
    squares = (legs.stops - legs.starts) ** 2
    level_squared = squares[:, 0] + squares[:, 1]
    length_squared = np.maximum(level_squared + squares[:, 2], 1e-300)
    sending = np.full(len(squares), 0.5)
    sending[legs.firsts] += 0.5
    sending[legs.lasts] -= 0.5
    by_end = np.sqrt(length_squared)[:, None] * np.column_stack([sending, 1 - sending])
    lengths = legs.summed(by_end)
    return lengths, legs.summed(by_end * (level_squared / length_squared)[:, None]) / lengths
