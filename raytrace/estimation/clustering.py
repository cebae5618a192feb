"""Clusters of paths, by the multipath component distance.

That distance is Euclidean once a path is the point (arrival/2, departure/2, scaled delay), so opposite directions are
1 apart and nothing happens at ±180°.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from raytrace.analysis.spreads import angular_spread, delay_spread, mean_delay
from raytrace.base.checks import choice, number, positive_number, whole_number
from raytrace.base.errors import InputError
from raytrace.estimation.data import EstimateData, as_estimate, bearings

_METHODS = ("k-means", "k-power-means", "strongest-first")
_CRITERIA = ("silhouette", "calinski-harabasz", "davies-bouldin")
_STARTS = 8
_JUDGED = 1500  # paths that a silhouette looks at


@dataclass(frozen=True, eq=False, repr=False)
class Clusters:
    """What `cluster_paths` gives: the strongest cluster first, with means and spreads weighted by power.

    Attributes:
        labels: (paths,), the index of each path's cluster.
        power: (clusters,), the summed linear powers.
        delay: (clusters,), the mean delays in seconds.
        arrival: (clusters, 3) mean directions of arrival, or None if the paths have none.
        departure: the same for departure.
        spread: the RMS spread of "delay" in seconds, and the circular spreads of the angles in radians, named as in
            `Score.errors`.
    """

    labels: np.ndarray
    power: np.ndarray
    delay: np.ndarray
    arrival: np.ndarray | None
    departure: np.ndarray | None
    spread: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.power)

    def __repr__(self) -> str:
        return f"<{len(self)} clusters of {len(self.labels):,} paths>"


def cluster_paths(
    paths: Any,
    method: str = "k-power-means",
    *,
    count: int | None = None,
    max_count: int = 12,
    criterion: str = "silhouette",
    delay_weight: float = 3.0,
    angle_deg: float = 40.0,
    delay: float = 10e-9,
    seed: int = 0,
) -> Clusters:
    """Group paths that are near each other in delay and direction.

    Args:
        paths: an Estimate, or one link's Paths.
        method: "k-means", "k-power-means" or "strongest-first".
        count: how many clusters the first two methods make. None takes the count that the criterion favours.
        max_count: the greatest count that is then tried, from 2 up.
        criterion: "silhouette", "calinski-harabasz" or "davies-bouldin".
        delay_weight: for the first two, ζ in the delay's distance ζ·Δτ·(standard deviation)/(range)².
        angle_deg: for "strongest-first", the angle that alone puts a path at the threshold of a cluster.
        delay: for "strongest-first", the delay in seconds that alone does so.
        seed: of the first two methods' random starts.

    Returns:
        Each path's cluster, and each cluster's power, means and spreads.
    """
    given, method = as_estimate(paths, "paths"), choice(str(method).replace("_", "-"), "method", _METHODS)
    criterion = choice(str(criterion).replace("_", "-").replace("–", "-"), "criterion", _CRITERIA)
    power = np.maximum(given.power / (given.power.max(initial=0) or 1), 1e-30)
    if method == "strongest-first":
        if count is not None or criterion != "silhouette":
            raise InputError("strongest-first takes no count and no criterion: angle_deg and delay decide the count")
        threshold = math.sin(math.radians(number(angle_deg, "angle_deg", 1e-6, 180)) / 2)
        labels = strongest_first(_points(given, threshold / positive_number(delay, "delay")), power, threshold)
    else:
        span = np.ptp(given.delay) if len(given) else 0
        points = _points(given, number(delay_weight, "delay_weight", 0) * (span and given.delay.std() / span**2))
        weights, distinct = power if method == "k-power-means" else np.ones(len(given)), len(np.unique(points, axis=0))
        random = np.random.default_rng(whole_number(seed, "seed", 0, 2**63))
        if count is not None and whole_number(count, "count", 1, 10**6) > distinct:
            raise InputError(f"count asks for {count} clusters, but there are only {distinct} distinct paths")
        counts = [count] if count else range(2, min(whole_number(max_count, "max_count", 1, 1000), distinct - 1) + 1)
        options = [_k_means(points, weights, each, random) for each in counts] or [np.zeros(len(given), int)]
        if len(options) == 1:
            labels = options[0]
        elif criterion == "calinski-harabasz":
            labels = max(options, key=lambda option: calinski_harabasz(points, weights, option))
        elif criterion == "davies-bouldin":
            labels = min(options, key=lambda option: davies_bouldin(points, weights, option))
        else:
            labels = _best_silhouette(options, points, random)
    return _described(given, labels, power)


def _points(paths: EstimateData, per_second: float) -> np.ndarray:
    ends = [directions / 2 for directions in (paths.arrival, paths.departure) if directions is not None]
    return np.column_stack([*ends, paths.delay * per_second])


def _centres(points: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    sums = np.stack([np.bincount(labels, weights * column) for column in points.T], axis=1)
    return sums / np.bincount(labels, weights)[:, None]


def _reassigned(points: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each path goes to the nearest centre, and the centres follow, until nothing moves."""
    for _ in range(100):
        labels = np.unique(labels, return_inverse=True)[1]
        centres = _centres(points, weights, labels)
        parts = np.array_split(points, 1 + len(points) * len(centres) // 4_000_000)
        nearest = np.concatenate([cdist(part, centres, "sqeuclidean").argmin(axis=1) for part in parts])
        if (nearest == labels).all():
            break
        labels = nearest
    return np.unique(labels, return_inverse=True)[1]


def strongest_first(points: np.ndarray, power: np.ndarray, threshold: float) -> np.ndarray:
    """Each point's cluster. The strongest that is left takes all within the threshold, and then the centres settle."""
    labels, left = np.zeros(len(points), int), np.argsort(-power, kind="stable")
    while len(left):
        near = np.linalg.norm(points[left] - points[left[0]], axis=1) <= threshold
        labels[left[near]], left = left[0], left[~near]
    return _reassigned(points, power, labels) if len(points) else labels


def _k_means(points: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    def started() -> np.ndarray:
        """Seeds as in greedy k-means++: of a few drawn by weighted squared distance, the one that helps most."""
        nearest, labels = np.full(len(points), 4 + np.ptp(points[:, -1]) ** 2), np.zeros(len(points), int)
        for label in range(count):
            odds = weights * nearest
            drawn = cdist(points[random.choice(len(points), 4, p=odds / odds.sum())], points, "sqeuclidean")
            squares = drawn[np.argmin(np.minimum(drawn, nearest) @ weights)]
            labels[squares < nearest], nearest = label, np.minimum(squares, nearest)
        return _reassigned(points, weights, labels)

    def scatter(labels: np.ndarray) -> float:
        return weights @ np.sum((points - _centres(points, weights, labels)[labels]) ** 2, axis=1)

    return min((started() for _ in range(_STARTS)), key=scatter)


def _best_silhouette(options: list[np.ndarray], points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    judged = random.permutation(len(points))[:_JUDGED]
    distances = cdist(points[judged], points[judged])

    def silhouette(labels: np.ndarray) -> float:
        members = labels[judged, None] == np.unique(labels[judged])
        sums, sizes = distances @ members, members.sum(axis=0)
        companions = members @ sizes - 1
        own, other = sums[members] / np.maximum(companions, 1), np.where(members, np.inf, sums / sizes).min(axis=1)
        widths = np.where(own < other, 1 - own / np.maximum(other, 1e-300), other / np.maximum(own, 1e-300) - 1)
        return float(np.mean(widths * (companions > 0))) if len(sizes) > 1 else 0.0

    return max(options, key=silhouette)


def calinski_harabasz(points: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> float:
    """The variance between the clusters over that within them, each for a degree of freedom. More is better."""
    centres = _centres(points, weights, labels)
    within = weights @ np.sum((points - centres[labels]) ** 2, axis=1)
    between = weights @ np.sum((centres[labels] - np.average(points, axis=0, weights=weights)) ** 2, axis=1)
    return float(between / max(len(centres) - 1, 1) / max(within / (len(points) - len(centres)), 1e-200))


def davies_bouldin(points: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> float:
    """The mean over the clusters of the worst ratio of two clusters' radii to their distance. Less is better."""
    centres = _centres(points, weights, labels)
    if len(centres) < 2:
        return math.inf
    offsets = np.linalg.norm(points - centres[labels], axis=1)
    radii = np.bincount(labels, weights * offsets) / np.bincount(labels, weights)
    apart = np.maximum(cdist(centres, centres), 1e-200)
    np.fill_diagonal(apart, np.inf)
    return float(np.mean(np.max((radii[:, None] + radii) / apart, axis=1)))


def _described(paths: EstimateData, labels: np.ndarray, weights: np.ndarray) -> Clusters:
    labels = np.unique(labels, return_inverse=True)[1]
    labels = np.argsort(np.argsort(-np.bincount(labels, weights), kind="stable"))[labels]
    members = [np.flatnonzero(labels == label) for label in range(labels.max(initial=-1) + 1)]

    def each(moment: Any, values: np.ndarray) -> np.ndarray:
        return np.array([moment(values[some], weights[some]) for some in members])

    spread, means = {"delay": each(delay_spread, paths.delay)}, {}
    for prefix, directions in (("", paths.arrival), ("departure_", paths.departure)):
        if directions is not None:
            for name, angles in zip(("azimuth", "elevation"), bearings(directions, len(paths)), strict=True):
                spread[prefix + name] = each(angular_spread, angles)
            centres = _centres(directions, weights, labels)
            means[prefix] = centres / np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-300)
    power, delay = np.bincount(labels, paths.power), each(mean_delay, paths.delay)
    return Clusters(labels, power, delay, means.get(""), means.get("departure_"), spread)
