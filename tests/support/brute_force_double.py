"""The judge of paths by two wedges: it tries every pair of lines, with at most one plane before, between or after."""

import numpy as np

from tests.support.brute_force import Hop, Solver

ALONG_A_FACE = 1e-6  # radians
LIFT = 2.4e-3  # a mirror must reach this far from a face, to reflect a ray that runs along that


class DoubleSolver(Solver):
    def double_paths(self, tx, rx, transmissions):
        """Each path as a list of hops."""
        found = self._pairs(tx, rx, None, None)
        for plane in range(len(self.planes)):
            found += [hops for leg in range(3) for hops in self._pairs(tx, rx, plane, leg)]
        for hops in (self._with_walls(tx, bends, rx) for bends in found):
            walls = [hop.touched.material for hop in hops if hop.letter == "T"]
            if len(walls) <= transmissions and all(wall.penetrable for wall in walls):
                yield hops

    def _mirrored(self, plane, points):
        return points - 2 * self._heights(plane, points)[..., None] * self.planes[plane, :3]

    def _tips(self):
        """(line, 2, 3): the outermost corners on each line."""
        corners = np.vstack([face.corners for face in self.faces]) - self.lines[:, :1]
        on_line = abs(np.cross(corners, self.lines[:, 1:])).max(axis=2) < 1e-9
        places = np.where(on_line, np.sum(corners * self.lines[:, 1:], axis=2), np.nan)
        extremes = np.column_stack([np.nanmin(places, axis=1), np.nanmax(places, axis=1)])
        return self.lines[:, :1] + extremes[..., None] * self.lines[:, 1:]

    def _pairs(self, tx, rx, plane, leg):
        """The paths whose `leg` reflects in the plane."""
        tips = self._tips()
        one, other = np.indices((len(tips), len(tips))).reshape(2, -1)
        unfolded = [tx, tips[one], tips[other], rx]
        if plane is not None:
            unfolded[: leg + 1] = [self._mirrored(plane, each) for each in unfolded[: leg + 1]]
        shares = _shortest(*unfolded)
        found = []
        for row in np.flatnonzero(((shares > 1e-7) & (shares < 1 - 1e-7)).all(axis=0)):
            ends = tips[[one[row], other[row]]]
            points = [tx, *(ends[:, 0] + shares[:, row, None] * (ends[:, 1] - ends[:, 0])), rx]
            if hops := self._hops(points, self.lines[[one[row], other[row]], 1], plane, leg):
                found.append(hops)
        return found

    def _hops(self, points, edges, plane, leg):
        hops = [Hop("D", point, None) for point in points[1:3]]
        if plane is not None:
            near, far = self._heights(plane, np.array(points[leg : leg + 2]))
            if near * far <= 0 or min(abs(near), abs(far)) < 1e-7:
                return None
            point = points[leg] + near / (near + far) * (self._mirrored(plane, points[leg + 1]) - points[leg])
            if (face := self._face_at(np.array([plane]), point[None])[0]) < 0:
                return None
            hops.insert(leg, Hop("R", point, self.faces[face]))
        vertices = [points[0], *(hop.point for hop in hops), points[3]]
        for at, edge in zip([at for at, hop in enumerate(hops) if hop.letter == "D"], edges, strict=True):
            wedge = self._wedge_at(hops[at].point, edge)
            for neighbour in (vertices[at], vertices[at + 2]):
                if wedge is None or not self._is_open_to(wedge, neighbour - hops[at].point, plane, leg, hops[1].point):
                    return None
        return hops

    def _is_open_to(self, wedge, offset, plane, leg, middle):
        azimuth, span = (wedge.azimuth(offset) + ALONG_A_FACE) % (2 * np.pi) - ALONG_A_FACE, wedge.n * np.pi
        if np.linalg.norm(np.cross(offset, wedge.edge)) < 1e-5 or azimuth > span + ALONG_A_FACE:
            return False
        if leg != 1 or ALONG_A_FACE < azimuth < span - ALONG_A_FACE:
            return True
        turns = np.array([np.pi / 2, -np.pi / 2] if wedge.n == 2 else [np.pi / 2 if azimuth < 1 else span - np.pi / 2])
        normals = np.outer(np.cos(turns), wedge.tangent) + np.outer(np.sin(turns), np.cross(wedge.edge, wedge.tangent))
        return (self._face_at(np.full(len(turns), plane), middle + LIFT * normals) >= 0).any()


def _shortest(start, firsts, seconds, stop):
    """Fermat's principle: the shares of two segments at which the path is shortest, by bisection on the second."""
    spans = firsts[:, 1] - firsts[:, 0], seconds[:, 1] - seconds[:, 0]
    squares = np.sum(spans[0] ** 2, axis=1)

    def foot_and_distance(point):
        share = np.sum((point - firsts[:, 0]) * spans[0], axis=1) / squares
        return share, np.linalg.norm(point - firsts[:, 0] - share[:, None] * spans[0], axis=1)

    def towards(a, b):
        return (b - a) / np.linalg.norm(b - a, axis=1, keepdims=True).clip(min=1e-300)

    low, high, (start_foot, start_distance) = np.zeros(len(firsts)), np.ones(len(firsts)), foot_and_distance(start)
    for _ in range(44):
        second = (low + high) / 2
        point = seconds[:, 0] + second[:, None] * spans[1]
        foot, distance = foot_and_distance(point)
        first = (start_foot * distance + foot * start_distance) / (start_distance + distance)
        pull = towards(firsts[:, 0] + first[:, None] * spans[0], point) + towards(stop, point)
        lengthens = np.sum(pull * spans[1], axis=1) > 0
        low, high = np.where(lengthens, low, second), np.where(lengthens, second, high)
    return np.array([first, second])
