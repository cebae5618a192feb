"""Tracing with only the mechanisms that a test names, and comparing the results."""

import numpy as np

import raytrace as rt
from raytrace.paths.data import records_of, with_materials, with_routes
from raytrace.propagation.records import Routes
from tests.support.textbook import C

FREQUENCY = 3e9
WAVELENGTH = C / FREQUENCY
NOTHING = {"reflections": 0, "transmissions": 0, "diffractions": 0, "diffraction_reflections": 0}
NOTHING |= {"scattering": False, "over_obstacles": False}
EVERYTHING = {"reflections": 3, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 2}
EVERYTHING |= {"scattering": True, "over_obstacles": True}


def trace(scene, tx, rx, frequency=FREQUENCY, **limits):
    return rt.trace(scene, tx, rx, frequency, **NOTHING | limits)


def without_edge_ends(paths):
    """The same paths, with the field that they would have if their edges were endless."""
    rows, interactions, profiles = records_of(paths).routes
    endless = interactions.copy()
    endless["end_nearness"] = 0
    return with_materials(with_routes(paths, Routes(rows, endless, profiles)), records_of(paths).materials)


def fields(paths):
    """Each path's matrix, with the phase of its delay."""
    return paths.matrix * np.exp(-2j * np.pi * paths.frequency * paths.delay)[:, None, None]


def by_receiver(paths, values):
    sums = np.zeros((len(paths.rx_positions), *values.shape[1:]), values.dtype)
    np.add.at(sums, paths.rx, values)
    return sums


def over_free_space(paths):
    """The total field at each receiver of one transmitter, as (rx, 2, 2)."""
    distances = np.linalg.norm(paths.rx_positions - paths.tx_positions, axis=1)
    free = C / paths.frequency / (4 * np.pi * distances) * np.exp(-2j * np.pi * paths.frequency * distances / C)
    return by_receiver(paths, fields(paths)) / free[:, None, None]


def assert_same_matrices(found, expected, tolerance):
    """Each matrix within a share of its own largest entry."""
    sizes = abs(np.asarray(expected)).max(axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(found / sizes, expected / sizes, rtol=0, atol=tolerance)


def assert_same_paths(found, expected, metres=1e-9, tolerance=1e-7):
    assert len(expected)
    for name in ("tx", "rx", "kind"):
        assert getattr(found, name).tolist() == getattr(expected, name).tolist()
    np.testing.assert_allclose(found.delay * C, expected.delay * C, rtol=0, atol=metres)
    assert_same_matrices(found.matrix, expected.matrix, tolerance)


def assert_reciprocal(scene, one, other, **limits):
    there, back = trace(scene, one, other, **limits), trace(scene, other, one, **limits)
    reversed_kind = np.array([kind[::-1] for kind in back.kind], str)
    # Two paths may be equally long.
    there = there[np.lexsort((*there.departure.round(6).T, there.kind, (there.delay * C).round(6), there.rx, there.tx))]
    back = back[np.lexsort((*back.arrival.round(6).T, reversed_kind, (back.delay * C).round(6), back.tx, back.rx))]
    assert len(there) and there.kind.tolist() == [kind[::-1] for kind in back.kind]
    np.testing.assert_allclose(there.delay, back.delay, rtol=1e-12)
    np.testing.assert_allclose(there.departure, back.arrival, atol=1e-9)
    assert_same_matrices(back.matrix.transpose(0, 2, 1), there.matrix, 1e-6)
