"""The `raytrace` command. Each command's file imports the library only when it runs, so that `--help` is quick."""

import sys
import warnings

import typer

from raytrace.errors import InputError

app = typer.Typer(
    help="Predict radio propagation in a 3D scene.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="raytrace")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
