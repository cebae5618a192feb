"""On random small scenes the tracer finds the paths of the brute-force solver, no more and no fewer."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings

import raytrace as rt
from tests.support.brute_force import Solver, carried
from tests.support.shapes import box, clutter, furnished_room, scene_of, village
from tests.support.strategies import seeds
from tests.support.textbook import C, unit
from tests.support.tracing import FREQUENCY, assert_reciprocal, assert_same_paths, trace, without_edge_ends

SCENES = pytest.mark.parametrize("make", [clutter, village, furnished_room])


def random_ends(rng):
    """One or three transmitters, so that either end may be the more numerous."""
    return (rng.uniform([-7, -7, 0.1], [7, 7, 5.9], (count, 3)) for count in rng.permutation([1, 3]))


def named(tx, rx, kind, vertices):
    return int(tx), int(rx), str(kind), *np.ravel(vertices).round(5).tolist()


def compare(make, seed, **limits):
    """Returns the kinds of path that there were."""
    rng = np.random.default_rng(seed)
    faces, (sources, receivers) = make(rng), random_ends(rng)
    solver, expected = Solver(faces), {}
    for (i, tx), (j, rx) in product(enumerate(sources), enumerate(receivers)):
        for hops in solver.paths(tx, rx, **limits):
            kind, vertices = "".join(hop.letter for hop in hops) or "L", [tx, *(hop.point for hop in hops), rx]
            expected[named(i, j, kind, vertices)] = carried(tx, hops, rx, FREQUENCY, limits["transmissions"])
    paths = trace(scene_of(faces), sources, receivers, **limits)
    matrices = without_edge_ends(paths).matrix
    names = [named(paths.tx[i], paths.rx[i], paths.kind[i], paths.vertices(i)) for i in range(len(paths))]
    assert set(names) == set(expected) and len(names) == len(expected)
    assert sorted(order := list(zip(paths.tx, paths.rx, paths.delay, strict=True))) == order
    for index, name in enumerate(names):
        (length, matrix), points = expected[name], paths.vertices(index)
        assert paths.delay[index] * C == pytest.approx(length, rel=1e-12)
        assert paths.departure[index] @ unit(points[1] - points[0]) == pytest.approx(1, rel=1e-12)
        assert paths.arrival[index] @ unit(points[-2] - points[-1]) == pytest.approx(1, rel=1e-12)
        # The tracer takes a wedge's azimuths from ends that it has moved by up to 2 µm, to break ties.
        tolerance = 1e-4 if "D" in paths.kind[index] else 1e-6
        assert abs(matrices[index] - matrix).max() < tolerance * abs(matrix).max(), name
    return paths.kind.tolist()


@SCENES
def test_specular_paths(make):
    kinds = [kind for seed in range(4) for kind in compare(make, seed, reflections=3, transmissions=seed % 4)]
    assert any(kind.count("R") == 3 and "T" in kind for kind in kinds)


@SCENES
def test_diffracted_paths(make):
    kinds = []
    for seed, (bounces, walls) in enumerate([(0, 2), (1, 0), (1, 1), (1, 3), (2, 1), (2, 2)]):
        limits = {"diffractions": 1, "diffraction_reflections": bounces, "transmissions": walls}
        kinds += compare(make, 100 + seed, reflections=seed % 2, **limits)
    assert {"D", "RD", "DR", "TD", "DT", "RDR", "RRD", "DRR"} <= set(kinds)


@SCENES
@settings(max_examples=3)
@given(seed=seeds)
def test_swapping_the_ends_transposes_each_matrix(make, seed):
    rng = np.random.default_rng(seed)
    limits = {"reflections": 4, "transmissions": 3, "diffractions": 1, "diffraction_reflections": 2}
    assert_reciprocal(scene_of(make(rng)), *random_ends(rng), **limits)


@pytest.mark.parametrize("tx", [(0.3, 0.2, 9), (-5.1, -4.8, 1)], ids=["outdoors", "indoors"])
def test_solid_boxes_give_the_paths_of_the_same_loose_faces(tx):
    """Outdoors, the search passes over the backs of solids. Of a mesh it assumes nothing."""
    random = np.random.default_rng(3)
    lows = [np.array([x, y, 0]) for x in (-6, -1, 4) for y in (-6, -1, 4)]
    corners = [(low, low + random.uniform([2, 2, 2], [5.5, 4, 6])) for low in lows]
    wall = rt.Material("wall", like="brick", thickness=0.1)
    solid = rt.Scene([rt.Box(low, high, wall) for low, high in corners])
    loose = scene_of([face for low, high in corners for face in box(low, high, wall)])
    receivers, limits = random.uniform([-9, -9, 0.5], [9, 9, 7], (12, 3)), {"reflections": 2, "transmissions": 2}
    limits |= {"diffractions": 1, "diffraction_reflections": 1}
    assert_same_paths(trace(solid, tx, receivers, **limits), trace(loose, tx, receivers, **limits))
