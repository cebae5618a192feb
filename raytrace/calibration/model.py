"""A calibration's predictions at new points, and its maps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from raytrace.base.errors import InputError, counted, suggestion
from raytrace.base.warn import warn
from raytrace.calibration.blur import Stencil, node_height, stencil_of
from raytrace.calibration.cues import cues_of
from raytrace.calibration.physics.links import Tracer
from raytrace.calibration.physics.setup import Setup
from raytrace.calibration.statistics.predictor import Prediction, Predictor
from raytrace.calibration.statistics.samples import Cues
from raytrace.calibration.survey import labels_of
from raytrace.maps.data import with_layer
from raytrace.maps.grid import Grid
from raytrace.results.coverage import Coverage
from raytrace.scene.scene import Scene
from raytrace.solvers.coverage import coverage

_FINEST_LATTICE = 0.5  # in cells: a map's cells are not blurred by a finer one, which would cost more than the map


@dataclass(frozen=True, eq=False)
class CalibratedModel:
    """The scene is the fitted one, with the transmitters' powers as they were given.

    Attributes:
        labels: of the groups, by their numbers.
        spacing: of the lattice over which the traced power is blurred, in metres. 0 is none.
    """

    scene: Scene
    predictor: Predictor
    labels: tuple[str, ...]
    spacing: float
    _last: dict[bytes, Cues] = field(default_factory=dict)  # gains and deviations are often asked at the same points

    def at(self, points: np.ndarray, group: Any, progress: bool, client: Any) -> Prediction:
        """Each of (tx, N)."""
        count, groups = len(self.scene.transmitters), self._groups(group, len(points))
        if not len(points):
            return Prediction(np.empty((count, 0)), np.empty((count, 0)))
        if (cues := self._last.get(points.tobytes())) is None:
            tx = np.repeat(np.arange(count), len(points))
            cues = self._traced(tx, np.tile(points, (count, 1)), Tracer(self.scene, progress, client))
            self._last.clear()
            self._last[points.tobytes()] = cues
        if dark := int(cues.has_no_path.sum()):
            warn(f"no path reaches {counted(dark, 'link')}, so each is predicted as a deep shadow out of doors")
        gains, deviations = self.predictor.predict(cues, np.tile(groups, count))
        return Prediction(gains.reshape(count, -1), deviations.reshape(count, -1))

    def group_number(self, group: Any) -> int:
        if np.ndim(group):
            raise InputError("a map's group must be one label")
        return int(self._groups(group, 1)[0])

    def calibrated(self, traced: Coverage, group: int, progress: bool, client: Any) -> Coverage:
        """From a map of the scene. A cell that no path reaches keeps no value."""
        points = Grid(traced.x, traced.y, traced.z)[:]
        spacing = self.spacing if self.spacing >= _FINEST_LATTICE * traced.cell else 0.0
        stencil = stencil_of(self.scene, np.zeros(len(points), int), points, spacing)
        of_nodes = self._mapped(stencil, traced.height, progress, client)
        gains = traced.gain_db.reshape(len(traced.names), -1).copy()
        deviations = np.zeros_like(gains)
        for index, own in enumerate(gains):
            reached = np.isfinite(own)
            tx, nodes = np.full(reached.sum(), index), stencil._replace(tx=stencil.tx + index)
            blurred = nodes.blurred_db(self.scene, of_nodes[index])[reached]
            cues = cues_of(self.scene, Setup.of(self.scene), tx, points[reached], own[reached], blurred)
            own[reached], deviations[index, reached] = self.predictor.predict(cues, np.full(len(tx), group))
        shape = traced.gain_db.shape
        return with_layer(replace(traced, gain_db=gains.reshape(shape)), "deviation", deviations.reshape(shape))

    def _traced(self, tx: np.ndarray, points: np.ndarray, tracer: Tracer) -> Cues:
        setup, stencil = Setup.of(self.scene), stencil_of(self.scene, tx, points, self.spacing)
        links = np.concatenate([tx, stencil.tx]), np.concatenate([points, stencil.positions])
        gains, of_nodes = np.split(tracer.gains_db(*links, [setup])[0], [len(tx)])
        return cues_of(self.scene, setup, tx, points, gains, stencil.blurred_db(self.scene, of_nodes))

    def _mapped(self, stencil: Stencil, height: float, progress: bool, client: Any) -> np.ndarray:
        """(tx, nodes) gains, from a map whose cells are centred on the nodes."""
        if not len(stencil.tx):
            return np.empty((len(self.scene.transmitters), 0))
        plan, spacing = stencil.positions[:, :2], self.spacing
        bounds = (*(plan.min(axis=0) - spacing / 2), *(plan.max(axis=0) + spacing / 2))
        level = float(node_height(np.array(height)))
        nodes = coverage(self.scene, bounds=bounds, cell=spacing, height=level, progress=progress, client=client)
        column, row = np.round((plan - plan.min(axis=0)) / spacing).astype(int).T
        return nodes.gain_db[:, row, column]

    def _groups(self, group: Any, count: int) -> np.ndarray:
        if group is None:
            return np.full(count, -1)
        labels, codes = np.unique(labels_of(group, count), return_inverse=True)
        for label in labels.tolist():
            if label not in self.labels:
                hint = suggestion(label, self.labels) if any(self.labels) else "the measurements had no groups"
                raise InputError(f"no measurement was of the group {label!r}: {hint}")
        return np.array([self.labels.index(label) for label in labels], int)[codes]
