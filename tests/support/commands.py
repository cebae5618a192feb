"""Running the command line inside the test's process."""

import contextlib
import io
from typing import NamedTuple

from raytrace.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def run(*arguments) -> Outcome:
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())


def refusal(*arguments) -> str:
    """The one message with which the command must turn its input down."""
    status, _, err = run(*arguments)
    errors = [line for line in err.splitlines() if not line.startswith("warning: ")]
    assert status == 2 and len(errors) == 1 and errors[0].startswith("error: "), (status, err)
    return errors[0]
