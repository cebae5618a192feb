"""raytrace's side of each workload. It uses public names alone, so that it runs on any checkout."""

from typing import Any

import numpy as np
from timing import Job, Loaded, elsewhere, serve

import raytrace as rt


def _scene(job: Job) -> rt.Scene:
    scene = rt.load_scene(job["scene"])
    if job.get("roughness"):
        rough = rt.Scattering(job["roughness"])
        scene = scene.with_materials({m.name: rt.Material(m.name, like=m, scattering=rough) for m in scene.materials})
    # The facets and their BVH know no radio, and count as loading. The first trace builds them.
    nothing = {"reflections": 0, "transmissions": 0, "diffractions": 0, "scattering": False, "over_obstacles": False}
    rt.trace(scene, elsewhere(job["tx"]), job["tx"], job["frequency"], diffraction_reflections=0, **nothing)
    return scene


def links(job: Job) -> Loaded:
    scene, receivers = _scene(job), np.array(job["rx"])

    def trace(tx: list[float], rx: np.ndarray) -> rt.Paths:
        return rt.trace(scene, tx, rx, job["frequency"], **job["limits"])

    return Loaded(
        lambda: trace(elsewhere(job["tx"]), receivers[:8]),
        lambda: trace(job["tx"], receivers),
        lambda paths: {"result": f"{len(paths):,} paths", "paths": len(paths)},
    )


def radio_map(job: Job) -> Loaded:
    return _map_of(_scene(job), job)


def hills(job: Job) -> Loaded:
    scene = rt.load_scene(job["scene"], origin=job["origin"])
    return _map_of(scene, job | {"tx": scene.from_lonlat(*job["origin"], job["mast"]).tolist()})


def _map_of(scene: rt.Scene, job: Job) -> Loaded:
    def cover(tx: list[float], cell: float) -> Any:
        return rt.coverage(scene, tx, job["frequency"], bounds=job["bounds"], cell=cell, height=1.5, **job["limits"])

    def describe(coverage: rt.Coverage) -> dict[str, Any]:
        reached = np.isfinite(coverage.gain_db[0])
        outdoors = f"{reached[coverage.outdoor].sum():,} of {coverage.outdoor.sum():,} outdoors"
        arrays = [value for value in vars(coverage).values() if isinstance(value, np.ndarray)]
        return {
            "result": f"{reached.sum():,} cells, {outdoors}",
            "unreached": int(np.sum(~reached & coverage.outdoor)),
            "result_megabytes": sum(array.nbytes for array in arrays) / 1e6,
        }

    warm_up_cell = 100.0 if job["limits"] else 8.0  # by power, a map of few cells would not load every kernel
    return Loaded(lambda: cover(elsewhere(job["tx"]), warm_up_cell), lambda: cover(job["tx"], job["cell"]), describe)


def response(job: Job) -> Loaded:
    scene, tones = _scene(job), np.linspace(*job["band"], job["tones"])
    arrays = {"tx_antenna": rt.Array.planar(6, 6, job["spacing"]), "rx_antenna": rt.Array.linear(5, job["spacing"])}
    other, paths = (
        rt.trace(scene, tx, job["rx"], job["frequency"], **job["limits"]) for tx in (elsewhere(job["tx"]), job["tx"])
    )
    return Loaded(
        lambda: rt.frequency_response(other, tones, **arrays),
        lambda: rt.frequency_response(paths, tones, **arrays),
        lambda h: {"result": f"{len(paths)} paths, {h.size:,} values"},
    )


if __name__ == "__main__":
    serve({"links": links, "map": radio_map, "hills": hills, "response": response})
