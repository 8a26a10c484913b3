"""Whether serial links are fast enough for a scenario's rate."""

from hil.harness.harness import Harness
from hil.wire import frames
from hil.wire.records import Binding


def too_slow(harness: Harness) -> list[str]:
    """A line for each serial link that cannot carry a tick's frames within the tick."""

    def size(binding: Binding) -> int:
        return len(frames.stuff(frames.encode([4, 2**30, 2**20, 2**20, 2**20, binding.get()])))

    scenario = harness.loop.scenario
    every = scenario.flight.telemetry_every
    sizes = {
        "sensors": size(harness.stimulus) + size(harness.readings),
        "flight": size(harness.readings)
        + size(harness.commands)
        + (size(harness.telemetry) if every else 0),
        "actuators": 2 * size(harness.commands),
    }
    serial = {role: place for role, place in harness.at.items() if place.kind == "serial"}
    busy = sum(10 * sizes[role] / place.number for role, place in serial.items())
    needed = busy * scenario.description.rate
    return [
        f"{role} at {place.text}: "
        f"{place.number} baud is too low for {scenario.description.rate:g} ticks a second, "
        f"with {sizes[role]} bytes a tick. Use at least {needed * place.number:.0f} baud, "
        f"or a rate under {1 / busy:.3g}."
        for role, place in serial.items()
        if needed > 1
    ]
