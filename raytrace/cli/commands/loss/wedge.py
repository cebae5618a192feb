"""`raytrace loss wedge`: the field round one wedge, against the receiver's angle."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.base.units import format_frequency, parse_frequency
from raytrace.cli.commands.loss.options import metres_option
from raytrace.cli.common.options import output_option
from raytrace.files.extensions import PICTURES

_MOST_ANGLES = 1_000_000
_DEGREES_BETWEEN_ROWS = 15


def _degrees(help: str) -> Any:
    return typer.Option(metavar="DEGREES", help=help)


def wedge(
    frequency: Annotated[str, typer.Option("--frequency", "-f", metavar="F", help="Such as 3.5GHz.")],
    interior_angle: Annotated[float, _degrees("0 for a thin screen, 90 for a building's corner.")] = 90,
    source_distance: Annotated[float, metres_option("From the edge.")] = 10,
    source_angle: Annotated[float, _degrees("About the edge, from one face through the open side.")] = 45,
    receiver_distance: Annotated[float, metres_option("From the edge.")] = 5,
    receiver_angle: Annotated[
        list[float] | None, _degrees("From the same face. Repeatable. Default: all round the wedge.")
    ] = None,
    step: Annotated[float, _degrees("Between the angles of the sweep all round.")] = 0.1,
    along_edge: Annotated[float, metres_option("Between the ends, along the edge: oblique incidence.")] = 0,
    material: Annotated[str, typer.Option(metavar="NAME", help="A library material.")] = "pec",
    thickness: Annotated[float | None, metres_option("Makes each face a wall that rays pass through.")] = None,
    polarization: Annotated[str | None, typer.Option(metavar="soft|hard", help="Default: both.")] = None,
    method: Annotated[str, typer.Option(metavar="utd|luebbers", help="How lossy faces are weighted.")] = "utd",
    out: Annotated[list[Path] | None, output_option(".csv", *PICTURES)] = None,
) -> None:
    """The loss over free space round one wedge, against the receiver's angle."""
    import numpy as np

    from raytrace.base.checks import choice, number
    from raytrace.files.csv_writer import write_csv
    from raytrace.studies.wedge import FARTHEST, NEAREST

    hertz = parse_frequency(frequency, "--frequency")
    span = 360 - number(interior_angle, "--interior-angle", 0, 180)
    number(source_angle, "--source-angle", 0, span)
    number(source_distance, "--source-distance", NEAREST, FARTHEST)
    number(receiver_distance, "--receiver-distance", NEAREST, FARTHEST)
    number(along_edge, "--along-edge", -FARTHEST, FARTHEST)
    if receiver_angle:
        angles = np.array([number(angle, "--receiver-angle", 0, span) for angle in receiver_angle])
    elif number(step, "--step", 0, span) * _MOST_ANGLES < span:
        raise InputError(f"--step {step:g} makes more than the limit of {_MOST_ANGLES:,} angles: take a larger one")
    else:
        angles = np.minimum(np.arange(math.floor(span / step + 1e-9) + 1) * step, span).round(10)
    both = ("soft", "hard")
    chosen = (
        both if polarization is None else (choice(polarization, "--polarization", (*both, "horizontal", "vertical")),)
    )
    substance = rt.Material(material, thickness=thickness)
    ends = (source_distance, math.radians(source_angle), receiver_distance, np.radians(angles))

    def field(polarization: str, part: str) -> np.ndarray:
        options: dict[str, Any] = {"material": substance, "along_edge": along_edge, "method": method, "part": part}
        return rt.wedge_field(math.radians(interior_angle), *ends, hertz, polarization, **options)

    columns = {"angle_deg": angles}
    for name in chosen:
        total = field(name, "total")
        columns[f"{name}_loss_db"] = _loss_db(total)
        columns[f"{name}_phase_deg"] = np.angle(total, deg=True)
        columns[f"{name}_diffracted_loss_db"] = _loss_db(field(name, "diffracted"))

    walls = f"{material}, {thickness:g} m thick" if thickness else material
    title = (
        f"A {interior_angle:g}° wedge of {walls} at {format_frequency(hertz)}: "
        f"source {source_distance:g} m away at {source_angle:g}°, receiver {receiver_distance:g} m away"
    )
    print(title)
    _print_table(columns, chosen, 1 if receiver_angle else max(1, round(_DEGREES_BETWEEN_ROWS / step)))
    for path in out or ():
        if path.suffix.lower() == ".csv":
            write_csv(path, columns)
        else:
            from raytrace.plots.wedge import draw_wedge

            draw_wedge(path, columns, chosen, span, source_angle, title)
        print(f"wrote {path}")


def _loss_db(field: Any) -> Any:
    import numpy as np

    # Where rays cancel, as on a conductor, what is left is rounding.
    return np.where(abs(field) < 1e-10, np.inf, -20 * np.log10(np.maximum(abs(field), 1e-10))) + 0.0


def _print_table(columns: dict[str, Any], polarizations: tuple[str, ...], every: int) -> None:
    print(
        f"{'angle (°)':>10}" + "".join(f"{f'{name} loss (dB)':>23}{'diffracted alone':>18}" for name in polarizations)
    )
    for row in range(0, len(columns["angle_deg"]), every):
        losses = (
            f"{columns[f'{name}_loss_db'][row]:23.2f}{columns[f'{name}_diffracted_loss_db'][row]:18.2f}"
            for name in polarizations
        )
        print(f"{columns['angle_deg'][row]:10g}{''.join(losses)}")
