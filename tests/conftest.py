"""What holds for every test: how examples are drawn, when kernels compile, and the run with bounds checks."""

import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support.bounds_checks import BoundsChecks

# A run draws the same examples each time, and no example is timed: the first may have to compile.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption("--bounds-checks", action="store_true", help="run the kernels' tests, with every index checked")


def pytest_configure(config):
    if config.getoption("bounds_checks"):
        os.environ["NUMBA_BOUNDSCHECK"] = "1"  # numba reads it when the first test imports it
        # A cache of its own, since the unchecked run may be writing to the usual one.
        os.environ.setdefault("NUMBA_CACHE_DIR", str(config.rootpath / ".pytest_cache" / "bounds-checked"))
        config.pluginmanager.register(BoundsChecks(config))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Fills the cache of compiled code before the workers start, or each of them would compile everything."""
    subprocess.run([sys.executable, "-m", "tests.support.compile_kernels"], cwd=config.rootpath, check=True)
