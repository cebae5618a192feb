"""`raytrace loss`, which gathers the studies."""

import typer

from raytrace.cli.commands.loss.profile import profile
from raytrace.cli.commands.loss.row import row
from raytrace.cli.commands.loss.wedge import wedge

loss = typer.Typer(rich_markup_mode=None)
loss.command()(row)
loss.command()(profile)
loss.command()(wedge)


@loss.callback(invoke_without_command=True)
def _greet(context: typer.Context) -> None:
    """Study diffraction with no scene: behind a row, over a profile, or round a wedge."""
    if context.invoked_subcommand is None:
        print(context.get_help())
