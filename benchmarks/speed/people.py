"""Time 1,000 snapshots of one office link with five people, at 36 elements and 256 tones and with scattering.

    .venv/bin/python -m benchmarks.speed.people

It checks some snapshots against shadowing every path in full. The exit status is 1 if a target is missed.
"""

import sys
import time
from typing import Any

import numpy as np

import raytrace as rt
from benchmarks.speed.targets import Target
from benchmarks.speed.timing import elsewhere, peak_megabytes

TARGETS = (Target("seconds", most=10), Target("megabytes", most=2000))
TIMES = np.arange(1000) * 5e-3
CHECKED_TONES = [0, 77, 255]
MOST_ERROR_DB = -30


def main() -> int:
    office = rt.load_scene("office")
    omni, tx = office.receivers[0].antenna, office.transmitters[13].position
    grid = rt.Array.planar(6, 6, 0.002, plane="xy", element=omni)

    def scene(position: object) -> rt.Scene:
        radios: Any = {"transmitters": [rt.Radio(position, antenna=grid)], "receivers": office.receivers}
        return rt.Scene(office.parts, blockers=rt.crowd(5, [0.5, 0.5, 4, 6.5]), frequency="60GHz", **radios)

    rt.sound(scene(elsewhere(tx)), tones=256, times=TIMES[:2], tile_size=1.0)  # compiles
    start, busy = time.perf_counter(), time.process_time()
    campaign = rt.sound(scene(tx), tones=256, times=TIMES)
    figures = {"seconds": time.perf_counter() - start, "megabytes": peak_megabytes()}
    busy = time.process_time() - busy

    gains, tones, errors = campaign.gain_db.ravel(), campaign.frequencies[CHECKED_TONES], []
    for index in (gains.argmax(), np.argsort(gains)[len(gains) // 2], gains.argmin()):
        paths = campaign.snapshot(int(index)).paths
        assert paths is not None
        fields = omni.field(paths.arrival).reshape(-1, 2), grid.field(paths.departure)
        delays = paths.delay[:, None] - paths.departure @ grid.positions.T / 299_792_458
        phases = np.exp(-2j * np.pi * delays[..., None] * tones)
        exact = np.einsum("na,nfab,npb,npf->pf", fields[0], paths.matrix_at(tones), fields[1], phases, optimize=True)
        error = campaign.response[index, 0, 0, 0][:, CHECKED_TONES] - exact
        errors.append(20 * np.log10(np.linalg.norm(error) / np.linalg.norm(exact)))
    print(f"{len(paths or ()):,} paths; response {campaign.response.shape}; the gain spans {np.ptp(gains):.1f} dB")
    print("; ".join(target.verdict(figures) for target in TARGETS) + f"; {busy:.1f} s of processor time")
    listed = ", ".join(f"{each:.0f}" for each in errors)
    print(f"error in the strongest, the median and the weakest snapshot: {listed} dB (≤ {MOST_ERROR_DB})")
    return int(max(errors) > MOST_ERROR_DB or any(target.is_missed(figures) for target in TARGETS))


if __name__ == "__main__":
    sys.exit(main())
