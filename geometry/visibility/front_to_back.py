"""Draw all that lies beyond one window, on one cube face, into an occlusion BSP.

The scene's BVH is walked nearest first, by a priority queue, and a node is dropped if what has been drawn hides it
(hierarchical occlusion culling: Greene, Kass and Miller, 1993). The order only saves work: the BSP compares depths.
"""

from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, routine
from geometry.jit.simd import WIDTH, at_most, int64, local_floats, lowest_bit, pointer, prefetch, store
from geometry.mesh.world import World
from geometry.primitives.bvh import ROOT
from geometry.primitives.heap import drop_least, push
from geometry.primitives.polygons_2d import Line, normalised
from geometry.primitives.vectors import height, minus, moved, vector
from geometry.visibility.beams import NO_FACET
from geometry.visibility.box_culling import boxes_reaching, depths_within, unhidden, within_sides
from geometry.visibility.cube_faces import boxes_of, inverse_depth_of, line_of
from geometry.visibility.occlusion_bsp import (
    DEPTH_MARGIN,
    LINE_SET_SIZE,
    ROOT_CELL,
    OcclusionBsp,
    draw,
    set_line,
    start_tree,
)

# Cache lines to fetch ahead: a whole node, and the start of a piece.
_NODE_LINES, _PIECE_LINES = 7, 4


class DepthQueue(NamedTuple):
    """The children of the BVH that wait their turn, each with the cell of the BSP outside which it does not show."""

    heap: np.ndarray  # each entry has a float32 depth in its upper half, which sorts as an integer, and the child below
    node_cell: np.ndarray
    item_cell: np.ndarray


def make_queue(world: World) -> DepthQueue:
    """A queue with room for all of a world's nodes and items."""
    nodes, items = len(world.nodes), len(world.pieces) + len(world.cylinders)
    return DepthQueue(np.empty(nodes + items, np.int64), np.empty(nodes, np.int64), np.empty(items, np.int64))


@inlined
def _draw_piece(
    bsp: OcclusionBsp, start: int, view: Record, window: Record, near: Line, piece: Record, index: int, lines: Any
) -> None:
    """Draw the part of a piece that lies beyond the window, whose own inverse depth is `near`."""
    apex = vector(view.apex)
    apex_height = height(piece.plane, apex)
    is_back_of_solid = window.outdoors and piece.outward * apex_height < 0
    is_edge_on = abs(apex_height) < 1e-12
    if piece.facet == window.facet or is_back_of_solid or is_edge_on:
        return
    inverse_depth = inverse_depth_of(view, piece.plane)
    for slot in range(piece.count):
        side = piece.sides[piece.steepest[slot]]
        set_line(lines, slot, normalised(moved(line_of(view, side), inverse_depth, height(side, apex))))
    line_count = int64(piece.count)
    if window.facet != NO_FACET:
        set_line(lines, line_count, normalised(minus(near, inverse_depth)))
        line_count += 1
    draw(bsp, start, lines, line_count, piece, index, inverse_depth)


@inlined
def _queue_children(
    world: World, bsp: OcclusionBsp, view: Record, window: Record, near: Line, index: int, queue: DepthQueue, size: int
) -> int:
    """Queue those children of the node `index` that may show beyond the window. Returns the queue's new size."""
    node, start = world.nodes[index], queue.node_cell[index]
    boxes, cell = boxes_of(view, node), bsp.cells[start]
    enter, leave = depths_within(cell, boxes)
    mask = at_most(enter, leave)
    if window.facet != NO_FACET:
        mask &= boxes_reaching(boxes, near, 1 - DEPTH_MARGIN)
    if mask and cell.child_count:  # `unhidden` tests the sides of leaves
        mask = within_sides(cell, pointer(bsp.corners), boxes, mask)
    mask, enclosing = unhidden(bsp, start, boxes, mask)

    cells, fronts, middles = local_floats(WIDTH), local_floats(WIDTH), local_floats(WIDTH)
    store(cells, 0, enclosing)
    store(fronts, 0, enter)
    store(middles, 0, (enter + leave) * 0.5)
    while mask:
        lane = lowest_bit(mask)
        mask &= mask - 1
        child = int64(node.child[lane])
        if child >= 0:
            queue.node_cell[child] = int(cells[lane])
            depth = fronts[lane]
            prefetch(world.nodes[child], _NODE_LINES)
        elif ~child < len(world.pieces):
            queue.item_cell[~child] = int(cells[lane])
            # A piece waits its turn by its middle, which puts the front of a house before its sides and its back.
            depth = middles[lane]
            prefetch(world.pieces[~child], _PIECE_LINES)
        else:  # a cylinder hides nothing here; shadow rays find it
            continue
        depth_bits = int64(np.float32(depth).view(np.int32))
        size = push(pointer(queue.heap), size, depth_bits << 32 | child & 0xFFFFFFFF)
    return size


@routine
def draw_beyond(world: World, view: Record, window: Record, bsp: OcclusionBsp, queue: DepthQueue) -> bool:
    """Leave in `bsp` the nearest piece in each direction of a window. Returns whether any of the window is in view."""
    lines = local_floats(LINE_SET_SIZE)
    for i in range(LINE_SET_SIZE):
        lines[i] = 0.0  # unused slots are ignored, but must hold plain numbers
    for slot in range(window.side_count):
        set_line(lines, slot, normalised(line_of(view, window.sides[slot])))
    if not start_tree(bsp, lines, window.side_count):
        return False
    near = (0.0, 0.0, 0.0)
    if window.facet != NO_FACET:
        near = inverse_depth_of(view, world.facets[window.facet].plane)

    heap = pointer(queue.heap)
    heap[0], queue.node_cell[ROOT] = ROOT, ROOT_CELL
    size = 1
    while size:
        child = int64(np.int32(heap[0]))
        size = drop_least(heap, size)
        if child >= 0:
            size = _queue_children(world, bsp, view, window, near, child, queue, size)
        else:
            index = ~child
            _draw_piece(bsp, queue.item_cell[index], view, window, near, world.pieces[index], index, lines)
    return True
