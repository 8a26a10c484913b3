"""Turns a recording of any version into the current one, or into a log."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import CompressionType, Writer

from fsw.devices.sensors import Instance
from fsw.devices.signals import CHANNELS, UNITS_OF, Commands, Place, Readings, place_of
from fsw.executive.telecommands import Telemetry
from fsw.records.errors import InputError
from fsw.records.fields import Spec
from fsw.records.record import specs
from hil.recordings.recording import Channels, Recording
from sim.files.whole import writing
from sim.logs.log import Column
from sim.logs.writers import PIECE, log_file
from sim.plant.body import RECORDED_TRUTH, Truth
from sim.scenario.load import Scenario

LATEST = 64  # ticks by which, in real time, a step may be written after its tick's truth
# What stands for the truth where a board flew alone.
BELIEVED = {"time": "time", "quaternion": "attitude", "rate": "rate", "error_angle": "error_angle"}
BITS = {name: int(bit) for bit, names in CHANNELS.items() for name in names}


def _spares(scenario: Scenario) -> dict[str, tuple[Spec, Place]]:
    """The columns of further sensors, as measured_rate_2."""
    d, found = scenario.description, {}
    for each in d.sensors.spares():
        name = place_of(Instance(each.key)).field
        if d.orbit or name != "field":
            found[f"measured_{name}_{each.unit}"] = specs(Readings)[name], place_of(each)
    return found


def _columns(scenario: Scenario, stepped: bool) -> list[Column]:
    d, found, start = scenario.description, [], 0
    named = {name: specs(Truth)[name] for name in RECORDED_TRUTH}
    if stepped:
        in_orbit = ("field", "sun", "position", "velocity")
        named |= {
            f"measured_{k}": x
            for k, x in specs(Readings).items()
            if k in BITS and (d.orbit or k not in in_orbit)
        }
        named |= {name: spec for name, (spec, _) in _spares(scenario).items()}
        by_speed = getattr(d.actuators.wheels, "command", "") == "speed"
        named |= {
            f"commanded_{k}": x
            for k, x in specs(Commands).items()
            if x.shape and (by_speed or k != "wheel_speeds")
        }
    else:
        named["wheel_speeds"] = specs(Telemetry)["wheel_speeds"]
    for name, spec in named.items():
        kind = UNITS_OF.get(name.removeprefix("measured_").removeprefix("commanded_"))
        if size := d.actuators.count(kind) if kind else int(np.prod(spec.shape)):
            found.append(Column(name, spec, 0, slice(start, start := start + size)))
    return found


def _ticks(recording: Recording, scenario: Scenario, stepped: bool) -> Iterator[dict[str, Any]]:
    """Each tick's values by column. A reading that was not new is left out."""
    waiting: dict[int, dict[str, Any]] = {}
    spares = _spares(scenario)
    for topic, message in recording.checked_messages():
        tick = message.pop("tick")
        if topic == "telemetry" and not stepped:
            yield message | {name: message[own] for name, own in BELIEVED.items()}
        elif topic == "truth":
            waiting.setdefault(tick, {}).update(message)
        elif topic == "step":
            read, row = message["readings"], waiting.setdefault(tick, {})
            row |= {f"measured_{k}": x for k, x in read.items() if read["valid"] & BITS.get(k, 0)}
            for name, (_, place) in spares.items():
                if read.get(place.flags, 0) & place.bit:
                    given = read.get(place.field, [])[place.entries]
                    row[name] = given + [0.0] * (place.width - len(given))
            row |= {f"commanded_{k}": x for k, x in (message.get("commands") or {}).items()}
        while len(waiting) > LATEST:
            yield waiting.pop(min(waiting))
    yield from (waiting[tick] for tick in sorted(waiting))


def _to_log(recording: Recording, scenario: Scenario, path: Path) -> int:
    stepped = any(topic == "truth" for topic, _ in recording.messages())
    columns, count = _columns(scenario, stepped), 0
    ticks = (each for each in _ticks(recording, scenario, stepped) if "time" in each)
    with log_file(path, columns, scenario) as sink:
        while piece := list(itertools.islice(ticks, PIECE)):
            rows = np.full((len(piece), columns[-1].where.stop), np.nan)
            for row, values in zip(rows, piece, strict=True):
                for column in (column for column in columns if values.get(column.name, []) != []):
                    row[column.where] = values[column.name]
            sink(rows)
            count += len(rows)
        _check(recording, count)
    return count


def _to_recording(recording: Recording, scenario: Scenario, path: Path) -> int:
    """With an index, so that a viewer can seek in it."""
    with writing(path) as file:
        writer = Writer(file, compression=CompressionType.NONE)
        channels, count = Channels(writer, recording.about, scenario.description.rate), 0
        for topic, message in recording.checked_messages():
            channels.write(topic, message.pop("tick"), message)
            count += 1
        writer.finish()  # type: ignore[no-untyped-call]
        _check(recording, count)
    return count


def _check(recording: Recording, count: int) -> None:
    if not count:
        raise InputError("holds no ticks.", source=str(recording.path))


def convert(recording: Recording, path: Path) -> int:
    """Returns how many messages or rows it wrote."""
    if path.suffix.lower() not in (".mcap", ".csv", ".npz", ".aem"):
        raise InputError("its name must end in .mcap, .csv, .npz or .aem.", source=str(path))
    write = _to_recording if path.suffix.lower() == ".mcap" else _to_log
    try:
        return write(recording, recording.scenario(), path)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"is damaged: {error}.", source=str(recording.path)) from None
