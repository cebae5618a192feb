"""The traced side of a calibration: a bounded number of links, a fit on a sample of them, and every row's gain."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.calibration.blur import Stencil, stencil_of
from raytrace.calibration.cues import cues_of, free_space_db, network_of
from raytrace.calibration.judge import errors_db
from raytrace.calibration.physics.least_squares import FittedSetup, Interval, fit_setup
from raytrace.calibration.physics.links import Links, Tracer, masts_of
from raytrace.calibration.physics.setup import Setup, Unknowns, scene_with, unknowns_of
from raytrace.calibration.physics.shapes import fit_default_height, with_rough_facades
from raytrace.calibration.statistics.predictor import Training
from raytrace.calibration.statistics.samples import Cues, Readings, cubes_of, means_of, middle_rows, numbered
from raytrace.calibration.survey import FEWEST_POINTS
from raytrace.scene.scene import Scene

# The most points that are traced, in all and for each mast if that is more. Diffuse paths halve the sample.
_MOST_SPOTS, _SAMPLE, _HEIGHT_SAMPLE = (8000, 300), (1200, 150), (400, 60)
_FINEST_SPOT = 1e-3  # metres


class Split(NamedTuple):
    """A value for each row."""

    fitted: np.ndarray  # whether it may be fitted to
    squares: np.ndarray
    folds: list[np.ndarray]


class Traced(NamedTuple):
    """The lists start with the fit, and go on with what it would be without each fold."""

    scene: Scene  # fitted
    constants: dict[tuple[str, str], Interval]
    before_db: np.ndarray
    afters_db: list[np.ndarray]
    cues: list[Cues]
    spacing: float  # of the lattice that blurs


class SurveyTracer:
    """A spot is a traced point of one mast. Rows share spots where there are too many for each to have its own."""

    def __init__(self, tracer: Tracer, readings: Readings, split: Split) -> None:
        self._tracer, self._readings, self._split = tracer, readings, split
        scene, positions = tracer.scene, readings.positions
        self._mast = masts_of(scene)[readings.tx]
        self._spot = numbered(self._mast, *positions.T)
        if self._spot.max() >= (most := self._most(_MOST_SPOTS)):
            self._spot = cubes_of(positions, self._mast, max(np.ptp(positions) / most, _FINEST_SPOT), most)
            note(f"traced {self._spot.max() + 1:,} of the points, each of which also stands for its close neighbours")
        self._points = positions[middle_rows(positions, self._spot)][self._spot]
        # What a row has over its spot, by its own distance.
        self._shift_db = free_space_db(scene, readings.tx, positions) - free_space_db(scene, readings.tx, self._points)
        self._rank = np.random.default_rng(0).permutation(self._spot.max() + 1)[self._spot]

    def run(self, materials: Sequence[int], unknowns: Collection[str], spacing: float) -> Traced:
        given, tx, points = self._tracer, self._readings.tx, self._points
        scene, frequency = given.scene, given.scene.frequency
        assert frequency is not None
        scene, rough = with_rough_facades(scene) if "roughness" in unknowns else (scene, [])
        sought = unknowns_of(scene, frequency, materials, rough, unknowns, np.unique(tx))
        constants: dict[tuple[str, str], Interval] = {}
        if "height" in unknowns:
            raised, constants = self._fit_height()
            scene = raised.with_materials({each.name: each for each in scene.materials})
        tracer = given._replace(scene=scene)

        size = self._most(_SAMPLE) // (2 if tracer.is_rough else 1) if sought.parameters else 0
        sampled = self._rank < size
        links, link, fit = self._fit_sample(tracer, sought._replace(scene=scene), sampled)
        setups = [Setup.of(scene), fit.setup, *fit.without_fold]
        stencil, spacing = self._stencil(spacing)
        others = np.concatenate([tx[~sampled], stencil.tx]), np.concatenate([points[~sampled], stencil.positions])
        gains = np.empty((len(setups), len(tx)))
        gains[:, ~sampled], of_nodes = np.split(tracer.gains_db(*others, setups), [(~sampled).sum()], axis=1)
        gains[:, sampled] = [links.gain_db(setup)[link] for setup in setups]
        if Setup.of(scene) != Setup.of(given.scene) or constants:
            gains[0] = given.gains_db(tx, points, [Setup.of(given.scene)])[0]
        gains += self._shift_db
        self._check_reach(gains[0] + gains[1])

        cues = [
            cues_of(scene, setup, tx, self._readings.positions, own, stencil.blurred_db(scene, nodes))
            for setup, own, nodes in zip(setups[1:], gains[1:], of_nodes[1:], strict=True)
        ]
        constants = fit.constants | constants
        for material in (given.scene.materials[index] for index in rough):
            if (key := (material.name, "scattering")) in constants:
                constants[key] = (material.scattering.coefficient if material.scattering else 0.0, *constants[key][1:])
        return Traced(scene_with(scene, fit.setup, frequency), constants, gains[0], list(gains[1:]), cues, spacing)

    def _most(self, counts: tuple[int, int]) -> int:
        return max(counts[0], counts[1] * len(np.unique(self._mast)))

    def _pooled(self, rows: np.ndarray) -> tuple[np.ndarray, Readings, np.ndarray]:
        """Repeats at a spot as one reading: each row's number among those, they, and the first row of each."""
        own = self._readings.take(rows)
        pool = numbered(own.series, self._spot[rows], own.at_floor, self._split.fitted[rows])
        first = np.flatnonzero(rows)[np.unique(pool, return_index=True)[1]]
        gains = means_of(own.gain_db - self._shift_db[rows], pool)
        return pool, self._readings.take(first)._replace(positions=self._points[first], gain_db=gains), first

    def _fit_sample(self, tracer: Tracer, sought: Unknowns, rows: np.ndarray) -> tuple[Links, np.ndarray, FittedSetup]:
        """The links of these rows, each row's link, and the fit."""
        split, given = self._split, Setup.of(tracer.scene)
        if not rows.any():
            return Links([], 0), np.empty(0, int), FittedSetup(given, {}, [given] * len(split.folds))
        link, pooled, first = self._pooled(rows)
        links, folds = tracer.links(pooled.tx, pooled.positions), [fold[first] for fold in split.folds]
        return links, link, fit_setup(links, sought, pooled, split.fitted[first], split.squares[first], folds)

    def _fit_height(self) -> tuple[Scene, dict[tuple[str, str], Interval]]:
        """A height is judged by the law's errors, so that it need not make up for the other unknowns."""
        ranks = np.unique(self._rank[self._split.fitted])[: self._most(_HEIGHT_SAMPLE)]
        _, pooled, first = self._pooled(self._split.fitted & (self._rank <= ranks[-1]))

        def errors_in(scene: Scene) -> np.ndarray:
            setup, links = Setup.of(scene), (pooled.tx, pooled.positions)
            gains = self._tracer._replace(scene=scene).gains_db(*links, [setup])[0]
            cues = cues_of(scene, setup, *links, gains, np.full(len(gains), -np.inf))
            predicted = Training(network_of(scene), pooled, cues, _FINEST_SPOT, True).by_law(cues, pooled.group)
            return errors_db(predicted, pooled.gain_db, pooled.at_floor)

        return fit_default_height(self._tracer.scene, errors_in, self._split.squares[first])

    def _stencil(self, spacing: float) -> tuple[Stencil, float]:
        """The lattice is widened until its nodes are about as few as the spots may be."""
        scene, readings = self._tracer.scene, self._readings
        while True:
            stencil = stencil_of(scene, readings.tx, readings.positions, spacing)
            nodes = numbered(masts_of(scene)[stencil.tx], *stencil.positions.T).max(initial=0)
            if nodes < self._most(_MOST_SPOTS) or spacing > np.ptp(readings.positions, axis=0).max():
                return stencil, spacing
            spacing *= 1.3

    def _check_reach(self, gains_db: np.ndarray) -> None:
        reached, hint = np.isfinite(gains_db), "check the positions, or raise the limits"
        places = len(np.unique(self._readings.positions[reached], axis=0))
        if places < FEWEST_POINTS or not (reached & self._split.fitted).any():
            raise InputError(f"paths reach {places} measured points, and a fit needs {FEWEST_POINTS}: {hint}")
        if not reached.all():
            count = f"{np.sum(~reached):,} of the {len(reached):,} measurements"
            warn(f"no path reaches {count}, so they are ignored in the scene's fit and in the errors: {hint}")
