"""`raytrace calibrate`: fit a scene to measurements."""

from pathlib import Path
from typing import Annotated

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
from raytrace.cli.common.printing import print_table, print_written
from raytrace.files.extensions import PICTURES

_TITLES = {"permittivity": "permittivity", "conductivity": "conductivity (S/m)", "scattering": "scattering S"}


@grouped
def calibrate(
    source: SceneOptions,
    measurements: Annotated[
        Path,
        typer.Argument(
            metavar="MEASUREMENTS",
            help="A table of points with gain_db, path_loss_db or power_dbm, and tx if there are several.",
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
    held_out: Annotated[float, typer.Option(metavar="SHARE", help="Of the points, left out to judge the fit.")] = 0.3,
    out: Annotated[list[Path] | None, output_option(".toml", ".csv", *PICTURES)] = None,
    limits: LimitOptions,
    cluster: ClusterOptions,
) -> None:
    """Fit materials and an offset to measured gains, and write the fitted scene."""
    from raytrace.base.checks import number
    from raytrace.scene.load.measurements import read_measurements
    from raytrace.scene.load.site import equipped

    number(held_out, "--held-out", 0.05, 0.95)
    scene = source.load()
    masts, hertz = sites.sites(scene), frequency_of(scene, frequency)
    radios, height = equipped(masts), None if height is None else number(height, "--height")
    drive = read_measurements(measurements, scene, radios, height, identities=[mast.identities for mast in masts])
    with cluster.client() as client:
        options = {"materials": fit or None, "held_out": held_out, "progress": True, "client": client}
        result = rt.calibrate(scene, radios, drive.points, drive.gains_db, hertz, **options, **limits.given())
    for path in out or ():
        result.save(path)
    used, left_out = result.reached.sum(), (result.reached & result.held_out).sum()
    counts = f"{used - left_out:,} measurements fitted, {left_out:,} left out"
    print(f"{source.scene} at {format_frequency(hertz)}: {counts}")
    _summarise(result)
    print_written(out, "Add --out fitted.toml to keep the fitted scene.")


def _summarise(result: "rt.Calibration") -> None:

    law = f"log-distance, exponent {result.law.exponent:.2f}"
    models = {"before": "before", "offset": "with an offset alone", "after": "after", "log-distance": law}
    errors = {
        title: [result.error_db(held_out=held_out)[model] for model in models]
        for title, held_out in (("left out", True), ("fitted", False))
    }
    print_table({"RMS error (dB)": models.values(), **errors}, ["", ".2f", ".2f"])
    if result.constants:
        names, constants = zip(*result.constants, strict=True)
        given, fitted, low, high = zip(*result.constants.values(), strict=True)
        print_table(
            {
                "material": names,
                "constant": [_TITLES[constant] for constant in constants],
                "given": given,
                "fitted": fitted,
                "95% interval": [f"{least:.3g} to {most:.3g}" for least, most in zip(low, high, strict=True)],
            },
            ["", "", ".3g", ".3g", ""],
        )
    print(f"\nOffset: {result.offset_db:+.2f} dB. The fitted scene adds it to each transmitter's power.")
