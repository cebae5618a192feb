"""Paths that reflect once from a smooth cylinder, at its specular point."""

import numpy as np

from geometry.jit.decorators import kernel
from geometry.mesh.world import World
from geometry.primitives.cylinders import specular_point
from geometry.primitives.vectors import vector
from geometry.visibility.shadow_rays import NO_EDGE
from raytrace.propagation.records import Kind
from raytrace.propagation.search.path_buffer import PathBuffer, is_full
from raytrace.propagation.search.validation import NO_FACET, SOURCE_ROOT, LinkBeams, RayOrigin, validate_bend

CYLINDER_CANDIDATE = np.dtype([("target", "i8"), ("cylinder", "i8")])


@kernel
def validate_cylinders(world: World, beams: LinkBeams, candidates: np.ndarray, buffer: PathBuffer) -> int:
    """Commit the paths that exist. Returns how many candidates were done before the buffer was full."""
    source = vector(beams.source[SOURCE_ROOT].apex)
    for done in range(len(candidates)):
        if is_full(buffer):
            return done
        target, cylinder = candidates[done].target, candidates[done].cylinder
        found, point, _ = specular_point(world.cylinders[cylinder], source, vector(beams.targets[target].apex))
        if found:
            face, bend = len(world.pieces) + cylinder, RayOrigin(point, NO_FACET, NO_EDGE, cylinder)
            validate_bend(world, beams, SOURCE_ROOT, target, Kind.REFLECTION, face, bend, buffer)
    return len(candidates)
