"""Sets the search by power beside a deep search by counts, its maps beside its links, and 30 dB beside 40.

python -m benchmarks.accuracy.deeper [--munich MUNICH.xml] [--footprints TOKYO.geojson] [--points 300]

It always takes the two floors of benchmarks/reference. Only points above −150 dB count.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import raytrace as rt
from benchmarks.cities import REACH, REFERENCE, TRANSMITTERS, open_spot
from raytrace.paths.local_mean import link_gains

LEAST_DB = -150
OUTDOORS = {"reflections": 5, "diffraction_reflections": 3, "transmissions": 0}
INDOORS = {"reflections": 3, "transmissions": 8}
_LINKS_AT_ONCE = 50  # a deep search has thousands of paths a link


class Site(NamedTuple):
    name: str
    scene: rt.Scene
    tx: tuple[float, ...]
    frequency: float
    grid: dict[str, Any]
    counts: dict[str, int]


def about(tx: tuple[float, ...]) -> dict[str, Any]:
    return {"bounds": (tx[0] - REACH, tx[1] - REACH, tx[0] + REACH, tx[1] + REACH), "cell": 2.0}


def traced_db(site: Site, points: np.ndarray, at_once: int, **limits: Any) -> np.ndarray:
    parts = np.split(points, range(at_once, len(points), at_once))
    gains = [link_gains(rt.trace(site.scene, site.tx, part, site.frequency, **limits))[0] for part in parts]
    return 10 * np.log10(np.concatenate(gains) + 1e-40)


def judge(site: Site, count: int) -> list[str]:
    usual, wider = (
        rt.coverage(site.scene, site.tx, site.frequency, dynamic_range_db=each, **site.grid) for each in (30, 40)
    )
    mapped, random = usual.gain_db[0].ravel().clip(min=-400), np.random.default_rng(0)
    centres = np.stack(np.broadcast_arrays(usual.x, usual.y[:, None], usual.z), axis=-1).reshape(-1, 3)
    cells = random.choice(np.flatnonzero(usual.outdoor == (site.counts is OUTDOORS)), count, replace=False)
    above = np.flatnonzero(mapped > LEAST_DB)
    others = random.choice(above, count, replace=False)

    deep = traced_db(site, centres[cells], _LINKS_AT_ONCE, **site.counts)
    links, at_others = np.split(traced_db(site, centres[np.r_[cells, others]], 2 * count, dynamic_range_db=30), 2)
    shortfalls = [(deep - found)[deep > LEAST_DB] for found in (links, mapped[cells])]
    return [
        *(f"{np.mean(shortfall > 2):.1%}, {np.mean(shortfall > 8):.1%}" for shortfall in shortfalls),
        f"{np.mean(abs(mapped[others] - at_others) <= 2):.1%}",
        f"{np.mean(abs(wider.gain_db[0].ravel()[above] - mapped[above]) < 1):.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--munich", type=Path, help="munich.xml of Sionna RT's wheel")
    parser.add_argument("--footprints", type=Path, help="a city's footprints, for a mast of 8 m at 28 GHz")
    parser.add_argument("--points", type=int, default=300)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*P.2040", rt.InputWarning)  # the ground's constants at 28 GHz

    floors, grid = rt.load_scene(REFERENCE / "two_floors.toml"), {"bounds": (0, 0, 30, 16), "cell": 0.25}
    sites = [
        Site(f"Two floors, at {height} m", floors, (2.5, 3, 2.8), 5.5e9, grid | {"height": height}, INDOORS)
        for height in (1.5, 4.5)
    ]
    if arguments.footprints:
        tx = (*open_spot(arguments.footprints), 8.0)
        sites.append(Site("Footprints, 28 GHz", rt.load_scene(arguments.footprints), tx, 28e9, about(tx), OUTDOORS))
    if arguments.munich:
        tx = TRANSMITTERS["munich"]
        sites.append(Site("Munich, 3.5 GHz", rt.load_scene(arguments.munich), tx, 3.5e9, about(tx), OUTDOORS))

    print(
        "| Site | Links over 2 and 8 dB low | Cells, likewise | Cells within 2 dB of `trace` | Within 1 dB at 40 dB |"
    )
    print("|---|---|---|---|---|")
    for site in sites:
        print(f"| {' | '.join([site.name, *judge(site, arguments.points)])} |", flush=True)


if __name__ == "__main__":
    main()
