"""The wheels' lag and limit, from their commands and their speeds."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.records.errors import InputError
from fsw.records.fields import Array
from ground.identify import robust
from ground.identify.finding import Comparison, Finding, Findings, found
from ground.identify.response import SETTLING, Motor, Response
from sim.files.series import Series

NAMES = ("lag", "dead_time", "limit")
LAGS = np.geomspace(0.02, 8, 12)  # s, from the best of which the fit starts
MOST_SAMPLES, STRETCH = 5000, 90.0  # of the busiest stretches, each of at least so many seconds
FEWEST_ROWS = 15
WORST_RESIDUAL = 0.4  # of the changes of speed, that may be left unexplained
PAST_LIMIT = 1.15  # of a limit, that noise in the time stamps may seem to take a wheel to
UNSTEPPED = "the commands never change enough, or the speeds do not follow them"
SHORTEST = 1e-3  # s: the fit goes no lower, so a lag that ends there may be none at all
LAG, DEAD, LIMIT, GAINS = 0, 1, 2, slice(3, None, 3)  # each gain is followed by two frictions


@dataclass(frozen=True)
class Solution:
    motor: Motor
    fit: robust.Fit


def _refined(response: Response, motor: Motor) -> Solution:
    """By Gauss and Newton. The limit's unknown is its logarithm."""
    count = response.changes.shape[1]
    prior = np.zeros(3 + 3 * count)
    prior[DEAD] = 1
    for _ in range(8):
        predicted = response.predicted(motor)
        gains, inward = response.residuals(predicted)[1], -0.02 if motor.dead > 0.5 else 0.02
        nudged = [
            (motor._replace(lag=motor.lag + 1e-3), 1e-3),
            (motor._replace(dead=motor.dead + inward), inward),
            (motor._replace(limit=motor.limit * 1.001), 1e-3),
        ]
        slopes = [(response.predicted(each) - predicted) / by for each, by in nudged]
        own = np.concatenate([predicted[..., None], response.friction], axis=-1)
        own = np.einsum("nwp,wv->nwvp", own, np.eye(count)).reshape(len(own), count, -1)
        X = np.concatenate([np.stack(slopes, axis=-1) * gains[:, None], own], axis=-1)
        step = (fit := robust.fit(X, X, response.changes, prior)).theta
        dead = float(np.clip(motor.dead + np.clip(step[DEAD], -0.3, 0.3), 0, 1))
        if dead != motor.dead + step[DEAD]:
            rest = X * (np.arange(len(prior)) != DEAD)
            step = robust.fit(
                rest, rest, response.changes - X[..., DEAD] * (dead - motor.dead)
            ).theta
        lag = float(
            np.clip(motor.lag + step[LAG], max(motor.lag / 4, SHORTEST), 2 * motor.lag + 0.1)
        )
        was, limit = motor, motor.limit * math.exp(np.clip(step[LIMIT], -0.2, 0.2))
        motor = Motor(lag, dead, limit, motor.ramps)
        if max(abs(lag - was.lag), abs(dead - was.dead) / 20, abs(step[LIMIT])) < 1e-3:
            break
    return Solution(motor, fit)


def _solve(response: Response, ramps: bool) -> Solution:
    """With a limit only if that fits clearly better, and the speeds keep to it."""
    by_speed = response.by_speed
    largest = np.abs(
        response.changes / response.spans if by_speed else response.commands.values
    ).max()
    limits = largest * (np.geomspace(0.2, 1.2, 10) if by_speed else np.geomspace(0.04, 0.95, 16))

    def best(motor: Motor, **choices: Array) -> Motor:
        for name, values in choices.items():
            motor = min((motor._replace(**{name: x}) for x in values), key=response.cost)
        return motor

    shares = np.array([0, 0.5, 0.9])
    free = _refined(response, best(Motor(0.3, 0.5, math.inf, ramps), lag=LAGS, dead=shares))
    bounded = _refined(
        response,
        best(best(free.motor, limit=limits), lag=np.append(LAGS, free.motor.lag), limit=limits),
    )
    limit = bounded.motor.limit * (1 if by_speed else np.abs(bounded.fit.theta[GAINS]).max())
    kept_to = response.quickest < PAST_LIMIT * limit
    return bounded if kept_to and _lead(response, bounded, free) > 2.5 else free


def _lead(response: Response, a: Solution, b: Solution) -> float:
    """By how many σ the first fits better, judged block by block."""
    scale = robust.CAUCHY * np.minimum(a.fit.scale, b.fit.scale)
    loss_a, loss_b = (np.log1p((x.fit.residuals / scale) ** 2).sum(axis=1) for x in (a, b))
    gains = np.bincount(response.blocks, loss_b - loss_a)
    if gains.sum() > 0.5 * loss_a.sum():
        return math.inf
    return float(gains.sum() / np.sqrt(np.sum((gains - gains.mean()) ** 2) + 1e-100))


def _busiest(commands: Series, speeds: Series) -> tuple[Series, Series]:
    step = min(commands.step, speeds.step)
    length = max(STRETCH, 60 * max(commands.step, speeds.step))
    if max(len(commands), len(speeds)) <= MOST_SAMPLES:
        return commands, speeds
    stretches, own = np.unique(commands.times // length, return_inverse=True)
    means = (
        np.add.reduceat(commands.values, np.searchsorted(own, np.arange(len(stretches))))
        / np.bincount(own)[:, None]
    )
    busy = np.bincount(own, np.abs(commands.values - means[own]).sum(axis=1))
    kept = stretches[np.argsort(-busy, kind="stable")[: max(2, int(MOST_SAMPLES * step / length))]]
    return tuple(x.where(np.isin(x.times // length, kept)) for x in (commands, speeds))  # type: ignore[return-value]


def _held_or_moving(response: Response, period: float | None) -> tuple[Solution, float]:
    """The likelier, and how far off its lag would be if the other were true and could be."""
    commands, held = response.commands, _solve(response, False)
    if period and period > 0.9 * commands.step:
        return held, 0
    moving = _solve(response, True)
    apart = abs(held.motor.lag - moving.motor.lag)
    if held.motor.lag < 0.02 * commands.step < moving.motor.lag:  # as if the speeds came first
        return moving, apart * (not period)
    for a, b in (held, moving), (moving, held):
        if _lead(response, a, b) > 3:
            return a, 0
    # At a jump that came between two samples, the held model's residual is large.
    unseen = response.predicted(held.motor._replace(ramps=True)) - response.predicted(held.motor)
    unseen, residuals = np.abs(unseen * held.fit.theta[GAINS]), np.abs(held.fit.residuals)
    stepped = unseen >= np.quantile(unseen, 0.98) / 2
    size, at_steps = np.median(unseen[stepped]), np.median(residuals[stepped])
    changes = np.abs(np.diff(commands.values, axis=0)[~commands.gaps])
    if np.mean(changes.any(axis=1)) > 0.7:  # they move on nearly every sample
        jumps = changes[1:] > np.maximum(5 * changes[:-1], np.quantile(changes, 0.98) / 2)
        aligned = not period and jumps.sum() > 5 and at_steps < 0.12 * size
        return (held if aligned else moving), apart * (not period)
    if at_steps < 0.25 * size:
        return held, 0
    usual = np.median(residuals[unseen <= np.quantile(unseen, 0.2)])
    return (moving if at_steps > 1.7 * usual else held), apart


def _limit(
    response: Response, best: Solution, half: Array, gain: float, gain_half: float
) -> Finding:
    if math.isfinite(best.motor.limit):
        limit = best.motor.limit * (1 if response.by_speed else gain)
        spread = limit * math.hypot(half[LIMIT], gain_half / gain * (not response.by_speed))
        return found(limit, spread, spread < limit / 3, "the commands hardly pass it")
    size = np.abs(response.commands.values)
    arrivals = np.diff(np.sign(response.commands.values) * (size == size.max()), axis=0, prepend=0)
    if response.by_speed or np.count_nonzero(arrivals * (size == size.max())) < 3:
        return Finding(reason="the commands never reach it")
    return found(
        gain * size.max(), gain_half * size.max(), True, "", "where the commands are clipped"
    )


def fit(commands: Series, speeds: Series, period: float | None, findings: Findings) -> None:
    """`period` is flight's, if known. Also finds `gain`, the acceleration for a unit command."""
    if commands.values.shape[1] != speeds.values.shape[1]:
        counts = f"{commands.values.shape[1]} wheels' commands and {speeds.values.shape[1]} speeds"
        findings.lack(f"there are {counts}", *NAMES)
        return
    commands, speeds = _busiest(commands, speeds)
    enough = min(len(commands), int(commands.covers(speeds.times).sum())) > FEWEST_ROWS
    if (
        not (enough and np.ptp(commands.values, axis=0).any())
        or len((response := Response(commands, speeds)).first) < FEWEST_ROWS
    ):
        findings.lack(UNSTEPPED, *NAMES)
        return
    best, ambiguity = _held_or_moving(response, period)
    half = best.fit.half_widths(response.blocks)
    driven = half[GAINS] < 0.2 * np.abs(best.fit.theta[GAINS])
    moved, unexplained = (
        np.abs(x[:, driven]).ravel() for x in (response.changes, best.fit.residuals)
    )
    if not driven.any() or np.median(
        unexplained[(most := moved >= np.quantile(moved, 0.9))]
    ) > WORST_RESIDUAL * np.median(moved[most]):
        findings.lack(UNSTEPPED, *NAMES)
        return
    if best.motor.lag * best.motor.dead > 2 * SETTLING:
        findings.lack("the speeds follow so late that their clock must differ", *NAMES)
        return
    mean = np.zeros(len(half))
    mean[GAINS] = driven * np.sign(best.fit.theta[GAINS]) / driven.sum()
    gain, gain_half = mean @ best.fit.theta, best.fit.half_widths(response.blocks, mean[None])[0]
    spread = math.hypot(half[LAG], (0.1 if best.motor.ramps else 0.002) * commands.step) + ambiguity
    basis = f"with the commands {'moving' if best.motor.ramps else 'held'} between samples"
    basis += ", which is not sure" * bool(ambiguity)
    late = float(np.nan_to_num(findings["late"].value))  # the commands may be on either clock
    spread += abs(late) * (best.motor.lag - late > -spread)
    spread += SHORTEST * (best.motor.lag <= SHORTEST)
    sure = spread < max(0.7 * commands.step, min(best.motor.lag / 2, 1), 0.1)
    unsure = "the clocks differ" if late else "the commands change too gently to show it"
    findings.values["lag"] = found(best.motor.lag, spread, sure, unsure, basis)
    dead, dead_half_width = (
        best.motor.lag * best.motor.dead,
        best.motor.lag * half[DEAD] + spread * best.motor.dead,
    )
    findings.values["dead_time"] = found(
        dead,
        dead_half_width,
        sure and dead_half_width < max(best.motor.lag / 2, 0.05),
        "it cannot be distinguished from a time constant",
    )
    findings.values["limit"] = _limit(response, best, half, float(gain), gain_half)
    findings.values["gain"] = found(gain, gain_half, commands.unit == "N*m", "")
    if commands.unit != "N*m" and not speeds.stated and abs(gain * math.pi / 30 - 1) < 0.2:
        raise InputError(
            "the wheel speeds have no unit, and fit their commands in rpm, not rad/s. State that "
            'in the headings, or with --column "wheel_speeds=[rpm]".',
            source=speeds.source,
        )
    if commands.unit == "rad/s^2" and abs(gain - 1) > 0.1 + gain_half:
        findings.warnings.append(f"the wheels gain speed {gain:.2g} times as fast as commanded.")
    times = response.speeds.times
    spans = response.spans * math.pi / 30
    breaks = np.flatnonzero(np.diff(response.first) > 1) + 1
    x, measured, modelled = (
        np.insert(each, breaks, np.nan, axis=0)
        for each in (
            times[response.last],
            response.changes / spans,
            (response.changes - best.fit.residuals) / spans,
        )
    )
    title = "Wheel acceleration, and as modelled from the commands"
    findings.comparisons.append(Comparison(title, "rpm/s", x, measured, modelled, speeds.labels))
