"""`slewkit console`, `send`, `watch` and `dictionary`."""

import contextlib
import datetime
import itertools
import math
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from fsw.records.errors import InputError, shown
from ground.cli import options
from ground.cli.flying import check_distinct
from ground.cli.terminal import answer, complain, say
from ground.console.access import DEFAULT_PORT
from hil.errors import BenchError
from sim.scenario.load import Scenario

if TYPE_CHECKING:
    from hil.alone.attached import Attached

Port: TypeAlias = Annotated[int, typer.Option(min=0, max=65535, help="The console's port.")]
Host: TypeAlias = Annotated[str, typer.Option(help="The console's address.")]
LONGEST_RUN = 30 * 86400  # s


def _endless(scenario: Scenario) -> Scenario:
    """As long as the count of ticks, the orbit and the field model allow."""
    d = scenario.description
    for duration in (LONGEST_RUN / 4**n for n in range(6)):
        with contextlib.suppress(InputError):
            return scenario.changed({"duration": max(d.duration, min(duration, 1.9e9 / d.rate))})
    return scenario


@contextlib.contextmanager
def _attached(scenario: Scenario, place: str) -> Iterator["Attached"]:
    """At a qemu: place, it builds the image and starts it, with a plant."""
    from hil.alone.attached import Attached
    from hil.alone.emulation import emulated
    from hil.firmware.image import Image
    from hil.firmware.ports import PORTS
    from hil.remote import places

    at, child = places.parse_place(place), None
    if at.kind in ("local", "emulated"):
        raise InputError(f"no board flies alone at {place}. Try qemu:stm32f405.", "--attach")
    with contextlib.ExitStack() as stack:
        try:
            if at.kind == "qemu":
                image = Image(PORTS[at.where], scenario=scenario)
                link, child, _ = stack.enter_context(emulated(image, _endless(scenario)))
            else:
                link, _ = stack.enter_context(places.reach(at, "flight"))
            board = Attached(link, scenario, ours=bool(child))
            board.connect()
        except BenchError as error:
            raise BenchError(f"{place}: {(child and child.obituary()) or error}") from None
        yield board


def _address(text: str | None, option: str) -> tuple[str, int] | None:
    from hil.remote.places import parse_place

    if text is None:
        return None
    with contextlib.suppress(InputError):
        place = parse_place(f"udp://{':' * text.isdecimal()}{text.removeprefix('udp://')}")
        if place.number or option == "--ccsds-in":
            return place.where, place.number
    raise InputError(f"{shown(text)} is not of the form udp://HOST:PORT, or a port.", option)


def _announce(url: str, browser: bool, as_json: bool, record: Path | None) -> None:
    recording = f"It is recording to {record}. " if record else ""
    text = f"The console is at {url}\n{recording}Ctrl-C stops it."
    answer(as_json, {"url": url, "recording": record and str(record)}, text)
    if browser:
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def console(
    name: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A scenario to fly, or an .mcap recording to play."
        ),
    ],
    flight: options.FlightPlace = None,
    sensors: options.SensorPlace = None,
    actuators: options.ActuatorPlace = None,
    no_plant: options.NoPlant = False,
    attach: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="Monitor and command a board there, that flies alone."),
    ] = None,
    ccsds_out: Annotated[
        str | None, typer.Option(metavar="udp://HOST:PORT", help="Send space packets there.")
    ] = None,
    ccsds_in: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Take command packets; by default on loopback."),
    ] = None,
    port: Port = DEFAULT_PORT,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    speed: Annotated[float, typer.Option(help="Times real time, where all is simulated.")] = 1,
    record: Annotated[
        Path | None, typer.Option(help="The recording; by default named for the time.")
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Fly a scenario live until Ctrl-C, and serve the console. Roles with no place are local."""
    from ground.console.host import serving
    from ground.console.live import Live
    from ground.console.monitoring import Monitoring
    from ground.console.playback import Playback
    from hil.harness.bench import bench
    from hil.harness.harness import places
    from hil.harness.timing import Timing
    from hil.recordings.recording import Recorder, Recording

    if not 1e-3 <= speed <= 1e6:
        raise InputError("must be from 0.001 to 1000000.", "--speed")
    if attach and (flight or sensors or actuators or no_plant or speed != 1):
        raise InputError("takes no other place, and no --speed: the board does all.", "--attach")
    at = places({"flight": flight, "sensors": sensors, "actuators": actuators}, defaults=False)
    simulated = all(place.simulated for place in at.values())
    where = ", ".join(
        f"{role} at {place.text}" for role, place in at.items() if place.kind != "local"
    )
    about: dict[str, Any] = {
        "places": where or "all in process",
        "simulated": simulated,
        "speed": speed,
        "playback": False,
        "ccsds_out": _address(ccsds_out, "--ccsds-out"),
        "ccsds_in": _address(ccsds_in, "--ccsds-in"),
    }
    if name.lower().endswith(".mcap") and not attach:
        recording = Recording(Path(name))
        playback = Playback(recording, scenario := recording.scenario())
        with (
            serving(
                scenario, about | {"playback": True, "end": playback.end}, host, port
            ) as server,
            contextlib.suppress(KeyboardInterrupt),
        ):
            _announce(server.url, browser, as_json, None)
            playback.play(server, speed)
        return
    if speed != 1 and not simulated:
        raise InputError("real hardware runs only in real time.", "--speed")
    given = options.load(name, settings)
    stem = f"{Path(name).stem}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    unused = (
        path
        for n in itertools.count()
        if not (path := Path(f"{stem}{f'-{n}' * bool(n)}.mcap")).exists()
    )
    record = record or next(unused)
    check_distinct(name, record)
    if attach:
        for warning in options.not_aboard(given):
            complain(f"warning: {warning}")
        about |= {"places": f"flying alone at {attach}", "simulated": False}
        with (
            _attached(given, attach) as board,
            serving(given, about, host, port) as server,
            contextlib.closing(Recorder(record, given)) as recorder,
            contextlib.suppress(KeyboardInterrupt),
        ):
            _announce(server.url, browser, as_json, record)
            Monitoring(board, server, recorder).monitor()
        return
    scenario = _endless(given)
    timing = Timing(1 / scenario.description.rate, speed, strict=not simulated)
    with (
        serving(scenario, about, host, port) as server,
        bench(scenario, at, timing, plant=not no_plant, record=record, warn=complain) as harness,
        contextlib.suppress(KeyboardInterrupt),
    ):
        live = Live(harness, server)
        _announce(server.url, browser, as_json, record)
        live.fly()


def send(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="COMMAND...", help="As in: set controller.K 4")
    ] = None,
    sequence: Annotated[
        Path | None, typer.Option(help="Play a file of commands and waits to its end.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="For `download`: the file to write, which `upload FILE` reads."),
    ] = None,
    port: Port = DEFAULT_PORT,
    host: Host = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(envvar="SLEWKIT_TOKEN", help="By default, from the console's file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Command a running console, and wait for the answer.

    `slewkit dictionary` lists the commands.
    """
    import json

    from ground.console.client import UNDELIVERED, Console, Rejected
    from ground.console.coefficients import coefficients_file, read_coefficients
    from sim.files.text import read_text
    from sim.files.whole import write_text

    text, client = " ".join(words or []), Console(port, host, token)
    if bool(text) == bool(sequence) or (out and text.lower() != "download"):
        raise InputError("give a command or --sequence, and --out only with `download`.")
    if named := re.fullmatch(r"(?i)upload\s+(?![-+\[.\d\s,;e]+\]?$)(.+)", text):
        text = "upload " + " ".join(map(repr, read_coefficients(Path(named[1]))))
    try:
        if sequence:
            client.play(read_text(sequence))
        outcome: dict[str, Any] = (
            client.command(text)
            if text
            else {"accepted": True, "verdict": "done", "message": "done"}
        )
    except Rejected as error:
        if as_json:
            answer(True, error.outcome, "")
        if error.outcome["verdict"] in UNDELIVERED:
            raise BenchError(error.cause) from None
        raise error.within(source=str(sequence or "")) from None
    if out:
        write_text(out, json.dumps(coefficients_file(outcome["value"])) + "\n")
    answer(as_json, outcome, f"Wrote {out}." if out else outcome["message"])


def watch(
    port: Port = DEFAULT_PORT,
    host: Host = "127.0.0.1",
    count: Annotated[int | None, typer.Option(min=0, help="Stop after this many.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object a line, in SI units.")
    ] = False,
) -> None:
    """Print a running console's telemetry."""
    from ground.console import display
    from ground.console.client import Console

    with contextlib.suppress(KeyboardInterrupt):
        for frame in itertools.islice(Console(port, host).watch(), count):
            values = [
                f"{name} {display.worded(name, frame[name])} {display.unit_of(name)[0]}"
                for name in ("error_angle", "rate", "torque")
            ]
            answer(
                as_json,
                frame,
                " | ".join(
                    [f"{frame['time'] or 0:9.2f} s  {frame['mode']} {frame['law']}", *values]
                ),
            )


def dictionary(
    name: options.ScenarioName,
    xtce: Annotated[
        Path | None, typer.Option(help="Write its space packets as XTCE, here.")
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """List a scenario's commands, parameters, telemetry and events."""
    from sim.commanding.dictionary import VERBS

    known = options.load(name, settings).dictionary
    if xtce:
        from ground.ccsds.packets import Packets
        from ground.ccsds.xtce import xtce as described
        from sim.files.whole import writing

        check_distinct(name, xtce)
        with writing(xtce) as file:
            file.write(described(Packets(known), Path(name).stem))
    if as_json or xtce:
        answer(as_json, known.to_json(), f"Wrote {xtce}.")
        return
    say(
        "Commands\n"
        + "\n".join(f"  {verb.usage}\n      {verb.help}" for verb in VERBS.values())
        + "\nParameters"
    )
    for each in known.parameters.values():
        about = [each.spec.unit, each.limits if each.settable else "read only"]
        say(f"  {each.name} ({'; '.join(filter(None, about))}): {each.spec.doc}")
    say("Telemetry")
    for channel, about_it in known.to_json()["telemetry"].items():
        alarm = (
            f"; alarm past {about_it['alarm']:.3g}"
            if about_it["alarm"] not in (None, math.inf)
            else ""
        )
        say(f"  {channel} ({about_it['unit'] or about_it['kind']}{alarm}): {about_it['help']}")
