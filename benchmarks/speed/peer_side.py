"""Sionna RT's side of each workload. It runs in the peer's own Python."""

import os
from ctypes.util import find_library
from typing import Any

# Dr.Jit takes the first LLVM that it finds, and crashes on 14 and 15.
if llvm := find_library("LLVM-19"):
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", llvm)

import numpy as np
from sionna import rt as sionna
from timing import Job, Loaded, elsewhere, serve

# At its default of 10⁶ rays and 10⁶ candidate paths it misses more of Munich's paths than with these.
LINK_RAYS, CANDIDATE_PATHS, MAP_RAYS = 10**5, 10**7, 10**8


def _scene(job: Job, tx_grid: tuple[int, int] = (1, 1), rx_grid: tuple[int, int] = (1, 1)) -> Any:
    scene = sionna.load_scene(job["scene"])
    scene.frequency = job["frequency"]
    pitch = job.get("spacing", 0) * job["frequency"] / 299_792_458
    common = {"vertical_spacing": pitch, "horizontal_spacing": pitch, "pattern": "iso", "polarization": "V"}
    scene.tx_array, scene.rx_array = (
        sionna.PlanarArray(num_rows=rows, num_cols=columns, **common) for rows, columns in (tx_grid, rx_grid)
    )
    scene.add(sionna.Transmitter("site", job["tx"]))
    for index, position in enumerate(job.get("rx", [])):
        scene.add(sionna.Receiver(f"point-{index}", position))
    return scene


def _solve(solver: Any, scene: Any, job: Job, tx: list[float], **settings: Any) -> Any:
    scene.get("site").position = tx
    if not job["limits"]:  # raytrace runs with its defaults
        return solver(scene, max_depth=4, refraction=True, diffraction=True, edge_diffraction=True, **settings)
    return solver(scene, max_depth=job["limits"]["reflections"], refraction=False, **settings)


def links(job: Job) -> Loaded:
    scene, solver = _scene(job), sionna.PathSolver()

    def trace(tx: list[float], rays: int) -> np.ndarray:
        paths = _solve(solver, scene, job, tx, samples_per_src=rays, max_num_paths_per_src=CANDIDATE_PATHS)
        paths.a[0].numpy()  # it is lazy, and computes the coefficients only when they are read
        return paths.valid.numpy()

    return Loaded(
        lambda: trace(elsewhere(job["tx"]), 100),
        lambda: trace(job["tx"], LINK_RAYS),
        lambda valid: {"result": f"{valid.sum():,} paths"},
    )


def radio_map(job: Job) -> Loaded:
    scene, solver = _scene(job), sionna.RadioMapSolver()
    x0, y0, x1, y1 = job["bounds"]
    plane = {"center": [(x0 + x1) / 2, (y0 + y1) / 2, 1.5], "orientation": [0, 0, 0], "size": [x1 - x0, y1 - y0]}

    def cover(tx: list[float], rays: int) -> np.ndarray:
        return _solve(
            solver, scene, job, tx, cell_size=[job["cell"]] * 2, samples_per_tx=rays, **plane
        ).path_gain.numpy()

    return Loaded(
        lambda: cover(elsewhere(job["tx"]), 10**4),
        lambda: cover(job["tx"], MAP_RAYS),
        lambda gain: {"result": f"{np.count_nonzero(gain):,} cells"},
    )


def response(job: Job) -> Loaded:
    scene, solver = _scene(job, (6, 6), (1, 5)), sionna.PathSolver()
    offsets = np.linspace(*job["band"], job["tones"]) - job["frequency"]
    other, paths = (_solve(solver, scene, job, tx) for tx in (elsewhere(job["tx"]), job["tx"]))
    return Loaded(
        lambda: other.cfr(offsets, normalize_delays=False, out_type="numpy"),
        lambda: paths.cfr(offsets, normalize_delays=False, out_type="numpy"),
        lambda h: {"result": f"{paths.valid.numpy().sum()} paths, {h.size:,} values"},
    )


if __name__ == "__main__":
    serve({"links": links, "map": radio_map, "response": response})
