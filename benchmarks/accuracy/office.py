"""The bundled office's channel figures, beside those published for the room that it resembles.

    .venv/bin/python -m benchmarks.accuracy.office

Each of the 20 links is sounded over 57 to 66 GHz through the scene's antennas, with the default limits. The furniture
is invented, so the figures can be compared, and nothing is tuned to them.
"""

import numpy as np

import raytrace as rt

# The measurements had 4,096 tones. These leave 113 ns free of aliases, which holds every path.
BAND = np.linspace(57e9, 66e9, 1024)
THRESHOLD_DB = 30
SEEDS = range(3)


def figures(scene: rt.Scene, **limits: int) -> np.ndarray:
    """The mean RMS delay spread in ns, the mean diffuse share in %, and the exponents of two path-loss laws."""
    paths = rt.trace(scene, **limits)
    antennas = {"tx_antenna": scene.transmitters[0].antenna, "rx_antenna": scene.receivers[0].antenna}
    response = rt.frequency_response(paths, BAND, **antennas)[0, 0, :, 0]
    spreads = rt.metrics.delay_spread(*rt.metrics.delay_profile(response, BAND), threshold_db=THRESHOLD_DB)

    power = rt.metrics.path_power(paths, **antennas)
    shares = np.bincount(paths.tx, power * (np.strings.find(paths.kind, "S") >= 0)) / np.bincount(paths.tx, power)

    antenna_gain_db = sum(antenna.gain_db([1, 0, 0])[0] for antenna in antennas.values())
    loss_db = antenna_gain_db - 10 * np.log10(np.mean(abs(response) ** 2, axis=-1))
    distances = np.linalg.norm(paths.tx_positions - paths.rx_positions, axis=1)
    laws = (
        rt.metrics.fit_floating_intercept(distances, loss_db),
        rt.metrics.fit_close_in(distances, loss_db, BAND.mean()),
    )
    return np.array([1e9 * spreads.mean(), 100 * shares.mean(), *(law.exponent for law in laws)])


def main() -> None:
    office = rt.load_scene("office")
    smooth = office.with_materials(
        {each.name: rt.Material(each.name, like=each, scattering=rt.Scattering(0)) for each in office.materials}
    )
    by_seed = np.array([figures(office, seed=seed) for seed in SEEDS])
    rows = {
        "With scattering": by_seed.mean(axis=0),
        f"Its range over {len(SEEDS)} seeds": np.ptp(by_seed, axis=0),
        "Without diffuse paths": figures(office, scattering=False),
        "With smooth walls": figures(smooth),
    }
    print("| | RMS delay spread | Diffuse share | Path-loss exponent | The same, through free space at 1 m |")
    print("|---|---|---|---|---|")
    for name, (spread, share, floating, close_in) in rows.items():
        print(f"| {name} | {spread:.2f} ns | {share:.1f}% | {floating:.2f} | {close_in:.2f} |")
    print("| Published: measured | 4.1 ns | about 10% | 1.52 | |")
    print("| Published: traced with scattering | 4.1 ns | | | |")
    print("| Published: traced without | 3.5 ns | | | |")


if __name__ == "__main__":
    main()
