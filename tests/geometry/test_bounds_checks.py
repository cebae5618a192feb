"""`pytest --bounds-checks` catches an index out of range, even once the cache holds a build with no checks."""

import os

import numpy as np
import pytest

from geometry.jit.decorators import kernel, routine


@routine
def _entry(values, index):
    return values[index]


@kernel
def _read(values, index):
    return _entry(values, index)


def test_an_index_past_the_end_raises_in_the_checked_run_alone(pytestconfig):
    first_three = np.arange(4.0)[:3]  # a view, so that what lies past its end is ours to read
    if pytestconfig.getoption("bounds_checks") or os.environ.get("NUMBA_BOUNDSCHECK") == "1":
        with pytest.raises(IndexError):
            _read(first_three, 3)
    else:
        assert _read(first_three, 3) == 3
