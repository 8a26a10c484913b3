"""Flies one scenario every way that slewkit can, and compares the commands."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import sim
from hil.firmware.ports import PORTS
from hil.harness.bench import bench
from hil.harness.harness import places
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
    instructions: dict[str, Any] | None  # for a step of flight
    coverage: float  # the share of the ticks on which what it tests was flown


class Trial:
    def __init__(self, scenario: sim.Scenario) -> None:
        self.scenario, self.host = scenario, sim.run(scenario)
        assert self.host.log and self.host.history
        self.torque = self.host.log["torque"]
        self.law_ticks = self.host.history.law_ticks(self.host.ticks)

    @property
    def lack(self) -> str:
        """Why agreement would prove nothing; empty if it would."""
        if self.host.diverged_at is not None:
            return "the run diverged"
        return "" if self.torque.any() else "flight commanded no torque. Raise --ticks, or see why"

    @property
    def caveat(self) -> str:
        """Where only the rest of flight was compared."""
        law = self.scenario.flight.controller.law
        cure = 'Raise --ticks, or --set modes.start="point"'
        return "" if self.law_ticks else f"{law} itself flew none of them. {cure}"

    def _row(self, name: str, result: sim.Result, instructions: Any = None) -> Row:
        assert result.log
        ticks, model = min(result.ticks, self.host.ticks), name == "NumPy model"
        ours, theirs = result.log["torque"][:ticks], self.torque[:ticks]
        difference = float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
        identical = result.digest == self.host.digest
        close = model and difference <= MODEL_TOLERANCE and result.ticks == self.host.ticks
        tested = (self.law_ticks if model else ticks) * bool(theirs.any())
        coverage = tested / self.scenario.description.ticks
        agrees = identical or close
        return Row(name, result.digest, identical, difference, agrees, instructions, coverage)

    def rows(self) -> Iterator[Row]:
        yield self._row("host C", self.host)
        yield self._row("NumPy model", sim.run(self.scenario, model=True))
        for name, given in BENCHES.items():
            with bench(self.scenario, places(given)) as harness:
                result = fly(harness.loop, harness, keep=True)
            counted = given.get("flight", "").startswith("qemu")
            yield self._row(name, result, harness.remotes["flight"].cost() if counted else None)
