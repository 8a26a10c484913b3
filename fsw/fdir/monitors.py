"""Every monitor, with its row of the table of responses. Each has its C in this folder."""

from typing import NamedTuple

RESPONSES = {
    "ignore": "Nothing.",
    "report": "Raises an event, and changes nothing.",
    "isolate": "Stops using the device, until it is restored.",
    "restore": "Uses the device again, unless it was the ground that isolated it.",
    "test": "Sends the wheel a gentle pulse, or drives the coils at random, until it is clear "
    "whether they answer. Spare wheels cancel a sound wheel's pulse. All the coils are tested at "
    "most three times a day.",
    "rewire": "Uses the device with the sign or the axis that was measured.",
    "commission": "Has commissioning measure the vehicle, at most three times a day.",
    "secure-coils": "Tests the coils. With no gyro to test them by, reverses B-dot. If neither "
    "helps, stops B-dot until a `mode` command.",
    "safe-law": "Points with the safe law, until a `law` command.",
    "safe-mode": "Enters Sun-safe mode, or detumbling with no orbit, until a `mode` command.",
}
ANYWHERE = ("ignore", "report", "safe-law", "safe-mode")


class Monitor(NamedTuple):
    symptom: str
    threshold: str  # where its test ratio is 1
    persistence: float  # s
    response: str
    event: str  # that it raises with that response
    isolates: bool = False  # its symptom is one device's, so `isolate` can be its response

    @property
    def responses(self) -> tuple[str, ...]:
        """Those that it can be given."""
        others = ("ignore",) if self.response == "restore" else ANYWHERE
        allowed = {self.response, *others, *("isolate",) * self.isolates}
        return tuple(name for name in RESPONSES if name in allowed)


# The wire numbers them by their place, so a new one goes last.
MONITORS = {
    "sensor_invalid": Monitor(
        "A sensor gives a sample that is not finite, or that no such sensor could give.",
        "Any such sample.",
        *(0, "isolate", "sensor-invalid"),
    ),
    "sensor_silent": Monitor(
        "A sensor gives no sample, though the estimate shows that it should see.",
        "Three of its sample intervals, and 1 s.",
        *(0, "isolate", "sensor-silent"),
    ),
    "sensor_stuck": Monitor(
        "Some axis of a sensor repeats its last value.",
        "As many repeats as half its noise would give by a chance of 1e-12, at its resolution, "
        "and at least three.",
        *(0, "isolate", "sensor-stuck"),
    ),
    "sensor_jump": Monitor(
        "A sample steps away from the estimate. Navigation has already left it out.",
        "2.8 times `navigation.gate` σ of its noise, and the most that the truth could have "
        "moved; in the filter, three gates, and the turn that a fault of the gyro could hide.",
        *(0, "report", "sensor-spike", True),
    ),
    "sensor_outvoted": Monitor(
        "A sensor goes on disagreeing with the estimate, and the other sources side against it.",
        "Three samples in a row outside `navigation.gate`, and the [vote](#the-vote).",
        *(0, "isolate", "sensor-outvoted"),
    ),
    "gyro_bias": Monitor(
        "The filter's estimate of the gyro's bias has moved, within four minutes.",
        "`gate` σ of the two estimates and of its random walk, a quarter of `bias_sigma`, and 3% "
        "of the recent peak rate.",
        *(2, "isolate", "sensor-drift"),
    ),
    "sensor_sign": Monitor(
        "An axis of the first gyro or magnetometer turns against the other sensors, or the model.",
        "A fitted sign within 0.4 of −1, and known to 0.17 (1σ).",
        *(0, "rewire", "miswired", True),
    ),
    "tachometer_mismatch": Monitor(
        "A wheel's reading departs from its commands, and the body moves as the commands say.",
        "The threshold of `wheel_dead`, and 40% of the commanded change.",
        *(2, "isolate", "sensor-outvoted"),
    ),
    "tachometer_stuck": Monitor(
        "The same, and the reading has not changed at all.",
        "The threshold of `wheel_dead`.",
        *(1, "isolate", "sensor-stuck"),
    ),
    "sensor_recovered": Monitor(
        "An isolated sensor reads again, moves on every axis, and agrees with the estimate.",
        "Every sample. The persistence doubles with each isolation, up to 16 times.",
        *(5, "restore", "sensor-recovered"),
    ),
    "wheel_slow": Monitor(
        "A wheel gains under 40% of the speed that it is gently commanded.",
        "A shortfall of 1.5 times its friction, and twice what can hide a change: `gate` σ of the "
        "tachometer's noise, its step, and the command over the loop's lag and 0.5 s more.",
        *(2, "test", "testing", True),
    ),
    "wheel_dead": Monitor(
        "A wheel gains under 40%, and the body shows that the tachometer is right.",
        "A commanded change of twice the sum of that friction, 1.5% of `max_torque` more, and what "
        "can hide a change.",
        *(2, "isolate", "wheel-dead"),
    ),
    "wheel_reversed": Monitor(
        "A wheel gains speed against its commands. The body shows if its axis is reversed too.",
        "The same commanded change, with half of it gained the wrong way.",
        *(2, "rewire", "wheel-reversed", True),
    ),
    "wheel_retry": Monitor(
        "A wheel is isolated.",
        "Always. The persistence doubles with each test, up to 16 times.",
        *(60, "test", "testing"),
    ),
    "torque_mismatch": Monitor(
        "The body's momentum does not change as it is commanded to.",
        "60% of the change, with the inertia out by up to three times; and more than the gyro's "
        "noise, friction and the gyroscopic torque explain. A long lag stretches the persistence.",
        *(1, "commission", "commissioning"),
    ),
    "actuator_dead": Monitor(
        "Commissioning, or a test of the coils, measures next to no effect from an actuator.",
        "5% of a unit's share of the work; a third of the strongest coil's effect; or a wheel that "
        "neither the gyro nor its tachometer has seen move, by 3σ.",
        *(0, "isolate", "wheel-dead, thruster-dead, coil-dead"),
    ),
    "actuator_axis": Monitor(
        "They measure an axis that contradicts the configured one, or a motor that is reversed.",
        "40°; for a motor, 30% of its due change of speed the wrong way, and 3σ, at odds "
        "as long as those on `gate` σ.",
        *(0, "rewire", "miswired", True),
    ),
    "actuator_recovered": Monitor(
        "An isolated wheel or coil answers its test.",
        "The thresholds of `wheel_dead` and `actuator_dead`.",
        *(0, "restore", "restored"),
    ),
    "coil_mismatch": Monitor(
        "The body's momentum and energy show that a coil does not act along its configured axis.",
        "Under 60% of the strongest coil's effect along that axis, by 1σ.",
        *(0, "test", "probing-coils", True),
    ),
    "coil_retry": Monitor(
        "A coil is isolated.",
        "Always. The persistence doubles with each test, up to 16 times.",
        *(300, "test", "testing"),
    ),
    "detumble_energy": Monitor(
        "The tumble gains energy under B-dot.",
        "70% above its least, beside what the rotors have put in, and the field turns faster too.",
        *(0, "secure-coils", "probing-coils, miswired"),
    ),
    "law_stalled": Monitor(
        "The law is saturated, or is over `protection.max_error` off, and makes no progress.",
        "`protection.patience`; where coils steer, at least three orbits.",
        *(0, "safe-law", "safe-law"),
    ),
    "law_diverging": Monitor(
        "The rate error grows, and not toward the target.",
        "`protection.max_rate_error` above its least.",
        *(0, "safe-law", "safe-law"),
    ),
    "law_unsupported": Monitor(
        "The law lacks what it flies on: a gyro, with no filter to stand in; or, for RCAC, a "
        "response that commissioning could measure.",
        "At once.",
        *(0, "safe-law", "safe-law"),
    ),
}
