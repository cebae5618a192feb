"""Shooting and bouncing rays (Ling, Chou and Lee, 1989), one generation for each step of a sequence.

The rays depend on the source and the focus alone, never on the probes, so a link is the same alone or among others.
"""

from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from geometry.visibility.ray_casting import CAST
from geometry.visibility.shadow_rays import SEGMENT
from raytrace.base.progress import Progress
from raytrace.base.threads import in_parallel
from raytrace.propagation.records import Kind, concatenated
from raytrace.propagation.search.by_power.forward.lit_edges import tabulate_lit_edges
from raytrace.propagation.search.by_power.forward.lit_facets import describe_shines, tabulate_lit_facets
from raytrace.propagation.search.by_power.forward.marching import FILLED, TALLY, Output, march
from raytrace.propagation.search.by_power.forward.probes import Probes, first_candidates, strongest
from raytrace.propagation.search.by_power.forward.source_rays import rays_from_source, sites_on
from raytrace.propagation.search.by_power.forward.thinning import (
    DIFFRACTING,
    PASSING,
    REFLECTING,
    continue_rays,
    place_sites,
    raise_levels,
    rate_hits,
)
from raytrace.propagation.search.by_power.forward.wedge_sites import cross_faces, emit_rays, light_sites
from raytrace.propagation.search.by_power.records import DIRECT, HIT, RAY, SEQUENCE, SHINE, SITE, Proposals, Stage
from raytrace.propagation.search.sequences.chain import CHAIN, MOST_STEPS

# The most that a generation sends on in each way, over the number of the source's own rays.
_REFLECTED, _PASSED, _DIFFRACTED, _DIFFRACTED_FIRST, _SITES = 1.5, 0.5, 0.1, 2.0, 0.7
# From the third generation on that falls by this factor, but to no less than the floor, which tunnels need.
_DECAY, _FLOOR = 0.7, 0.03
_GENEROSITY = 30.0  # a worth of one over this is sure to go on, if there is room
_MOST_RAYS_A_SITE = 2000
_GRAZING_SHARE = 0.2  # sites across faces, for each diffracted ray
_RAYS_A_TASK = 1 << 13
_SITES_A_TASK = 1 << 11
_ROOM = 1 << 15  # for a task's hits and candidates, between two calls of its kernel
_CANDIDATES_HELD = 1 << 23


class Seeds(NamedTuple):
    """The first orders, which a beam tree has found exactly."""

    beams: np.ndarray
    stretches: np.ndarray


def launch(
    stage: Stage, seeds: Seeds, probes: Probes, rays: int, most_candidates: int, progress: Progress
) -> Proposals:
    """Send so many `rays` from the source, and keep at most so many candidates for each probe."""
    return _Launch(stage, seeds, probes, rays).run(most_candidates, progress)


class _Launch:
    def __init__(self, stage: Stage, seeds: Seeds, probes: Probes, effort: int) -> None:
        self._stage, self._seeds, self._probes, self._effort = stage, seeds, probes, effort
        self._random = np.random.default_rng(0)
        self._levels = np.zeros(1 << (16 * effort).bit_length(), np.float32)
        self._sequences = np.zeros(len(seeds.beams), SEQUENCE)
        self._sequences["parent"], self._sequences["item"] = seeds.beams["parent"], seeds.beams["facet"]
        self._sequences["kind"], self._sequences["reflections"] = Kind.REFLECTION, seeds.beams["depth"]
        self._lit_sites, self._shines = [np.zeros(0, SITE)], [np.zeros(0, SHINE)]

    def run(self, most_candidates: int, progress: Progress) -> Proposals:
        stage, found = self._stage, []
        rays = rays_from_source(stage, self._effort)
        seeded = self._lit(sites_on(stage, self._seeds.stretches, self._effort))
        seeded["weight"] *= (seeded["strength"] * seeded["travelled"] ** 2) ** 0.25
        for generation in count():
            budget = self._effort * max(_DECAY ** max(generation - 1, 0), _FLOOR)
            hits, candidates = self._march(rays)
            found += candidates
            if sum(map(len, found)) > _CANDIDATES_HELD:
                found = [strongest(found, self._probes, most_candidates)]
            raise_levels(hits, self._levels)
            worths = np.empty((3, len(hits)), np.float32)
            rate_hits(stage.bounds, self._sequences, rays, hits, self._levels, worths)
            sites = self._lit(self._sites_near(rays, hits, worths[DIFFRACTING], _SITES * budget))
            following = [
                self._continued(rays, hits, worths[PASSING], _PASSED * budget, reflects=False),
                self._continued(rays, hits, worths[REFLECTING], _REFLECTED * budget, reflects=True),
                self._diffracted(sites, _DIFFRACTED * budget),
            ]
            if generation == 0:
                following.append(self._diffracted(seeded, _DIFFRACTED_FIRST * budget))
            rays = concatenated(following)
            progress.report("rays", min(generation, MOST_STEPS), MOST_STEPS)
            if not len(rays):
                break
        ordered = strongest(found, self._probes, most_candidates)
        lit_edges = tabulate_lit_edges(stage.world, concatenated(self._lit_sites))
        lit_facets = tabulate_lit_facets(stage.world, concatenated(self._shines))
        return Proposals(self._sequences, ordered, first_candidates(ordered, self._probes), lit_edges, lit_facets)

    def _chosen(self, worths: np.ndarray, most: float, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """Roulette: each is kept with `scale` times its worth as its chance, or less if that would keep too many."""
        possible = np.flatnonzero(worths)
        worths = worths[possible]
        fitting = most / (worths.sum(dtype=float) + 1e-30)
        for _ in range(2):  # chances stop at 1, which leaves room for others
            if fitting < scale:
                fitting *= most / np.minimum(worths * np.float32(fitting), 1).sum(dtype=float)
        chances = np.minimum(worths * np.float32(min(scale, fitting)), 1)
        kept = np.flatnonzero(self._random.random(len(worths), np.float32) < chances)
        return possible[kept], chances[kept]

    def _continued(
        self, rays: np.ndarray, hits: np.ndarray, worths: np.ndarray, most: float, reflects: bool
    ) -> np.ndarray:
        """The rays that go on from the hits, in order of sequence."""
        kept, chances = self._chosen(worths, most, _GENEROSITY)
        sequences, world = rays["sequence"][hits["ray"][kept]], self._stage.world
        known = len(self._sequences)
        if reflects:
            sequences = self._children(sequences, Kind.REFLECTION, world.pieces["facet"][hits["piece"][kept]])
        order = np.argsort(sequences, kind="stable")
        continued = np.empty(len(kept), RAY)
        continue_rays(world, rays, hits.take(kept[order]), chances[order], reflects, continued)
        continued["sequence"] = sequences[order]
        if reflects:
            self._shines.append(np.empty(len(self._sequences) - known, SHINE))
            describe_shines(world, continued, self._shines[-1])
        return continued

    def _sites_near(self, rays: np.ndarray, hits: np.ndarray, worths: np.ndarray, most: float) -> np.ndarray:
        kept, _ = self._chosen(worths, most, _GENEROSITY)
        sites = np.zeros(len(kept), SITE)
        place_sites(self._stage.world, rays, hits.take(kept), sites)
        parts = np.floor(sites["place"] / np.exp2(np.ceil(np.log2(sites["half_width"] + 1e-3)) + 1)).astype(np.int64)
        keys = sites["sequence"].astype(np.int64) << 32 | (sites["edge"] + (parts << 24)) & 0xFFFFFFFF
        return sites.take(np.unique(keys, return_index=True)[1])

    def _lit(self, sites: np.ndarray) -> np.ndarray:
        """Those of the sites that their sequences do light, which are also noted."""
        sites = sites.take(np.flatnonzero(sites["edge"] >= 0))

        def light(start: int) -> None:
            some = sites[start : start + _SITES_A_TASK]
            light_sites(self._stage, self._sequences, some, np.zeros(1, CHAIN), np.zeros(1, SEGMENT))

        list(in_parallel(light, range(0, len(sites), _SITES_A_TASK)))
        self._lit_sites.append(sites.take(np.flatnonzero(sites["strength"] > 0)))
        return self._lit_sites[-1]

    def _diffracted(self, sites: np.ndarray, most: float) -> np.ndarray:
        """The rays that leave first wedges. Second ones send none: the targets' rays come to meet them."""
        sites = sites.take(np.flatnonzero(self._sequences["wedges"][sites["sequence"]] == 0))
        if not len(sites):
            return np.empty(0, RAY)
        children = self._children(sites["sequence"], Kind.WEDGE, sites["edge"])
        order = np.argsort(children, kind="stable")
        sites, children = sites.take(order), children[order]
        shares = np.cumsum(sites["weight"])
        firsts = np.r_[0, shares * (min(most, _MOST_RAYS_A_SITE * len(sites)) / shares[-1])].astype(np.int64)
        rays = np.empty(firsts[-1], RAY)
        emit_rays(self._stage, sites, firsts, children, rays)
        if self._stage.bounds.wedges > 1:  # no ray hits the far edge of a face that it runs along
            kept, _ = self._chosen(sites["weight"], _GRAZING_SHARE * most, np.inf)
            far_sites = np.zeros(len(kept), SITE)
            cross_faces(self._stage.world, sites.take(kept), far_sites)
            far_sites["sequence"] = children[kept]
            self._lit(far_sites)
        return rays

    def _children(self, parents: np.ndarray, kind: Kind, items: np.ndarray) -> np.ndarray:
        """The numbers of the sequences that add these steps to these parents."""
        keys, index = np.unique(parents.astype(np.int64) << 32 | items, return_inverse=True)
        new = self._sequences.take(keys >> 32)
        new["parent"], new["item"], new["kind"] = keys >> 32, keys & 0xFFFFFFFF, kind
        new["wedges" if kind == Kind.WEDGE else "reflections"] += 1
        index += len(self._sequences)
        self._sequences = concatenated([self._sequences, new])
        return index

    def _march(self, rays: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The hits and the candidates. No task ends within a sequence's rays, but for those of the source."""
        sequences = np.ascontiguousarray(rays["sequence"])
        may_start = np.flatnonzero((np.diff(sequences, prepend=-1) != 0) | (sequences == DIRECT))
        starts = may_start[np.unique(may_start // _RAYS_A_TASK, return_index=True)[1]]
        spans = list(pairwise([*starts.tolist(), len(rays)]))
        parts = [part for task in in_parallel(lambda span: self._fly(rays, *span), spans) for part in task]
        return concatenated([hits for hits, _ in parts]), [candidates for _, candidates in parts]

    def _fly(self, rays: np.ndarray, start: int, stop: int) -> list[tuple[np.ndarray, np.ndarray]]:
        probes, filled, parts = self._probes, np.zeros(1, FILLED), []
        tallies, touched = np.zeros(probes.size, TALLY), np.empty(probes.size + 1, np.int64)
        hits, candidates = np.empty(_ROOM, HIT), np.empty(probes.size + _ROOM, np.int64)
        output = Output(hits, candidates, tallies, touched, np.zeros(1, CAST), filled)
        filled["rays"] = start
        while filled["rays"][0] < stop:
            filled["hits"] = filled["candidates"] = 0
            march(self._stage, rays, stop, probes, output)
            parts.append(
                (
                    hits[: filled["hits"][0]].view(np.uint8).copy().view(HIT),
                    candidates[: filled["candidates"][0]].copy(),
                )
            )
        return parts
