"""Sets a harness up for a run: checks what was asked for, connects, and starts the recording."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from fsw.records.errors import InputError
from hil.harness import baud
from hil.harness.harness import Harness
from hil.harness.timing import Timing
from hil.recordings.recording import Recorder
from hil.remote.greeting import clock_trouble
from hil.remote.places import Place
from sim.files.whole import check_writable
from sim.loop.loop import Loop
from sim.runner import InProcess
from sim.scenario.load import Scenario


@contextlib.contextmanager
def bench(
    scenario: Scenario,
    at: Mapping[str, Place],
    timing: Timing | None = None,
    *,
    local: InProcess | None = None,
    plant: bool = True,
    record: Path | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> Iterator[Harness]:
    """`local` is the flight computer, if flight is local; by default the C one."""
    timing = timing or Timing(1 / scenario.description.rate)
    if local and local.model and at["flight"].kind != "local":
        raise InputError("--model and --controller fly in this process, so flight must be local.")
    if not plant and "local" in (at["sensors"].kind, at["actuators"].kind):
        raise InputError("--no-plant needs boards for both --sensors and --actuators.")
    harness = Harness(Loop(scenario, plant), at, local or InProcess(scenario), timing)
    for line in baud.too_slow(harness):
        if timing.strict:
            raise InputError(line)
        warn(f"warning: {line} In lockstep it will only run slowly.")
    if record:
        check_writable(record)
    with contextlib.ExitStack() as stack, harness:
        for remote in harness.remotes.values():
            for line in clock_trouble(remote.name):
                warn(f"warning: {remote.role} at {remote.place.text}: {line}")
        if record:  # only now, so that a failure to connect leaves an older recording alone
            harness.recorder = Recorder(record, scenario)
            stack.callback(harness.recorder.close)
        yield harness
