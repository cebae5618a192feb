"""Find which parts of which facets a beam lights. It may report too much, but never too little.

This is the visibility step of beam tracing (Heckbert and Hanrahan, 1984), with walls peeled off one layer at a time,
as in depth peeling (Everitt, 2001):

    for each beam
        for each face of the cube round its apex
            for walls = 0, 1, ... most_walls
                look through the penetrable windows of the last layer, and the beam's own that are `walls` walls deep
                what is nearest beyond them becomes the windows of this layer

`front_to_back` looks through one window, and `visible_hulls` gathers what it saw into few convex patches.
"""

import threading
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import local_floats, pointer
from geometry.mesh.world import World
from geometry.primitives.vectors import vector
from geometry.visibility.beams import WINDOW
from geometry.visibility.cube_faces import VIEW, aim, put_normal_of
from geometry.visibility.front_to_back import DepthQueue, draw_beyond, make_queue
from geometry.visibility.occlusion_bsp import NOTHING, OcclusionBsp, make_bsp
from geometry.visibility.visible_hulls import MOST_SIDES, NO_PATCH, OUTLINE_SIZE, PATCH, gather, outline

_FIRST_ROOM = 1 << 15  # cells, patches and windows; each grows when it proves too little


class _Outcome(IntEnum):
    DONE = 0
    OUTPUT_FULL = 1
    WORKSPACE_FULL = 2


class _Workspace(NamedTuple):
    views: np.ndarray  # one row: the apex and the cube face in hand
    bsp: OcclusionBsp
    queue: DepthQueue
    patches: np.ndarray  # of the layer in hand
    latest_patch: np.ndarray  # for each piece; NO_PATCH between layers

    def fits(self, world: World) -> bool:
        items = len(world.pieces) + len(world.cylinders)
        return len(self.queue.node_cell) >= len(world.nodes) and len(self.queue.item_cell) >= items


class _ThreadMemory(threading.local):
    """Each thread keeps its workspace, since fresh memory costs more than the whole search of a narrow beam."""

    spare: _Workspace | None = None


_memory = _ThreadMemory()


def _make_workspace(world: World, room: int) -> _Workspace:
    queue = make_queue(world)
    latest_patch = np.full(len(queue.item_cell), NO_PATCH, np.int32)
    return _Workspace(np.zeros(1, VIEW), make_bsp(room), queue, np.empty(room, PATCH), latest_patch)


def find_visible_surfaces(
    world: World, beams: np.ndarray, windows: np.ndarray, most_walls: int, faces: tuple[int, int]
) -> list[np.ndarray]:
    """The windows that some beams light.

    Args:
        world: The scene.
        beams: The beams.
        windows: The array that their `first_window` points into.
        most_walls: How many walls a ray may pass through since its source.
        faces: The start and the stop of the range of cube faces to look through; (0, 6) is all.

    Returns:
        Batches of WINDOW rows in order of `beam`, which is a place in `beams`.
    """
    workspace, _memory.spare = _memory.spare, None  # an error must not leave a half-used one behind
    if workspace is None or not workspace.fits(world):
        workspace = _make_workspace(world, _FIRST_ROOM)
    batches, done, room = [], 0, _FIRST_ROOM
    while done < len(beams):
        lit = np.empty(room, WINDOW)
        outcome, beam_count, lit_count = _light_beams(world, beams[done:], windows, most_walls, faces, workspace, lit)
        lit["beam"][:lit_count] += done
        batches.append(lit[:lit_count])
        done += beam_count
        if outcome == _Outcome.WORKSPACE_FULL:
            workspace = _make_workspace(world, 4 * len(workspace.patches))
        elif outcome == _Outcome.OUTPUT_FULL:
            room *= 2 if beam_count else 4
    _memory.spare = workspace
    return batches


@kernel
def _light_beams(
    world: World,
    beams: np.ndarray,
    windows: np.ndarray,
    most_walls: int,
    faces: tuple[int, int],
    workspace: _Workspace,
    lit: np.ndarray,
) -> tuple[_Outcome, int, int]:
    """Fill `lit` beam by beam. Returns why it stopped, how many beams are complete, and how many windows they light."""
    total = 0
    for index in range(len(beams)):
        beam = beams[index]
        own = windows[beam.first_window : beam.first_window + beam.window_count]
        assert len(own) == beam.window_count, "a beam's windows are missing"
        outcome, stop = _light_beam(world, beam, own, most_walls, faces, workspace, lit, total)
        if outcome != _Outcome.DONE:
            return outcome, index, total
        for at in range(total, stop):
            lit[at].beam = index
        total = stop
    return _Outcome.DONE, len(beams), total


@inlined
def _light_beam(
    world: World,
    beam: Record,
    own: np.ndarray,
    most_walls: int,
    faces: tuple[int, int],
    workspace: _Workspace,
    lit: np.ndarray,
    total: int,
) -> tuple[_Outcome, int]:
    """Append to lit[:total] what one beam lights through its `own` windows. Also returns the new total."""
    for face in range(faces[0], faces[1]):
        aim(workspace.views[0], vector(beam.apex), face)
        outcome, total = _light_face(world, beam, own, most_walls, workspace, lit, total)
        if outcome != _Outcome.DONE:
            return outcome, total
    return _Outcome.DONE, total


@inlined
def _light_face(
    world: World, beam: Record, own: np.ndarray, most_walls: int, workspace: _Workspace, lit: np.ndarray, total: int
) -> tuple[_Outcome, int]:
    """Append what the beam lights on the cube face in view, layer by layer of walls. Also returns the new total."""
    last_layer = lit[total:total]
    for walls in range(most_walls + 1):
        patch_count = _peel_layer(world, last_layer, own, walls, workspace)
        if workspace.bsp.usage[0].overflowed:
            return _Outcome.WORKSPACE_FULL, total
        if total + patch_count > len(lit):
            return _Outcome.OUTPUT_FULL, total
        layer_start = total
        for i in range(patch_count):
            patch = workspace.patches[i]
            piece = world.pieces[patch.piece]
            if piece.facet != beam.facet:  # which may be seen again, through the margin of a wall that cuts it
                _make_window(workspace.views[0], patch, piece, walls, lit[total])
                total += 1
        last_layer = lit[layer_start:total]
    return _Outcome.DONE, total


@inlined
def _peel_layer(world: World, last_layer: np.ndarray, own: np.ndarray, walls: int, workspace: _Workspace) -> int:
    """Gather the patches that are lit through exactly `walls` walls, and return their number."""
    patch_count = 0
    for i in range(len(last_layer)):
        if last_layer[i].penetrable:
            patch_count = _look_through(world, last_layer[i], workspace, patch_count)
    for i in range(len(own) - 1, -1, -1):  # the order in which they were found
        if own[i].walls == walls:
            patch_count = _look_through(world, own[i], workspace, patch_count)
    for i in range(patch_count):
        workspace.latest_patch[workspace.patches[i].piece] = NO_PATCH
    return patch_count


@routine
def _look_through(world: World, window: Record, workspace: _Workspace, patch_count: int) -> int:
    """Add what is nearest beyond one window to the layer's patches, and return their new number."""
    bsp, patches = workspace.bsp, workspace.patches
    if not draw_beyond(world, workspace.views[0], window, bsp, workspace.queue):
        return patch_count
    for index in range(bsp.usage[0].cells):
        cell = bsp.cells[index]
        if patch_count == len(patches):
            bsp.usage[0].overflowed = True
        elif cell.owner != NOTHING and not cell.child_count:
            patch_count = gather(cell, pointer(bsp.corners), patches, workspace.latest_patch, patch_count)
    return patch_count


@inlined
def _make_window(view: Record, patch: Record, piece: Record, walls: int, window: Record) -> None:
    window.facet, window.walls = piece.facet, walls
    window.penetrable, window.outdoors = piece.penetrable, False
    lines = local_floats(OUTLINE_SIZE)
    window.side_count = outline(patch, lines)
    assert window.side_count <= MOST_SIDES, "a window has too many sides"
    for side in range(window.side_count):
        put_normal_of(view, (lines[3 * side], lines[3 * side + 1], lines[3 * side + 2]), window.sides[side])
