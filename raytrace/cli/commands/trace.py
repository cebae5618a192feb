"""`raytrace trace`: the paths between radios."""

import time
from pathlib import Path
from typing import Annotated

import raytrace as rt
from raytrace.cli.common.exports import ExportOptions
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import (
    ClusterOptions,
    Frequency,
    LimitOptions,
    RadioOptions,
    SceneOptions,
    frequency_of,
    output_option,
)
from raytrace.cli.common.printing import print_written
from raytrace.files.extensions import PAGES, PICTURES


@grouped
def trace(
    source: SceneOptions,
    radios: RadioOptions,
    *,
    frequency: Frequency = None,
    out: Annotated[list[Path] | None, output_option(".csv", ".npz", ".mat", *PICTURES, *PAGES)] = None,
    scenarios: ExportOptions,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Find the paths between transmitters and receivers."""
    from raytrace.cli.reports.counts import print_doubt_of_links
    from raytrace.cli.reports.trace import summarise
    from raytrace.scene.scene import with_settings

    if any(path.suffix.lower() in PAGES for path in out or ()):
        from raytrace.viewer.page import plotly_objects

        plotly_objects()
    exports = scenarios.checked(out or [])
    scene = source.load()
    scene = with_settings(scene, transmitters=radios.transmitters(scene), receivers=radios.receivers(scene))
    hertz = frequency_of(scene, frequency)
    with cluster.client() as client:
        start = time.perf_counter()
        paths = rt.trace(scene, frequency=hertz, progress=True, client=client, **limits.given())
    seconds = time.perf_counter() - start
    for path in out or ():
        _write(path, scene, paths)
    for export in exports.values():
        export.write(paths)
    summarise(source.scene, scene, paths, seconds)
    print_doubt_of_links(paths, limits.in_force(scene))
    print_written([*(out or ()), *exports], "Add --out rays.png to draw the paths, or --out paths.csv to list them.")


def _write(path: Path, scene: "rt.Scene", paths: "rt.Paths") -> None:
    if path.suffix.lower() in PAGES:
        rt.view(scene, paths).save(path)
    else:
        paths.save(path)
