"""The stored form of a calibration.

The scene is the text of a scene file, whose paths start from the file's own folder, or else from the one in which it
was saved. A few sums of its geometry show whether the files that it refers to have changed since.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.analysis.path_loss import LossFit
from raytrace.antennas.antenna import Antenna
from raytrace.antennas.stored import antenna_arrays, antennas_from
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.calibration.judge import MODELS
from raytrace.calibration.model import CalibratedModel
from raytrace.calibration.statistics.stored import predictor_arrays, predictor_from
from raytrace.files.npz import Arrays, read_arrays, write_arrays
from raytrace.scene.load.toml import scene_from_text
from raytrace.scene.scene import Scene, model_of, text_of, with_settings

KIND, _VERSION = "calibration", 1
_ROWS = {"tx": "iu", "group": "U", "held_out": "b", "measured_db": "f", "at_floor": "b"}
_PREDICTIONS = ("predicted_db", "predicted_on_squares_db")


def write_calibration_file(path: FilePath, fields: Mapping[str, Any]) -> None:
    """`fields` are those of a `Calibration`."""
    model, folder = fields["_model"], Path(os.path.realpath(Path(path).parent))
    radios = model.scene.transmitters
    bare = with_settings(model.scene, transmitters=[replace(radio, antenna=None) for radio in radios])
    arrays = {name: fields[name] for name in (*_ROWS, "positions", "offset_db", "law", "square")}
    arrays |= {name: [fields[name][each] for each in MODELS] for name in _PREDICTIONS}
    for name, width in (("constants", 4), ("offsets_db", 1)):
        arrays[f"{name}_keys"] = np.array(list(fields[name]), str).reshape(-1, 2)
        arrays[name] = np.array(list(fields[name].values()), float).reshape(-1, width)
    arrays |= {"models": list(MODELS), "deviations_db": fields["_deviations_db"]}
    arrays |= {"labels": model.labels, "spacing": model.spacing, **predictor_arrays(model.predictor)}
    arrays |= {"scene": text_of(bare, folder), "folder": str(folder), "geometry": _sums_of(bare)}
    arrays |= antenna_arrays([radio.antenna or Antenna() for radio in radios])
    write_arrays(path, KIND, _VERSION, arrays | {"has_antenna": [radio.antenna is not None for radio in radios]})


def read_calibration_file(path: FilePath) -> dict[str, Any]:
    """The fields of a `Calibration`."""
    arrays = read_arrays(path, KIND, _VERSION)[1]
    scene, count = _scene(arrays), len(arrays.checked("tx", "iu", None))
    fields: dict[str, Any] = {name: arrays.checked(name, kinds, count) for name, kinds in _ROWS.items()}
    fields |= {name: float(arrays.checked(name, "f")) for name in ("offset_db", "square")}
    fields["positions"] = arrays.checked("positions", "f", count, 3)
    fields["_deviations_db"] = arrays.checked("deviations_db", "f", 2, count)
    fields["law"] = LossFit(*arrays.checked("law", "f", 3).tolist())
    models, spacing = arrays.checked("models", "U", None).tolist(), float(arrays.checked("spacing", "f"))
    if models != list(MODELS) or not 0 <= spacing < np.inf or not np.isfinite(fields["offset_db"]):
        raise InputError(f"{path}: is damaged: it has a model or a number that a calibration cannot hold")
    for name in _PREDICTIONS:
        fields[name] = dict(zip(models, arrays.checked(name, "f", len(models), count), strict=True))
    fields["constants"] = _keyed(arrays, "constants", 4)
    fields["offsets_db"] = {key: offset for key, (offset,) in _keyed(arrays, "offsets_db", 1).items()}
    labels = tuple(arrays.checked("labels", "U", None).tolist())
    model = CalibratedModel(scene, predictor_from(arrays, len(scene.transmitters)), labels, spacing)
    raised = [replace(radio, power_dbm=radio.power_dbm + fields["offset_db"]) for radio in scene.transmitters]
    return fields | {"scene": with_settings(scene, transmitters=raised), "_model": model}


def _keyed(arrays: Arrays, name: str, width: int) -> dict[tuple[str, ...], tuple[float, ...]]:
    keys = arrays.checked(f"{name}_keys", "U", None, 2).tolist()
    values = arrays.checked(name, "f", len(keys), width).tolist()
    return dict(zip(map(tuple, keys), map(tuple, values), strict=True))


def _scene(arrays: Arrays) -> Scene:
    text, path = str(arrays.checked("scene", "U")), Path(arrays.path)
    try:
        scene = scene_from_text(text, path, Path(os.path.realpath(path.parent)))
    except InputError as error:
        try:
            scene = scene_from_text(text, path, Path(str(arrays.checked("folder", "U"))))
        except InputError:
            raise error from None
    if not np.allclose(_sums_of(scene), arrays.checked("geometry", "f", 4), rtol=1e-6, atol=1e-3):
        raise InputError(f"{path}: the scene's files have changed since it was calibrated: calibrate it again")
    antennas, count = antennas_from(arrays), len(scene.transmitters)
    if len(antennas) != count or not count or scene.frequency is None:
        raise InputError(f"{path}: is damaged: its scene lacks the transmitters or the frequency")
    fitted = zip(scene.transmitters, antennas, arrays.checked("has_antenna", "b", count), strict=True)
    radios = [replace(radio, antenna=antenna if has_one else None) for radio, antenna, has_one in fitted]
    return with_settings(scene, transmitters=radios)


def _sums_of(scene: Scene) -> np.ndarray:
    """The surfaces' area and its moment about the scene's corner, the foliage's volume, and the terrain's relief."""
    model = model_of(scene)
    corners = model.soup.triangles[~model.soup.endless[model.soup.triangle_surface]]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    moment = areas @ (corners.mean(axis=1) - scene.bounds[0]).sum(axis=1)
    foliage = sum(stand.outline.area * (stand.top - stand.bottom) for stand in model.stands)
    relief = 0.0 if model.site.terrain is None else np.nansum(np.abs(model.site.terrain.z), dtype=float)
    return np.array([areas.sum(), moment, foliage, relief], float)
