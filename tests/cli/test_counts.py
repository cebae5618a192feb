"""The summaries warn when a search by counts has probably cut off power."""

import pytest

from tests.support.commands import run

IN_A_SHADOW = ("street", "--tx", "-31,26,29", "--rx", "-92,-33,1.5")
WARNING = "the counts probably cut off power"


@pytest.mark.parametrize("command", ["trace", "sound"])
def test_a_link_in_a_shadow_is_warned_of_by_counts_alone(command):
    assert f"{WARNING} on this link. Give --dynamic-range 30" in run(command, *IN_A_SHADOW).out
    by_power = run(command, *IN_A_SHADOW, "--dynamic-range", 30)
    assert by_power.status == 0 and WARNING not in by_power.out


def test_a_link_that_the_direct_ray_rules_is_not():
    outcome = run("trace", "street", "--tx", "0,-35,10", "--rx", "8,-35,8")
    assert outcome.status == 0 and WARNING not in outcome.out


def test_a_map_is_warned_of_by_counts_alone():
    assert WARNING in run("coverage", "street", "--cell", 60, "--reflections", 1).out
    by_power = run("coverage", "street", "--cell", 60)
    assert by_power.status == 0 and WARNING not in by_power.out
