"""The properties and transforms of Mitsuba's scene format."""

import math
import re

import numpy as np

from raytrace.base.checks import FARTHEST
from raytrace.base.errors import InputError, suggestion
from raytrace.scene.load.mitsuba.xml import Node

_STEPS = ("translate", "rotate", "scale", "matrix", "lookat")


def properties(node: Node) -> dict[str, Node]:
    """The named children. Old files write `toWorld` for `to_world`."""
    named = (child for child in node.children if "name" in child.attributes)
    return {re.sub("(?<=[a-z])(?=[A-Z])", "_", child.attributes["name"].strip()).lower(): child for child in named}


def attribute(node: Node, name: str) -> str:
    if name not in node.attributes:
        raise InputError(f"<{node.tag}> needs the attribute {name!r}")
    return node.attributes[name].strip()


def numbers(node: Node, name: str, *lengths: int) -> np.ndarray:
    written = attribute(node, name)
    try:
        values = [float(word) for word in written.replace(",", " ").split()]
    except ValueError:
        values = []
    if len(values) not in lengths or not all(map(math.isfinite, values)):
        wanted = "a finite number" if lengths == (1,) else f"{' or '.join(map(str, lengths))} finite numbers"
        raise InputError(
            f"{node.attributes.get('name', f'<{node.tag}> {name}')} must be {wanted}, not {written[:60]!r}"
        )
    return np.array(values)


def scalar(given: dict[str, Node], name: str, default: float) -> float:
    return float(numbers(given[name], "value", 1)[0]) if name in given else default


def vector(node: Node, default: float = 0.0) -> np.ndarray:
    if "value" in node.attributes:
        return numbers(node, "value", 1, 3) * np.ones(3)
    return np.array([numbers(node, axis, 1)[0] if axis in node.attributes else default for axis in "xyz"])


def transform(node: Node | None) -> np.ndarray:
    """The 4 × 4 matrix of a <transform>, whose first step acts first."""
    matrix = np.eye(4)
    with np.errstate(all="ignore"):
        for step in node.children if node else ():
            matrix = _step(step) @ matrix
    if not (np.abs(matrix) <= FARTHEST).all():
        raise InputError("the transform is not finite, or far too large")
    return matrix


def _step(node: Node) -> np.ndarray:
    matrix = np.eye(4)
    match node.tag.lower():
        case "translate":
            matrix[:3, 3] = vector(node)
        case "scale":
            matrix[:3, :3] = np.diag(vector(node, 1.0))
        case "rotate":
            axis, angle = _unit(vector(node), "the axis of <rotate>"), np.radians(numbers(node, "angle", 1)[0])
            cos, sin = np.round([np.cos(angle), np.sin(angle)], 15)  # right angles stay exact
            matrix[:3, :3] = cos * np.eye(3) + sin * np.cross(np.eye(3), axis) + (1 - cos) * np.outer(axis, axis)
        case "matrix":
            values = numbers(node, "value", 9, 16)
            side = math.isqrt(len(values))
            matrix[:side, :side] = values.reshape(side, side)
        case "lookat":
            origin = numbers(node, "origin", 3)
            ahead = _unit(numbers(node, "target", 3) - origin, "the line of sight of <lookat>")
            left = _unit(np.cross(numbers(node, "up", 3), ahead), "the part of up across the line of sight")
            matrix[:3] = np.column_stack([left, np.cross(ahead, left), ahead, origin])
        case other:
            raise InputError(f"unknown transform <{other}>: {suggestion(other, _STEPS)}")
    return matrix


def _unit(direction: np.ndarray, what: str) -> np.ndarray:
    if not direction.any():
        raise InputError(f"{what} has no length")
    return direction / np.linalg.norm(direction)
