"""The warning in a command's summary that a search by counts has probably cut off power."""

from collections.abc import Iterable

import numpy as np

from raytrace.base.limits import Limits
from raytrace.channel.coupling import link_of
from raytrace.results.coverage import Coverage
from raytrace.results.paths import Paths

_ADVICE = "Give --dynamic-range 30 to find every order that matters."
# Where the last order that is counted holds this share of a link's power, the next ones likely hold some too.
_LAST_ORDER_SHARE = 0.2
_DIFFRACTED_SHARE = 0.5  # in a shadow, a reflection of high order may outdo all that is found


def print_doubt_of_links(paths: Paths, limits: Limits) -> None:
    if limits.dynamic_range_db is not None:
        return
    count = len(paths.tx_positions) * len(paths.rx_positions)
    if doubtful := np.count_nonzero(are_cut_off(paths, limits)):
        links = "this link" if count == 1 else f"{doubtful:,} of {count:,} links"
        print(f"\nWarning: the counts probably cut off power on {links}. {_ADVICE}")


def are_cut_off(paths: Paths, limits: Limits) -> np.ndarray:
    """For each link, whether it has no path, or much of its power is diffracted or at the limit of a count."""
    kinds, kind_of = np.unique(paths.kind, return_inverse=True)
    is_diffracted = np.array(["D" in kind or "M" in kind for kind in kinds], bool)
    is_last = np.array([_is_at_a_limit(kind, limits) for kind in kinds], bool)
    link, count = link_of(paths), len(paths.tx_positions) * len(paths.rx_positions)
    power = 10 ** (paths.gain_db / 10)
    total, last, diffracted = (
        np.bincount(link, power * share, count) for share in (1, is_last[kind_of], is_diffracted[kind_of])
    )
    can_go_further = is_last.any()
    return (total == 0) | (last > _LAST_ORDER_SHARE * total) | can_go_further & (diffracted > _DIFFRACTED_SHARE * total)


def _is_at_a_limit(kind: str, limits: Limits) -> bool:
    most_reflections = limits.diffraction_reflections if "D" in kind else limits.reflections
    return 0 < most_reflections <= kind.count("R") or 0 < limits.transmissions <= kind.count("T")


def print_doubt_of_map(floors: Iterable[Coverage], limits: Limits) -> None:
    shaded = sum(np.count_nonzero(~floor.line_of_sight.any(axis=0)) for floor in floors)
    if limits.dynamic_range_db is None and shaded:
        print(
            f"\nWarning: the counts probably cut off power in the cells out of sight, which are {shaded:,}. {_ADVICE}"
        )
