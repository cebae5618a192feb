"""A scenario of DeepMIMO 4: `params.json`, and for each transmitter arrays of (receiver, path), padded with NaN."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from raytrace import __version__
from raytrace.antennas.directions import angles
from raytrace.base.memory import allocate
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.channel.coupling import link_of
from raytrace.files.folders import Layout
from raytrace.paths.data import PathData, records_of
from raytrace.propagation.records import Kind

LAYOUT = Layout(
    r"params\.json|(scene_\d+/)?(objects\.json|vertices\.npz|\w+_t000_tx\d+_r001\.npz)",
    "params.json",
    '"raytracer_name": "raytrace"',
)
_REFLECTION, _DIFFRACTION, _SCATTERING, _TRANSMISSION = 1, 2, 3, 4
_DIGITS = np.zeros(128, np.int64)
_DIGITS[[Kind.REFLECTION, Kind.DIFFUSE, Kind.TRANSMISSION]] = _REFLECTION, _SCATTERING, _TRANSMISSION
_DIGITS[[Kind.WEDGE, Kind.MULTIPLE]] = _DIFFRACTION
_SINGLE_DIGITS, _DOUBLE_DIGITS = 7, 15  # that a number of each precision holds
_LOADED_PATHS = 25


def write_deepmimo(folder: Path, paths: PathData, interval: float | None) -> None:
    """`paths` come link by link, the strongest first. With an interval, each receiver is a scene of its own."""
    receivers = np.arange(len(paths.rx_positions))
    scenes = [receivers] if interval is None else np.split(receivers, len(receivers))
    starts = np.searchsorted(link_of(paths), np.arange(len(paths.tx_positions) * len(receivers) + 1))
    for number, own in enumerate(scenes):
        place = folder if len(scenes) == 1 else folder / f"scene_{number:07d}"
        place.mkdir(exist_ok=True)
        # Paths do not hold the site's shapes, so the scene has no objects.
        (place / "objects.json").write_text("[]", encoding="ascii")
        np.savez(place / "vertices.npz", vertices=np.empty((0, 3), np.float32))
        for tx in range(len(paths.tx_positions)):
            first = tx * len(receivers) + own[0]
            for name, array in _arrays(paths[starts[first] : starts[first + len(own)]], tx, own).items():
                named: dict[str, Any] = {name: array}
                np.savez_compressed(place / f"{name}_t000_tx{tx:03d}_r001.npz", **named)
    parameters = _parameters(paths, len(scenes), len(scenes[0]), interval)
    (folder / "params.json").write_text(json.dumps(parameters, indent=2), encoding="ascii")
    if (most := np.diff(starts).max()) > _LOADED_PATHS:
        note(
            f"DeepMIMO loads {_LOADED_PATHS} paths of a link: for all, give max_paths={most} to its load, and num_paths"
        )
    if records_of(paths).routes.rows["interaction_count"].max(initial=0) > _DOUBLE_DIGITS:
        warn(f"DeepMIMO's `inter` can name {_DOUBLE_DIGITS} interactions of a path, so it lacks any later ones")


def _arrays(paths: PathData, tx: int, receivers: np.ndarray) -> dict[str, np.ndarray]:
    row = paths.rx - receivers[0]
    slot = np.arange(len(row)) - np.searchsorted(row, row)
    shape = len(receivers), int(slot.max(initial=0)) + 1
    at_carrier = paths.matrix[:, 0, 0] * np.exp(-2j * np.pi * paths.frequency * paths.delay)
    columns = {"power": paths.gain_db, "phase": np.angle(at_carrier, deg=True), "delay": paths.delay}
    for end, directions in (("aoa", paths.arrival), ("aod", paths.departure)):
        columns[f"{end}_el"], columns[f"{end}_az"] = np.degrees(angles(directions))

    owner, step, digits = _interactions(paths)
    counts = np.bincount(owner, minlength=len(paths))
    places_after = counts.clip(max=_DOUBLE_DIGITS)[owner] - 1 - step
    columns["inter"] = np.bincount(owner, digits * (places_after >= 0) * 10.0**places_after, len(paths))
    depth, arrays = int(counts.max(initial=1)), {}
    for name, values in columns.items():
        arrays[name] = _padding(shape, np.float64 if name == "inter" and depth > _SINGLE_DIGITS else np.float32)
        arrays[name][row, slot] = values
    arrays["inter_pos"] = _padding((*shape, depth, 3), np.float32)
    arrays["inter_pos"][row[owner], slot[owner], step] = records_of(paths).routes.interactions["point"]
    positions = {"tx_pos": paths.tx_positions[[tx]], "rx_pos": paths.rx_positions[receivers]}
    return arrays | {name: values.astype(np.float32) for name, values in positions.items()}


def _padding(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    array = allocate(shape, "an array of DeepMIMO's, which max_paths would shorten,", dtype)
    array.fill(np.nan)
    return array


def _interactions(paths: PathData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each interaction's path, its place along that path, and its digit."""
    rows, interactions, _ = records_of(paths).routes
    owner = np.repeat(np.arange(len(rows)), rows["interaction_count"])
    return owner, np.arange(len(owner)) - rows["first_interaction"][owner], _DIGITS[interactions["kind"]]


def _parameters(paths: PathData, scenes: int, receivers: int, interval: float | None) -> dict[str, Any]:
    """The counts are the greatest that any path has. There are no rays, since no path comes from sampling them."""
    owner, _, digits = _interactions(paths)
    is_diffuse = np.bincount(owner, digits == _SCATTERING)[owner] > 0

    def most(counted: np.ndarray) -> int:
        return int(np.bincount(owner, counted).max(initial=0))

    counts = {
        "max_path_depth": most(digits > 0),
        "max_reflections": most(digits == _REFLECTION),
        "max_diffractions": most(digits == _DIFFRACTION),
        "max_scattering": most(digits == _SCATTERING),
        "max_transmissions": most(digits == _TRANSMISSION),
        "diffuse_reflections": most(is_diffuse & (digits == _REFLECTION)),
        "diffuse_diffractions": most(is_diffuse & (digits == _DIFFRACTION)),
        "diffuse_transmissions": most(is_diffuse & (digits == _TRANSMISSION)),
    }
    method = {
        "diffuse_final_interaction_only": False,
        "diffuse_random_phases": True,
        **dict.fromkeys(
            ("terrain_reflection", "terrain_diffraction", "terrain_scattering"), not records_of(paths).is_drawn
        ),
        "num_rays": 0,
        "ray_casting_method": "none",
        "ray_casting_range_az": 360.0,
        "ray_casting_range_el": 180.0,
        "synthetic_array": True,
        "gps_bbox": [0, 0, 0, 0],
        "raw_params": {} if interval is None else {"interval": interval},
    }
    tracer = {"raytracer_name": "raytrace", "raytracer_version": __version__, "frequency": paths.frequency}
    return {
        "version": "4.0.0",
        "rt_params": tracer | counts | method,
        "txrx_sets": {"txrx_set_0": _set(0, "tx", len(paths.tx_positions)), "txrx_set_1": _set(1, "rx", receivers)},
        "materials": {},
        "scene": {"num_scenes": scenes}
        | dict.fromkeys(("n_objects", "n_vertices", "n_faces", "n_triangular_faces"), 0),
    }


def _set(number: int, role: str, points: int) -> dict[str, Any]:
    return {
        "name": role,
        "id": number,
        "id_orig": number,
        "is_tx": role == "tx",
        "is_rx": role == "rx",
        "num_points": points,
        "num_active_points": points,
        "num_ant": 1,
        "dual_pol": False,
        "ant_rel_positions": [[0, 0, 0]],
        "array_orientation": [0, 0, 0],
    }
