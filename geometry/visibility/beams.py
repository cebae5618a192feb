"""Beams, as in beam tracing (Heckbert and Hanrahan, "Beam tracing polygonal objects", 1984).

A beam is one sequence of reflections from one source. Its rays leave its apex, the source's image, through convex
windows on its last facet. What a beam lights on one facet, mirrored in that facet, gives the windows of one child.
"""

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel
from geometry.mesh.world import World
from geometry.primitives.vectors import bounced, mirrored, put, vector
from geometry.visibility.visible_hulls import MOST_SIDES

NO_FACET = -1

BEAM = np.dtype(
    [
        ("apex", "f8", 3),
        ("source", "i4"),
        ("parent", "i4"),  # the beam that it is a reflection of, or -1
        ("facet", "i4"),  # the last that reflected it, or NO_FACET
        ("depth", "i4"),  # the number of reflections
        ("first_window", "i4"),
        ("window_count", "i4"),
    ]
)
# A convex pyramid of rays from a beam's apex. A source's own window has no facet and no sides.
WINDOW = np.dtype(
    [
        ("beam", "i4"),
        ("facet", "i4"),  # that it lies on, or NO_FACET
        ("walls", "i4"),  # the fewest crossed on the way here
        ("side_count", "i2"),
        ("penetrable", "?"),  # whether it lies on a wall that rays may pass through
        ("outdoors", "?"),  # whether its rays are known to start outside every solid, as a source's under the sky do
        ("sides", "f8", (MOST_SIDES, 3)),  # inward unit normals of planes through the apex
    ]
)


@inlined
def _mirror_window(world: World, window: Record, child: int, image: Record) -> None:
    image.beam, image.facet, image.walls = child, window.facet, window.walls
    image.penetrable, image.outdoors = window.penetrable, False
    image.side_count = window.side_count
    normal = vector(world.facets[window.facet].plane)
    for side in range(window.side_count):
        put(image.sides[side], bounced(vector(window.sides[side]), normal))


@kernel
def make_child_beams(
    world: World, parents: np.ndarray, lit: np.ndarray, slots: np.ndarray, beams: np.ndarray, windows: np.ndarray
) -> int:
    """Make a beam for each parent and facet among the lit windows.

    Args:
        world: The scene.
        parents: The beams that light the windows.
        lit: The windows, each parent's together. Their `beam` is changed from the parent to the child.
        slots: Scratch with an entry for each facet, for its latest child. It may hold anything.
        beams: Gets the children.
        windows: Gets the mirror images of `lit`, child by child, each child's in reverse order.

    Returns:
        The number of children.
    """
    assert len(beams) >= len(lit) and len(windows) >= len(lit), "no room for a child of each window"
    count = 0
    for window in lit:
        slot = slots[window.facet]
        is_known = 0 <= slot < count and beams[slot].parent == window.beam and beams[slot].facet == window.facet
        if not is_known:
            slot = slots[window.facet] = count
            count += 1
            child, parent = beams[slot], parents[window.beam]
            child.parent, child.facet, child.window_count = window.beam, window.facet, 0
            child.source, child.depth = parent.source, parent.depth + 1
            put(child.apex, mirrored(world.facets[window.facet].plane, vector(parent.apex)))
        beams[slot].window_count += 1
        window.beam = slot

    # A counting sort: each child's `first_window` starts past its last window, and steps back as they are placed.
    total = 0
    for child in beams[:count]:
        total += child.window_count
        child.first_window = total
    for window in lit:
        child = beams[window.beam]
        child.first_window -= 1
        _mirror_window(world, window, window.beam, windows[child.first_window])
    return count
