"""`raytrace view`: a scene and its results in 3D, as one HTML file."""

from pathlib import Path
from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import (
    ClusterOptions,
    Frequency,
    LimitOptions,
    RadioOptions,
    SceneOptions,
    frequency_of,
    output_option,
    positions_of,
)
from raytrace.files.extensions import PAGES, format_of
from raytrace.maps.choices import LAYERS, layer_name


@grouped
def view(
    source: SceneOptions,
    results: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RESULT.npz]...", help="Saved paths, a saved map, or both. Without them it traces."),
    ] = None,
    *,
    radios: RadioOptions,
    frequency: Frequency = None,
    layer: Annotated[str, typer.Option(metavar="NAME", help=f"The map's layer: {', '.join(LAYERS)}.")] = "gain",
    out: Annotated[list[Path] | None, output_option(*PAGES)] = None,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Write the scene, its radios, paths and a map as one offline HTML page, by default view.html."""
    from raytrace.scene.scene import with_settings
    from raytrace.viewer.page import plotly_objects

    layer = layer_name(layer)
    plotly_objects()
    if not out:
        format_of((out := [Path("view.html")])[0], PAGES)
    stored = _stored(results or [])
    if "paths" in stored and (radios.tx or radios.rx or frequency or limits.given()):
        raise InputError("saved paths are shown as they are: leave out the radios, the frequency and the limits")
    scene = source.load()
    scene = with_settings(
        scene,
        transmitters=radios.transmitters(scene) if radios.tx else None,
        receivers=radios.receivers(scene) if radios.rx else None,
    )
    complete = scene.transmitters and scene.receivers and (frequency or scene.frequency)
    if radios.rx or (complete and (not stored or radios.tx)):
        ends = positions_of(radios.transmitters(scene)), positions_of(scene.receivers)
        with cluster.client() as client:
            options = {"progress": True, "client": client, **limits.given()}
            stored["paths"] = rt.trace(scene, *ends, frequency_of(scene, frequency), **options)
    page = rt.view(scene, **stored, layer=layer)
    for path in out:
        page.save(path)
        print(f"wrote {path}")


def _stored(files: list[Path]) -> dict[str, Any]:
    from raytrace.files.npz import kind_of

    stored: dict[str, Any] = {}
    for file in files:
        kind = kind_of(file)
        if kind not in ("paths", "coverage") or kind in stored:
            raise InputError(f"{file}: holds {kind}, and a view takes one file of paths and one of coverage")
        stored[kind] = rt.load_paths(file) if kind == "paths" else rt.load_coverage(file)
    return stored
