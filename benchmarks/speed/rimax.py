"""Time `rimax` on links of the office, at 6 × 6 elements and 4,096 tones, beside another checkout.

    .venv/bin/python -m benchmarks.speed.rimax FOLDER [--positions 2 7 13]

Both get the same responses, by turns, and are timed in seconds of the processor. The exit status is 1 unless this
checkout takes at most half of the other's time and gives the same paths.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import raytrace as rt

MOST_RATIO = 0.5
MOST_DEVIATIONS = 0.01  # by which a path's delay may differ, in its own standard deviations
MOST_DIFFERENCE = 1e-3  # of a unit vector, and of an amplitude relative to itself


def estimate_in_this_process(link_file: str, result_file: str) -> None:
    """It uses only what every release has."""
    warnings.filterwarnings("ignore", ".* ambiguous", rt.InputWarning)
    link = np.load(link_file)
    response, tones, array = link["response"], link["tones"], rt.Array(link["positions"])
    rt.estimate(response[:, :64], tones[:64], array, "rimax", max_paths=1)  # loads the code
    start = time.process_time()
    found = rt.estimate(response, tones, array, "rimax")
    seconds = time.process_time() - start
    # The data fix the phase in the band. An amplitude's own refers to 0 Hz, so holds the delay's error many times over.
    received = found.amplitude * np.exp(-2j * np.pi * found.frequency * found.delay)
    paths = {"delay": found.delay, "arrival": found.arrival, "amplitude": received}
    np.savez(result_file, seconds=seconds, deviation=found.deviation["delay"], **paths)


def estimate_in(checkout: Path, link_file: Path) -> dict[str, np.ndarray]:
    from benchmarks.speed.checkouts import environment_for

    result_file = link_file.with_name("result.npz")
    call = f"import runpy, sys; runpy.run_path({__file__!r})['estimate_in_this_process'](*sys.argv[1:])"
    command = [sys.executable, "-P", "-c", call, str(link_file), str(result_file)]
    subprocess.run(command, env=environment_for(checkout), check=True)
    with np.load(result_file) as result:
        return dict(result)


def are_same(ours: dict[str, np.ndarray], theirs: dict[str, np.ndarray]) -> bool:
    return len(ours["delay"]) == len(theirs["delay"]) and bool(
        (np.abs(ours["delay"] - theirs["delay"]) <= MOST_DEVIATIONS * theirs["deviation"]).all()
        and np.allclose(ours["arrival"], theirs["arrival"], rtol=0, atol=MOST_DIFFERENCE)
        and np.allclose(ours["amplitude"], theirs["amplitude"], rtol=MOST_DIFFERENCE, atol=0)
    )


def main() -> int:
    from benchmarks.speed.checkouts import THIS_CHECKOUT, checkout_at
    from tests.estimation import cases

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=checkout_at, metavar="FOLDER", help="The checkout to compare with.")
    parser.add_argument("--positions", type=int, nargs="+", default=[2, 7, 13], choices=range(20), metavar="N")
    options = parser.parse_args()
    our_seconds, their_seconds, all_same = 0.0, 0.0, True
    with tempfile.TemporaryDirectory() as folder:
        link_file = Path(folder, "link.npz")
        for position in options.positions:
            _, array, response = cases.office_link(position)
            np.savez(link_file, response=response, tones=cases.OFFICE_TONES, positions=array.positions)
            ours, theirs = estimate_in(THIS_CHECKOUT, link_file), estimate_in(options.other, link_file)
            our_seconds += float(ours["seconds"])
            their_seconds += float(theirs["seconds"])
            all_same &= (same := are_same(ours, theirs))
            times = f"{ours['seconds']:.1f} s against {theirs['seconds']:.1f} s"
            counts = f"{len(ours['delay'])} paths against {len(theirs['delay'])}"
            print(f"position {position}: {times}; {counts}, {'the same' if same else 'DIFFERENT'}", flush=True)
    ratio = our_seconds / their_seconds
    print(f"{ratio:.2f} of the other's time (≤ {MOST_RATIO})")
    return int(ratio > MOST_RATIO or not all_same)


if __name__ == "__main__":
    sys.exit(main())
