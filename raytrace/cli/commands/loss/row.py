"""`raytrace loss row`: the loss over free space behind a row of like obstacles."""

from typing import Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.commands.loss.options import StudyOptions, at_frequency, metres_option
from raytrace.cli.common.option_groups import grouped


def _last(value: Any) -> float:
    """The value of a sweep that the drawing shows."""
    return float(value.flat[-1])


@grouped
def row(
    shape: Annotated[str, typer.Option(metavar="knife|plateau|cylinder", help="Of each obstacle.")],
    count: Annotated[str, typer.Option(metavar="N", help="How many obstacles.")],
    distance: Annotated[str, metres_option("From the source to the first obstacle's front.")],
    period: Annotated[str, metres_option("From front to front.")],
    options: StudyOptions,
    size: Annotated[str | None, metres_option("A plateau's width, or a cylinder's radius.")] = None,
    source_height: Annotated[str, metres_option("Above the tops.")] = "0",
) -> None:
    """The loss behind a row of like obstacles, level with their tops.

    To sweep any number, give a list such as 0.1,0.2 or a range FROM:TO or FROM:TO:POINTS.
    """
    import numpy as np

    from raytrace.base.checks import choice
    from raytrace.cli.common.sweeps import Study, Sweep, report
    from raytrace.studies.row import ROW_METHODS, SHAPES, row_layout

    shape, sweep, material = choice(shape, "--shape", SHAPES), Sweep(), options.material or "pec"
    if size is None and shape != "knife":
        raise InputError(f"a {shape} needs --size, its {'width' if shape == 'plateau' else 'radius'} in metres")
    numbers = (
        sweep.take(count, "--count", "count", ""),
        sweep.take(distance, "--distance", "distance"),
        sweep.take(period, "--period", "period"),
        sweep.take(size or "0", "--size", "size"),
    )
    height = sweep.take(source_height, "--source-height", "source_height")
    hertz = sweep.take(options.frequency, "--frequency", "frequency", "hz")

    def losses(method: str, polarization: str) -> np.ndarray:
        return rt.row_loss(shape, *numbers, height, hertz, polarization, method, material=material)

    def drawing() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pieces, end = row_layout(shape, *map(_last, numbers))  # type: ignore[arg-type]
        return pieces, np.c_[0 * height.ravel(), height.ravel()], np.array([[end, 0]])

    title = f"Loss over free space behind a row of {'knife edge' if shape == 'knife' else shape}s ({material})"
    study = Study(title + at_frequency(hertz), sweep, losses, drawing)
    report(study, options.method or ["wave"], ROW_METHODS, options.polarization, options.out or ())
