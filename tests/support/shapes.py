"""Surfaces for the tracer's tests, as lists of faces that both the tracer and its judge take."""

from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

import raytrace as rt
from tests.support.brute_force import Face

PEC = rt.Material("pec")
STONE = rt.Material("stone", permittivity=5, conductivity=0.1)
SLAB = rt.Material("slab", permittivity=4, conductivity=0.02, thickness=0.03)


def random_material(rng):
    """A half-space, a conductor, a slab or a stack, which may be rough."""
    name = f"material {rng.integers(10**9)}"

    def substance(**more):
        return rt.Material(name, permittivity=rng.uniform(1.2, 9), conductivity=10 ** rng.uniform(-4, -0.5), **more)

    rough = rt.Scattering(rng.choice([0, 0.6]))
    match rng.integers(5):
        case 0:
            return substance(scattering=rough)
        case 1:
            return rt.Material(name, like="pec", scattering=rough)
        case 2:
            return substance(thickness=rng.uniform(0.002, 0.2), scattering=rough)
    return rt.Material(name, layers=[(substance(), rng.uniform(0.002, 0.05)) for _ in range(3)], scattering=rough)


def random_turn(rng):
    return Rotation.from_quat(rng.normal(size=4)).as_matrix()


def moved(faces, turn, shift=0):
    return [Face(face.corners @ turn.T + shift, face.material) for face in faces]


def sheet(corners, material):
    return [Face(np.array(corners, float), material)]


def floor(reach, material, z=0):
    return sheet([[-reach, -reach, z], [reach, -reach, z], [reach, reach, z], [-reach, reach, z]], material)


def screen(half_width, bottom, top, material, x=0):
    return sheet(
        [[x, -half_width, bottom], [x, half_width, bottom], [x, half_width, top], [x, -half_width, top]], material
    )


def prism(outline, bottom, top, material):
    """The walls, the roof and last the floor of a counter-clockwise outline, facing outwards."""
    walls = [[[*a, bottom], [*b, bottom], [*b, top], [*a, top]] for a, b in pairwise([*outline, outline[0]])]
    lids = [[[*point, top] for point in outline], [[*point, bottom] for point in outline[::-1]]]
    return [Face(np.array(corners, float), material) for corners in walls + lids]


def box(low, high, material):
    return prism([low[:2], (high[0], low[1]), high[:2], (low[0], high[1])], low[2], high[2], material)


def random_outline(rng, radius):
    count = rng.integers(3, 6)
    angles = (np.arange(count) + rng.uniform(0, 0.7, count)) * 2 * np.pi / count
    return np.stack([np.cos(angles), np.sin(angles)], axis=1) * radius * rng.uniform(0.5, 1, 2)


def clutter(rng):
    """Sheets and a solid at any angle, which cut through each other."""
    things = [sheet(np.insert(random_outline(rng, 7), 2, 0, axis=1), random_material(rng)) for _ in range(5)]
    solid = prism(random_outline(rng, 3), -1.5, 1.5, None)
    things.append([face._replace(material=random_material(rng)) for face in solid])
    return [face for thing in things for face in moved(thing, random_turn(rng), rng.uniform(-4, 4, 3))]


def village(rng):
    """Houses and a fence on a lattice, so that they touch, overlap, share planes and bury each other's faces."""
    faces = floor(9, STONE)
    for _ in range(4):
        low = np.append(rng.integers(-2, 2, 2), 0)
        faces += box(2 * low, 2 * (low + rng.integers(1, 3, 3)), random_material(rng))[: rng.integers(5, 7)]
    return faces + screen(4, 0, 2, random_material(rng), x=2 * rng.integers(-3, 4))


def furnished_room(rng):
    """A closed room, with a partition from floor to ceiling, a shelf on a wall and a block in a corner."""
    faces = [face._replace(material=random_material(rng)) for face in box((-6, -6, 0), (6, 6, 6), None)]
    x, y, z = rng.uniform(-3, 3), rng.uniform(-2, 3), rng.uniform(1, 4)
    faces += sheet([[x, -6, 0], [x, y, 0], [x, y, 6], [x, -6, 6]], random_material(rng))
    faces += sheet([[-5, 4, z], [1, 4, z], [1, 6, z], [-5, 6, z]], random_material(rng))
    return faces + box((3.5, 2, 0), (6, 6, rng.uniform(1, 5)), random_material(rng))


def triangles_of(face, cuts=1):
    """A fan over the face, each triangle of it cut into cuts² smaller ones."""
    up = [[(i, j), (i + 1, j), (i, j + 1)] for i in range(cuts) for j in range(cuts - i)]
    down = [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i in range(cuts) for j in range(cuts - i - 1)]
    hub, *rim = face.corners
    return np.vstack([hub + np.array(up + down) / cuts @ (np.array(pair) - hub) for pair in pairwise(rim)])


def mesh_of(triangles, material):
    vertices = np.reshape(triangles, (-1, 3))
    return rt.Mesh(vertices=vertices, faces=np.arange(len(vertices)).reshape(-1, 3), material=material)


def untidy_mesh(faces, rng):
    """Faces of one material, each cut its own way, so with T-junctions; shuffled, and wound at random."""
    triangles = rng.permutation(np.vstack([triangles_of(face, rng.integers(1, 5)) for face in faces]))
    flipped = rng.random(len(triangles)) < 0.5
    triangles[flipped] = triangles[flipped, ::-1]
    return mesh_of(triangles, faces[0].material)


def scene_of(faces, **settings):
    return rt.Scene([rt.Polygon(face.corners, face.material) for face in faces], **settings)
