"""The judge of the tracer: it tries every sequence of planes and edges, in plain numpy, straight from the definitions.

It shares only the wedge's coefficient with the product, and tests/diffraction judges that.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

import raytrace as rt
from diffraction.wedge.coefficient import wedge_matrix
from raytrace.media.table import material_table
from tests.support.textbook import C, dyads, layers_of, unit

TINY = 1e-9
NUDGE = 1e-6


class Face(NamedTuple):
    """A convex polygon, counter-clockwise from its front. Where faces coincide, the later one counts."""

    corners: np.ndarray
    material: rt.Material

    @property
    def normal(self):
        return unit(np.cross(self.corners[1] - self.corners[0], self.corners[2] - self.corners[0]))


class Wedge(NamedTuple):
    """The open side runs counter-clockwise about `edge`, from `tangent` through the angle nπ."""

    edge: np.ndarray
    tangent: np.ndarray
    n: float
    faces: tuple

    def azimuth(self, vector):
        return np.arctan2(vector @ np.cross(self.edge, self.tangent), vector @ self.tangent) % (2 * np.pi)


class Hop(NamedTuple):
    letter: str
    point: np.ndarray
    touched: Face | Wedge


class Solver:
    def __init__(self, faces):
        self.faces = faces
        sides = [list(pairwise([*face.corners, face.corners[0]])) for face in faces]
        planes = np.array([[*face.normal, -face.normal @ face.corners[0]] for face in faces])
        same = np.minimum(*(abs(planes[:, None] - sign * planes).max(axis=2) for sign in (1, -1))) < TINY
        distinct, self.plane_of = np.unique(same.argmax(axis=1), return_inverse=True)
        self.planes = planes[distinct]
        self.borders = np.tile([0.0, 0, 0, 1], (len(faces), max(map(len, sides)), 1))
        self.lines = []
        for index, face in enumerate(faces):
            for side, (start, stop) in enumerate(sides[index]):
                inward, along = unit(np.cross(face.normal, stop - start)), unit(stop - start)
                self.borders[index, side] = [*inward, -inward @ start]
                known = np.reshape(self.lines, (-1, 2, 3))
                apart = np.cross(known[:, 1, None], np.array([start, stop]) - known[:, 0, None])
                if not (abs(apart).max(axis=(1, 2)) < TINY).any():
                    self.lines.append((start, along))
        self.lines = np.array(self.lines)

    def paths(self, tx, rx, *, reflections, transmissions, diffractions=0, diffraction_reflections=0):
        """Each path as a list of hops."""
        bends = [hops for count in range(reflections + 1) for hops in self._specular(tx, rx, count)]
        for before in range((diffraction_reflections + 1) * diffractions):
            for after in range(diffraction_reflections + 1 - before):
                bends += self._diffracted(tx, rx, before, after)
        with_walls = (self._with_walls(tx, hops, rx) for hops in bends)
        return [hops for hops in with_walls if _passable([hop for hop in hops if hop.letter == "T"], transmissions)]

    def _face_at(self, planes, points):
        """For points on the given planes, the face that counts there, or -1."""
        inside = (np.tensordot(points, self.borders[..., :3], (-1, -1)) + self.borders[..., 3] >= -TINY).all(axis=-1)
        return np.where(inside & (self.plane_of == planes[:, None]), np.arange(len(self.faces)), -1).max(axis=-1)

    def _heights(self, planes, points):
        return np.sum(self.planes[planes, :3] * points, axis=-1) + self.planes[planes, 3]

    def _images(self, point, count):
        """Every sequence of `count` planes, and the point's images in them, from the point itself on."""
        sequences = [s for s in product(range(len(self.planes)), repeat=count) if all(a != b for a, b in pairwise(s))]
        sequences = np.array(sequences, int).reshape(len(sequences), count)
        images = [np.tile(point, (len(sequences), 1))]
        for planes in sequences.T:
            images.append(images[-1] - 2 * self._heights(planes, images[-1])[:, None] * self.planes[planes, :3])
        return sequences, np.stack(images, axis=1)

    def _bounces(self, sequences, images, targets):
        """The hops from the source to its target, by row, for the rows on which every bounce lands on a face."""
        rows = np.arange(len(sequences))
        hops = {}
        for step in reversed(range(sequences.shape[1])):
            planes, image = sequences[rows, step], images[rows, step + 1]
            near, far = self._heights(planes, targets), self._heights(planes, image)
            with np.errstate(all="ignore"):
                points = targets + (near / (near - far))[:, None] * (image - targets)
                faces = self._face_at(planes, points)
            good = (near * far < 0) & (np.minimum(abs(near), abs(far)) > TINY) & (faces >= 0)
            rows, targets = rows[good], points[good]
            for row, point, face in zip(rows, targets, faces[good], strict=True):
                hops[row] = [Hop("R", point, self.faces[face]), *hops.get(row, [])]
        return {row: hops.get(row, []) for row in rows}

    def _specular(self, tx, rx, count):
        sequences, images = self._images(tx, count)
        return self._bounces(sequences, images, np.tile(rx, (len(sequences), 1))).values()

    def _diffracted(self, tx, rx, before, after):
        ends = self._images(tx, before), self._images(rx, after)
        *rows, line = np.indices((len(ends[0][0]), len(ends[1][0]), len(self.lines))).reshape(3, -1)
        ends = [(sequences[row], images[row]) for (sequences, images), row in zip(ends, rows, strict=True)]
        origin, edge = self.lines[line, 0], self.lines[line, 1]
        along = [np.sum((images[:, -1] - origin) * edge, axis=1) for _, images in ends]
        away = [np.linalg.norm(np.cross(images[:, -1] - origin, edge), axis=1) for _, images in ends]
        # Keller's law: unfolded about the edge, the path is straight.
        points = origin + edge * ((along[0] * away[1] + along[1] * away[0]) / (away[0] + away[1]))[:, None]
        corners = np.vstack([face.corners for face in self.faces]) - self.lines[:, :1]
        on_line = abs(np.cross(corners, self.lines[:, 1:])).max(axis=2) < TINY
        places = np.where(on_line, np.sum(corners * self.lines[:, 1:], axis=2), np.nan)
        place = np.sum((points - origin) * edge, axis=1)
        near = (np.nanmin(places, axis=1)[line] <= place) & (place <= np.nanmax(places, axis=1)[line])
        points, edge, ends = points[near], edge[near], [(sequences[near], images[near]) for sequences, images in ends]
        out, back = (self._bounces(sequences, images, points) for sequences, images in ends)
        for row in sorted(out.keys() & back.keys()):
            wedge = self._wedge_at(points[row], edge[row])
            if wedge and all(wedge.azimuth(images[row, -1] - points[row]) < wedge.n * np.pi for _, images in ends):
                yield [*out[row], Hop("D", points[row], wedge), *back[row][::-1]]

    def _wedge_at(self, point, edge):
        """The gap of more than half a turn, if any, between the sheets that spread from this point of a line."""
        everywhere = np.arange(len(self.planes))
        holding = everywhere[
            np.maximum(*(abs(self._heights(everywhere, each)) for each in (point, point + edge))) < TINY
        ]
        tangents = np.cross(self.planes[holding, :3], edge)
        tangents = np.vstack([tangents, -tangents])
        faces = self._face_at(np.tile(holding, 2), point + NUDGE * tangents)
        sheets = [(tangent, self.faces[face]) for tangent, face in zip(tangents, faces, strict=True) if face >= 0]
        for tangent, face in sheets:
            frame = Wedge(edge, tangent, 2, ())
            turns = [2 * np.pi if other is tangent else frame.azimuth(other) for other, _ in sheets]
            if min(turns) > np.pi + NUDGE:
                return Wedge(edge, tangent, min(turns) / np.pi, (face, sheets[np.argmin(turns)][1]))
        return None

    def walls_between(self, start, stop):
        everywhere = np.arange(len(self.planes))
        before, after = self._heights(everywhere, start), self._heights(everywhere, stop)
        planes = everywhere[(before * after < 0) & (np.minimum(abs(before), abs(after)) > TINY)]
        fractions = before[planes] / (before - after)[planes]
        points = start + fractions[:, None] * (stop - start)
        faces = self._face_at(planes, points)
        return [Hop("T", points[i], self.faces[faces[i]]) for i in np.argsort(fractions) if faces[i] >= 0]

    def _with_walls(self, tx, bends, rx):
        hops, start = [], tx
        for bend in bends:
            hops += [*self.walls_between(start, bend.point), bend]
            start = bend.point
        return hops + self.walls_between(start, rx)


def _passable(walls, most):
    return len(walls) <= most and all(wall.touched.material.penetrable for wall in walls)


def polarisations(direction):
    """θ̂ and φ̂, as rows."""
    phi = unit(np.cross([0, 0, 1], direction))
    return np.array([np.cross(phi, direction), phi])


def carried(tx, hops, rx, frequency, transmissions):
    """The path's length, and its 2×2 matrix."""
    k = 2 * np.pi * frequency / C
    legs = np.diff([tx, *(hop.point for hop in hops), rx], axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    rays, length = legs / lengths[:, None], lengths.sum()
    field = polarisations(rays[0]).T / (2 * k * length)
    for index, (letter, _, touched) in enumerate(hops):
        if letter == "D":
            before, spare = lengths[: index + 1].sum(), transmissions - sum(hop.letter == "T" for hop in hops)
            field = _bent(touched, *rays[index : index + 2], before, length - before, frequency, spare) @ field
            continue
        reflected, passed = dyads(layers_of(touched.material, frequency), touched.normal, rays[index], k)
        rough = touched.material.scattering or rt.Scattering(0)
        field = (passed if letter == "T" else reflected * np.sqrt(1 - rough.coefficient**2)) @ field
    return length, polarisations(-rays[-1]) @ field


def _bent(wedge, arriving, leaving, before, after, frequency, spare_walls):
    """The 3×3 matrix of a diffraction, over the spreading of a straight ray as long."""

    def basis(ray):
        across = unit(np.cross(wedge.edge, ray))
        return np.array([np.cross(across, ray), across])

    sides = []
    for face, azimuth in zip(wedge.faces, (np.pi / 2, (wedge.n - 0.5) * np.pi), strict=True):
        outward = np.cos(azimuth) * wedge.tangent + np.sin(azimuth) * np.cross(wedge.edge, wedge.tangent)
        sides += [material_table([face.material], frequency)[0, 0], bool(outward @ face.normal > 0)]
    cosine, reduced = wedge.edge @ arriving, before * after / (before + after)
    angles = wedge.azimuth(-arriving), wedge.azimuth(leaving), np.sqrt(1 - cosine**2), cosine
    k = 2 * np.pi * frequency / C
    terms = wedge_matrix(wedge.n, *angles, reduced * (1 - cosine**2), k, *sides, spare_walls, False)
    return basis(leaving).T @ np.reshape(terms, (2, 2)) @ basis(arriving) / np.sqrt(reduced)
