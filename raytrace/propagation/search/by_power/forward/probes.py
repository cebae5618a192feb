"""Probes: boxes round the targets. Each notes the sequences whose rays pass through it, as candidates for its targets.

A candidate is packed into one integer, so that a plain sort puts each probe's together and the strongest first.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.jit.decorators import inlined
from geometry.primitives.bvh import build_bvh

MOST_PROBES = 1 << 20
MOST_SEQUENCES = 1 << 31
# From the top: the probe, the loss in steps of 0.1 dB, and the sequence.
_PROBE_SHIFT, _LOSS_SHIFT = 43, 31
_MOST_LOSS = (1 << 12) - 1
_STEPS_A_NEPER = 100 / math.log(10)
_HEADROOM = 1e3  # the greatest strength


class Probes(NamedTuple):
    nodes: np.ndarray  # a BVH over the boxes
    size: int  # their number


def make_probes(centres: np.ndarray, half_widths: np.ndarray) -> Probes:
    """(N, 3) each."""
    assert len(centres) < MOST_PROBES
    return Probes(build_bvh(centres - half_widths, centres + half_widths), len(centres))


@inlined
def packed(probe: int, strength: float, sequence: int) -> int:
    loss = min(max(int(_STEPS_A_NEPER * math.log(_HEADROOM / strength)), 0), _MOST_LOSS)
    return probe << _PROBE_SHIFT | loss << _LOSS_SHIFT | sequence


@inlined
def strength_of(candidate: int) -> float:
    return _HEADROOM * math.exp(-(candidate >> _LOSS_SHIFT & _MOST_LOSS) / _STEPS_A_NEPER)


@inlined
def sequence_of(candidate: int) -> int:
    return candidate & MOST_SEQUENCES - 1


def first_candidates(candidates: np.ndarray, probes: Probes) -> np.ndarray:
    """Where each probe's start among sorted candidates."""
    return np.searchsorted(candidates, np.arange(probes.size + 1) << _PROBE_SHIFT)


def strongest(parts: list[np.ndarray], probes: Probes, most: int) -> np.ndarray:
    """The candidates in order, and no more than `most` of each probe."""
    candidates = np.concatenate([np.empty(0, np.int64), *parts])
    candidates.sort()
    firsts = first_candidates(candidates, probes)
    counts = np.diff(firsts)
    if counts.max(initial=0) <= most:
        return candidates
    kept_and_left = np.column_stack([counts.clip(max=most), (counts - most).clip(min=0)]).ravel()
    return candidates[np.repeat(np.tile([True, False], probes.size), kept_and_left)]
