"""What `raytrace coverage` prints."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.base.errors import counted
from raytrace.base.units import format_frequency
from raytrace.cli.common.printing import print_table
from raytrace.maps.choices import Threshold
from raytrace.maps.data import CoverageData
from raytrace.maps.layers import layers_of, threshold_in_words

_MOST_SITES_LISTED = 30


def summarise(
    name: str, floors: Sequence[CoverageData], noise_dbm: float, threshold: Threshold | None, seconds: float
) -> None:
    first, heights = floors[0], ", ".join(f"{floor.height:g}" for floor in floors)
    grid = f"{len(first.x)} × {len(first.y)} cells of {first.cell:g} m, {heights} m high"
    sites = counted(len(first.names), "transmitter")
    print(f"{name}: {sites} at {format_frequency(first.frequency)}; {grid}; {seconds:.1f} s")
    for floor in floors:
        _print_levels(floor, noise_dbm, f" at {floor.height:g} m" if len(floors) > 1 else "")
    if 1 < len(first.names) <= _MOST_SITES_LISTED:
        _print_servers(floors)
    if threshold is not None:
        _print_shares(floors, noise_dbm, threshold)
    dark = np.concatenate([floor.best_server[~floor.outdoor] < 0 for floor in floors])
    if first.entry_loss is None and dark.sum() > dark.size / 2:
        print("\nAdd --entry-loss low, or another law, to estimate the cells in opaque buildings.")


def _print_levels(floor: CoverageData, noise_dbm: float, where: str) -> None:
    is_served = floor.best_server >= 0
    layers = layers_of(floor, ("gain", "power", "sinr", "delay-spread"), noise_dbm)
    for place, cells in (("outdoor", floor.outdoor), ("indoor", ~floor.outdoor)):
        reached = cells & is_served
        if cells.any():
            print(f"\nPaths reach {reached.sum():,} of {counted(cells.sum(), f'{place} cell')}{where}.")
        if reached.any():
            levels = np.array([np.percentile(layer.values[reached], (5, 50, 95)) for layer in layers])
            titles = ["path gain (dB)", "received power (dBm)", "SINR (dB)", "RMS delay spread (ns)"]
            columns = dict(zip(("5%", "median", "95%"), levels.T, strict=True))
            print_table({"": titles, **columns}, ["", ".1f", ".1f", ".1f"])


def _print_servers(floors: Sequence[CoverageData]) -> None:
    first, server = floors[0], np.array([floor.best_server for floor in floors])
    served = np.bincount(server[server >= 0], minlength=len(first.names)) / server.size
    texts: dict[str, Any] = {"transmitter": first.names} | ({"channel": first.channels} if any(first.channels) else {})
    print_table(texts | {"power (dBm)": first.power_dbm, "best server of": served}, [""] * len(texts) + [".1f", ".0%"])


def _print_shares(floors: Sequence[CoverageData], noise_dbm: float, threshold: Threshold) -> None:
    print(f"\nThe share of the area with {threshold_in_words(threshold)}:")
    shares = np.array([floor.share_above(threshold, noise_dbm=noise_dbm) for floor in floors])
    columns: dict[str, Any] = {"height (m)": [floor.height for floor in floors]}
    columns |= zip(("all", "outdoors", "indoors"), shares.T, strict=True)
    print_table(columns, ["g", ".1%", ".1%", ".1%"])
