"""Perspective projection onto the six faces of a cube round a beam's apex, as in a cube map (Greene, 1986).

On a face, the direction (u, v, 1) is the point (u, v) of the square from -1 to 1. A plane through the apex is a line
there. For any other plane, the inverse of its depth is a linear function of u and v, and so is kept as a line too.
"""

from typing import Any, NamedTuple

import numpy as np

from geometry.jit.decorators import Record, inlined
from geometry.primitives.bvh import HIGH, LOW, child_bounds
from geometry.primitives.polygons_2d import Line
from geometry.primitives.vectors import Vector, height, put, scaled, unit, vector

VIEW = np.dtype(
    [
        ("apex", "f8", 3),
        ("u_axis", "i8"),  # which of x, y and z is u
        ("v_axis", "i8"),
        ("depth_axis", "i8"),
        ("sign", "f8"),  # 1 if depth grows along its axis, or -1
    ]
)


class Boxes(NamedTuple):
    """A node's eight boxes in a view's axes, in metres from the apex. Each field is a SIMD vector."""

    low_u: Any
    high_u: Any
    low_v: Any
    high_v: Any
    near: Any
    far: Any


@inlined
def aim(view: Record, apex: Vector, face: int) -> None:
    """Look from `apex` through one face. Faces 0 to 5 lie towards +x, -x, +y, -y, +z and -z."""
    put(view.apex, apex)
    view.depth_axis = face // 2
    view.u_axis = (view.depth_axis + 1) % 3
    view.v_axis = (view.depth_axis + 2) % 3
    view.sign = -1.0 if face % 2 else 1.0


@inlined
def line_of(view: Record, normal: Any) -> Line:
    """The line in which the plane through the apex with this normal meets the face."""
    return normal[view.u_axis], normal[view.v_axis], normal[view.depth_axis] * view.sign


@inlined
def put_normal_of(view: Record, line: Line, normal: Any) -> None:
    """The inverse of `line_of`: write the unit normal of the plane through the apex and a line."""
    along_u, along_v, along_depth = unit(line)
    normal[view.u_axis] = along_u
    normal[view.v_axis] = along_v
    normal[view.depth_axis] = along_depth * view.sign


@inlined
def inverse_depth_of(view: Record, plane: Any) -> Line:
    """The function of u and v that gives 1 / depth on a plane, which must not hold the apex."""
    return scaled(line_of(view, plane), -1 / height(plane, vector(view.apex)))


@inlined
def boxes_of(view: Record, node: Record) -> Boxes:
    """The boxes of a BVH node's children, as the view has them."""
    u, v, depth = view.u_axis, view.v_axis, view.depth_axis
    front, back = (LOW, HIGH) if view.sign > 0 else (HIGH, LOW)
    return Boxes(
        child_bounds(node, LOW, u) - view.apex[u],
        child_bounds(node, HIGH, u) - view.apex[u],
        child_bounds(node, LOW, v) - view.apex[v],
        child_bounds(node, HIGH, v) - view.apex[v],
        (child_bounds(node, front, depth) - view.apex[depth]) * view.sign,
        (child_bounds(node, back, depth) - view.apex[depth]) * view.sign,
    )
