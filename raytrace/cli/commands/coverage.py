"""`raytrace coverage`: a map of local means."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.units import format_frequency
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import (
    ClusterOptions,
    Frequency,
    LimitOptions,
    SceneOptions,
    SiteOptions,
    frequency_of,
    output_option,
    positions_of,
)
from raytrace.cli.common.printing import print_table, print_written
from raytrace.files.extensions import MAPS
from raytrace.maps.choices import LAYERS, NOISE_DBM, checked_noise, layer_name
from raytrace.maps.layers import layers_of

_MOST_SITES_LISTED = 30


@grouped
def coverage(
    source: SceneOptions,
    sites: SiteOptions,
    *,
    frequency: Frequency = None,
    bounds: Annotated[
        str | None,
        typer.Option(metavar="X0,Y0,X1,Y1", help="Two corners, in metres or as 11.56E,48.13N. Default: the scene."),
    ] = None,
    cell: Annotated[
        float | None, typer.Option(metavar="METRES", help="A cell's width. Default: up to 250 cells a side.")
    ] = None,
    height: Annotated[float, typer.Option(metavar="METRES", help="Of the receivers, above the ground.")] = 1.5,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"A panel of a picture or a band of a GeoTIFF: {', '.join(LAYERS)}, or all. Repeatable. "
            "Default: gain, or power for several transmitters.",
        ),
    ] = None,
    noise: Annotated[float, typer.Option(metavar="DBM", help="The noise power in the SINR.")] = NOISE_DBM,
    out: Annotated[list[Path] | None, output_option(*MAPS)] = None,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Map path gain, received power, best server, SINR and delay spread."""
    from raytrace.base.checks import size
    from raytrace.cli.common.points import bounds_of
    from raytrace.maps.default_bounds import default_cell, default_grid
    from raytrace.maps.export import rasterio_for

    words = [word for text in layer or () for word in text.split(",")]
    layers = [name for word in words for name in (LAYERS if word.strip().lower() == "all" else [layer_name(word)])]
    checked_noise(noise)
    cell = None if cell is None else size(cell, "--cell")
    for path in out or ():
        if path.suffix.lower().startswith(".tif"):
            rasterio_for(path)

    scene = source.load()
    radios, hertz = sites.transmitters(scene), frequency_of(scene, frequency)
    if bounds is None:
        corners, cell = default_grid(scene, positions_of(radios), cell)
    else:
        corners = bounds_of(bounds, scene)
        cell = cell or default_cell(corners)
    with cluster.client() as client:
        start = time.perf_counter()
        grid: dict[str, Any] = {"bounds": corners, "cell": cell, "height": height}
        result = rt.coverage(scene, radios, hertz, **grid, progress=True, client=client, **limits.given())
    seconds = time.perf_counter() - start
    for path in out or ():
        result.save(path, layers=layers or ("gain" if len(radios) == 1 else "power"), noise_dbm=noise, scene=scene)
    _summarise(source.scene, result, noise, seconds)
    print_written(out, "Add --out map.png to draw the map, or --out map.npz to keep it.")


def _summarise(name: str, result: "rt.Coverage", noise_dbm: float, seconds: float) -> None:
    import numpy as np

    from raytrace.base.errors import counted

    grid = f"{len(result.x)} × {len(result.y)} cells of {result.cell:g} m, {result.height:g} m high"
    sites = counted(len(result.names), "transmitter")
    print(f"{name}: {sites} at {format_frequency(result.frequency)}; {grid}; {seconds:.1f} s")
    server = result.best_server
    layers = layers_of(result, ("gain", "power", "sinr", "delay-spread"), noise_dbm)
    for place, cells in (("outdoor", result.outdoor), ("indoor", ~result.outdoor)):
        reached = cells & (server >= 0)
        if cells.any():
            print(f"\nPaths reach {reached.sum():,} of {counted(cells.sum(), f'{place} cell')}.")
        if reached.any():
            levels = np.array([np.percentile(layer.values[reached], (5, 50, 95)) for layer in layers])
            titles = ["path gain (dB)", "received power (dBm)", "SINR (dB)", "RMS delay spread (ns)"]
            columns = dict(zip(("5%", "median", "95%"), levels.T, strict=True))
            print_table({"": titles, **columns}, ["", ".1f", ".1f", ".1f"])
    if 1 < len(result.names) <= _MOST_SITES_LISTED:
        served = np.bincount(server[server >= 0], minlength=len(result.names)) / server.size
        columns = {"transmitter": result.names, "power (dBm)": result.power_dbm, "best server of": served}
        print_table(columns, ["", ".1f", ".0%"])
