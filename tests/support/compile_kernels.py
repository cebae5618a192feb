"""Compiles the kernels into their cache by using each once: `python -m tests.support.compile_kernels`.

A kernel that is missed here still works: each process that needs it before it is cached compiles it.
"""

import tempfile
from pathlib import Path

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


def over_terrain():
    with tempfile.TemporaryDirectory() as folder:
        hill = Path(folder) / "hill.obj"
        corners = "v -300 -300 0\nv 300 -300 0\nv 300 300 0\nv -300 300 0\nv 0 0 40\n"
        hill.write_text(corners + "f 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n")
        scene = rt.Scene([rt.Terrain(hill)], frequency=FREQUENCY)
    rt.trace(scene, (-250, 10, 20), [(250, 0, 10), (-200, 0, 18)])


def study():
    rt.row_loss("plateau", 2, 10, 10, 2, 1, FREQUENCY, "soft")
    rt.wedge_field(np.pi / 2, 5, 1, 5, 4, FREQUENCY, "soft")


if __name__ == "__main__":
    for use in (trace_and_map, search_by_power, over_terrain, study):
        use()
