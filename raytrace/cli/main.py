"""The `raytrace` command. Each command's file imports the library only when it runs, so that `--help` is quick."""

import atexit
import contextlib
import gc
import io
import os
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from raytrace import __version__
from raytrace.base.errors import InputError
from raytrace.base.notes import collected_notes
from raytrace.cli.commands.calibrate import calibrate
from raytrace.cli.commands.check import check
from raytrace.cli.commands.coverage import coverage
from raytrace.cli.commands.estimate import estimate
from raytrace.cli.commands.loss.group import loss
from raytrace.cli.commands.model import model
from raytrace.cli.commands.sound import sound
from raytrace.cli.commands.trace import trace
from raytrace.cli.commands.view import view
from raytrace.files.overwrite_guard import guarding_inputs

_BAD_INPUT, _INTERRUPTED = 2, 130

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(trace)
app.command()(coverage)
app.add_typer(loss, name="loss")
app.command()(sound)
app.command()(estimate)
app.command()(model)
app.command()(calibrate)
app.command()(view)
app.command()(check)


@app.callback(invoke_without_command=True)
def _greet(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Predict radio propagation in a 3D scene."""
    if version or context.invoked_subcommand is None:
        print(f"raytrace {__version__}" if version else context.get_help())
        raise typer.Exit


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _refuse(message: object) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(_BAD_INPUT)


def _stop_at_once() -> NoReturn:
    """Leave without waiting for the worker threads. Half-written files are gone by now."""
    print("interrupted", file=sys.stderr, flush=True)
    os._exit(_INTERRUPTED)


def _heed_lost_interrupt(lost: Any) -> None:
    # Python drops a Ctrl-C that lands in a finaliser, or in one of the compiler's callbacks.
    if issubclass(lost.exc_type, KeyboardInterrupt):
        _stop_at_once()
    sys.__unraisablehook__(lost)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # Most objects are the libraries' own. Searching them for cycles, as they load and at the exit, takes long.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a narrow code page must not cost the run its results
    usual_hook, sys.unraisablehook = sys.unraisablehook, _heed_lost_interrupt
    try:
        with warnings.catch_warnings(), guarding_inputs(), collected_notes() as notes:
            warnings.showwarning = _show_warning
            status = app(arguments, prog_name="raytrace", standalone_mode=False)
        with contextlib.suppress(BrokenPipeError):
            sys.stdout.writelines(f"{each}\n" for each in notes)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except InputError as error:
        _refuse(error)
    except typer.TyperException as error:
        _refuse(error.format_message())
    except MemoryError:
        _refuse("out of memory: lower the limits, or split the radios over several runs")
    finally:
        sys.unraisablehook = usual_hook
    if status == _INTERRUPTED:
        _stop_at_once()
    if status:
        sys.exit(status)
