import numpy as np
import pytest

import raytrace as rt
from raytrace.estimation.clustering import calinski_harabasz, davies_bouldin
from tests.support.synthetic_channels import degrees_between, gaussian, towards

METHODS = ("k-means", "k-power-means", "strongest-first")
# Delay in ns, azimuth and elevation. The first lies across ±180°, and the last two differ in delay alone.
CENTRES = np.array([[20, 180, 0], [25, 60, 10], [45, -50, -10], [90, -50, -10]])


def planted(seed):
    random, labels = np.random.default_rng(seed), np.repeat(np.arange(4), 30)
    delay, azimuth, elevation = (CENTRES[labels] + random.standard_normal((120, 3)) * [1, 5, 3]).T
    return rt.Estimate(delay * 1e-9, towards(azimuth, elevation), gaussian(random, 120) / 2.0**labels), labels


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_planted_clusters_come_back(method, seed):
    paths, labels = planted(seed)
    clusters = rt.cluster_paths(paths, method)
    assert clusters.labels.tolist() == labels.tolist()
    assert degrees_between(clusters.arrival, towards(*CENTRES[:, 1:].T)).max() < 4
    np.testing.assert_allclose(np.degrees(clusters.spread["azimuth"]), 5, rtol=0.5)


def test_power_and_spreads_by_hand():
    paths = rt.Estimate([10e-9, 14e-9, 80e-9], towards([175, -175, 0], 0), [1, 1j, 3])
    clusters = rt.cluster_paths(paths, count=2)
    assert clusters.labels.tolist() == [1, 1, 0] and clusters.power.tolist() == [9, 2]
    np.testing.assert_allclose([clusters.delay * 1e9, clusters.spread["delay"] * 1e9], [[80, 12], [0, 2]], atol=1e-9)
    assert clusters.spread["azimuth"][1] == pytest.approx(np.sqrt(-2 * np.log(np.cos(np.radians(5)))))


def test_power_draws_the_centres_of_k_power_means():
    paths = rt.Estimate(np.array([0, 2, 10]) * 1e-9, None, [1, 0.9, 0.01])
    assert rt.cluster_paths(paths, "k-means", count=2).labels.tolist() == [0, 0, 1]
    assert rt.cluster_paths(paths, "k-power-means", count=2).labels.tolist() == [0, 1, 1]


def test_strongest_first_has_one_threshold_and_then_reassigns():
    def labels(delays, azimuths, amplitudes):
        paths = (np.array(delays) * 1e-9, towards(azimuths, 0), amplitudes)
        return rt.cluster_paths(paths, "strongest-first", angle_deg=40, delay=10e-9).labels.tolist()

    assert labels([0, 0], [0, 39], [2, 1]) == labels([0, 9.9], [0, 0], [2, 1]) == [0, 0]
    assert labels([0, 0], [0, 41], [2, 1]) == labels([0, 10.1], [0, 0], [2, 1]) == [0, 1]
    assert labels([0, 0, 0], [0, 35, 50], [3, 0.1, 2]) == [0, 1, 1]


@pytest.mark.parametrize("method", METHODS)
def test_few_paths(method):
    assert len(rt.cluster_paths(([], [], []), method)) == 0
    assert rt.cluster_paths(([1e-9] * 3, [[1, 0, 0]] * 3, [1, 2, 0]), method).power.tolist() == [5]
    with pytest.raises(rt.InputError, match="count"):
        rt.cluster_paths(([1e-9], [[1, 0, 0]], [1]), method, count=2)


@pytest.mark.parametrize("criterion", ["calinski-harabasz", "davies-bouldin"])
@pytest.mark.parametrize("method", METHODS[:2])
def test_other_criteria_count_the_planted_clusters(method, criterion):
    paths, labels = planted(0)
    paths = rt.Estimate(paths.delay, paths.arrival, 0.9**labels)
    assert rt.cluster_paths(paths, method, criterion=criterion, max_count=7).labels.tolist() == labels.tolist()


def test_the_criteria_by_hand():
    points, labels = np.array([[0.0], [2], [10], [14]]), np.array([0, 0, 1, 1])
    # The centres are 1 and 12, about a mean of 6.5, and the radii are 1 and 2.
    assert calinski_harabasz(points, np.ones(4), labels) == pytest.approx(4 * 5.5**2 / (10 / 2))
    assert davies_bouldin(points, np.ones(4), labels) == pytest.approx(3 / 11)
