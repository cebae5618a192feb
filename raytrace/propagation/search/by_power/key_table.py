"""A hash table from keys to numbers: open addressing with linear probing."""

import numpy as np

from geometry.jit.decorators import inlined, routine
from geometry.jit.simd import int64
from geometry.primitives.hashing import mixed

ABSENT = -1
# A slot is in use if it has the table's present stamp, so a new stamp empties the table at once.
_SLOT = np.dtype([("key", "i8"), ("stamp", "i4"), ("value", "i4")])


def make_key_table(entries: int) -> np.ndarray:
    """With room for so many, and a last slot that holds the stamp."""
    table = np.zeros((2 << entries.bit_length()) + 1, _SLOT)
    table["stamp"][-1] = 1
    return table


@inlined
def clear(table: np.ndarray) -> None:
    table[len(table) - 1].stamp += 1


@routine
def _slot_for(table: np.ndarray, key: int) -> int:
    """The one that holds the key, or else the free one where it belongs."""
    stamp, mask = table[len(table) - 1].stamp, len(table) - 2
    slot = int64(mixed(np.uint64(0), key)) & mask
    while table[slot].stamp == stamp and table[slot].key != key:
        slot = slot + 1 & mask
    return slot


@inlined
def find(table: np.ndarray, key: int) -> int:
    """The key's value, or ABSENT."""
    slot = table[_slot_for(table, key)]
    return slot.value if slot.stamp == table[len(table) - 1].stamp else ABSENT


@inlined
def find_or_add(table: np.ndarray, key: int, value: int) -> int:
    """As `find`, and a key that is absent gets this value. The caller keeps within the table's room."""
    slot, stamp = table[_slot_for(table, key)], table[len(table) - 1].stamp
    if slot.stamp == stamp:
        return slot.value
    slot.key, slot.stamp, slot.value = key, stamp, value
    return ABSENT
