"""`raytrace calibrate`: fit a scene to measurements."""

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
)
from raytrace.cli.common.printing import print_written
from raytrace.files.extensions import PICTURES


@grouped
def calibrate(
    source: SceneOptions,
    measurements: Annotated[
        Path,
        typer.Argument(
            metavar="MEASUREMENTS",
            help="A table of points with gain_db, path_loss_db or power_dbm, and perhaps tx and phone.",
        ),
    ],
    sites: SiteOptions,
    *,
    frequency: Frequency = None,
    height: Annotated[
        float | None, typer.Option(metavar="METRES", help="Above the ground, for a table that gives none.")
    ] = None,
    fit: Annotated[
        list[str] | None, typer.Option(metavar="MATERIAL", help="A material to fit. Repeatable. Default: all.")
    ] = None,
    unknown: Annotated[
        list[str] | None,
        typer.Option(
            "--unknown",
            "--unknowns",
            metavar="NAME",
            help="What else to fit: bearing, tilt, beamwidth, height, roughness or foliage. Repeatable.",
        ),
    ] = None,
    average: Annotated[
        float | None, typer.Option(metavar="METRES", help="First average the power over this, against fast fading.")
    ] = None,
    position_error: Annotated[
        float | None, typer.Option(metavar="METRES", help="Of GPS. Default: 4 in a georeferenced scene, else 0.")
    ] = None,
    floor_dbm: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="The least power that the receiver reports. Default: where readings pile up."),
    ] = None,
    square: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="Of the squares left out to judge the fit. Default: up to 100."),
    ] = None,
    held_out: Annotated[float, typer.Option(metavar="SHARE", help="Of the points, left out to judge the fit.")] = 0.3,
    out: Annotated[list[Path] | None, output_option(".npz", ".toml", ".csv", *PICTURES)] = None,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Fit a scene, a law and a spatial correction to measured gains, and say how well each predicts."""
    from raytrace.base.checks import number
    from raytrace.calibration.survey import chosen_unknowns
    from raytrace.cli.reports.calibration import summarise
    from raytrace.scene.load.measurements import read_measurements
    from raytrace.scene.load.site import equipped

    number(held_out, "--held-out", 0.05, 0.95)
    unknowns = sorted(chosen_unknowns([word.strip() for text in unknown or () for word in text.split(",")]))
    scene = source.load()
    masts, hertz = sites.sites(scene), frequency_of(scene, frequency)
    radios, height = equipped(masts), None if height is None else number(height, "--height")
    identities = [mast.identities for mast in masts]
    drive = read_measurements(measurements, scene, radios, height, identities=identities, labels=["group"])
    options: dict[str, Any] = {"group": drive.labels.get("group"), "materials": fit or None, "unknowns": unknowns}
    options |= {"average": average, "position_error": position_error, "floor_dbm": floor_dbm, "square": square}
    with cluster.client() as client:
        options |= {"held_out": held_out, "progress": True, "client": client}
        result = rt.calibrate(scene, radios, drive.points, drive.gains_db, hertz, **options, **limits.given())
    for path in out or ():
        result.save(path)
    used, left_out = result.reached.sum(), (result.reached & result.held_out).sum()
    counts = f"{used - left_out:,} measurements fitted, {left_out:,} left out"
    print(f"{source.scene} at {format_frequency(hertz)}: {counts}")
    summarise(result)
    print_written(out, "Add --out fit.npz to keep the calibration, or --out fitted.toml for the fitted scene alone.")
