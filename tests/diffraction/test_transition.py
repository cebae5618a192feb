import mpmath
import numpy as np
import pytest

from diffraction.wedge.transition import transition, transition_over_root


def by_erfc(x):
    turn = mpmath.expjpi(0.25)
    with mpmath.workdps(30):
        return complex(
            mpmath.sqrt(mpmath.pi * x) * turn * mpmath.expj(x) * mpmath.erfc(mpmath.expjpi(0.25) * mpmath.sqrt(x))
        )


def test_relative_error_at_every_argument():
    arguments = np.r_[np.logspace(-14, 9, 70), np.linspace(0.02, 9, 300) ** 2, 49 - 1e-9, 49 + 1e-9]
    assert max(abs(transition(x) / by_erfc(mpmath.mpf(x)) - 1) for x in arguments) < 2e-7


def test_limit_on_a_boundary():
    assert transition(0.0) == 0
    assert transition_over_root(0.0) == pytest.approx(np.sqrt(1j * np.pi), rel=2e-7)
