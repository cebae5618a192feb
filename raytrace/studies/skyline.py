"""Obstacles, which may overlap, as the one ordered line of tops that the methods take."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from diffraction.wave.profile import OBSTACLE
from raytrace.studies.obstacles import KnifeEdge, Obstacle, Plateau, RoundTop

_FACETS = 200  # of a round top that something else overlaps


def pieces_of(obstacle: Obstacle, numbers: dict[str, float], medium: int) -> list[tuple[Any, ...]]:
    """OBSTACLE rows, for one choice among the obstacle's numbers."""
    if isinstance(obstacle, KnifeEdge | Plateau | RoundTop):
        x, top = numbers["x"], numbers["top"]
        return [(x, top, x + numbers.get("width", 0), top, numbers.get("radius", 0), medium)]
    points = vars(obstacle)["points"].tolist()
    return [
        (x0, z0, x1, z1, 0, medium) if x1 > x0 else (x0, max(z0, z1), x0, max(z0, z1), 0, medium)
        for (x0, z0), (x1, z1) in pairwise(points)
    ]


def _along(tops: Any, x: Any) -> Any:
    share = (x - tops["front_x"]) / np.maximum(tops["back_x"] - tops["front_x"], 1e-300)
    return np.where(share == 1, tops["back_z"], tops["front_z"] + share * (tops["back_z"] - tops["front_z"]))


def height_at(pieces: np.ndarray, x: float) -> float:
    """Of the highest piece there, or −∞."""
    radius = pieces["radius"]
    there = pieces[(pieces["front_x"] - radius <= x) & (x <= pieces["back_x"] + radius)]
    if not len(there):
        return -np.inf
    radius = there["radius"]
    arc = there["front_z"] - radius + np.sqrt(np.maximum(radius**2 - (x - there["front_x"]) ** 2, 0))
    flat = _along(there, np.clip(x, there["front_x"], there["back_x"]))
    return float(np.where(radius > 0, arc, flat).max())


def arc_of(piece: Any, count: int, start: float = -np.inf, end: float = np.inf) -> np.ndarray:
    """Points on the part of a round top between two x."""
    x, radius = piece["front_x"], piece["radius"]
    first, last = np.arcsin(np.clip([(start - x) / radius, (end - x) / radius], -1, 1))
    angles = np.linspace(first, last, count)
    return np.c_[x + radius * np.sin(angles), piece["front_z"] - radius * (1 - np.cos(angles))]


def _facets(piece: Any, start: float, end: float) -> list[tuple[Any, ...]]:
    """A round top as flat ones, which are fine between two x."""
    arc = np.r_[arc_of(piece, 17, end=start), arc_of(piece, _FACETS + 1, start, end), arc_of(piece, 17, end)]
    return [(*a, *b, 0, piece["medium"]) for a, b in pairwise(arc) if b[0] > a[0]]


def faceted(pieces: np.ndarray, start: float, end: float) -> np.ndarray:
    """With facets for each round top that overlaps another piece, or has an end of the link over it."""
    if not pieces["radius"].any():
        return pieces
    lefts, rights = pieces["front_x"] - pieces["radius"], pieces["back_x"] + pieces["radius"]
    lefts, rights, crowded = np.r_[lefts, start, end], np.r_[rights, start, end], np.zeros(len(pieces), bool)
    for index in np.flatnonzero(pieces["radius"]):
        slack = 1e-6 * pieces["radius"][index]
        crowded[index] = ((lefts < rights[index] - slack) & (rights > lefts[index] + slack)).sum() > 1
    if not crowded.any():
        return pieces
    return skyline(pieces[~crowded].tolist() + [row for piece in pieces[crowded] for row in _facets(piece, start, end)])


def skyline(rows: Sequence[tuple[Any, ...]]) -> np.ndarray:
    """In the order of x, without the edges and the parts of flat tops that are covered."""
    pieces = np.array(rows, OBSTACLE)
    ordered = pieces[pieces["front_x"].argsort()]
    if (ordered["front_x"][1:] > ordered["back_x"][:-1]).all():
        return ordered
    wide, rounds = pieces["back_x"] > pieces["front_x"], pieces["radius"] > 0
    solid, by_height = pieces[wide | rounds], np.sort(pieces[~wide & ~rounds], order="front_z")
    knives = {knife["front_x"]: knife for knife in by_height if knife["front_z"] > height_at(solid, knife["front_x"])}
    pieces = np.r_[_highest(pieces[wide], list(knives)), np.array(list(knives.values()), OBSTACLE), pieces[rounds]]
    return pieces[np.lexsort((pieces["back_x"], pieces["front_x"]))]


def _highest(tops: np.ndarray, cuts: list[float]) -> np.ndarray:
    """The parts of `tops` that nothing covers, split at `cuts`. Of two that coincide, the later shows."""
    if not len(tops):
        return tops
    ends = np.stack([tops[name] for name in ("front_x", "front_z", "back_x", "back_z")], axis=1)
    lines: Any = shapely.linestrings(ends.reshape(-1, 2, 2))
    first, second = shapely.STRtree(lines).query(lines, "crosses")
    crossings = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]))[:, 0]
    stops = np.unique(np.r_[tops["front_x"], tops["back_x"], crossings, cuts])
    middles = (stops[1:] + stops[:-1]) / 2
    heights, owners = np.full(len(middles), -np.inf), np.full(len(middles), -1)
    for index, (top, start, end) in enumerate(zip(tops, *np.searchsorted(stops, ends[:, ::2].T), strict=True)):
        height = _along(top, middles[start:end])
        owners[start:end][height >= heights[start:end] - 1e-10] = index
        heights[start:end] = np.maximum(heights[start:end], height)
    changes = np.flatnonzero(np.r_[True, owners[1:] != owners[:-1], True] | np.isin(stops, cuts))
    shown = owners[changes[:-1]] >= 0
    whole, parts = tops[owners[changes[:-1]]][shown], tops[owners[changes[:-1]]][shown]
    parts["front_x"], parts["back_x"] = stops[changes[:-1]][shown], stops[changes[1:]][shown]
    parts["front_z"], parts["back_z"] = _along(whole, parts["front_x"]), _along(whole, parts["back_x"])
    return parts


def edges_between(pieces: np.ndarray, source: np.ndarray, receiver: np.ndarray, crests_only: bool) -> np.ndarray:
    """The ends, and between them the corners and crests, as knife edges.

    With `crests_only`, a point where two tops meet counts only if both fall away from it, relative to the direct ray.
    """
    points = np.c_[pieces["front_x"], pieces["front_z"], pieces["back_x"], pieces["back_z"]].reshape(-1, 2)
    if crests_only and len(pieces) > 1:
        slope = (receiver[1] - source[1]) / (receiver[0] - source[0])
        rise = pieces["back_z"] - pieces["front_z"] - slope * (pieces["back_x"] - pieces["front_x"])
        joined = (points[1:-1:2] == points[2::2]).all(axis=1)
        on_a_slope = joined & ((rise[:-1] < 0) | (rise[1:] > 0))
        points = points[~np.r_[False, np.repeat(on_a_slope, 2), False]]
    points = points[(points[:, 0] > source[0]) & (points[:, 0] < receiver[0])]
    points = points[np.lexsort((-points[:, 1], points[:, 0]))]
    return np.r_[[source], points[np.unique(points[:, 0], return_index=True)[1]], [receiver]]
