"""What a map's cells need to know of an anchor's paths: the sequences of the strongest, and the sums of the rest."""

from typing import NamedTuple

import numpy as np

from raytrace.maps.solver.following import ANCHOR, LEAD, Anchors, describe_leads
from raytrace.maps.solver.sums import MOMENTS, moments_of
from raytrace.propagation.records import Routes, concatenated, starts_of
from raytrace.propagation.search.by_power.records import Stage
from raytrace.propagation.search.by_power.source import Found
from raytrace.propagation.search.sequences.chain import CHAIN, NONE

_LEADS = 24  # of one anchor
# A lead is strong if it is among the first so many and has this share of the power, by either rule. The second takes in
# the paths that cancel each other beside a shadow, which must be summed together.
_STRONG_RULES = (4, 0.002), (10, 0.03)


class Summary(NamedTuple):
    """Of a run of anchors, as in `Anchors`."""

    heads: np.ndarray
    leads: np.ndarray
    lead_moments: np.ndarray
    rests: np.ndarray


def summarise(stage: Stage, positions: np.ndarray, found: Found, powers: np.ndarray) -> Summary:
    """`powers` is (paths, beams)."""
    routes = found.routes
    count, owners = len(positions), routes.rows["rx"]
    totals = np.column_stack([np.bincount(owners, each, count) for each in powers.T])
    shares = (powers / (totals[owners] + 1e-300)).max(axis=1)
    order = np.lexsort((-shares, owners))
    path_counts = np.bincount(owners, minlength=count)
    ranks = np.arange(len(order)) - np.repeat(starts_of(path_counts), path_counts)
    leading, others = order[ranks < _LEADS], order[ranks >= _LEADS]
    strong = order[np.any([(ranks < most) & (shares[order] >= least) for most, least in _STRONG_RULES], axis=0)]

    heads = np.zeros(count, ANCHOR)
    heads["position"], heads["lead_count"] = positions, path_counts.clip(max=_LEADS)
    heads["strong_count"] = np.bincount(owners[strong], minlength=count)
    leads = described(stage, Routes(routes.rows.take(leading), routes.interactions))
    leads["share"], leads["power"] = shares[leading], powers.max(axis=1)[leading]
    moments = moments_of(powers, routes.rows["length"]).reshape(len(powers), powers.shape[1] * MOMENTS)
    rests = np.column_stack([np.bincount(owners[others], each, count) for each in moments[others].T])
    unlisted = totals[:, :, None] * found.weak_sums[:, None]
    return Summary(heads, leads, moments[leading], rests + unlisted.reshape(rests.shape))


def described(stage: Stage, routes: Routes) -> np.ndarray:
    """A lead for each route."""
    leads = np.zeros(len(routes.rows), LEAD)
    describe_leads(stage, routes.rows, routes.interactions, np.zeros(1, CHAIN)[0], leads)
    return leads


def no_anchors(shape: tuple[int, ...], stride: int, beams: int) -> Anchors:
    nothing = np.zeros((0, beams * MOMENTS))
    return Anchors(stride, np.full(shape, NONE), np.zeros(0, ANCHOR), np.zeros(0, LEAD), nothing, nothing)


def with_anchors(anchors: Anchors, cells: np.ndarray, summaries: list[Summary]) -> Anchors:
    """With more, at these cells, which are counted row by row."""
    parts = [Summary(*anchors[2:]), *summaries]
    at_cells = anchors.at_cells.copy()
    at_cells.flat[cells] = len(anchors.heads) + np.arange(len(cells))
    heads, leads = concatenated([part.heads for part in parts]), concatenated([part.leads for part in parts])
    heads["first_lead"] = starts_of(heads["lead_count"])
    lead_moments = np.concatenate([part.lead_moments for part in parts])
    return Anchors(anchors.stride, at_cells, heads, leads, lead_moments, np.concatenate([part.rests for part in parts]))
