"""Many calls, and calls too large to finish."""

import gc
import os
import select
import signal
import subprocess
import sys
import tracemalloc

import pytest

import raytrace as rt
from tests.support.commands import refusal

_PATIENCE = 120  # seconds; only a hang takes so long


def test_memory_stays_flat_over_many_traces():
    scene = rt.Scene([rt.Box([0, 0, 0], [5, 4, 3], "concrete")])

    def trace(count):
        for call in range(count):
            rt.trace(scene, [1 + call / 1000, 1.3, 1.1], [4, 2.9, 1.7], 3.5e9 + call)

    trace(3)
    tracemalloc.start()  # it sees NumPy's and Numba's arrays too
    try:
        trace(150)
        gc.collect()
        # The interpreter's own cache of attribute names would hide a small leak under up to 250 kB.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        grown = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert grown < 150 * 50  # bytes; keeping a call's paths would take 5,000


@pytest.fixture
def city(tmp_path):
    blocks = [
        rt.Box([30 * i, 30 * j, 0], [30 * i + 17 + i % 3, 30 * j + 18 + j % 4, 12 + (7 * i + 3 * j) % 19], "concrete")
        for i in range(-12, 12)
        for j in range(-12, 12)
    ]
    streets = [[30 * i - 4, 30 * j - 5, 1.5] for i in range(-12, 12) for j in range(-12, 12)]
    rt.Scene(blocks, transmitters=[[-4, -4, 25]], receivers=streets, frequency=3.5e9, ground=True).save(
        tmp_path / "city.toml"
    )
    return tmp_path / "city.toml"


@pytest.mark.parametrize("command", ["trace", "coverage"])
def test_a_thousand_reflections_are_refused_with_the_limit(city, command):
    message = refusal(command, city, "--reflections", 1000)
    assert "reflections" in message and "limit" in message


@pytest.mark.parametrize("command", ["trace", "coverage"])
def test_twelve_reflections_in_a_city_show_progress_and_heed_ctrl_c(city, command):
    pty = pytest.importorskip("pty")
    terminal, its_end = pty.openpty()
    words = [sys.executable, "-m", "raytrace", command, city, "--reflections", "12", "--out", city.with_name("out.npz")]
    # A shell leaves Ctrl-C ignored in what it runs in the background, and a child inherits that.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(words, stdout=its_end, stderr=its_end, env=os.environ | {"TERM": "xterm"})
    signal.signal(signal.SIGINT, usual)
    try:
        shown = b""
        while b"%" not in shown:
            assert select.select([terminal], [], [], _PATIENCE)[0], f"silent after {shown!r}"
            shown += os.read(terminal, 4096)
            assert b"error" not in shown.lower()
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130
        shown += os.read(terminal, 1 << 16)
    finally:
        process.kill()
        os.close(terminal)
        os.close(its_end)
    assert b"interrupted" in shown and b"Traceback" not in shown
    assert [file.name for file in city.parent.iterdir()] == ["city.toml"]
