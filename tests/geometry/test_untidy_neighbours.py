"""No path enters a closed house, however its party walls miss those of its neighbours."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.shapes import PEC, STONE, floor, mesh_of, prism, triangles_of
from tests.support.tracing import trace

ONE_WEDGE = {"reflections": 2, "transmissions": 2, "diffractions": 1, "diffraction_reflections": 1}
ONE_WEDGE |= {"scattering": True, "over_obstacles": True, "tile_size": 4}
ROUGH = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.3))


def houses(outlines, heights, material, turn=0.0, shift=(0, 0, 0)):
    """One mesh in float32, open underneath, on a ground."""
    faces = [face for each in zip(outlines, heights, strict=True) for face in prism(each[0], 0, each[1], None)[:-1]]
    triangles = placed(np.vstack([triangles_of(face) for face in faces + floor(80, None)]), turn, shift)
    return rt.Scene([mesh_of(triangles.astype(np.float32), material)])


def placed(points, turn, shift):
    return points @ np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]) + shift


@pytest.mark.parametrize("skew", [0.002, -0.002, 0.005, 0.013, 0.05])
def test_a_low_roof_beside_a_skew_wall(skew):
    outlines = [(0, 0), (10, 0), (10, 14), (0, 14)], [(10, 0), (20, 0), (20, 14), (10 + skew, 14)]
    scene, inside = houses(outlines, (7, 12), STONE), [(13, y, 1.5) for y in (0.5, 2, 5, 9, 13)]
    assert len(trace(scene, (-40, 7, 30), inside, 3.5e9, **ONE_WEDGE | {"diffractions": 2})) == 0
    assert len(trace(scene, (-40, 7, 30), (5, -3, 1.5), 3.5e9, **ONE_WEDGE))


def misfit(rng, *shape):
    """From 0 to 5 cm either way, and mostly of the few millimetres within which surfaces are taken to touch."""
    return rng.choice([-1, 0, 1], shape) * np.exp(rng.uniform(np.log(3e-4), np.log(0.05), shape))


def random_row(rng, material):
    """A scene of four houses, with points outside them all and points within them."""
    plain = np.array([[(x, 0), (x + 8, 0), (x + 8, 10), (x, 10)] for x in (0, 8, 16, 24)])
    heights = rng.choice([7.0, 7.0, 12.0], 4) + misfit(rng, 4)
    turn, shift = rng.choice([0, rng.uniform(0, 6)]), rng.choice([0, 300]) * rng.uniform(-1, 1, 3)
    scene = houses(plain + misfit(rng, 4, 4, 2), heights, material, turn, shift)
    inside = (
        rng.uniform([0.06, 0.06, 0.06], [7.94, 9.94, 6.94], (4, 6, 3)) + np.outer([0, 8, 16, 24], [1, 0, 0])[:, None]
    )
    inside[:, 0, 2], inside[:, 1, 1] = 6.93, 0.07  # under the roof and behind the front, where grazing rays would come
    outside = rng.uniform([-40, -40, 13], [70, 50, 40], (3, 3))
    outside[0, 1:] = -rng.uniform(1, 9), 1.5
    return scene, placed(outside, turn, shift), placed(inside.reshape(-1, 3), turn, shift)


@pytest.mark.parametrize("seed", [*range(12), 50])
def test_no_mechanism_enters_a_row_of_houses(seed):
    scene, outside, inside = random_row(np.random.default_rng(seed), ROUGH if seed % 2 else PEC)
    assert len(trace(scene, outside, inside, 3.5e9, **ONE_WEDGE)) == 0
    assert len(trace(scene, outside, inside[::3], 3.5e9, diffractions=2, diffraction_reflections=int(seed < 3))) == 0
    assert "DD" in trace(scene, outside[0], outside[1], 3.5e9, diffractions=2).kind
