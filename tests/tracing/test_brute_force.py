"""On random small scenes the tracer finds the paths of the brute-force solver, no more and no fewer."""

import numpy as np
import pytest

from tests.materials.textbook import C
from tests.tracing.brute_force import Solver, carried
from tests.tracing.shapes import clutter, furnished_room, scene_of, village
from tests.tracing.tracing import FREQUENCY, assert_reciprocal, assert_same_matrices, trace

SCENES = pytest.mark.parametrize("make", [clutter, village, furnished_room])


def random_ends(rng):
    """One or three transmitters, so that either end may be the more numerous."""
    return (rng.uniform([-7, -7, 0.1], [7, 7, 5.9], (count, 3)) for count in rng.permutation([1, 3]))


def compare(make, seed, **limits):
    rng = np.random.default_rng(seed)
    faces, (sources, receivers) = make(rng), random_ends(rng)
    solver, paths = Solver(faces), trace(scene_of(faces), sources, receivers, **limits)
    expected = [
        (i, j, *carried(tx, hops, rx, FREQUENCY, limits["transmissions"]), hops)
        for i, tx in enumerate(sources)
        for j, rx in enumerate(receivers)
        for hops in solver.paths(tx, rx, **limits)
    ]
    expected.sort(key=lambda path: path[:3])
    names = [(i, j, "".join(hop.letter for hop in hops) or "L", round(length, 6)) for i, j, length, _, hops in expected]
    lengths = (paths.delay * C).round(6)
    assert list(zip(*(each.tolist() for each in (paths.tx, paths.rx, paths.kind, lengths)), strict=True)) == names
    for index, (i, j, _, _, hops) in enumerate(expected):
        points = np.array([sources[i], *(hop.point for hop in hops), receivers[j]])
        np.testing.assert_allclose(paths.vertices(index), points, atol=1e-7)
        for direction, leg in ((paths.departure, points[1] - points[0]), (paths.arrival, points[-2] - points[-1])):
            assert direction[index] @ leg == pytest.approx(np.linalg.norm(leg), rel=1e-12)
    assert_same_matrices(paths.matrix, np.reshape([path[3] for path in expected], (-1, 2, 2)), 1e-6)
    return paths.kind.tolist()


@SCENES
def test_specular_paths(make):
    kinds = [kind for seed in range(8) for kind in compare(make, seed, reflections=3, transmissions=seed % 4)]
    assert {"L", "R", "RR", "T", "TR", "RT"} <= set(kinds) and any(kind.count("R") == 3 for kind in kinds)


@SCENES
def test_diffracted_paths(make):
    kinds = []
    for seed, (bounces, walls) in enumerate([(0, 2), (1, 0), (1, 1), (1, 3), (2, 1), (2, 2)]):
        limits = {"diffractions": 1, "diffraction_reflections": bounces, "transmissions": walls}
        kinds += compare(make, 100 + seed, reflections=seed % 2, **limits)
    assert {"D", "RD", "DR", "TD", "DT", "RDR", "RRD", "DRR"} <= set(kinds)


@SCENES
def test_swapping_the_ends_transposes_each_matrix(make):
    for seed in range(3):
        rng = np.random.default_rng(200 + seed)
        limits = {"reflections": 4, "transmissions": 3, "diffractions": 1, "diffraction_reflections": 2}
        assert_reciprocal(scene_of(make(rng)), *random_ends(rng), **limits)
