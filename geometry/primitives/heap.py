"""A binary heap of integers in a plain array, least first (Williams, 1964)."""

from typing import Any

from geometry.jit.decorators import inlined


@inlined
def push(heap: Any, size: int, entry: int) -> int:
    """Add an entry to heap[:size]. Returns the new size."""
    slot = size
    while slot and heap[(slot - 1) >> 1] > entry:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot] = entry
    return size + 1


@inlined
def drop_least(heap: Any, size: int) -> int:
    """Remove heap[0] from heap[:size]. Returns the new size."""
    size -= 1
    entry, slot, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]  # the lesser child; past the end lies `entry` itself
        if heap[child] >= entry:
            break
        heap[slot] = heap[child]
        slot = child
        child = 2 * slot + 1
    heap[slot] = entry
    return size
