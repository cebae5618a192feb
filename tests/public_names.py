"""The public surface as lines of text. `python -m tests.public_names` prints them."""

import inspect

import typer

import raytrace as rt
from raytrace.antennas.beam import Beam
from raytrace.cli.main import app
from raytrace.estimation.clustering import Clusters
from raytrace.estimation.scoring import Score
from raytrace.maps.data import Shares
from raytrace.results.coverage import Floors
from raytrace.solvers.monte_carlo import Trials

# Users get these from functions, so their constructors are not public.
UNNAMED = (Beam, Clusters, Floors, Shares, Score, Trials)
RESULTS = {
    "Calibration",
    "CampaignOverTime",
    "ChannelModel",
    "Coverage",
    "Paths",
    "ScatteringFit",
    "View",
    *(kind.__name__ for kind in UNNAMED),
}


def call(name, function):
    """Such as `trace(scene, tx=None, *, seed=None)`."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    plain = [
        each.replace(annotation=each.empty, default=each.default if is_literal(each.default) else ...)
        for each in parameters
        if not each.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(plain)}".replace("Ellipsis", "...")


def is_literal(value):
    return value is inspect.Parameter.empty or isinstance(value, str | int | float | tuple | None)


def members(name, kind):
    if name not in RESULTS and not issubclass(kind, BaseException):
        yield call(name, kind)
    own = [base for base in kind.__mro__ if base.__module__.startswith("raytrace")]
    for member in sorted({key for base in own for key in (*vars(base), *inspect.get_annotations(base))}):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield call(f"{name}.{member}", value) if is_method else f"{name}.{member}"


def python_lines(module=rt, prefix=""):
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from python_lines(value, f"{name}.")
        elif inspect.isclass(value):
            yield prefix + name
            yield from members(prefix + name, value)
        else:
            yield call(prefix + name, value)


def command_lines(command=None, words="raytrace"):
    command = command or typer.main.get_command(app)
    for parameter in command.params:
        yield from (f"{words} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{words} {name}")


def lines():
    return [*python_lines(), *(line for kind in UNNAMED for line in members(kind.__name__, kind)), *command_lines()]


if __name__ == "__main__":
    print("\n".join(lines()))
