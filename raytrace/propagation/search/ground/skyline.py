"""The buildings on a link's profile: the string is raised over them, and their tops are laid on the ground."""

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.mesh.world import World
from geometry.primitives.vectors import cross, moved
from geometry.section.slicing import Frame, Side, slice_world
from geometry.section.taut_string import Pull, gather_beneath, pull_clear
from raytrace.propagation.search.ground.cut import Cut, bulge
from raytrace.propagation.search.ground.thinning import NO_GROUND

SHUT = -1  # in place of a number of knots
POINTS_A_SLICE = 4
_ANY_HEIGHT = 1e20
_OVERLAP = 1e-4  # metres by which a top is widened, so that neighbours leave no slit and a sheet has a width
_UPRIGHT_SLOPE = 100.0
_UP = 0.0, 0.0, 1.0


@inlined
def _frame_of(cut: Cut) -> Frame:
    """The cut's plane, moved aside by a hair, so that it runs along no wall."""
    normal = cross(cut.along, _UP)
    return Frame(moved(cut.start, normal, 1e-6), cut.along, _UP, normal, cut.span, cut.rise, Side.OVER)


@routine
def slice_buildings(world: World, cut: Cut, spare_piece: Record, slices: np.ndarray) -> int:
    """Fill `slices` with all that the cut meets, on the bulge, and count them."""
    count = slice_world(world, _frame_of(cut), _ANY_HEIGHT, _ANY_HEIGHT, spare_piece, slices)
    for each in slices[:count]:
        each.y0 += bulge(cut, each.x0)
        each.y1 += bulge(cut, each.x1)
    return count


@routine
def pull_over_buildings(cut: Cut, slices: np.ndarray, knots: np.ndarray, count: int) -> tuple[int, int]:
    """Raise a string of `count` knots. Returns their new number, or SHUT; and that of the slices beneath it."""
    pull, count, beneath = pull_clear(_frame_of(cut), slices, knots, count, _ANY_HEIGHT)
    if pull != Pull.CLEAR:
        return SHUT, 0
    return count, gather_beneath(_frame_of(cut), slices) if count == 2 else beneath


@inlined
def _set(point: Record, x: float, z: float, item: int) -> None:
    point.x, point.z, point.item = x, z, item


@routine
def _first_past(points: np.ndarray, count: int, x: float) -> int:
    """The first point with a greater x, but never the first of all, nor one past the last."""
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if points[middle].x <= x:
            low = middle
        else:
            high = middle
    return high


@routine
def skyline_at(points: np.ndarray, x: float) -> float:
    past = _first_past(points, len(points), x)
    a, b = points[past - 1], points[past]
    return a.z + (b.z - a.z) * (x - a.x) / (b.x - a.x) if a.x < x < b.x else a.z if x < b.x else b.z


@routine
def _split_at(points: np.ndarray, count: int, x: float) -> int:
    """Insert two points at x, so that a wall can rise between them. Returns the place of the second."""
    past, z = _first_past(points, count, x), skyline_at(points[:count], x)
    for at in range(count - 1, past - 1, -1):
        points[at + 2] = points[at]
    for at in range(past, past + 2):
        _set(points[at], x, z, points[past - 1].item)
    return past + 1


@routine
def _span_the_link(cut: Cut, ground: np.ndarray, points: np.ndarray) -> int:
    """Copy the ground's points, with a pit wherever the terrain stops short of an end."""
    pit, count = -cut.span - abs(cut.rise), 0
    for point in ground:
        pit = min(pit, point.z - cut.span)
    if ground[0].x > 0:
        _set(points[0], 0.0, pit, NO_GROUND)
        _set(points[1], ground[0].x, pit, NO_GROUND)
        count = 2
    for point in ground:
        _set(points[count], point.x, point.z, point.item)
        count += 1
    if ground[-1].x < cut.span:
        _set(points[count], ground[-1].x, pit, NO_GROUND)
        _set(points[count + 1], cut.span, pit, NO_GROUND)
        count += 2
    return count


@routine
def lay_skyline(cut: Cut, ground: np.ndarray, slices: np.ndarray, points: np.ndarray) -> int:
    """Fill `points` with the upper envelope of the ground's profile and the slices, and count them."""
    count = _span_the_link(cut, ground, points)
    for each in slices:
        is_upright = (each.x1 - each.x0) * _UPRIGHT_SLOPE <= abs(each.y1 - each.y0)
        x0, z0, x1, z1 = each.x0, each.y0, each.x1, each.y1
        if is_upright:
            x0, z0 = (x0, z0) if z0 > z1 else (x1, z1)
            x1, z1 = x0, z0
        first, end = 0, count
        if x0 - _OVERLAP > 0:
            first = _split_at(points, count, x0 - _OVERLAP)
            count = end = count + 2
        if x1 + _OVERLAP < cut.span:
            end = _split_at(points, count, x1 + _OVERLAP)
            count += 2
        for point in points[first:end]:
            z = z0 if is_upright else z0 + (z1 - z0) * (point.x - x0) / (x1 - x0)
            if z > point.z - 1e-6:  # the terrain loses to whatever lies on it
                point.z, point.item = z, each.item
    return count
