"""A binary heap of integers in a plain array, least first."""

from typing import Any

from geometry.jit.decorators import inlined


@inlined
def push(heap: Any, size: int, entry: int) -> int:
    """Returns the new size."""
    slot = size
    while slot and heap[(slot - 1) >> 1] > entry:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot] = entry
    return size + 1


@inlined
def drop_least(heap: Any, size: int) -> int:
    """Returns the new size."""
    size -= 1
    entry, slot, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[slot], slot, child = heap[child], child, 2 * child + 1
    heap[slot] = entry
    return size
