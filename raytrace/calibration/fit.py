"""A calibration from end to end: trace, fit the scene, fit what is left, and judge each part."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import number, size, vectors
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.limits import search_to_store
from raytrace.base.units import parse_frequency
from raytrace.calibration import survey
from raytrace.calibration.blur import SPACING_PER_ERROR
from raytrace.calibration.cues import distances_of, network_of
from raytrace.calibration.judge import Judge, default_square, random_places, squares_and_folds
from raytrace.calibration.model import CalibratedModel
from raytrace.calibration.physics.links import Tracer
from raytrace.calibration.result import Calibration
from raytrace.calibration.statistics.predictor import Training
from raytrace.calibration.tracing import Split, SurveyTracer
from raytrace.execution.job import checked_scene
from raytrace.scene.scene import Scene, with_limits, with_settings

_GPS_ERROR = 4.0  # metres along each axis
_WAVELENGTHS_A_MEAN, _SIDES_OF_A_MEAN = 40, (0.5, 5.0)  # the least and the most, in metres


def calibrate(
    scene: Scene,
    tx: Any,
    rx: ArrayLike,
    gain_db: ArrayLike,
    frequency: float | str | None = None,
    *,
    group: Any = None,
    materials: str | Sequence[str] | None = None,
    unknowns: str | Sequence[str] = (),
    average: float | None = None,
    position_error: float | None = None,
    floor_dbm: float | None = None,
    held_out: float = 0.3,
    square: float | None = None,
    progress: bool = False,
    client: Any = None,
    **limits: Any,
) -> Calibration:
    """Fit the scene to measured gains, and then a law and a spatial correction to what tracing leaves unexplained.

    Args:
        scene: the site, with the materials to start from.
        tx: positions in metres, or rt.Radio with their antennas. None takes the scene's.
        rx: the (N, 3) points of measurement, in metres.
        gain_db: received minus transmitted power, as (N,), or (tx, N) with NaN where a transmitter was not measured.
        frequency: in hertz, or text such as "3.5GHz". None takes the scene's.
        group: (N,) labels of the phone or the campaign. Each has an offset of its own, as each transmitter has.
        materials: the names of those to fit. None fits all.
        unknowns: what else to fit, of "bearing", "tilt", "beamwidth", "height" (of buildings that have none),
            "roughness" (of façades) and "foliage" (its loss per metre).
        average: the side in metres of cubes in which samples are first averaged in power, to take out fast fading.
            Those means are then the measurements. None averages in dB, inside the fit.
        position_error: the deviation of a position along each axis, in metres. None is 4 in a georeferenced scene,
            and else 0.
        floor_dbm: the least power that the receiver reports. Readings at it or under it are upper bounds. None looks
            for a pile of readings at the lowest level.
        held_out: the share of the points, drawn at random, that judge the fit and take no part in it.
        square: the side in metres of the squares that are left out whole, as a second judge. None is 100, or less on
            a small site.
        progress: whether long work shows a bar on standard error.
        client: a Dask client whose workers do the work. None does it on this machine's threads.
        **limits: as in `trace`. The search is by power, to 30 dB, unless these or the scene give a count or a range.

    Returns:
        The fitted scene and the calibrated prediction, with the errors of each.
    """
    checked_scene(scene)
    if frequency is None and scene.frequency is None:
        raise InputError("the scene gives no frequency: pass one, such as frequency=3.5e9")
    hertz = parse_frequency(scene.frequency if frequency is None else frequency)
    radios, points = survey.transmitters_of(scene, tx), vectors(rx, "rx").reshape(-1, 3)
    readings, labels = survey.readings_of(radios, points, gain_db, group, floor_dbm)
    side = float(np.clip(_WAVELENGTHS_A_MEAN * SPEED_OF_LIGHT / hertz, *_SIDES_OF_A_MEAN))
    if average is None:
        survey.note_fading(readings, side)
    else:
        readings = survey.averaged(readings, average)
    if position_error is None:
        position_error = _GPS_ERROR if scene.georeference else 0.0
    spacing = SPACING_PER_ERROR * number(position_error, "position_error", 0, 1000)
    square = default_square(readings.positions) if square is None else size(square, "square")
    left_out = random_places(readings.positions, number(held_out, "held_out", 0.05, 0.95))
    split = Split(~left_out, *squares_and_folds(readings.positions, square))
    limits = {name: limit for name, limit in limits.items() if limit is not None}
    site = with_settings(scene, transmitters=radios, frequency=hertz, limits=limits)
    site = with_limits(site, search_to_store(scene.limits, limits))

    chosen = survey.chosen_materials(scene, materials), survey.chosen_unknowns(unknowns)
    traced = SurveyTracer(Tracer(site, progress, client), readings, split).run(*chosen, spacing)
    network = network_of(site)
    judge = Judge(network, readings, traced.before_db, distances_of(site, readings.tx, readings.positions), side)
    verdict = judge.verdict(traced.afters_db[0], traced.cues[0], ~left_out, np.ones(len(left_out), bool))
    on_squares, deviations_on_squares = judge.on_squares(split.folds, traced.afters_db[1:], traced.cues[1:])
    predictor = Training(network, readings, traced.cues[0], side, True).predictor()

    raised = [replace(radio, power_dbm=radio.power_dbm + verdict.offset_db) for radio in traced.scene.transmitters]
    firsts = np.unique(readings.series, return_index=True)[1]
    series = [(radios[readings.tx[row]].name, str(labels[readings.group[row]])) for row in firsts]
    return Calibration(
        scene=with_settings(traced.scene, transmitters=raised),
        offset_db=verdict.offset_db,
        offsets_db=dict(zip(series, verdict.offsets_db.tolist(), strict=True)),
        constants=traced.constants,
        law=verdict.law,
        tx=readings.tx,
        group=labels[readings.group],
        positions=readings.positions,
        held_out=left_out,
        measured_db=readings.gain_db,
        at_floor=readings.at_floor,
        predicted_db=verdict.predicted_db,
        square=square,
        predicted_on_squares_db=on_squares,
        _deviations_db=np.array([verdict.deviation_db, deviations_on_squares]),
        _model=CalibratedModel(traced.scene, predictor, tuple(labels.tolist()), traced.spacing),
    )
