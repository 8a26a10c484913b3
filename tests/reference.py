"""`make docs`: rewrites the parts of the docs that come from the records."""

import re

from fsw.devices.signals import Commands, Readings
from fsw.executive.events import Event
from fsw.executive.modes import CONDITIONS, TRANSITIONS
from fsw.executive.registry import LAWS
from fsw.executive.telecommands import CODES, Answer, Telecommand, Telemetry
from fsw.fdir.monitors import MONITORS, RESPONSES
from fsw.fdir.protection import MonitorRow, Monitors
from fsw.records import layout
from fsw.records.record import parts, repeated, specs, typed_keys
from hil.wire import frames
from hil.wire.health import Health
from hil.wire.revisions import FIRST_LAYOUTS
from sim.commanding.dictionary import VERBS
from sim.devices.roles import Stimulus
from sim.scenario.document import as_toml, copied
from sim.scenario.json_schema import listed
from sim.scenario.schema import Description
from tests.support import ROOT, layers


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def key_row(record, name):
    field, spec = record.model_fields[name], specs(record).get(name)
    absent = field.default is None or field.default in ("", [], {})
    if field.is_required():
        default = "required"
    elif isinstance(field.default, float):
        default = f"`{field.default:g}`"
    else:
        default = "" if absent else f"`{as_toml(copied(field.default))}`"
    if not spec:
        return f"`{name}`", "", default, field.description
    choices = f" One of {', '.join(f'`{each}`' for each in spec.choices)}." if spec.choices else ""
    return f"`{name}`", f"`{spec.unit}`" if spec.unit else "", default, spec.doc + choices


def section(record, path, level="##", most=1):
    inner = {
        name: parts(record).get(name) or listed(record, name)
        for name in typed_keys(record).values()
    }
    rows = [key_row(record, name) for name, part in inner.items() if not part]
    about = (record.__doc__ or "").split("\n")[0]
    about += f" A table, or a list of up to {most}." * (most > 1)
    yield f"{level} {path or 'Top level'}\n\n{about}"
    if rows:
        yield table(["Key", "Unit", "Default", "Meaning"], rows)
    for name, part in inner.items():
        if name == "controller" and not path:
            yield "## controller"
            yield "`law` is one of those below. Each `[[standby]]` table takes the same keys."
            for law in LAWS:
                yield from section(law, f'law = "{law.name}"', "###")
        elif part is Monitors:
            yield f"## {path}.{name}.NAME\n\n{MonitorRow.__doc__}"
            yield f"`NAME` is one of {', '.join(f'`{each}`' for each in MONITORS)}."
            rows = [key_row(MonitorRow, key) for key in specs(MonitorRow)]
            yield table(["Key", "Unit", "Meaning"], [(a, b, c) for a, b, _, c in rows])
        elif part and name != "standby":
            key = f"{path}.{name}".lstrip(".") + "[]" * bool(listed(record, name))
            yield from section(part, key, most=len(repeated(record).get(name, ())))


def wire_records():
    def size(leaf):
        return f"up to {leaf.size}" if leaf.spec.partial else leaf.size

    for record in Readings, Stimulus, Commands, Telecommand, Answer, Event, Telemetry, Health:
        rows = [
            (
                i,
                f"`{leaf.path}`",
                size(leaf),
                leaf.spec.unit and f"`{leaf.spec.unit}`",
                ", ".join(leaf.spec.choices) or leaf.spec.doc,
            )
            for i, leaf in enumerate(layout.leaves(record))
        ]
        yield f"### {record.__name__}"
        if record is Stimulus:
            yield "`ideal` is the Readings that perfect sensors would give, in the body's axes."
        yield table(["", "Field", "Numbers", "Unit", "Meaning"], rows)
        if record is Telecommand:
            yield table(["Code", "Does"], CODES.items())


def wire_frames():
    fingerprint = FIRST_LAYOUTS["actuators"]
    for what, message in {
        "A greeting to an actuator board": [1, 7, 1, 1, 2, fingerprint],
        "Its reply": [65, 7, 1, 1, 4, fingerprint, "mine", 0, 0],
        "Tick 0, with 0.5 N·m on the first thruster axis": [4, 7, 4, 0, [[0.5]]],
        "Its reply, with the same delivered": [68, 7, 4, 0, 0, [[0.5]]],
    }.items():
        frame = frames.encode(message)
        yield f"{what}: `{as_toml(message)}`"
        yield f"    UDP     {frame.hex(' ')}\n    serial  {frames.stuff(frame).hex(' ')}"


def structure():
    lines = (
        f"{'' if n else name:8}{'   '.join(row)}"
        for name, rows in layers().items()
        for n, row in enumerate([*rows, []])
    )
    yield "\n".join(["```text", *(line.rstrip() for line in lines)]).rstrip() + "\n```"


def monitors():
    def row(name, monitor):
        events = ", ".join(f"`{code}`" for code in monitor.event.split(", "))
        wait, response = f"{monitor.persistence:g} s", f"`{monitor.response}`"
        return f"`{name}`", monitor.symptom, monitor.threshold, wait, response, events

    heads = ["Monitor", "Symptom", "Threshold", "Persistence", "Response", "Event"]
    yield table(heads, [row(*each) for each in MONITORS.items()])
    takers = {
        response: [name for name, each in MONITORS.items() if response in each.responses]
        for response in RESPONSES
    }

    def suits(names):
        others = [f"`{name}`" for name in MONITORS if name not in names]
        if len(others) < 4:
            return "All" + " but " * bool(others) + ", ".join(others)
        return ", ".join(f"`{name}`" for name in names)

    rows = [(f"`{name}`", does, suits(takers[name])) for name, does in RESPONSES.items()]
    yield table(["Response", "Does", "Suits"], rows)


PARTS = {
    "monitors": monitors,
    "structure": structure,
    "keys": lambda: section(Description, ""),
    "records": wire_records,
    "frames": wire_frames,
    "commands": lambda: [
        table(["Command", "Does"], [(f"`{verb.usage}`", verb.help) for verb in VERBS.values()])
    ],
    "modes": lambda: [
        table(["From", "To", "When"], [(a, b, f"{c}: {CONDITIONS[c]}") for a, b, c in TRANSITIONS])
    ],
}


def rewritten(text):
    def fill(match):
        return "\n\n".join([match[1], *PARTS[match[2]](), "<!-- end -->"])

    return re.sub(r"(?s)(<!-- generated: (\w+) -->).*?<!-- end -->", fill, text)


if __name__ == "__main__":
    for page in (ROOT / "docs").glob("*.md"):
        page.write_text(rewritten(page.read_text(encoding="utf-8")), encoding="utf-8")
