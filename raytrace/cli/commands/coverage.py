"""`raytrace coverage`: a map of local means."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.common.map_options import typed_colour_ranges, typed_layers, typed_threshold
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
from raytrace.cli.common.printing import print_written
from raytrace.files.extensions import MAPS
from raytrace.maps.choices import ENTRY_LOSSES, EVERY_LAYER, NOISE_DBM, checked_noise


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
    height: Annotated[
        list[float] | None,
        typer.Option(
            metavar="METRES", help="Of the receivers, above the ground. Repeatable, for floors. Default: 1.5."
        ),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="One for all, or one for each. Only transmitters on one channel interfere."),
    ] = None,
    rx_antenna: Annotated[
        str | None, typer.Option(metavar="PATTERN[,KEY=VALUE...]", help="Default: isotropic and vertical.")
    ] = None,
    entry_loss: Annotated[
        str | None, typer.Option(metavar="LAW", help=f"For the cells in opaque buildings: {', '.join(ENTRY_LOSSES)}.")
    ] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"A panel of a picture or a band of a GeoTIFF: {', '.join(EVERY_LAYER)}, or all. Repeatable. "
            "Default: gain, or power for several transmitters; with a threshold, what it judges and pass.",
        ),
    ] = None,
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="[LAYER=]LEVEL", help="The least power in dBm to pass, or as in sinr=3. Repeatable."),
    ] = None,
    colour_range: Annotated[
        list[str] | None,
        typer.Option(
            "--colour-range", "--color-range", metavar="[LAYER=]LOW,HIGH", help="The ends of a scale. Repeatable."
        ),
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="LABEL", help="For a calibration: whose offset to take. Default: the mean.")
    ] = None,
    noise: Annotated[float, typer.Option(metavar="DBM", help="The noise power in the SINR.")] = NOISE_DBM,
    terrain_method: Annotated[
        str, typer.Option(metavar="NAME", help="wave, or delta-bullington (ITU-R P.526) for the terrain alone.")
    ] = "wave",
    out: Annotated[list[Path] | None, output_option(*MAPS)] = None,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Map path gain, received power, best server, SINR and delay spread. SCENE may be a calibration's .npz."""
    from raytrace.base.checks import choice, size
    from raytrace.cli.common.antennas import antenna_of
    from raytrace.cli.common.points import bounds_of
    from raytrace.cli.reports.counts import print_doubt_of_map
    from raytrace.cli.reports.coverage import summarise
    from raytrace.maps.default_bounds import default_cell, default_grid
    from raytrace.maps.export import rasterio_for
    from raytrace.results.coverage import Floors

    checked_noise(noise)
    levels = typed_threshold(threshold)
    receiving = None if rx_antenna is None else antenna_of(rx_antenna, "--rx-antenna")
    entry_loss = None if entry_loss is None else choice(entry_loss, "--entry-loss", ENTRY_LOSSES)
    words = typed_layers(layer, levels)
    cell = None if cell is None else size(cell, "--cell")
    for path in out or ():
        if path.suffix.lower().startswith(".tif"):
            rasterio_for(path)

    fit = None
    if source.scene.lower().endswith(".npz"):
        settings = {"frequency": frequency, "channel": channel, "rx_antenna": rx_antenna, "entry_loss": entry_loss}
        settings["terrain_method"] = None if terrain_method == "wave" else terrain_method
        fit = _calibration(source.scene, asdict(source) | asdict(sites) | limits.given() | settings)
    elif group is not None or {"deviation", "chance"} & set(words):
        raise InputError("--group and the layers deviation and chance need a calibration's .npz in the scene's place")
    scene = fit.scene if fit else source.load()
    radios, hertz = sites.transmitters(scene), frequency_of(scene, frequency)
    layers = words or _usual_layers(len(radios), levels, is_calibrated=fit is not None)
    ranges = typed_colour_ranges(colour_range, layers)
    _check_what_is_asked(scene, radios, layers, out or [])
    if bounds is None:
        corners, cell = default_grid(scene, positions_of(radios), cell)
    else:
        corners = bounds_of(bounds, scene)
        cell = cell or default_cell(corners)
    with cluster.client() as client:
        start = time.perf_counter()
        grid: dict[str, Any] = {"bounds": corners, "cell": cell, "height": height or [1.5]}
        channels = channel[0] if channel and len(channel) == 1 else channel or None
        options: dict[str, Any] = {"channel": channels, "rx_antenna": receiving, "entry_loss": entry_loss}
        options["terrain_method"] = terrain_method
        work: dict[str, Any] = {"progress": True, "client": client}
        if fit:
            mapped = fit.coverage(bounds=corners, cell=cell or 0, height=height or None, group=group, **work)
            floors = mapped if isinstance(mapped, Floors) else Floors([mapped])
        else:
            floors = rt.coverage(scene, radios, hertz, **grid, **options, **work, **limits.given())
    seconds = time.perf_counter() - start
    for path in out or ():
        saved = floors if len(floors) > 1 else floors[0]
        saved.save(path, layers=layers, noise_dbm=noise, scene=scene, threshold=levels, colour_range=ranges)
    summarise(source.scene, floors, noise, levels, seconds)
    print_doubt_of_map(floors, limits.in_force(scene, prefer_power=True))
    print_written(out, "Add --out map.png to draw the map, or --out map.npz to keep it.")


def _calibration(file: str, options: dict[str, Any]) -> "rt.Calibration":
    """`options` are those that a calibration settles, by name, with None for each that was not typed."""
    if typed := [name for name, value in options.items() if name != "scene" and value not in (None, [])]:
        raise InputError(f"a calibration holds its own scene, radios and limits: leave out the {typed[0]} option")
    return rt.load_calibration(file)


def _usual_layers(transmitters: int, levels: dict[str, float] | None, *, is_calibrated: bool) -> list[str]:
    layers = [*levels, "pass"] if levels else ["gain" if transmitters == 1 else "power"]
    if not is_calibrated:
        return layers
    return [*layers, "deviation", *(["chance"] if levels and "sinr" not in levels else [])]


def _check_what_is_asked(scene: "rt.Scene", radios: "tuple[rt.Radio, ...]", layers: list[str], out: list[Path]) -> None:
    """Before the work, and not after it."""
    from raytrace.antennas.beam import Beam

    if "beam" in layers and not any(isinstance(radio.antenna, Beam) and len(radio.antenna) > 1 for radio in radios):
        raise InputError("the layer beam needs a codebook: give an antenna with beam=[[x,y,z],[x,y,z],...]")
    for path in out:
        if path.suffix.lower() == ".kmz":
            from raytrace.plots.kmz import check_georeferenced

            check_georeferenced(path, scene.georeference)
