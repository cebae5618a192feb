"""Compiles the kernels into their cache by using each once: `python -m tests.support.compile_kernels`.

A kernel that is missed here still works: each process that needs it before it is cached compiles it.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import raytrace as rt

FREQUENCY = 3e9


def trace_and_map():
    rough = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.3))
    parts = [rt.Box((-1, -2, 0), (1, 2, 3), rough), rt.Cylinder([(0, 4, 0), (0, 4, 3)], 0.3, rough)]
    scene, tx = rt.Scene(parts, ground="concrete", frequency=FREQUENCY), (-5, 0.3, 2)
    paths = rt.trace(scene, tx, [(5, 0.1, 1), (-4, 3, 1)])
    rt.frequency_response(paths, np.linspace(FREQUENCY, 1.1 * FREQUENCY, 64), rt.Array.linear(2, 0.05))
    rt.coverage(scene, tx, bounds=(-6, -6, 6, 6), cell=3, reflections=2)


def search_by_power():
    rough = rt.Material("rough", like="concrete", scattering=rt.Scattering(0.3))
    scene = rt.Scene([rt.Box((-1, -2, 0), (1, 2, 3), rough)], ground="concrete", frequency=FREQUENCY)
    rt.coverage(scene, (-5, 0.3, 2), bounds=(-6, -6, 6, 6), cell=0.25)
    rt.trace(scene, (-5, 0.3, 2), (5, 0.1, 1), dynamic_range_db=30)


def study():
    rt.row_loss("plateau", 2, 10, 10, 2, 1, FREQUENCY, "soft")
    rt.wedge_field(np.pi / 2, 5, 1, 5, 4, FREQUENCY, "soft")


if __name__ == "__main__":
    # The two share no kernel, so they compile side by side.
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(trace_and_map), pool.submit(study)]:
            job.result()
