"""Beams. Each is one sequence of reflections from one source.

Its rays leave its apex, the source's image, through convex windows on its last facet.
"""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.mesh.world import World
from geometry.primitives.vectors import bounced, mirrored, put, vector
from geometry.visibility.visible_hulls import MOST_SIDES

BEAM = np.dtype(
    [
        ("apex", "f8", 3),
        *((name, "i4") for name in ("source", "parent", "facet", "depth", "first_window", "window_count")),
    ]
)
WINDOW = np.dtype(
    [
        *((name, "i4") for name in ("beam", "facet", "walls", "count")),  # walls: the fewest crossed on the way here
        ("sides", "f8", (MOST_SIDES, 3)),  # inward unit normals of planes through the apex
    ]
)
# The `facet` of a source's own window, if the source sees the sky and so is outside every solid. Else it is -1.
OUTDOORS = -2


@kernel
def make_child_beams(
    world: World, parents: np.ndarray, lit: np.ndarray, slots: np.ndarray, beams: np.ndarray, windows: np.ndarray
) -> int:
    """Make a beam for each parent and facet among the `lit` windows, and return how many. Each parent's are together.

    `windows` gets their mirror images, beam by beam. `slots` has an entry for each facet, and may hold anything.
    """
    count = 0
    for window in lit:
        slot = slots[window.facet]
        if not (0 <= slot < count and beams[slot].parent == window.beam and beams[slot].facet == window.facet):
            slot, count, beam, parent = count, count + 1, beams[count], parents[window.beam]
            beam.parent, beam.facet, beam.window_count = window.beam, window.facet, 0
            beam.source, beam.depth, slots[window.facet] = parent.source, parent.depth + 1, slot
            put(beam.apex, mirrored(world.facets[window.facet].plane, vector(parent.apex)))
        beams[slot].window_count += 1
        window.beam = slot
    total = 0
    for beam in beams[:count]:
        total += beam.window_count
        beam.first_window = total
    for window in lit:
        beams[window.beam].first_window -= 1
        image, normal = windows[beams[window.beam].first_window], vector(world.facets[window.facet].plane)
        image.beam, image.facet, image.walls, image.count = window.beam, window.facet, window.walls, window.count
        for side in range(window.count):
            put(image.sides[side], bounced(vector(window.sides[side]), normal))
    return count
