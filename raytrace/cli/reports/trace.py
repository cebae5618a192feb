"""What `raytrace trace` prints."""

import numpy as np

from raytrace.base.errors import counted
from raytrace.base.units import format_frequency
from raytrace.base.warn import warn
from raytrace.channel.coupling import link_of
from raytrace.cli.common.printing import print_table
from raytrace.paths.local_mean import link_means, path_amplitudes
from raytrace.plots.common.palette import MECHANISMS, mechanism_of
from raytrace.plots.common.selection import decibels
from raytrace.results.paths import Paths
from raytrace.scene.grave import of_arrays
from raytrace.scene.scene import Scene

_MOST_LINKS_LISTED = 24
_MOST_PATHS_LISTED = 10


def summarise(name: str, scene: Scene, paths: Paths, seconds: float) -> None:
    """`scene` has the radios that were traced."""
    radios = scene.transmitters, scene.receivers
    antennas = [[radio.antenna for radio in end] for end in radios]
    ends = f"{counted(len(radios[0]), 'transmitter')} and {counted(len(radios[1]), 'receiver')}"
    print(f"{name}: {ends} at {format_frequency(paths.frequency)}; {counted(len(paths), 'path')} in {seconds:.1f} s")
    if not len(paths):
        print("No path arrives. `raytrace check` shows the scene's extent.")
        return
    if any(antenna is not None for end in antennas for antenna in end):
        print("Gains include the radios' antennas.")
    for message in of_arrays((antenna for end in antennas for antenna in end), "these gains"):
        warn(message)
    amplitudes = path_amplitudes(paths, *antennas)
    power, link, count = np.abs(amplitudes) ** 2, link_of(paths), len(radios[0]) * len(radios[1])
    total = np.bincount(link, power, count)
    share = power / np.maximum(total[link], np.finfo(float).tiny)
    _print_mechanisms(paths, share)

    gain, spread = (mean.ravel() for mean in link_means(paths, amplitudes))
    columns = {
        "distance (m)": np.linalg.norm(paths.tx_positions[:, None] - paths.rx_positions, axis=-1).ravel(),
        "paths": np.bincount(link, minlength=count),
        "gain (dB)": decibels(gain),
        "RMS delay spread (ns)": np.where(total > 0, spread * 1e9, np.nan),
    }
    forms = [".2f", ",.0f", ".1f", ".2f"]
    if count <= _MOST_LINKS_LISTED:
        senders, hearers = zip(*((tx.name, rx.name) for tx in radios[0] for rx in radios[1]), strict=True)
        print_table({"tx": senders, "rx": hearers, **columns}, ["", "", *forms])
    elif total.any():
        print(f"\nPaths reach {np.count_nonzero(total):,} of {count:,} links.")
        levels = {
            title: np.percentile(values[total > 0], (5, 50, 95), method="nearest") for title, values in columns.items()
        }
        print_table({"": ("5%", "median", "95%"), **levels}, ["", *forms])
    if count == 1:
        _print_strongest(paths, power)


def _print_mechanisms(paths: Paths, share: np.ndarray) -> None:
    mechanism = mechanism_of(paths.kind)
    counts, shares = np.bincount(mechanism), np.bincount(mechanism, share) / max(share.sum(), 1)
    present = np.flatnonzero(counts)
    names = [MECHANISMS[index] for index in present]
    print_table(
        {"mechanism": names, "paths": counts[present], "share of a link's power": shares[present]}, ["", ",", ".1%"]
    )


def _print_strongest(paths: Paths, power: np.ndarray) -> None:
    rows = np.argsort(-power, kind="stable")[:_MOST_PATHS_LISTED]
    columns = {
        "strongest": paths.kind[rows],
        "delay (ns)": paths.delay[rows] * 1e9,
        "gain (dB)": decibels(power[rows]),
        "by way of": [" > ".join(paths.touched(row)) for row in rows],
    }
    print_table(columns, ["", ".2f", ".1f", ""])
