"""What moves among stored paths. Paths among which nothing does have none of these arrays."""

import json
from typing import Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays
from raytrace.paths.data import PathRecords
from raytrace.scene.blockers import Blocker, checked_blockers
from raytrace.scene.part import entry_as_table, entry_from_table


def motion_arrays(records: PathRecords, surfaces: np.ndarray) -> dict[str, Any]:
    """`surfaces` are the numbers of those that are stored. The blockers are JSON, with the keys of a scene file."""
    arrays: dict[str, Any] = {}
    if records.surface_velocities is not None:
        arrays["surface_velocities"] = records.surface_velocities[surfaces]
    if records.blockers:
        arrays["blockers"] = json.dumps([entry_as_table(blocker) for blocker in records.blockers])
    if records.delay_drift is not None:
        arrays["delay_drift"] = records.delay_drift
    if records.point_drift is not None:
        arrays["point_drift"] = records.point_drift
    return arrays


def motion_from(arrays: Arrays, path_count: int) -> dict[str, Any]:
    """As fields of PathRecords."""
    shapes = {"surface_velocities": (len(arrays.checked("surface_names", "U", None)), 3), "delay_drift": (path_count,)}
    shapes["point_drift"] = (len(arrays.checked("interaction_kind", "u", None)), 3)
    motion: dict[str, Any] = {
        name: arrays.checked(name, "f", *shape).astype(float) for name, shape in shapes.items() if name in arrays
    }
    for name, values in motion.items():
        if not np.isfinite(values).all():
            raise InputError(f"{arrays.path}: is damaged: {name!r} holds a NaN or an infinity")
    if "blockers" in arrays:
        text = arrays.checked("blockers", "U").item()
        try:
            motion["blockers"] = checked_blockers([entry_from_table(Blocker, table) for table in json.loads(text)])
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{arrays.path}: is damaged: its blockers cannot be read: {error}") from None
    return motion
