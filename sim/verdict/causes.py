"""Why a run failed, or ended far from its target: a sentence for each finding.

They come in the order in which one leads to the next: what is wrong with the vehicle, what flight
then did, and what the actuators and the filter made of it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fsw.devices.actuators import KINDS
from fsw.devices.sensors import Mounted
from fsw.devices.signals import Valid
from fsw.executive.events import Event
from fsw.records.fields import Array
from sim.devices.faults import Fault
from sim.loop.loop import misaligned
from sim.verdict.course import course
from sim.verdict.evidence import MOST, READINGS, Evidence
from sim.verdict.history import Device
from sim.verdict.requirements import LIMITS
from sim.verdict.words import (
    UNIT_NAMES,
    degrees,
    figure,
    listing,
    named,
    per_second,
    percent,
    seconds,
    sentence,
)

ASKEW, REVERSED = np.radians(45), np.radians(150)  # between a true axis and the configured one
AT_LIMIT = 0.99
AFTERMATH = 60  # s after a fault ends, in which an error is still put down to it
RESTARTS = 3
MOST_DEVICES = 4  # whose isolation is reported
# What may help, by the value of the `safe-law` event.
SAFE_LAW_CURES: dict[float, str] = {
    3: "That response is set in protection.monitors.",
    4: "If the manoeuvre is only slow, raise protection.patience.",
}
NEAR_SINGULAR = 0.05
STILL_FIELD = 0.15  # the least mean share of a torque that lies across it


def _wiring(run: Evidence) -> Iterator[str]:
    true, configured = misaligned(run.d.actuators, run.d.seed), run.flight.vehicle
    start, peak = run.samples["rate"][0], np.sqrt(run.loop.score["max_rate_squared"])
    grew = f", and the rate rose from {per_second(start)} to {per_second(peak)}" * bool(
        peak > 1.5 * start
    )
    for column, kind in enumerate(KINDS):
        if UNIT_NAMES[kind].split()[0] in run.history.rewired:
            continue
        if not run.samples["efforts"][:, column].any() and true.primary != kind:
            continue
        cosines = np.sum(
            getattr(true, kind).axes * getattr(configured.actuators, kind).axes, axis=1
        )
        angles = np.arccos(np.clip(cosines, -1, 1))
        if len(wrong := np.flatnonzero(angles > ASKEW)):
            how = "reversed from" if angles[wrong].min() > REVERSED else "turned well away from"
            yield (
                f"{named(kind, (wrong + 1).tolist())} {'are' if len(wrong) > 1 else 'is'} {how} "
                f"the configured actuators.{kind}.axes, so commands push the wrong way{grew}"
            )
    sensors = run.d.sensors
    used = [each for each in sensors.instances() if run.uses(each.key)]
    for each in used:
        key = {"gyro": "scale", "magnetometer": "soft_iron"}.get(each.key)
        if key and each.key not in run.history.rewired:
            value = getattr(getattr(sensors, each.member), key)
            if (backwards := (value + 1 if key == "scale" else np.diag(value)) < 0).any():
                axes = listing(["xyz"[k] for k in np.flatnonzero(backwards)])
                yield f"{sensors.path(each)}.{key} reverses its readings along {axes}{grew}"
    for each in used:
        if isinstance(sensor := getattr(sensors, each.member), Mounted):
            cosine = abs(sensor.mounting @ getattr(configured.sensors, each.member).mounting)
            angle = 2 * np.arccos(min(cosine, 1))
            if angle > (run.tolerance / 2 + 1e-7 if each.key == "star_tracker" else ASKEW / 4):
                yield f"{sensors.path(each)}.mounting is {degrees(angle)} from the configured one"


def _dead_wheels(run: Evidence) -> Iterator[str]:
    faults = [fault for fault in run.faults if fault.kind == "dead" and fault.wheel]
    for time in sorted({fault.time for fault in faults}):
        together = [f for f in faults if f.time <= time < f.time + f.duration]
        dead = {fault.wheel or 0 for fault in together}
        if not run.spans_without(dead) and any(_upset(run, f) or _lasts(run, f) for f in together):
            yield (
                f"with {named('wheels', dead)} dead from {seconds(time)}, "
                "the wheels that are left cannot turn the vehicle about every axis"
                + ", and the coils do the rest far more slowly"
                * run.coils_steer
            )
            return


def _is_faulty(run: Evidence, device: Device) -> bool:
    """Whether it has a fault that lasts to the end, which is then given as the cause."""
    return any(
        device in (fault.instance, ("wheel", fault.wheel), ("coil", fault.coil))
        for fault in run.faults
        if _lasts(run, fault)
    )


def _isolation(run: Evidence, event: Event) -> str:
    who = "a command took effect" if event.id else "flight reported"
    return f"at {seconds(event.tick / run.d.rate)} {who}: {event.text}"


def _isolations(run: Evidence) -> Iterator[str]:
    """Of devices that were not broken by the scenario, or that were out during the hold."""
    history = run.history
    for device, event in list(history.isolated.items())[:MOST_DEVICES]:
        if run.uses(device.key) and not _is_faulty(run, device):
            short = device.key == "wheel" and not run.spans_without(history.dead_wheels)
            yield (
                f"{_isolation(run, event)} It was not restored"
                + ", and the wheels that are left cannot turn the vehicle about every axis" * short
            )
    for device, (began, ended) in list(history.restored.items())[:MOST_DEVICES]:
        until = ended.tick / run.d.rate
        if run.uses(device.key) and device not in history.isolated and until > run.d.hold_from:
            yield f"{_isolation(run, began)} It was restored only at {seconds(until)}"


def _lasts(run: Evidence, fault: Fault) -> bool:
    return not fault.brief and fault.time < run.end <= fault.time + fault.duration


def _upset(run: Evidence, fault: Fault) -> bool:
    """Whether the error was within its tolerance before the fault, and left it during."""
    times, errors = run.samples["time"], run.errors
    before = errors[times <= fault.time][-1]
    length = fault.duration if _lasts(run, fault) or fault.duration < np.inf else 0
    until = fault.time + length + max(AFTERMATH, 2 * run.end / len(times))
    during = errors[(times > fault.time) & (times <= until)]
    return bool(before <= run.tolerance < during.max(initial=0))


def _worded(run: Evidence, fault: Fault) -> str:
    where = f"wheel {fault.wheel}" if fault.wheel else f"coil {fault.coil}" if fault.coil else ""
    if fault.instance:
        part = "wheel" if fault.sensor == "tachometers" else "axis"
        where = run.d.sensors.path(fault.instance) + f" (unit {fault.unit})" * (
            (fault.unit or 1) > 1
        )
        where += f" on {part} {fault.axis}" * bool(fault.axis)
    return f"the {fault.kind} fault{f' of {where}' * bool(where)} at {seconds(fault.time)}"


def _upsetting_faults(run: Evidence) -> Iterator[str]:
    if found := [_worded(run, fault) for fault in run.faults if _upset(run, fault)]:
        yield f"the error left its tolerance after {listing(found[:4])}"


def _lasting_faults(run: Evidence) -> Iterator[str]:
    if found := [_worded(run, f) for f in run.faults if _lasts(run, f) and not _upset(run, f)]:
        yield f"{listing(found[:4])} lasted to the end"
    if event := run.history.first.get("miswired"):
        yield f"flight reported wrong wiring at {seconds(event.tick / run.d.rate)}. {event.text}"


def _unmet_condition(run: Evidence) -> str:
    """The one that would have led on from the mode that flight ends in."""
    modes, stay = run.flight.modes, run.since(run.history.entered / run.d.rate)

    def unknown(bit: Valid) -> str:
        lacking = np.mean(stay["valid"] & bit == 0) > MOST
        return f"{READINGS[bit]} is unknown{run.why_unread(bit)}" * bool(lacking)

    if run.history.state.mode == "detumble":
        if not (run.spans_without(run.history.dead_wheels) or run.has_coils):
            return "`calm` is unmet: the wheels that are left cannot span three axes"
        return "`calm` is unmet: " + (
            unknown(Valid.RATE)
            or f"the rate must stay below modes.calm_rate, {per_second(modes.calm_rate)}, "
            f"and went from {per_second(stay['rate'][0])} to {per_second(stay['rate'][-1])}"
        )
    return "`ready` is unmet: " + (
        unknown(Valid.ORBIT) * (run.d.target.pointing != "none")
        or unknown(Valid.ATTITUDE) * run.aimed
        or f"the Sun did not stay within modes.sun_tolerance, {degrees(modes.sun_tolerance)}, "
        f"of modes.sun_axis{run.why_unread(Valid.SUN)}"
    )


def _modes(run: Evidence) -> Iterator[str]:
    history, mode = run.history, run.history.state.mode
    if mode != "point":
        entered = f", which it entered at {seconds(history.entered / run.d.rate)}"
        stuck = f"flight never left {mode} mode{entered * bool(history.entered)}"
        unaided = run.loop.shared["telemetry"]["automatic"] and mode != "idle"
        yield f"{stuck}. " + (
            f"The condition {_unmet_condition(run)}"
            if unaided
            else "Only a command would have moved it on: see modes.start and modes.automatic"
        )
    elif (began := (history.first_pointed or 0) / run.d.rate) > min(
        run.d.hold_from, run.d.require.settling_time or np.inf
    ):
        yield f"flight reached point mode only at {seconds(began)}"
    if (count := history.fallbacks.total()) > (mode != "point"):
        times = "once" if count == 1 else f"{count} times"
        yield f"flight fell back from pointing {times}, to {listing(history.fallbacks)} mode"


def _law(run: Evidence) -> Iterator[str]:
    history, law, ticks = run.history, run.flight.controller.active, run.loop.tick
    blind, flown = history.ticks(ticks, mode="point", blind=True), history.law_ticks(ticks)
    if blind and (history.state.blind or blind > MOST * flown):
        needs = law.needs | Valid.ORBIT * (run.d.target.pointing != "none")
        heard = np.bitwise_or.reduce(run.since(0.9 * run.end)["heard"])
        lacking = [READINGS[b] + run.why_unread(b) for b in READINGS if b & needs & ~int(heard)]
        what = "; and ".join(lacking) or "a reading that it needs"
        how = f"commanded nothing for {percent(blind / ticks)} of the run"
        yield f"the law {how if flown else 'never engaged'}: it lacked {what}"
    if not run.own_law or history.counts["law"]:
        return
    if law.name == "none":
        yield 'no law engaged: controller.law is "none"'
    elif run.aimed and not law.needs & Valid.ATTITUDE:
        yield f"{law.name} only slows the vehicle, and never steers it to an attitude"
    elif flown and (switch_on := getattr(law, "switch_on", 0)) >= run.end:
        yield f"the law never engaged: controller.switch_on is {seconds(switch_on)}"
    elif flown and getattr(law, "plant", "") == "governed" and not history.counts["authority"]:
        gave_up = history.first.get("uncommissioned")
        yield "RCAC never engaged. " + (
            f"{gave_up.text} Check the actuators, the delay and the gyro's noise"
            if gave_up
            else "The run ended while commissioning was still probing for a clear answer"
        )


def _reported(run: Evidence, *codes: str) -> Iterator[str]:
    for code in codes:
        if event := run.history.first.get(code):
            yield f"at {seconds(event.tick / run.d.rate)} flight reported: {event.text}"


def _handovers(run: Evidence) -> Iterator[str]:
    if run.d.require.allow_safe_law:  # or else its requirement gives the cause
        yield from _reported(run, "safe-law")
    yield from _reported(run, "law-restarted", "singular")


def _replaced(run: Evidence, reason: str) -> str:
    share = run.loop.law_share
    flew = "" if share is None else f" The chosen law flew {percent(share)} of the hold."
    if tripped := run.history.tripped:
        reason += f" {tripped.text}"
    if cure := SAFE_LAW_CURES.get(run.history.first["safe-law"].value):
        flew += f" {cure}"
    return f"{reason}{flew} Correct the cause, or accept it with require.allow_safe_law = true"


def _disturbance(run: Evidence) -> Iterator[str]:
    actuators, kind = run.d.actuators, str(run.d.actuators.primary)
    units, torque = getattr(actuators, kind), run.samples["disturbance"]
    if kind == "magnetorquers":  # the dipole that cancels the part across the field
        field = run.samples["field"]
        torque = np.cross(field, torque) / np.sum(field**2, axis=1, keepdims=True)
    if kind == "cmgs":
        load = np.abs(torque / run.flight.vehicle.reach).max(axis=1)
    else:
        mixed = torque @ np.linalg.pinv(units.axes)
        load = np.abs(mixed / getattr(units, LIMITS[kind])).max(axis=1)
    if np.mean(load > 1) > MOST / 2:
        size = np.linalg.norm(run.samples["disturbance"][load > 1], axis=1).mean()
        yield (
            f"the disturbance exceeds the authority for {percent(np.mean(load > 1))} of the run: "
            f"its {size:.2g} N·m takes {load[load > 1].mean():.2g} times what the "
            f"{UNIT_NAMES[kind]}s can give"
        )


def _coils(run: Evidence) -> Iterator[str]:
    """Against a steady torque τ, the best that coils can hold is about τ / 4Jn²."""
    d, late = run.d, run.since(run.d.hold_from)
    if not (run.coils_steer and run.aimed and d.orbit and run.history.state.mode == "point"):
        return
    stiffness = 4 * d.orbit.mean_motion**2 * np.trace(d.spacecraft.inertia) / 3
    own = np.cross(d.environment.residual_dipole, late["field"])
    pushes = [np.linalg.norm(x, axis=1).mean() for x in (own, late["disturbance"] - own)]
    if d.navigation.filter == "none" and pushes[0] > stiffness * run.tolerance:
        yield (
            f"nothing cancels the {pushes[0]:.2g} N·m of environment.residual_dipole: "
            'navigation.filter = "mekf" would estimate it'
        )
    if np.linalg.eigvalsh(run.flight.vehicle.mean_projection)[0] < STILL_FIELD:
        yield "on this orbit the field hardly turns, so the coils can do little about its axis"
    if pushes[1] > stiffness * run.tolerance and not run.history.counts["shared"]:
        yield (
            f"coils give no torque along the field, so a disturbance of {pushes[1]:.2g} N·m moves "
            f"this vehicle by something like {degrees(min(pushes[1] / stiffness, np.pi))}"
        )


def _cones(run: Evidence) -> Iterator[str]:
    return _reported(run, "kept-out", "no-route", "held-back")


def _saturation(run: Evidence) -> Iterator[str]:
    samples, span, score = run.samples, "run", run.loop.score
    if score["settled"] and score["settled_at"] > 0:
        samples, span = samples[samples["time"] < score["settled_at"]], "time until it settled"
    true, configured = run.d.actuators, run.flight.vehicle.actuators

    def at_limit(shares: Array, kind: str, key: str) -> float:
        """Flight stops at its configured limit, where that is the lower."""
        with np.errstate(invalid="ignore"):
            ratios = getattr(getattr(configured, kind), key) / getattr(getattr(true, kind), key)
        return float(np.mean(shares >= AT_LIMIT * np.fmin.reduce(ratios[ratios > 0], initial=1)))

    if true.wheels and (share := at_limit(samples["wheel_load"], "wheels", "max_speed")) > 0.05:
        yield (
            f"a wheel was saturated at actuators.wheels.max_speed for {percent(share)} of the "
            f"{span}, and could take up no more momentum"
        )
    for column, kind in enumerate(KINDS):
        share = true.count(kind) and at_limit(samples["efforts"][:, column], kind, LIMITS[kind])
        if share > MOST:
            yield (
                f"a {UNIT_NAMES[kind]} was saturated at actuators.{kind}.{LIMITS[kind]} for "
                f"{percent(share)} of the {span}"
            )
    share = float(np.mean(samples["singularity_distance"] < NEAR_SINGULAR))
    if true.cmgs and share > MOST / 2:
        yield f"the CMGs were at a singularity for {percent(share)} of the {span}"


def _orbit(run: Evidence) -> Iterator[str]:
    if run.misplaced:
        yield f"the orbit on board was off by up to {run.misplaced / 1e3:.4g} km: send new elements"


def _navigation(run: Evidence) -> Iterator[str]:
    if (restarts := run.history.counts["filter-restarted"]) >= RESTARTS:
        yield (
            f"the attitude filter kept restarting, {restarts} times, as the readings disagreed "
            "with it" + ". Check the sensors' biases and mountings" * (not run.misplaced)
        )
    error = run.since(run.d.hold_from)["estimate_error"].max()
    if run.aimed and error > run.tolerance and run.history.state.mode == "point":
        yield f"flight's own estimate of its attitude was off by up to {degrees(error)}"


def _tracker(run: Evidence) -> Iterator[str]:
    known, tracked = (int(run.loop.score[name]) for name in ("hold_known", "hold_tracked"))
    if tracked < known and any(each.name == "blind_error" for each in run.unmet) | (not tracked):
        share = percent(1 - tracked / known)
        yield f"the star tracker was blind for {share} of the hold{run.why_unread(Valid.ATTITUDE)}"


FINDERS: list[Callable[[Evidence], Iterator[str]]] = [
    _wiring,
    _orbit,
    _cones,
    _dead_wheels,
    _upsetting_faults,
    _isolations,
    _modes,
    _law,
    _disturbance,
    _coils,
    _saturation,
    _navigation,
    _handovers,
]


def causes(run: Evidence) -> list[str]:
    """Most likely first, and none if all is well."""
    found: list[str] = []
    if run.off_target:
        found = [text for finder in FINDERS for text in finder(run)]
    elif run.exceeded:
        found = [*_wiring(run), *_disturbance(run), *_saturation(run)]
    found += [run.intrusion] * any(each.name == "keep_out" for each in run.exceeded)
    found += _tracker(run) if run.unmet else []
    if run.off_target and not found:
        found = [course(run)]
    found += _lasting_faults(run) if run.off_target else []
    for each in run.unmet:
        if each.name == "sequence":
            found.append(each.reason)
        elif each.name == "safe_law":
            found.append(_replaced(run, each.reason))
        elif each.reason and not run.loop.diverged:
            found.append(f"require.{each.name} could not be judged: {each.reason}")
        elif not found and each.value is not None:
            value, bound = (figure(each.name, x) for x in (each.value, each.bound))
            found.append(f"the manoeuvre itself takes {value}, and require.{each.name} is {bound}")
    return list(map(sentence, found))
