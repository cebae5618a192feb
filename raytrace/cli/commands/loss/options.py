"""What the studies share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from raytrace.base.units import format_frequency
from raytrace.cli.common.options import output_option
from raytrace.files.extensions import PICTURES


def metres_option(help: str) -> Any:
    return typer.Option(metavar="METRES", help=help)


@dataclass
class StudyOptions:
    frequency: Annotated[str, typer.Option("--frequency", "-f", metavar="F", help="Such as 3.5GHz, or 1GHz:6GHz.")]
    polarization: Annotated[
        str | None, typer.Option(metavar="soft|hard", help="Or horizontal, vertical. Default: both.")
    ] = None
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="wave (default), bullington, deygout, epstein-peterson; for rows, utd-po. Repeatable."
        ),
    ] = None
    material: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the obstacles. Default: pec, a perfect conductor.")
    ] = None
    out: Annotated[list[Path] | None, output_option(".csv", *PICTURES)] = None


def at_frequency(hertz: Any) -> str:
    return "" if hertz.ndim else f" at {format_frequency(hertz)}"
