"""What was released keeps working: a line of `public_names.txt` may gain optional arguments, and no more."""

import ast
import re
from pathlib import Path

import pytest

import raytrace as rt
from tests.public_names import lines

HERE = Path(__file__).resolve().parent
PINNED = (HERE / "public_names.txt").read_text(encoding="utf-8").splitlines()


def arguments(line):
    """The positional names in order, and each name's default, or None if it is required."""
    parsed = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    names = [each.arg for each in parsed.posonlyargs + parsed.args]
    defaults = [None] * (len(names) - len(parsed.defaults)) + parsed.defaults + parsed.kw_defaults
    every = names + [each.arg for each in parsed.kwonlyargs]
    return names, {name: default and ast.unparse(default) for name, default in zip(every, defaults, strict=True)}


def still_serves(old, new):
    (old_order, old_defaults), (new_order, new_defaults) = arguments(old), arguments(new)
    return (
        new_order[: len(old_order)] == old_order
        and all(
            name in new_defaults and default in (None, new_defaults[name]) for name, default in old_defaults.items()
        )
        and all(default or name in old_defaults for name, default in new_defaults.items())
        and ("**" in new or "**" not in old)
    )


def by_name(listed):
    return {line.partition("(")[0] + "(" * ("(" in line): line for line in listed}


def test_every_pinned_name_still_serves_and_no_other_is_public():
    pinned, current = by_name(PINNED), by_name(lines())
    assert sorted(current) == sorted(pinned)
    assert [line for name, line in pinned.items() if "(" in line and not still_serves(line, current[name])] == []


@pytest.mark.parametrize(
    ("new", "serves"),
    [
        ("f(a, b=1, d=0, *, c=2, e=3)", True),
        ("f(b, a=1, *, c=2)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, b=1)", False),
        ("f(a, b=1, *, c=2, d)", False),
        ("f(a, *, b=1, c=2)", False),
    ],
)
def test_a_break_is_noticed(new, serves):
    assert still_serves("f(a, b=1, *, c=2)", new) == serves


def test_the_manual_lists_every_public_name():
    page = (HERE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(rt.__all__) - set(re.findall(r"`(\w+)`", page)) == set()
