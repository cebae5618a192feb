"""The survey that finds which parts of which facets a beam lights. It may report too much, but never too little."""

from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import at_most, int64, load, local_floats, lowest_bit, pointer, prefetch, store
from geometry.mesh.pieces import LEAST_BLUR
from geometry.mesh.world import World
from geometry.primitives.bvh import HIGH, LOW
from geometry.primitives.heap import drop_least, push
from geometry.primitives.polygons_2d import Line, normalised
from geometry.primitives.vectors import Vector, height, minus, moved, put, scaled, unit, vector
from geometry.visibility.beams import OUTDOORS
from geometry.visibility.occlusion_bsp import (
    NOTHING,
    OcclusionBsp,
    cut_out,
    depths_within,
    draw,
    make_bsp,
    reaching,
    set_line,
    settle,
    unhidden,
    within_sides,
)
from geometry.visibility.visible_hulls import PATCH, gather, outline

# The face of the cube round the apex that is being surveyed: the axes of u, v and depth, and the sign of the last.
_VIEW = np.dtype([("apex", "f8", 3), ("axes", "i8", 3), ("sign", "f8")])
_SQUARE = (-1.0, -1.0, 1.0, -1.0, 1.0, 1.0, -1.0, 1.0)
CRAMPED = -1


class Workspace(NamedTuple):
    """A survey's scratch space."""

    cells: OcclusionBsp
    queue: np.ndarray  # of nodes and pieces, by depth
    starts: np.ndarray  # for each of them, the cell to which it is confined
    patches: np.ndarray
    latest: np.ndarray
    views: np.ndarray

    def fits(self, world: World) -> bool:
        return len(self.queue) >= 9 * len(world.nodes) and len(self.latest) >= len(world.pieces)


def make_workspace(world: World, room: int) -> Workspace:
    return Workspace(
        make_bsp(room),
        np.empty(9 * len(world.nodes), np.int64),
        np.empty(9 * len(world.nodes), np.int64),
        np.empty(room, PATCH),
        np.full(len(world.pieces), -1, np.int32),
        np.zeros(1, _VIEW),
    )


@inlined
def _in_view(view: Record, normal: Any) -> Line:
    return normal[view.axes[0]], normal[view.axes[1]], normal[view.axes[2]] * view.sign


@inlined
def _inverse_depth(view: Record, plane: Any) -> Line:
    return scaled(_in_view(view, plane), -1 / height(plane, vector(view.apex)))


@inlined
def _set_line(lines: Any, index: int, line: Line) -> None:
    set_line(lines, index, normalised(line))


@inlined
def _boxes(view: Record, node: Record) -> Any:
    u, v, w = view.axes[0], view.axes[1], view.axes[2]
    front, back = (LOW, HIGH) if view.sign > 0 else (HIGH, LOW)
    return (
        load(node.box, LOW + 8 * u) - view.apex[u],
        load(node.box, HIGH + 8 * u) - view.apex[u],
        load(node.box, LOW + 8 * v) - view.apex[v],
        load(node.box, HIGH + 8 * v) - view.apex[v],
        (load(node.box, front + 8 * w) - view.apex[w]) * view.sign,
        (load(node.box, back + 8 * w) - view.apex[w]) * view.sign,
    )


@inlined
def _open_window(cells: OcclusionBsp, view: Record, window: Record, lines: Any) -> bool:
    """Start the tree with the part of a window that is in view, if there is one."""
    for i in range(8):
        cells.pool[i] = _SQUARE[i]
    for i in range(window.count):
        _set_line(lines, i, _in_view(view, window.sides[i]))
    tally, root = cells.tally[0], cells.rows[0]
    tally.cells, tally.corners, root.first, root.count = 1, 4, 0, 4
    root.first, root.count, _ = cut_out(cells, root, lines, (1 << window.count) - 1, LEAST_BLUR, False)
    if root.count:
        tally.corners = root.first + root.count
        settle(root, pointer(cells.pool), NOTHING, NOTHING, NOTHING, (0.0, 0.0, 0.0))
    return root.count > 0


@inlined
def _draw_piece(
    cells: OcclusionBsp, start: int, view: Record, piece: Record, index: int, near: Line, clipped: bool, lines: Any
) -> None:
    apex = vector(view.apex)
    if abs(height(piece.plane, apex)) < 1e-12:
        return
    inverse_depth = _inverse_depth(view, piece.plane)
    for i in range(piece.count):
        side = piece.sides[piece.steepest[i]]
        _set_line(lines, i, moved(_in_view(view, side), inverse_depth, height(side, apex)))
    _set_line(lines, piece.count, minus(near, inverse_depth))
    draw(cells, start, lines, piece.count + clipped, piece, index, inverse_depth)


@inlined
def _never_first(piece: Record, window: Record, apex: Vector) -> bool:
    return piece.facet == window.facet or (window.facet == OUTDOORS and piece.outward * height(piece.plane, apex) < 0)


@routine
def _look_through(world: World, desk: Workspace, window: Record) -> bool:
    """Draw everything beyond a window, nearest first. Returns whether any of the window is in view."""
    cells, queue, starts, view = desk.cells, pointer(desk.queue), desk.starts, desk.views[0]
    lines, depths, cell_of = local_floats(48), local_floats(16), local_floats(8)
    for at in range(0, 48, 8):
        store(lines, at, load(world.nodes[0].box, 0))  # unused lanes are ignored, but must hold plain numbers
    if not _open_window(cells, view, window, lines):
        return False
    clipped = window.facet >= 0
    near = _inverse_depth(view, world.facets[window.facet].plane) if clipped else (0.0, 0.0, 0.0)
    queue[0], starts[0], size = 0, 0, 1
    while size:
        item, size = int64(np.int32(queue[0])), drop_least(queue, size)
        if item < 0:
            index = ~item
            if index < len(world.pieces) and not _never_first(world.pieces[index], window, vector(view.apex)):
                _draw_piece(cells, starts[item], view, world.pieces[index], index, near, clipped, lines)
            continue
        node = world.nodes[item]
        boxes = _boxes(view, node)
        cell = cells.rows[starts[item]]
        enter, leave = depths_within(cell, boxes)
        mask = at_most(enter, leave) & (reaching(boxes, near, 1 - 1e-9) if clipped else 255)
        mask = within_sides(cell, pointer(cells.pool), boxes, mask) if mask and cell.child_count else mask
        mask, confined = unhidden(cells, starts[item], boxes, mask)
        store(cell_of, 0, confined)
        store(depths, 0, enter)
        store(depths, 8, (enter + leave) * 0.5)
        while mask:
            lane = lowest_bit(mask)
            child, mask = node.child[lane], mask & (mask - 1)
            starts[child] = int(cell_of[lane])  # pieces count from the end
            if child >= 0:
                prefetch(world.nodes[child], 7)
            else:
                prefetch(world.pieces[~child], 4)
            # A piece waits its turn by its middle, which puts the front of a house before its sides and its back.
            depth = np.float32(depths[lane + 8 * (child < 0)])
            size = push(queue, size, int64(depth.view(np.int32)) << 32 | int64(child) & 0xFFFFFFFF)
    return True


@inlined
def _frame(view: Record, patch: Record, window: Record) -> None:
    lines = local_floats(48)
    window.count = outline(patch, lines)
    for i in range(window.count):
        side, (a, b, c) = window.sides[i], unit((lines[3 * i], lines[3 * i + 1], lines[3 * i + 2]))
        side[view.axes[0]], side[view.axes[1]], side[view.axes[2]] = a, b, c * view.sign


@routine
def _gather_view(world: World, desk: Workspace, window: Record, count: int) -> int:
    cells = desk.cells
    if _look_through(world, desk, window):
        for index in range(cells.tally[0].cells):
            if count == len(desk.patches):
                cells.tally[0].full = True
            elif cells.rows[index].owner != NOTHING and not cells.rows[index].child_count:
                count = gather(cells.rows[index], pointer(cells.pool), desk.patches, desk.latest, count)
    return count


@kernel
def find_visible_surfaces(
    world: World,
    beams: np.ndarray,
    windows: np.ndarray,
    most_walls: int,
    faces: tuple[int, int],
    desk: Workspace,
    lit: np.ndarray,
    see_on: np.ndarray,
) -> tuple[int, int]:
    """Fill `lit` with what the beams light in a range of the cube's six faces, each marked with its place in `beams`.

    Returns how many beams were done before `lit` was full, and how many windows they have; or CRAMPED for the desk.
    """
    view, total = desk.views[0], 0
    for index in range(len(beams)):
        beam, start = beams[index], total
        put(view.apex, vector(beam.apex))
        for face in range(faces[0], faces[1]):
            view.sign = -1.0 if face & 1 else 1.0
            for i in range(3):
                view.axes[i] = (face // 2 + 1 + i) % 3
            passed = total  # the windows from here on are those that the last round found
            for walls in range(most_walls + 1):
                count = 0
                for i in range(passed - total - beam.window_count, 0):
                    own = i >= -beam.window_count
                    at = beam.first_window - i - 1 if own else total + beam.window_count + i
                    if windows[at].walls == walls if own else see_on[at]:
                        count = _gather_view(world, desk, windows[at] if own else lit[at], count)
                for i in range(count):
                    desk.latest[desk.patches[i].piece] = -1
                if desk.cells.tally[0].full:
                    return CRAMPED, 0
                if total + count > len(lit):
                    return index, start
                passed = total
                for i in range(count):
                    piece, window = world.pieces[desk.patches[i].piece], lit[total]
                    if piece.facet == beam.facet:  # seen again, through the margin of a wall that cuts it
                        continue
                    _frame(view, desk.patches[i], window)
                    window.beam, window.facet, window.walls, see_on[total] = index, piece.facet, walls, piece.penetrable
                    total += 1
    return len(beams), total
