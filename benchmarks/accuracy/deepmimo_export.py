"""Has DeepMIMO load the exports, and sets its channels beside `frequency_response`.

DeepMIMO is under the GPL, so it runs in an environment of its own:

    python -m venv deepmimo-env && deepmimo-env/bin/pip install deepmimo
    .venv/bin/python -m benchmarks.accuracy.deepmimo_export deepmimo-env/bin/python
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import raytrace as rt
from raytrace.base.constants import SPEED_OF_LIGHT

PEER = Path(__file__).with_name("deepmimo_peer.py")
FREQUENCY = 3.5e9
TX_SHAPE, RX_SHAPE = (4, 2), (2, 1)  # elements along y and z
TOLERANCE = 1e-3


def panel(shape: tuple[int, int]) -> rt.Array:
    """As DeepMIMO lays one out: from the origin, half a wavelength apart, with y changing first."""
    places = [(0, y, z) for z in range(shape[1]) for y in range(shape[0])]
    return rt.Array(np.array(places) * SPEED_OF_LIGHT / FREQUENCY / 2)


def error_of(python: str, paths: rt.Paths, interval: float | None, shapes: tuple[tuple[int, int], ...]) -> float:
    """The worst link's, relative to the size of its channel."""
    with tempfile.TemporaryDirectory() as folder:
        paths.export(Path(folder, "deepmimo_scenarios", "site"), "deepmimo", interval=interval)
        arguments = [str(count) for shape in shapes for count in shape]
        subprocess.run([python, str(PEER.resolve()), *arguments], cwd=folder, check=True, stdin=subprocess.DEVNULL)
        theirs = np.load(Path(folder, "channels.npy"))
    ours = rt.frequency_response(paths, [FREQUENCY], *map(panel, shapes))[..., 0].transpose(2, 0, 1, 3)
    if interval is not None:
        theirs = theirs.reshape(len(paths.rx_positions), -1, *theirs.shape[2:]).swapaxes(0, 1)
    return float(np.max(np.linalg.norm(theirs - ours, axis=(2, 3)) / np.linalg.norm(ours, axis=(2, 3))))


def main(python: str) -> None:
    office = rt.load_scene("office")
    start = np.array(office.receivers[0].position)
    route = rt.track([start, start + np.array([0.4, 0.3, 0])], speed=1, interval=0.1).positions
    senders = np.array(office.transmitters[0].position) + np.array([[0, 0, 0], [0.3, 0.2, -0.1]])
    paths = rt.trace(office, senders, route, FREQUENCY, reflections=2, scattering=False)
    print(f"{paths}, of the kinds {', '.join(np.unique(paths.kind))}")
    errors = {
        "one antenna at each end": error_of(python, paths, None, ((1, 1), (1, 1))),
        "arrays": error_of(python, paths, None, (TX_SHAPE, RX_SHAPE)),
        "arrays, on a track": error_of(python, paths, 0.1, (TX_SHAPE, RX_SHAPE)),
    }
    for name, error in errors.items():
        print(f"{name}: {error:.1e}")
    sys.exit(not all(error < TOLERANCE for error in errors.values()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(str(Path(sys.argv[1]).absolute()))
