"""Every public name documents its arguments, its result and its fields, in Google's style."""

import inspect
import re
import typing
from dataclasses import dataclass
from functools import cached_property

import pytest

import raytrace as rt
from tests.public_names import RESULTS, UNNAMED

# The words by which an entry gives its unit, for the arguments and fields whose names tell their dimension.
UNITS = {
    r"frequency|frequencies|bandwidth": r"hertz|Hz",
    r"\w*(height|radius|spacing|positions?)|width|thickness|cell|waypoints": r"metres|as `\w+`",
    r"delay|times|interval": r"seconds",
    r"speed|velocity|tx_velocity": r"m/s",
}


def section(docstring, title):
    """The text under a heading such as `Args:`, or "" if there is none."""
    found = re.search(rf"^{title}:\n((?:(?: .*)?\n)*)", docstring + "\n", re.MULTILINE)
    return found[1].rstrip() if found else ""


def entries(docstring, title):
    """A section's descriptions by name. An entry may name several, as in `x, y: in metres`."""
    found = re.findall(r"^    ([*\w, ]+):(.*(?:\n {5,}.*)*)", section(docstring, title), re.MULTILINE)
    return {name.strip(" *"): " ".join(text.split()) for names, text in found for name in names.split(",")}


def entry_faults(described, names, title):
    yield from (f"{name} is not under {title}:" for name in names if not described.get(name))
    for name, text in described.items():
        for pattern, unit in UNITS.items():
            if re.fullmatch(pattern, name) and not re.search(unit, text):
                yield f"{name} under {title}: lacks its unit ({unit})"


def argument_faults(docstring, function):
    names = [name for name in inspect.signature(function).parameters if name != "self" and not name.startswith("_")]
    described = entries(docstring, "Args")
    yield from entry_faults(described, names, "Args")
    yield from (f"{name} is under Args:, but is no argument" for name in described if name not in names)


def function_faults(function):
    docstring = inspect.getdoc(function) or ""
    if not docstring:
        yield "has no docstring"
    yield from argument_faults(docstring, function)
    if inspect.signature(function).return_annotation is not None and not section(docstring, "Returns"):
        yield "has no Returns:"


def members(kind):
    """The public names that the project's own classes give this one, each with its value. A field's is None."""
    own = [base for base in kind.__mro__ if base.__module__ == kind.__module__ or is_ours(base)]
    fields = {name for base in own for name in inspect.get_annotations(base)}
    names = fields.union(*map(vars, own))
    return {name: None if name in fields else getattr(kind, name) for name in sorted(names) if not name.startswith("_")}


def class_faults(kind, built_by_users):
    docstring = inspect.cleandoc(vars(kind).get("__doc__") or "")
    if not docstring or docstring.startswith(f"{kind.__name__}("):  # a dataclass's stand-in
        yield "has no docstring"
    if built_by_users:
        yield from argument_faults(docstring, kind)
    fields = []
    for name, value in members(kind).items():
        if isinstance(value, property | cached_property):
            yield from [] if value.__doc__ else [f"{name} has no docstring"]
        elif inspect.isroutine(value):
            yield from (f"{name}: {fault}" for fault in function_faults(value))
        elif name not in entries(docstring, "Args"):  # an argument that is kept as a field is described once
            fields.append(name)
    yield from entry_faults(entries(docstring, "Attributes"), fields, "Attributes")


def is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("raytrace")


def exported(module=rt, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        yield from exported(value, f"{name}.") if inspect.ismodule(value) else [(prefix + name, value)]


def classes_in(annotation):
    yield from [annotation] if is_ours(annotation) else []
    for inner in typing.get_args(annotation):
        yield from classes_in(inner)


EXPORTED = dict(exported())
# Users meet these as results, such as the `Track` of `track`, though `raytrace` does not export them.
RETURNED = {
    kind.__name__: kind
    for function in filter(inspect.isfunction, EXPORTED.values())
    for kind in (*classes_in(inspect.signature(function).return_annotation), *UNNAMED)
    if kind not in EXPORTED.values()
}


@pytest.mark.parametrize("name", sorted(EXPORTED | RETURNED))
def test_a_public_name_is_documented(name):
    value = (EXPORTED | RETURNED)[name]
    if inspect.isclass(value):
        built_by_users = name in EXPORTED and name not in RESULTS and not issubclass(value, BaseException)
        assert list(class_faults(value, built_by_users)) == []
    else:
        assert list(function_faults(value)) == []


def test_each_kind_of_gap_is_noticed():
    @dataclass
    class Mast:
        """A mast.

        Attributes:
            height: how tall it is.
        """

        height: float
        owner: str

        @property
        def top(self): ...

        def raised(self, step: float) -> "Mast":
            """A taller one.

            Args:
                by: in metres.
            """

    assert list(class_faults(Mast, built_by_users=False)) == [
        "raised: step is not under Args:",
        "raised: by is under Args:, but is no argument",
        "raised: has no Returns:",
        "top has no docstring",
        "owner is not under Attributes:",
        r"height under Attributes: lacks its unit (metres|as `\w+`)",
    ]
