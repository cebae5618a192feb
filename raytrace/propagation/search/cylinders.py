"""Paths that reflect once from a smooth cylinder."""

from geometry.jit.decorators import kernel
from geometry.mesh.world import World
from geometry.primitives.cylinders import specular_point
from geometry.primitives.vectors import vector
from geometry.visibility.shadow_rays import NO_EDGE
from raytrace.propagation.records import Kind, Routes
from raytrace.propagation.search.validation import Draft, Ends, drafted, is_full, join_at_bend, stand_on


def glint_routes(world: World, ends: Ends, target_count: int) -> Routes:
    count = target_count * len(world.cylinders)
    return drafted(lambda draft, done: _confirm(world, ends, done, count, draft), count)


@kernel
def _confirm(world: World, ends: Ends, start: int, stop: int, draft: Draft) -> int:
    for i in range(start, stop):
        if is_full(draft):
            return i - start
        target, index = divmod(i, len(world.cylinders))
        found, point, _ = specular_point(
            world.cylinders[index], vector(ends.source[0].apex), vector(ends.targets[target].apex)
        )
        if found:
            stand_on(draft.segments[0], -1, NO_EDGE, index)
            join_at_bend(world, ends, 0, target, Kind.REFLECTION, len(world.pieces) + index, point, draft)
    return stop - start
