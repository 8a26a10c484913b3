"""A loop that keeps time goes ahead of other work, for as long as it also rests."""

import os
import subprocess
import sys
import time

import pytest

import sim
from hil.harness.bench import bench
from hil.harness.harness import places
from hil.harness.timing import OVERLOADED, Timing

pytestmark = [
    pytest.mark.wall_clock,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked"),
]


def in_a_child(statement):
    command = [sys.executable, "-Sc", f"import os; {statement}"]
    return subprocess.run(command, capture_output=True).returncode == 0


def is_ahead():
    return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK == os.SCHED_RR


@pytest.mark.parametrize("speed", [1, None])
def test_only_a_paced_loop_that_keeps_up_has_priority(speed):
    allowed = in_a_child("os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))")
    scenario, timing = sim.load("pd-regulator"), Timing(0.01, speed)
    with bench(scenario, places({}, defaults=False), timing) as harness:
        harness.advance(harness.loop, 1)
        assert is_ahead() == (allowed and bool(speed))
        assert in_a_child("assert os.sched_getscheduler(0) == os.SCHED_OTHER")
        time.sleep(2 * OVERLOADED)
        harness.advance(harness.loop, 2)
        assert not is_ahead()
        timing.restart()
        harness.advance(harness.loop, 3)
        assert is_ahead() == (allowed and bool(speed))
    assert not is_ahead()
