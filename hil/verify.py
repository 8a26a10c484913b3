"""Flies one scenario every way that slewkit can, and compares the commands."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import sim
from hil.bench import bench
from hil.firmware.build import PORTS
from hil.harness import places
from sim.runner import fly

MODEL_TOLERANCE = 1e-4  # of the largest torque: the model orders its sums differently
BENCHES = {
    "boards on serial": dict.fromkeys(("sensors", "flight", "actuators"), "emulated:serial"),
    "boards on UDP": dict.fromkeys(("sensors", "flight", "actuators"), "emulated:udp"),
    **{f"flight on QEMU {port}": {"flight": f"qemu:{port}"} for port in PORTS},
    **{
        f"devices on QEMU {port}": dict.fromkeys(("sensors", "actuators"), f"qemu:{port}")
        for port in PORTS
    },
}


@dataclass(frozen=True)
class Row:
    name: str
    digest: str
    identical: bool
    difference: float  # the largest in torque, over the largest torque
    agrees: bool
    instructions: dict[str, Any] | None = None  # for a step of flight


def _row(name: str, result: sim.Result, host: sim.Result, instructions: Any = None) -> Row:
    assert result.log and host.log
    ours, theirs = (
        each.log["torque"][: min(result.ticks, host.ticks)] for each in (result, host) if each.log
    )
    difference = float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
    identical = result.digest == host.digest
    close = name == "NumPy model" and difference <= MODEL_TOLERANCE
    return Row(name, result.digest, identical, difference, identical or close, instructions)


def verify(scenario: sim.Scenario) -> Iterator[Row]:
    host = sim.run(scenario)
    yield _row("host C", host, host)
    yield _row("NumPy model", sim.run(scenario, model=True), host)
    for name, given in BENCHES.items():
        with bench(scenario, places(given)) as harness:
            result = fly(harness.loop, harness, keep=True)
        counted = given.get("flight", "").startswith("qemu")
        yield _row(name, result, host, harness.remotes["flight"].cost() if counted else None)
