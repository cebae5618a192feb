"""Direct, reflected and transmitted paths: each target within a beam of the source is a candidate."""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.jit.simd import int64
from geometry.mesh.world import World
from geometry.primitives.vectors import vector
from geometry.visibility.shadow_rays import BLOCKED, NO_EDGE
from raytrace.propagation.search.interactions import reverse_interactions
from raytrace.propagation.search.path_buffer import PathBuffer, commit_path, is_full
from raytrace.propagation.search.validation import NO_CYLINDER, NO_FACET, RayOrigin, trace_back

SPECULAR_CANDIDATE = np.dtype([("beam", "i4"), ("target", "i4")])


@kernel
def validate_specular(
    world: World, beams: np.ndarray, targets: np.ndarray, most_walls: int, candidates: np.ndarray, buffer: PathBuffer
) -> int:
    """Commit the paths that exist. Returns how many candidates were done before the buffer was full."""
    for done in range(len(candidates)):
        if is_full(buffer):
            return done
        candidate, first = candidates[done], buffer.used.interactions
        target = RayOrigin(vector(targets[candidate.target]), NO_FACET, NO_EDGE, NO_CYLINDER)
        end, spare_walls = trace_back(world, beams, int64(candidate.beam), target, most_walls, buffer, first)
        if end != BLOCKED:
            reverse_interactions(buffer.interactions, first, end)
            commit_path(buffer, candidate.target, end, spare_walls)
    return len(candidates)
