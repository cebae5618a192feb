"""A hierarchy of boxes with eight children a node, built by the surface-area heuristic."""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import at_most, load, local_floats, local_integers, lowest_bit
from geometry.primitives.vectors import Vector, greater, lesser

# `box` holds eight low x, then eight low y, low z, high x, high y and high z. A child below 0 is the item ~child.
NODE = np.dtype([("box", "f8", 48), ("child", "i4", 8)])
LOW, HIGH = 0, 24
STACK = 512  # enough for the deepest hierarchy that `_split` allows
_BINS = 8
_EMPTY = 1e30
_DEEPEST_FREE_SPLIT = 40


def build_bvh(low: np.ndarray, high: np.ndarray, hasty: bool = False) -> np.ndarray:
    """The nodes over the boxes with these corners. The first is the root. `hasty` halves space, which suits points."""
    boxes = np.ascontiguousarray(np.hstack([low, high]), dtype=np.float64)
    # Size serves as a fourth axis, which keeps a ground plane from swelling the boxes of small things.
    keys = np.ascontiguousarray(np.column_stack([low + high, np.sum(high - low, axis=1)]), dtype=np.float64)
    nodes = np.empty(max(len(boxes), 1), NODE)
    count = _build(boxes, keys, np.arange(len(boxes)), np.empty((len(nodes), 3), np.int64), hasty, nodes)
    return nodes[:count].copy()


@inlined
def _clear(box: Any, at: int) -> None:
    for axis in range(3):
        box[at + axis], box[at + 3 + axis] = _EMPTY, -_EMPTY


@inlined
def _widen(box: Any, at: int, other: Any, other_at: int) -> None:
    for axis in range(3):
        box[at + axis] = lesser(box[at + axis], other[other_at + axis])
        box[at + 3 + axis] = greater(box[at + 3 + axis], other[other_at + 3 + axis])


@inlined
def _area(box: Any) -> float:
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return x * y + y * z + z * x


@routine
def _split(boxes: np.ndarray, keys: np.ndarray, order: np.ndarray, start: int, stop: int, hasty: bool) -> int:
    """Partition a range of `order` where that costs least, and return the place."""
    bins, counts, above, box = local_floats(48), local_integers(_BINS), local_floats(_BINS), local_floats(6)
    best_cost, best_axis, best_key = math.inf, -1, 0.0
    for axis in range(3 if hasty else 4):
        low, high = math.inf, -math.inf
        for i in range(start, stop):
            low, high = lesser(low, keys[order[i], axis]), greater(high, keys[order[i], axis])
        if hasty and low - high < best_cost:
            best_cost, best_axis, best_key = low - high, axis, (low + high) / 2
        if hasty or high - low < 1e-9:
            continue
        for slot in range(_BINS):
            counts[slot] = 0
            _clear(bins, 6 * slot)
        for i in range(start, stop):
            slot = min(int((keys[order[i], axis] - low) * (_BINS / (high - low))), _BINS - 1)
            counts[slot] += 1
            _widen(bins, 6 * slot, boxes[order[i]], 0)
        _clear(box, 0)
        for slot in range(_BINS - 1, 0, -1):
            _widen(box, 0, bins, 6 * slot)
            above[slot] = _area(box)
        _clear(box, 0)
        below = 0
        for slot in range(1, _BINS):
            _widen(box, 0, bins, 6 * slot - 6)
            below += counts[slot - 1]
            cost = below * _area(box) + (stop - start - below) * above[slot]
            if cost < best_cost:
                best_cost, best_axis, best_key = cost, axis, low + slot * (high - low) / _BINS
    middle = start
    if best_axis >= 0:
        for i in range(start, stop):
            if keys[order[i], best_axis] < best_key:
                order[i], order[middle] = order[middle], order[i]
                middle += 1
    return middle if start < middle < stop else (start + stop) // 2


@kernel
def _build(
    boxes: np.ndarray, keys: np.ndarray, order: np.ndarray, pending: np.ndarray, hasty: bool, nodes: np.ndarray
) -> int:
    starts, stops, box = local_integers(8), local_integers(8), local_floats(6)
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(order), 0
    done, count = 0, 1
    while done < count:
        node, depth = nodes[done], pending[done, 2]
        starts[0], stops[0], lanes = pending[done, 0], pending[done, 1], 1
        done += 1
        while lanes < 8:
            # Ranges that fit in one node are split only if all of their items then find a lane here.
            chosen, most = -1, 1
            for lane in range(lanes):
                size = stops[lane] - starts[lane]
                if size > most and (size > 8 or size + lanes <= 9):
                    chosen, most = lane, size
            if chosen < 0:
                break
            middle = (starts[chosen] + stops[chosen]) // 2
            if most > 8 and depth < _DEEPEST_FREE_SPLIT:
                middle = _split(boxes, keys, order, starts[chosen], stops[chosen], hasty)
            starts[lanes], stops[lanes], stops[chosen] = middle, stops[chosen], middle
            lanes += 1
        for lane in range(8):
            _clear(box, 0)
            node.child[lane] = 0
            if lane < lanes and stops[lane] > starts[lane]:
                for i in range(starts[lane], stops[lane]):
                    _widen(box, 0, boxes[order[i]], 0)
                if stops[lane] - starts[lane] == 1:
                    node.child[lane] = ~order[starts[lane]]
                else:
                    node.child[lane] = count
                    pending[count, 0], pending[count, 1], pending[count, 2] = starts[lane], stops[lane], depth + 1
                    count += 1
            for side in range(6):
                node.box[8 * side + lane] = box[side]
    return count


@inlined
def push_children(node: Record, mask: int, stack: Any, top: int) -> int:
    while mask:
        stack[top] = node.child[lowest_bit(mask)]
        top += 1
        mask &= mask - 1
    return top


@inlined
def children_above(node: Record, normal: Vector, offset: float) -> int:
    """The mask of the boxes that reach to where normal·x >= offset."""
    x = load(node.box, HIGH if normal[0] > 0 else LOW) * normal[0]
    y = load(node.box, 8 + (HIGH if normal[1] > 0 else LOW)) * normal[1]
    z = load(node.box, 16 + (HIGH if normal[2] > 0 else LOW)) * normal[2]
    return at_most(offset, x + y + z)


@routine
def items_in_box(nodes: np.ndarray, low: Vector, high: Vector, found: Any, room: int) -> int:
    """List the items whose boxes meet this one, as far as there is room, and return how many were listed."""
    stack = local_integers(STACK)
    stack[0], top, count = 0, 1, 0
    while top and count < room:
        top -= 1
        if stack[top] < 0:
            found[count] = ~stack[top]
            count += 1
            continue
        node, mask = nodes[stack[top]], 255
        for axis in range(3):
            mask &= at_most(load(node.box, LOW + 8 * axis), high[axis])
            mask &= at_most(low[axis], load(node.box, HIGH + 8 * axis))
        top = push_children(node, mask, stack, top)
    return count


@inlined
def items_near(nodes: np.ndarray, a: Vector, b: Vector, reach: float, found: np.ndarray) -> int:
    """List the items whose boxes come within `reach` of the box round two points."""
    low = min(a[0], b[0]) - reach, min(a[1], b[1]) - reach, min(a[2], b[2]) - reach
    high = max(a[0], b[0]) + reach, max(a[1], b[1]) + reach, max(a[2], b[2]) + reach
    return items_in_box(nodes, low, high, found, len(found))
