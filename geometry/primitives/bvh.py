"""A bounding volume hierarchy (BVH) with eight children a node, so that one SIMD test covers a whole node.

It is built from the top down by the binned surface-area heuristic (Wald, "On fast construction of SAH-based bounding
volume hierarchies", 2007). A test of a node gives a mask, with one bit for each child.

A child is a node's index if it is 0 or more, and otherwise the item ~child. The root is node 0.
"""

import math
from typing import Any

import numpy as np

from geometry.jit.decorators import Record, inlined, kernel, routine
from geometry.jit.simd import ALL_LANES, WIDTH, at_most, load, local_integers, lowest_bit
from geometry.primitives.vectors import Vector, greater, lesser

LOW, HIGH = 0, 1  # the two ends of a box along an axis
ROOT = 0
NODE = np.dtype([("bounds", "f8", (2, 3, WIDTH)), ("child", "i4", WIDTH)])  # bounds[end, axis, lane]
STACK = 512  # enough to traverse the deepest hierarchy that is built
_DEEPEST_FREE_SPLIT = 40  # further down, runs are simply halved, which bounds the depth
_BINS = 8
_SIZE_KEY = 3  # the key that follows the three axes
_EMPTY = 1e30

# Items are parted by their keys: twice the centre's x, y and z, and the size.
_ITEM = np.dtype([("low", "f8", 3), ("high", "f8", 3), ("keys", "f8", 4)])
_BIN = np.dtype([("low", "f8", 3), ("high", "f8", 3), ("count", "i8"), ("area_from_here", "f8")])
_RUN = np.dtype([("start", "i8"), ("stop", "i8"), ("depth", "i8")])  # the items order[start:stop] under one node
_Box = tuple[Vector, Vector]  # the low corner and the high one
_NO_BOX = ((_EMPTY, _EMPTY, _EMPTY), (-_EMPTY, -_EMPTY, -_EMPTY))


def build_bvh(low: np.ndarray, high: np.ndarray, hasty: bool = False) -> np.ndarray:
    """The nodes over the boxes with these (N, 3) corners. `hasty` only halves space, which suits points."""
    # Size serves as a fourth axis, which keeps a ground plane from swelling the boxes of small things.
    columns = np.column_stack([low, high, low + high, np.sum(high - low, axis=1)])
    items = np.ascontiguousarray(columns, dtype=np.float64).view(_ITEM).ravel()
    nodes = np.empty(max(len(items), 1), NODE)
    count = _build(items, np.arange(len(items)), hasty, np.empty(len(nodes), _RUN), np.empty(_BINS, _BIN), nodes)
    return nodes[:count].copy()


@inlined
def _widened(box: _Box, other: Record) -> _Box:
    low, high = box
    return (
        (lesser(low[0], other.low[0]), lesser(low[1], other.low[1]), lesser(low[2], other.low[2])),
        (greater(high[0], other.high[0]), greater(high[1], other.high[1]), greater(high[2], other.high[2])),
    )


@inlined
def _half_area(box: _Box) -> float:
    low, high = box
    x, y, z = high[0] - low[0], high[1] - low[1], high[2] - low[2]
    return x * y + y * z + z * x


@inlined
def _cheapest_threshold(
    items: np.ndarray, run: np.ndarray, key: int, least: float, greatest: float, bins: np.ndarray
) -> tuple[float, float]:
    """The least cost of parting a run between two bins of one key, and the key's value there.

    The cost is the sum, over both parts, of the number of items times the area of their box.
    """
    for each in bins:
        each.count = 0
        for axis in range(3):
            each.low[axis], each.high[axis] = _EMPTY, -_EMPTY
    for index in run:
        item = items[index]
        home = bins[min(int((item.keys[key] - least) * (_BINS / (greatest - least))), _BINS - 1)]
        home.count += 1
        for axis in range(3):
            home.low[axis] = lesser(home.low[axis], item.low[axis])
            home.high[axis] = greater(home.high[axis], item.high[axis])

    above = _NO_BOX
    for slot in range(_BINS - 1, 0, -1):
        above = _widened(above, bins[slot])
        bins[slot].area_from_here = _half_area(above)

    below, count_below = _NO_BOX, 0
    best_cost, best_threshold = math.inf, 0.0
    for slot in range(1, _BINS):
        below = _widened(below, bins[slot - 1])
        count_below += bins[slot - 1].count
        cost = count_below * _half_area(below) + (len(run) - count_below) * bins[slot].area_from_here
        if cost < best_cost:
            best_cost, best_threshold = cost, least + slot * (greatest - least) / _BINS
    return best_cost, best_threshold


@routine
def _partition(items: np.ndarray, run: np.ndarray, hasty: bool, bins: np.ndarray) -> int:
    """Reorder a run of items' indices into the two parts that cost least, and return the size of the first."""
    best_cost, best_key, best_threshold = math.inf, 0, -math.inf
    for key in range(_SIZE_KEY if hasty else _SIZE_KEY + 1):
        least, greatest = math.inf, -math.inf
        for index in run:
            least = lesser(least, items[index].keys[key])
            greatest = greater(greatest, items[index].keys[key])
        if hasty:  # halve the longest axis
            cost, threshold = least - greatest, (least + greatest) / 2
        elif greatest - least < 1e-9:
            continue
        else:
            cost, threshold = _cheapest_threshold(items, run, key, least, greatest, bins)
        if cost < best_cost:
            best_cost, best_key, best_threshold = cost, key, threshold
    size = 0
    for i in range(len(run)):
        if items[run[i]].keys[best_key] < best_threshold:
            run[i], run[size] = run[size], run[i]
            size += 1
    return size if 0 < size < len(run) else len(run) // 2


@inlined
def _deal_to_lanes(
    items: np.ndarray, order: np.ndarray, run: Record, hasty: bool, bins: np.ndarray, starts: Any, stops: Any
) -> int:
    """Split a node's run, the largest part first, into order[starts[lane]:stops[lane]]. Returns the lanes in use."""
    starts[0], stops[0] = run.start, run.stop
    for used in range(1, WIDTH):
        largest, largest_size = 0, 1
        for lane in range(used):
            size = stops[lane] - starts[lane]
            # A part that fits in one node is split only if each of its items then finds a lane here.
            if size > largest_size and (size > WIDTH or size - 1 <= WIDTH - used):
                largest, largest_size = lane, size
        if largest_size == 1:
            return used
        start, stop = starts[largest], stops[largest]
        if largest_size > WIDTH and run.depth < _DEEPEST_FREE_SPLIT:
            middle = start + _partition(items, order[start:stop], hasty, bins)
        else:
            middle = (start + stop) // 2
        stops[largest] = middle
        starts[used], stops[used] = middle, stop
    return WIDTH


@kernel
def _build(
    items: np.ndarray, order: np.ndarray, hasty: bool, runs: np.ndarray, bins: np.ndarray, nodes: np.ndarray
) -> int:
    """Fill the nodes breadth first, each from the entry of `runs` with its index, and return their number."""
    starts, stops = local_integers(WIDTH), local_integers(WIDTH)
    runs[ROOT].start, runs[ROOT].stop, runs[ROOT].depth = 0, len(order), 0
    done, count = 0, 1
    while done < count:
        node, run = nodes[done], runs[done]
        used = _deal_to_lanes(items, order, run, hasty, bins, starts, stops)
        for lane in range(WIDTH):
            start, stop = (starts[lane], stops[lane]) if lane < used else (0, 0)
            box = _NO_BOX
            for i in range(start, stop):
                box = _widened(box, items[order[i]])
            for axis in range(3):
                node.bounds[LOW, axis, lane] = box[LOW][axis]
                node.bounds[HIGH, axis, lane] = box[HIGH][axis]
            if stop == start:
                node.child[lane] = ROOT  # never followed, since nothing meets an empty box
            elif stop == start + 1:
                node.child[lane] = ~order[start]
            else:
                assert count < len(nodes), "a BVH has more nodes than items"
                node.child[lane] = count
                runs[count].start, runs[count].stop, runs[count].depth = start, stop, run.depth + 1
                count += 1
        done += 1
    return count


@inlined
def child_bounds(node: Record, end: int, axis: int) -> Any:
    """The LOW or HIGH ends of a node's eight boxes along an axis, as a SIMD vector."""
    return load(node.bounds, (3 * end + axis) * WIDTH)


@inlined
def push_children(node: Record, mask: int, stack: Any, top: int) -> int:
    """Put the children of `mask` on a stack that holds `top` entries, and return how many it holds then."""
    while mask:
        stack[top] = node.child[lowest_bit(mask)]
        top += 1
        mask &= mask - 1
    return top


@inlined
def children_above(node: Record, normal: Vector, offset: float) -> int:
    """The mask of the boxes that reach to where normal·x >= offset."""
    x = child_bounds(node, HIGH if normal[0] > 0 else LOW, 0) * normal[0]
    y = child_bounds(node, HIGH if normal[1] > 0 else LOW, 1) * normal[1]
    z = child_bounds(node, HIGH if normal[2] > 0 else LOW, 2) * normal[2]
    return at_most(offset, x + y + z)


@routine
def items_in_box(nodes: np.ndarray, low: Vector, high: Vector, found: Any, room: int) -> int:
    """List the items whose boxes meet this one, as far as there is room, and return how many were listed."""
    stack = local_integers(STACK)
    stack[0] = ROOT
    top, count = 1, 0
    while top and count < room:
        top -= 1
        child = stack[top]
        if child < 0:
            found[count] = ~child
            count += 1
            continue
        node, mask = nodes[child], ALL_LANES
        for axis in range(3):
            mask &= at_most(child_bounds(node, LOW, axis), high[axis])
            mask &= at_most(low[axis], child_bounds(node, HIGH, axis))
        top = push_children(node, mask, stack, top)
    return count


@inlined
def items_near(nodes: np.ndarray, a: Vector, b: Vector, reach: float, found: np.ndarray) -> int:
    """List the items whose boxes come within `reach` of the box round two points, and return how many."""
    low = min(a[0], b[0]) - reach, min(a[1], b[1]) - reach, min(a[2], b[2]) - reach
    high = max(a[0], b[0]) + reach, max(a[1], b[1]) + reach, max(a[2], b[2]) + reach
    return items_in_box(nodes, low, high, found, len(found))
