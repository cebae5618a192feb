"""The run of `pytest --bounds-checks`: a few tests with every index checked, which must reach every kernel."""

import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("geometry", "materials", "diffraction", "raytrace")

# The starts of the names of the tests that drive kernels hardest for their cost, under `tests/`.
KERNEL_TESTS = (
    "calibration/test_roughness.py::test_one_calibrated_sweep",
    "calibration/test_roughness.py::test_lambertian_lobe",
    "channel/test_blockers.py::test_metis",
    "channel/test_response.py",
    "geometry/test_bounds_checks.py",
    "geometry/test_untidy_meshes.py",
    "maps/test_solver.py",
    "materials/test_lobes.py",
    "propagation/test_by_power.py",
    "propagation/test_cylinders.py",
    "propagation/test_diffuse_field.py::test_a_surface_that_only",
    "propagation/test_diffuse_field.py::test_single_scattering_is_that_of_the_tiles_of_trace[dir",
    "propagation/test_diffuse_links.py::test_a_surface_that_only",
    "propagation/test_foliage_and_rain.py",
    "propagation/test_ground.py",
    "propagation/test_multi_edge_paths.py",
    "propagation/test_scattering.py",
    "propagation/test_two_wedges.py::test_reciprocal",
    "propagation/test_wedges.py",
    "solvers/test_coverage.py",
    "studies/test_wave_method.py",
    "studies/test_wedge_field.py",
)
_KERNEL = re.compile(r"^@(?:allocating_)?kernel\ndef (\w+)", re.MULTILINE)


def all_kernels():
    """Each kernel of the source, as the names of its module and its function."""
    return {
        (".".join(file.relative_to(ROOT).with_suffix("").parts), name)
        for package in PACKAGES
        for file in (ROOT / package).rglob("*.py")
        for name in _KERNEL.findall(file.read_text(encoding="utf-8"))
    }


def called_kernels():
    """Those of them that this process has called."""
    loaded = [(module, name) for module, name in all_kernels() if module in sys.modules]
    return [(module, name) for module, name in loaded if getattr(sys.modules[module], name).signatures]


class BoundsChecks:
    """The plugin. A run that names its own files or tests takes those instead, and need not reach every kernel."""

    def __init__(self, config):
        self._whole = config.args_source == config.ArgsSource.TESTPATHS and not config.option.keyword
        self._called_by_workers = set()
        self._missed = []

    def pytest_collection_modifyitems(self, config, items):
        if self._whole:
            chosen = {item for item in items if item.nodeid.removeprefix("tests/").startswith(KERNEL_TESTS)}
            config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
            items[:] = [item for item in items if item in chosen]

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node):
        self._called_by_workers.update(getattr(node, "workeroutput", {}).get("kernels", ()))  # a crash leaves none

    def pytest_sessionfinish(self, session):
        if hasattr(session.config, "workeroutput"):
            session.config.workeroutput["kernels"] = called_kernels()
        elif self._whole and session.exitstatus == pytest.ExitCode.OK and not session.config.option.collectonly:
            self._missed = sorted(all_kernels().difference(called_kernels(), self._called_by_workers))
            if self._missed:
                session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        for module, name in self._missed:
            advice = "add one that does to KERNEL_TESTS in tests/support/bounds_checks.py"
            terminalreporter.write_line(f"FAILED: no test called the kernel {module}.{name}: {advice}", red=True)
