"""What is timed. A workload names the job that raytrace runs, what it is compared with and what it should reach."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.cities import HILLS, REACH, TRANSMITTERS, city_file, extruded, munich_receivers, street_points, tenfold
from benchmarks.speed.targets import Target
from benchmarks.speed.timing import Job

SPECULAR = {
    "reflections": 3,
    "transmissions": 0,
    "diffractions": 0,
    "diffraction_reflections": 0,
    "scattering": False,
    "over_obstacles": False,
}


class Workload(NamedTuple):
    job: Callable[[], Job]
    targets: tuple[Target, ...] = ()
    peer: str | None = None  # the workload that the peer runs beside it
    base: str | None = None  # the workload of ours that it is a multiple of
    threads: int | None = None


def workloads(
    peer_python: str, scratch: Path, footprints: Path | None, hills: Path | None = None
) -> dict[str, Workload]:
    def file_of(city: str) -> Path:
        return extruded(footprints, scratch) if city == "footprints" else city_file(peer_python, city)

    def in_city(city: str, limits: dict[str, Any]) -> Job:
        scene = str(file_of(city))
        return {"scene": scene, "tx": TRANSMITTERS[city], "frequency": 3.5e9, "limits": SPECULAR | limits}

    def links(city: str = "munich", count: int | None = None, **limits: Any) -> Job:
        reference = city == "munich" and count is None
        points = munich_receivers() if reference else street_points(file_of(city), count or 1000)
        return in_city(city, limits) | {"kind": "links", "rx": points.tolist()}

    def radio_map(city: str = "munich", cells: int = 250, **limits: Any) -> Job:
        x, y, _ = TRANSMITTERS[city]
        bounds = (x - REACH, y - REACH, x + REACH, y + REACH)
        return in_city(city, limits) | {"kind": "map", "bounds": bounds, "cell": 2 * REACH / cells}

    def response() -> Job:
        ends = {"scene": str(city_file(peer_python, "box")), "tx": [-2.1, 1.3, 1.44], "rx": [[2.7, -1.9, 1.54]]}
        band = {"frequency": 61.5e9, "band": [57e9, 66e9], "tones": 4096, "spacing": 0.002}
        return ends | band | {"kind": "response", "limits": SPECULAR | {"reflections": 5}}

    def full_links(city: str = "munich") -> Job:
        return links(city) | {"limits": {"dynamic_range_db": 30}}

    def full_map(city: str = "munich", cells: int = 250) -> Job:
        return radio_map(city, cells) | {"limits": {}}

    @cache
    def tenfold_file() -> Path:
        return tenfold(city_file(peer_python, "munich"), scratch)

    def in_tenfold_city(job: Job) -> Job:
        return job | {"scene": str(tenfold_file())}

    def faster(times: float) -> Target:
        return Target("speed", least=times)

    def under(megabytes: float) -> Target:
        return Target("megabytes", most=megabytes)

    in_proportion = (Target("time_ratio", most=10), Target("memory_ratio", most=10))
    two_cores_pay = (Target("time_ratio", least=1.7),)
    table = {
        "links": Workload(
            links, (faster(30), under(600), Target("load", most=3), Target("paths", least=1561)), "links"
        ),
        "links-diffraction": Workload(lambda: links(diffractions=1), (faster(1),), "links"),
        "links-diffraction-reflection": Workload(
            lambda: links(diffractions=1, diffraction_reflections=1), (faster(0.2), under(2000)), "links"
        ),
        "links-rough": Workload(lambda: links(scattering=True) | {"roughness": 0.4}, (under(2000),)),
        "links-defaults": Workload(lambda: links() | {"limits": {}}, (Target("seconds", most=120),)),
        "map": Workload(radio_map, (faster(20),), "map"),
        "map-diffraction": Workload(
            lambda: radio_map(diffractions=1, over_obstacles=True),
            (faster(1), under(1000), Target("unreached", most=0)),
            "map",
        ),
        "full-links": Workload(full_links, (faster(1),), "links"),
        "full-map": Workload(full_map, (faster(10), under(1000)), "full-map"),
        "full-map-tenfold-cells": Workload(lambda: full_map(cells=791), in_proportion, base="full-map"),
        "full-map-tenfold-city": Workload(lambda: in_tenfold_city(full_map()), in_proportion, base="full-map"),
        "full-links-tenfold-city": Workload(lambda: in_tenfold_city(full_links()), in_proportion, base="full-links"),
        "response": Workload(response, (faster(50), under(400)), "response"),
        "tenfold-city": Workload(lambda: in_tenfold_city(links()), in_proportion, base="links"),
        "tenfold-receivers": Workload(lambda: links(count=10_000), in_proportion, base="links"),
        "tenfold-cells": Workload(
            lambda: radio_map(cells=791), (in_proportion[0], Target("growth", most=1)), base="map"
        ),
        "links-two-cores": Workload(links, threads=2),
        "links-one-core": Workload(links, two_cores_pay, base="links-two-cores", threads=1),
        "defaults-two-cores": Workload(lambda: links() | {"limits": {}}, threads=2),
        "defaults-one-core": Workload(
            lambda: links() | {"limits": {}}, two_cores_pay, base="defaults-two-cores", threads=1
        ),
        "map-two-cores": Workload(radio_map, threads=2),
        "map-one-core": Workload(radio_map, two_cores_pay, base="map-two-cores", threads=1),
    }
    if hills:
        job = HILLS | {"kind": "hills", "scene": str(hills), "limits": {}}
        table["hills"] = Workload(lambda: job, (faster(10), under(1000), Target("unreached", most=0)), "full-map")
    for city in ("etoile", "florence", "footprints") if footprints else ("etoile", "florence"):
        table[f"links-{city}"] = Workload(partial(links, city), (faster(30),), f"links-{city}")
        table[f"map-{city}"] = Workload(partial(radio_map, city), (faster(20),), f"map-{city}")
        table[f"full-links-{city}"] = Workload(partial(full_links, city), (faster(1),), f"links-{city}")
        table[f"full-map-{city}"] = Workload(partial(full_map, city), (faster(10), under(1000)), f"full-map-{city}")
    return table
