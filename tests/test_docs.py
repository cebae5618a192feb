"""Runs the manual: each ```python block, and each `raytrace` command in a ```sh block, page by page and in order.

A page starts in an empty folder. A block of another language whose first line is a comment holding only a file name,
such as `# room.toml`, is saved under that name for the examples after it.
"""

import re
import shlex
import tomllib
import warnings
from pathlib import Path

import pytest

import raytrace as rt
from tests.support.commands import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# How the warnings start that a page's examples are meant to draw. Any other is an error.
MEANT_WARNINGS = {
    "estimation.md": ["the array is planar"],
    "tracing.md": ["28 GHz is outside the ITU-R P.2040 bands of medium_dry_ground"],
}


def commands_in(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words and Path(words[0]).name == "raytrace"]


def has_examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return any(language == "python" or (language == "sh" and commands_in(code)) for language, code in blocks)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for start in MEANT_WARNINGS.get(page.name, ()):
        warnings.filterwarnings("ignore", re.escape(start), rt.InputWarning)  # pytest undoes it after the test
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback shows the page's line
            exec(compile(lines_before + code, str(page), "exec"), namespace)
        elif language == "sh":
            for arguments in commands_in(code):
                outcome = run(*arguments)
                assert outcome.status == 0, f"raytrace {shlex.join(arguments)}\n{outcome.err}"
        elif named := re.match(r"# ([\w-]+\.\w+)\n", code):
            Path(named[1]).write_text(code[named.end() :], encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_files_that_the_guide_to_the_code_names_exist():
    named = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs" / "code.md").read_text(encoding="utf-8"))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_guide_to_the_code_has_the_layers_that_are_enforced():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    layers = next(contract["layers"] for contract in contracts if contract.get("containers") == ["raytrace"])
    table = (ROOT / "docs" / "code.md").read_text(encoding="utf-8").split("\n## ")[1]
    rows = [set(re.findall(r"`raytrace/(\w+)", cell)) for cell in re.findall(r"^\| (`raytrace/.*?) \|", table, re.M)]
    assert rows == [set(layer.split(" | ")) for layer in layers if layer != "__main__"]
