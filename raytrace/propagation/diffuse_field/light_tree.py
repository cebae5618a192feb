"""A tree of clusters of lights, each with one of its lights to stand for it (Walter and others, Lightcuts, 2005).

The lights are sorted along Morton's curve, and each cluster is halved at the highest bit in which their codes differ.
"""

import math

import numpy as np

from geometry.jit.decorators import inlined, kernel
from geometry.jit.simd import local_integers
from geometry.primitives.hashing import fraction, mixed
from geometry.primitives.vectors import minus, moved, norm, put, vector
from materials.record import LAMBERTIAN
from raytrace.propagation.diffuse_field.particles import Leaves
from raytrace.propagation.diffuse_field.scenery import (
    Scenery,
)
from raytrace.propagation.search.rough.cover import TileRule

# Depth first, so a cluster's first half follows it.
CLUSTER = np.dtype(
    [
        ("centre", "f4", 3),
        ("radius", "f4"),
        ("strength", "f4"),  # the power of its lights, with narrow ones counted more
        ("weight", "f4"),  # that over the strength of `light`
        ("mean_length", "f4"),  # of its lights' paths, by strength. One light would tell little of the rare long ones
        ("length_variance", "f4"),
        ("light", "i4"),
        ("after", "i4"),  # the next cluster that is no part of it
    ]
)
_BITS = 21  # of each coordinate in a code
_MOST_MIRROR_STRENGTH = 16
_NEIGHBOURS = 8  # a light's patch is found from the room that so many lights of its strength take
_STACK = 3 * 128
_LEAST_STRENGTH = 1e-35  # a single-precision number holds it


def build_light_tree(scenery: Scenery, lights: np.ndarray, rule: TileRule) -> np.ndarray:
    """CLUSTER rows. It also sets the `radius` of each light that has none."""
    media = scenery.band.media[0]
    exponents = np.maximum(media["exponent"], media["back_exponent"])
    narrowness = np.where(media["lobe"] == LAMBERTIAN, 1, np.sqrt(np.maximum(exponents / 4, 1)))
    of_lobes = narrowness[scenery.tables.faces["material"][lights["item"]]]
    cosines = abs(np.einsum("ij,ij->i", lights["direction"], scenery.tables.faces["normal"][lights["item"]]))
    of_mirrors = 3 / np.maximum(cosines, 3 / _MOST_MIRROR_STRENGTH)  # a grazing light has a narrow cone
    strengths = lights["power"] * np.where(lights["leaves"] == Leaves.SCATTERED, of_lobes, of_mirrors)

    clusters = np.empty(max(2 * len(lights) - 1, 0), CLUSTER)
    if len(lights):
        codes = _morton_codes(lights["point"], np.array(rule.low), np.array(rule.high), rule.unit)
        order = np.argsort(codes, kind="stable")
        _build(lights, np.maximum(strengths, _LEAST_STRENGTH), codes[order], order, clusters)
    return clusters


def _morton_codes(points: np.ndarray, low: np.ndarray, high: np.ndarray, least_size: float) -> np.ndarray:
    """Space is shrunk far from the map, so that one distant light does not use up the bits."""
    warped = np.arcsinh((points - (low + high) / 2) / max(np.linalg.norm(high - low), least_size))
    warped -= warped.min(axis=0)
    spread = (warped * ((2**_BITS - 1) / max(warped.max(), 1e-9))).astype(np.int64)
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        spread = (spread | spread << shift) & mask
    return spread[:, 0] << 2 | spread[:, 1] << 1 | spread[:, 2]


@kernel
def _build(
    lights: np.ndarray, strengths: np.ndarray, codes: np.ndarray, order: np.ndarray, clusters: np.ndarray
) -> None:
    _divide(codes, order, clusters)
    for index in range(len(clusters) - 1, -1, -1):
        cluster = clusters[index]
        if cluster.after == index + 1:
            put(cluster.centre, vector(lights[cluster.light].point))
            cluster.radius, cluster.strength = 0, strengths[cluster.light]
            cluster.mean_length, cluster.length_variance = lights[cluster.light].length, 0
        else:
            _join_halves(clusters, index)
        cluster.weight = cluster.strength / strengths[cluster.light]
    _size_patches(lights, clusters)


@inlined
def _divide(codes: np.ndarray, order: np.ndarray, clusters: np.ndarray) -> None:
    """Set each cluster's `after`, and the `light` of those that have only one."""
    stops, waiting, start = local_integers(_STACK), 1, 0
    stops[0] = len(codes)
    for index in range(len(clusters)):
        stop = stops[waiting - 1]
        clusters[index].after, clusters[index].light = index + 2 * (stop - start) - 1, order[start]
        if stop - start == 1:
            start, waiting = stop, waiting - 1
            continue
        low, high, first, last = start, stop - 1, codes[start], codes[stop - 1]
        while high - low > 1 and first != last:
            middle = (low + high) // 2
            if codes[middle] ^ first < codes[middle] ^ last:
                low = middle
            else:
                high = middle
        stops[waiting] = high if first != last else (start + stop) // 2
        waiting += 1


@inlined
def _join_halves(clusters: np.ndarray, index: int) -> None:
    """A cluster's sphere holds those of its halves. Its light is one of theirs, drawn by strength."""
    cluster, first = clusters[index], clusters[index + 1]
    second = clusters[first.after]
    cluster.strength = first.strength + second.strength
    is_first = fraction(mixed(np.uint64(0), index)) * cluster.strength < first.strength
    cluster.light = first.light if is_first else second.light
    share, later = second.strength / cluster.strength, second.mean_length - first.mean_length
    cluster.mean_length = first.mean_length + share * later
    cluster.length_variance = (1 - share) * (first.length_variance + share * later**2) + share * second.length_variance
    apart = minus(vector(second.centre), vector(first.centre))
    distance = norm(apart)
    low, high = min(-first.radius, distance - second.radius), max(first.radius, distance + second.radius)
    put(cluster.centre, moved(vector(first.centre), apart, (low + high) / 2 / max(distance, 1e-30)))
    cluster.radius = (high - low) / 2


@inlined
def _size_patches(lights: np.ndarray, clusters: np.ndarray) -> None:
    """A light's patch is its share, by strength, of the smallest cluster about it that far outshines it."""
    above, depth = local_integers(_STACK), 0
    for index in range(len(clusters)):
        while depth and clusters[above[depth - 1]].after <= index:
            depth -= 1
        above[depth] = index
        depth += 1
        leaf = clusters[index]
        if leaf.after == index + 1 and lights[leaf.light].radius == 0:
            level = depth - 1
            while level and clusters[above[level]].strength < _NEIGHBOURS * leaf.strength:
                level -= 1
            around = clusters[above[level]]
            lights[leaf.light].radius = around.radius * math.sqrt(leaf.strength / around.strength)
