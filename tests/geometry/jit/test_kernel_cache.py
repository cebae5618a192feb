"""The cache of compiled kernels, on a tiny tree of packages that holds a copy of `geometry/jit`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from geometry.jit import decorators

CALLEE = """
from geometry.jit.decorators import routine

@routine
def factor():
    return {}
"""
KERNEL = """
from geometry.jit.decorators import kernel
from geometry.near.between import factor

@kernel
def scaled_item(values, index):
    return factor() * values[index]
"""
# The view has two items, so index 2 is out of its bounds, though within the memory of the whole array.
PROGRAM = """
import numpy as np
from raytrace.entry import scaled_item
try:
    print(scaled_item(np.array([1, 10, 100])[:2], 2), "compiled" if scaled_item.stats.cache_misses else "cached")
except IndexError:
    print("out of bounds")
"""


def write(tree, name, text):
    file = tree / name
    file.parent.mkdir(parents=True, exist_ok=True)
    (file.parent / "__init__.py").touch()
    file.write_text(text)
    return file


def run(tree, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": "1", **variables}
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tree, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_kernel_is_compiled_again_after_a_far_callee_changes_and_for_bounds_checks(tmp_path):
    write(tmp_path, "geometry/__init__.py", "")
    shutil.copytree(Path(decorators.__file__).parent, tmp_path / "geometry/jit")
    write(tmp_path, "raytrace/entry.py", KERNEL)
    write(tmp_path, "geometry/near/between.py", "from materials.callee import factor")
    write(tmp_path, "materials/callee.py", CALLEE.format(2))
    assert run(tmp_path) == "200 compiled"

    write(tmp_path, "materials/callee.py", CALLEE.format(3))
    assert run(tmp_path) == "300 compiled"
    assert run(tmp_path, NUMBA_BOUNDSCHECK="1") == "out of bounds"
    assert run(tmp_path) == "300 cached"


def stamp(tree, statement, callee):
    write(tree, "geometry/far/callee.py", callee)
    write(tree, "geometry/far/other.py", "")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decorators, "_HOME", tree)
        return decorators.source_stamp(write(tree, "raytrace/entry.py", statement))


@pytest.mark.parametrize(
    "statement",
    [
        "from geometry.far.callee import factor",
        "from geometry.far import callee",
        "from geometry.far import (\n    other as one,  # a remark\n    callee,\n)",
        "import geometry.far.callee as callee",
        "if True:\n    from geometry.far.callee import factor",
    ],
)
def test_each_form_of_import_is_followed(tmp_path, statement):
    first = stamp(tmp_path / "first", statement, "factor = 2")
    assert stamp(tmp_path / "same", statement, "factor = 2") == first
    assert stamp(tmp_path / "edited", statement, "factor = 3") != first


@pytest.mark.parametrize(
    "statement",
    [
        "from geometry.moved import factor",
        "from geometry.far import factor",
        "from .callee import x",
        "import geometry",
    ],
)
def test_an_import_that_leads_to_no_file_is_refused(tmp_path, statement):
    with pytest.raises(ImportError, match="cannot follow the import"):
        stamp(tmp_path, statement, "")
