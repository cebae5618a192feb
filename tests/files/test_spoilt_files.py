"""A few seconds of `benchmarks/fuzz.py`."""

from itertools import islice

import pytest

from tests.support.fuzzing import TARGETS, trials


@pytest.mark.parametrize("name", TARGETS)
def test_any_input_gives_a_result_or_an_input_error(tmp_path, name):
    sound, *spoilt = islice(trials(TARGETS[name], tmp_path, seed=0), 6 if name == "xlsx" else 60)
    assert sound.was_read and not all(trial.was_read for trial in spoilt)
    assert [trial for trial in (sound, *spoilt) if trial.fault] == []
