"""A conducting right-angled wedge in raytrace and in Sionna RT, beside the exact eigenfunction series.

    .venv/bin/python -m benchmarks.accuracy.wedge_peer .venv-peer/bin/python

Each row is a source, and a receiver every 2° round the wedge. The table gives the largest difference in dB between the
two tracers' diffracted paths, and between each tracer's total field and the series, outside its nulls.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from ctypes.util import find_library
from pathlib import Path
from typing import NamedTuple

import numpy as np

FREQUENCY = 3e9
WAVELENGTH = 299_792_458 / FREQUENCY
K = 2 * np.pi / WAVELENGTH
SOURCE_DISTANCE, RECEIVER_DISTANCE, REACH = 32 * WAVELENGTH, 20 * WAVELENGTH, 30.0
AZIMUTHS = np.radians(np.arange(1, 270, 2))
# The source's azimuth in degrees, and its height over the receivers in metres.
SOURCES = [(20, 0.0), (60, 0.0), (110, 0.0), (60, 3.0)]
NULL = 0.1  # of the sum of the rays' sizes

SCENE = """<scene version="2.1.0">
<bsdf type="radio-material" id="conductor"><float name="relative_permittivity" value="1"/>
<float name="conductivity" value="1e10"/><float name="thickness" value="0.1"/></bsdf>
<shape type="obj" id="wedge"><string name="filename" value="wedge.obj"/><boolean name="face_normals" value="true"/>
<ref id="conductor"/></shape></scene>"""


class Rays(NamedTuple):
    rx: np.ndarray
    length: np.ndarray
    diffracted: np.ndarray
    amplitude: np.ndarray  # (ray, soft or hard), without the phase of the length

    def near_edge(self) -> "Rays":
        """Without the paths by way of the far rims, which an endless wedge lacks."""
        return Rays(*(column[self.length < REACH] for column in self))

    def summed(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(AZIMUTHS), 2), values.dtype)
        np.add.at(sums, self.rx, values)
        return sums

    def fields(self) -> np.ndarray:
        return self.amplitude * np.exp(-1j * K * self.length)[:, None]


def ends(source: tuple[float, float]) -> tuple[list[float], list[list[float]]]:
    def place(distance: float, azimuth: float, z: float) -> list[float]:
        return [float(distance * np.cos(azimuth)), float(distance * np.sin(azimuth)), z]

    tx = place(SOURCE_DISTANCE, np.radians(source[0]), source[1])
    return tx, [place(RECEIVER_DISTANCE, azimuth, 0.0) for azimuth in AZIMUTHS]


def write_scene(folder: Path) -> Path:
    corners = [(x, y, z) for x, y in ((REACH, 0), (0, 0), (0, -REACH)) for z in (-REACH, REACH)]
    vertices = "".join(f"v {x} {y} {z}\n" for x, y, z in corners)
    (folder / "wedge.obj").write_text(vertices + "f 1 3 4\nf 1 4 2\nf 3 5 6\nf 3 6 4\n")
    (folder / "wedge.xml").write_text(SCENE)
    return folder / "wedge.xml"


def our_rays(file: Path, source: tuple[float, float]) -> Rays:
    import raytrace as rt

    limits = {"reflections": 1, "diffractions": 1, "diffraction_reflections": 0, "over_obstacles": False}
    paths = rt.trace(rt.load_scene(file), *ends(source), FREQUENCY, **limits)
    return Rays(paths.rx, paths.delay * FREQUENCY * WAVELENGTH, paths.kind == "D", paths.matrix.diagonal(0, 1, 2))


def print_peer_rays(file: str) -> None:
    """Runs in the peer's own Python."""
    if llvm := find_library("LLVM-19"):  # Dr.Jit crashes on 14 and 15
        os.environ.setdefault("DRJIT_LIBLLVM_PATH", llvm)
    from sionna import rt as sionna

    scene, results = sionna.load_scene(file), []
    scene.frequency = FREQUENCY
    scene.tx_array = scene.rx_array = sionna.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    scene.add(sionna.Transmitter("source", [0, 1, 0]))
    for index, position in enumerate(ends(SOURCES[0])[1]):
        scene.add(sionna.Receiver(f"point-{index}", position))
    for source in SOURCES:
        scene.get("source").position = ends(source)[0]
        paths = sionna.PathSolver()(scene, max_depth=1, refraction=False, diffraction=True, samples_per_src=20_000)
        rx, path = np.nonzero(paths.valid.numpy()[:, 0])
        real, imaginary = (part.numpy()[rx, :, 0, :, path].diagonal(0, 1, 2) for part in paths.a)
        lengths = paths.tau.numpy()[rx, 0, path].astype(float) * FREQUENCY * WAVELENGTH
        diffracted = paths.interactions.numpy()[0, rx, 0, path] == sionna.InteractionType.DIFFRACTION
        results.append([column.tolist() for column in (rx, lengths, diffracted, real, imaginary)])
    print(json.dumps(results))


def peer_rays(python: str, file: Path) -> list[Rays]:
    done = subprocess.run([python, __file__, "--as-peer", file], stdout=subprocess.PIPE, text=True, check=True)
    results = (map(np.array, columns) for columns in json.loads(done.stdout.splitlines()[-1]))
    return [Rays(rx, length, diffracted, real + 1j * imaginary) for rx, length, diffracted, real, imaginary in results]


def error_db(rays: Rays, source: tuple[float, float]) -> float:
    """Against the series, which is for a line source: each ray is given a line's spreading.

    A source off the receivers' plane makes the same problem with the wavenumber k·sin β₀ of each ray, so only a level
    one has a single series.
    """
    from scipy.special import hankel2

    from tests.support.exact_wedge import line_source

    problem = (K * SOURCE_DISTANCE, np.radians(source[0])), (K * RECEIVER_DISTANCE, AZIMUTHS)
    exact = np.transpose([line_source(1.5, *problem, hard) for hard in (False, True)])
    fields = rays.amplitude * (2 * K * rays.length * hankel2(0, K * rays.length))[:, None]
    return largest_db((rays.summed(fields) / exact)[abs(exact) > NULL * rays.summed(abs(fields))])


def largest_db(ratios: np.ndarray) -> float:
    return float(abs(20 * np.log10(abs(ratios))).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peer", help="a Python that has sionna-rt")
    python = parser.parse_args().peer
    print(
        "| Source | Diffracted paths: raytrace, Sionna RT | Between them | raytrace to the series | Sionna RT to it |"
    )
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        file = write_scene(Path(folder))
        for source, theirs in zip(SOURCES, peer_rays(python, file), strict=True):
            both = our_rays(file, source).near_edge(), theirs.near_edge()
            ours, peers = (rays.summed(rays.fields() * rays.diffracted[:, None]) for rays in both)
            ratios = peers[peers != 0] / ours[peers != 0]
            cells = [
                f"{source[0]}°" + (f", {source[1]:g} m higher" if source[1] else ""),
                ", ".join(str(rays.diffracted.sum()) for rays in both),
                f"{largest_db(ratios):.3f} dB, {abs(np.angle(ratios, deg=True)).max():.2f}°",
                *("" if source[1] else f"{error_db(rays, source):.3f} dB" for rays in both),
            ]
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as-peer"]:
        print_peer_rays(sys.argv[2])
    else:
        main()
