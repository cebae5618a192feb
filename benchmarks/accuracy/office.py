"""The channel figures of the two bundled offices, beside those published for the room that they resemble.

    .venv/bin/python -m benchmarks.accuracy.office

Each of the 20 links is sounded over 57 to 66 GHz through the scene's antennas, with the scene's limits. The furniture
is invented, so the figures can be compared, and nothing is tuned to them.
"""

from typing import Any, NamedTuple

import numpy as np

import raytrace as rt

# The measurements had 4,096 tones. These leave 113 ns free of aliases, which holds every path.
BAND = np.linspace(57e9, 66e9, 1024)
THRESHOLD_DB = 30
SEEDS = range(3)


class Figures(NamedTuple):
    """Means over the links."""

    gain_db: float
    delay_spread_ns: float
    excess_delay_ns: float
    diffuse_percent: float
    exponent: float  # of the path loss, with a free intercept


def figures(scene: rt.Scene, **limits: Any) -> Figures:
    paths = rt.trace(scene, **limits)
    antennas = {"tx_antenna": scene.transmitters[0].antenna, "rx_antenna": scene.receivers[0].antenna}
    response = rt.frequency_response(paths, BAND, **antennas)[0, 0, :, 0]
    profile = rt.metrics.delay_profile(response, BAND)
    spreads = rt.metrics.delay_spread(*profile, threshold_db=THRESHOLD_DB)
    excesses = rt.metrics.max_excess_delay(*profile, threshold_db=THRESHOLD_DB)

    power = rt.metrics.path_power(paths, **antennas)
    shares = np.bincount(paths.tx, power * (np.strings.find(paths.kind, "S") >= 0)) / np.bincount(paths.tx, power)

    gain_db = 10 * np.log10(np.mean(abs(response) ** 2, axis=-1))
    distances = np.linalg.norm(paths.tx_positions - paths.rx_positions, axis=1)
    law = rt.metrics.fit_floating_intercept(distances, -gain_db)
    return Figures(gain_db.mean(), 1e9 * spreads.mean(), 1e9 * excesses.mean(), 100 * shares.mean(), law.exponent)


def main() -> None:
    print("| | Gain | RMS delay spread | Maximum excess delay | Diffuse share | Path-loss exponent |")
    print("|---|---|---|---|---|---|")
    for name in ("thesis_office", "office"):
        scene = rt.load_scene(name)
        by_seed = np.array([figures(scene, seed=seed) for seed in SEEDS])
        rows = {
            "with scattering": by_seed.mean(axis=0),
            f"its range over {len(SEEDS)} seeds": np.ptp(by_seed, axis=0),
            "without": figures(scene, scattering=False),
        }
        for case, (gain, spread, excess, share, exponent) in rows.items():
            cells = f"{gain:.2f} dB | {spread:.2f} ns | {excess:.1f} ns | {share:.1f}% | {exponent:.2f}"
            print(f"| {name}, {case} | {cells} |")
    print("| Published: measured | −67.1 dB | 4.1 ns | 29.8 ns | about 10% | 1.52 |")
    print("| Published: traced with scattering | −67.2 dB | 4.1 ns | 27.2 ns | 13% | |")
    print("| Published: traced without | −67.8 dB | 3.5 ns | 27.2 ns | | |")


if __name__ == "__main__":
    main()
