"""Diffuse paths as pairs of ways, drawn by their estimated power.

A pair that is too weak to be kept for sure is kept by chance, and its tile's area grows in inverse proportion. So every
sum of power is right on average, with few paths. The chance is a hash of the tile and its mirrors or edge, and the
estimate is the same from either end: a link that moves a little, or is turned round, keeps its paths.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.jit.simd import int64
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import bounced, dot, vector
from materials.scattering_lobes import lobe, scattered_amplitudes
from raytrace.propagation.records import INTERACTION, Kind, Routes, concatenated, spans, starts_of
from raytrace.propagation.search.rough.ways import Scope, Ways

PAIR = np.dtype([("source_way", "i8"), ("target_way", "i8"), ("area", "f8"), ("phase", "f8")])
_LEAST_LOBE = 0.05  # over the Lambertian one, so that no tile grows without bound
_FIRST_ROOM = 1 << 13


class Side(NamedTuple):
    """One end's ways, by tile."""

    ways: np.ndarray
    order: np.ndarray
    firsts: np.ndarray  # each tile's place in `order`
    strengths: np.ndarray  # of each way. A Lambertian tile's gain is about its area times those of its two ways
    is_in_front: np.ndarray

    def by_tile(self, tile_count: int) -> np.ndarray:
        """(tile, its side, the kind of way): the sum of the strengths."""
        keys = (2 * self.ways["tile"] + self.is_in_front) * 3 + self.ways["kind"]
        return np.bincount(keys, self.strengths, 6 * tile_count).reshape(-1, 2, 3)


def side_of(scope: Scope, ways: np.ndarray) -> Side:
    order = np.argsort(ways["tile"], kind="stable")
    firsts = np.searchsorted(ways["tile"][order], np.arange(len(scope.tiles) + 1))
    side = Side(ways, order, firsts, np.empty(len(ways)), np.empty(len(ways), bool))
    _weigh(scope, side)
    return side


@kernel
def _weigh(scope: Scope, side: Side) -> None:
    wavenumber = scope.band.wavenumbers[0]
    for index in range(len(side.ways)):
        way = side.ways[index]
        face = scope.faces[scope.tiles[way.tile].piece]
        slope = dot(vector(way.direction), vector(face.normal))
        te, tm = scattered_amplitudes(scope.band.media[0, face.material], slope > 0, abs(slope), abs(slope), wavenumber)
        share = (te.real**2 + te.imag**2 + tm.real**2 + tm.imag**2) / 2
        side.strengths[index] = way.weight * way.flux * abs(slope) * math.sqrt(share / math.pi) / (2 * wavenumber)
        side.is_in_front[index] = slope > 0


def draw_pairs(scope: Scope, source: Side, target: Side, sure_gains: np.ndarray) -> np.ndarray:
    """PAIR rows. `sure_gains` is (3, 3), by the kinds of the two ways: a pair of that gain is kept for sure."""
    room = _FIRST_ROOM
    while (count := _draw(scope, source, target, sure_gains, pairs := np.empty(room, PAIR))) > room:
        room = count
    return pairs[:count]


@inlined
def _over_lambertian(medium: Record, normal: Record, one: Record, other: Record) -> float:
    """The lobe over the Lambertian one, as the mean of both directions of travel."""
    a, b = vector(one.direction), vector(other.direction)
    cos_a, cos_b = abs(dot(a, vector(normal))), abs(dot(b, vector(normal)))
    cos_specular, cos_back = -dot(bounced(a, vector(normal)), b), dot(a, b)
    there = lobe(medium, cos_a, cos_b, cos_specular, cos_back) / cos_b
    back = lobe(medium, cos_b, cos_a, cos_specular, cos_back) / cos_a
    return max(math.pi * (there + back) / 2, _LEAST_LOBE)


@inlined
def _most_over_lambertian(medium: Record, normal: Record, one: Record, other: Record) -> float:
    """A cheap bound on that: a lobe's peak is at most its exponent and 1, over the cosine."""
    cosine = min(abs(dot(vector(one.direction), vector(normal))), abs(dot(vector(other.direction), vector(normal))))
    exponent = max(medium.exponent, medium.back_exponent)
    return (exponent + 1) / cosine if exponent else 1.0


@kernel
def _draw(scope: Scope, source: Side, target: Side, sure_gains: np.ndarray, pairs: np.ndarray) -> int:
    """Returns how many pairs there are, though they may not all have had room."""
    count = 0
    for index in range(len(scope.tiles)):
        tile = scope.tiles[index]
        face = scope.faces[tile.piece]
        medium = scope.band.media[0, face.material]
        for first in source.order[source.firsts[index] : source.firsts[index + 1]]:
            for second in target.order[target.firsts[index] : target.firsts[index + 1]]:
                one, other = source.ways[first], target.ways[second]
                if (
                    source.is_in_front[first] != target.is_in_front[second]
                    or one.walls + other.walls > scope.most_walls
                ):
                    continue
                chance = (
                    tile.area * (source.strengths[first] * target.strengths[second]) / sure_gains[one.kind, other.kind]
                )
                state = mixed(one.key + other.key, tile.lot)
                if not fraction(state) < chance * _most_over_lambertian(medium, face.normal, one, other):
                    continue
                chance *= _over_lambertian(medium, face.normal, one, other)
                if not fraction(state) < chance:
                    continue
                if count < len(pairs):
                    pair = pairs[count]
                    pair.source_way, pair.target_way = first, second
                    pair.area = tile.area * one.weight * other.weight / min(chance, 1.0)
                    # A tile scatters each pair of directions with a phase of its own.
                    turn = fraction(mixed(state, int64(tile.phase * 1e15)))
                    pair.phase = 2 * math.pi * (turn - 0.5)
                count += 1
    return count


def routes_of(scope: Scope, source: Ways, target: Ways, pairs: np.ndarray) -> Routes:
    """Buffered routes: the source's way turned round, the tile, and the target's way."""
    before, after = source.routes.take(pairs["source_way"]), target.routes.take(pairs["target_way"])
    turned = before.interactions
    turned["azimuth_in"], turned["azimuth_out"] = turned["azimuth_out"].copy(), turned["azimuth_in"].copy()
    tiles, bends = scope.tiles.take(before.rows["rx"]), np.zeros(len(pairs), INTERACTION)
    bends["kind"], bends["item"], bends["point"] = Kind.DIFFUSE, tiles["piece"], tiles["point"]
    bends["tile_area"], bends["tile_phase"] = pairs["area"], pairs["phase"]

    rows, counts_before, counts_after = before.rows, before.rows["interaction_count"], after.rows["interaction_count"]
    counts = counts_before + 1 + counts_after
    firsts = starts_of(counts)
    at_tile = firsts + counts_before
    places = np.r_[
        np.repeat(firsts + at_tile - 1, counts_before) - spans(firsts, counts_before),
        at_tile,
        spans(at_tile + 1, counts_after),
    ]
    order = np.empty(len(places), np.intp)
    order[places] = np.arange(len(places))
    rows["first_interaction"], rows["interaction_count"], rows["rx"] = firsts, counts, 0
    rows["spare_walls"] += after.rows["spare_walls"] - scope.most_walls
    return Routes(rows, concatenated([turned, bends, after.interactions]).take(order))
