"""Which stored passes may rest on missing evidence, being from before coverage was judged."""

import math

import numpy as np

from fsw.records.errors import InputError
from ground.campaign.plan import Plan
from ground.campaign.worker import Row
from sim.scenario.schema import Description
from sim.verdict.requirements import LIMITS


def _may_lack_evidence(d: Description) -> bool:
    require, tracker, wheels = d.require, d.sensors.star_tracker, d.actuators.wheels
    kind = str(d.actuators.primary)
    blinds = tracker.sun_exclusion or tracker.max_rate < math.inf or not tracker.fitted
    blinds = blinds or any(fault.sensor == "star_tracker" for fault in d.faults)
    aimless = d.target.rate_only or any(aim.attitude is None for aim in d.target.schedule)
    gaps = [
        (require.hold_error, blinds or aimless),
        (require.final_error, aimless),
        (require.wheel_load, not wheels or np.isinf(wheels.max_speed).all()),
        (require.hold_effort, np.isinf(getattr(getattr(d.actuators, kind), LIMITS[kind])).all()),
    ]
    return bool(d.sequence) or any(bound is not None and gap for bound, gap in gaps)


def is_unverified(plan: Plan, row: Row) -> bool:
    if "code" in row or not row["passed"]:
        return False
    try:
        return _may_lack_evidence(plan.load(plan.draw(row["index"], row["side"])[0]).description)
    except InputError:  # it is refused today, as an orbit that has decayed is
        return True
