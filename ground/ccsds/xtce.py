"""A vehicle's packets in XTCE 1.2, for a mission-control system."""

import struct
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fsw.records.fields import LARGEST
from fsw.records.text import printable
from ground.ccsds.packets import APIDS, COMMAND_APID, Command, Item, Packets, layout

SPACE = "http://www.omg.org/spec/XTCE/20180204"
SCHEMA = "https://www.omg.org/spec/XTCE/20180204/SpaceSystem.xsd"
# The primary header's fields, with their bits.
HEADER = {
    "VERSION": 3,
    "TYPE": 1,
    "SEC_HDR_FLG": 1,
    "PKT_APID": 11,
    "SEQ_FLGS": 2,
    "SRC_SEQ_CTR": 14,
    "PKT_LEN": 16,
}


def _add(parent: Element, *path: str, **attributes: object) -> Element:
    """Elements within each other, with the attributes on the last."""
    for tag in path:
        parent = SubElement(parent, tag)
    parent.attrib = {name: str(value) for name, value in attributes.items() if value != ""}
    return parent


def _type(types: Element, name: str, item: Item, role: str) -> Element:
    """`role` is Parameter or Argument."""
    spec, bits = item.spec, 8 * struct.calcsize(f">{item.code}")
    kind = (
        "String"
        if not spec
        else {"real": "Float", "choice": "Enumerated"}.get(spec.kind, "Integer")
    )
    sized = {"Float": {"sizeInBits": "64"}, "Integer": {"signed": "false"}}.get(kind, {})
    element = _add(types, f"{kind}{role}Type", name=name, **sized)
    unit_set = _add(element, "UnitSet")
    if spec is None:
        size = _add(_add(element, "StringDataEncoding", encoding="UTF-8"), "SizeInBits")
        _add(size, "Fixed", "FixedValue").text, _add(size, "TerminationChar").text = str(bits), "00"
        return element
    if spec.unit:
        _add(unit_set, "Unit").text = spec.unit
    encoding = "IEEE754_1985" if kind == "Float" else "unsigned"
    _add(
        element,
        "FloatDataEncoding" if kind == "Float" else "IntegerDataEncoding",
        sizeInBits=bits,
        encoding=encoding,
    )
    if spec.choices:
        _add(element, "EnumerationList").extend(
            Element("Enumeration", value=str(n), label=word) for n, word in enumerate(spec.choices)
        )
    elif role == "Argument":
        low = (
            {"minExclusive": 0} if spec.positive and kind == "Float" else {"minInclusive": spec.low}
        )
        bounds = {
            k: x if kind == "Float" else int(x)
            for k, x in (low | {"maxInclusive": spec.high}).items()
            if abs(x) < LARGEST
        }
        if bounds:
            _add(element, "ValidRangeSet", "ValidRange", **bounds)
    return element


def _entries(container: Element, names: Iterable[str]) -> None:
    _add(container, "EntryList").extend(Element("ParameterRefEntry", parameterRef=x) for x in names)


def _telemetry(root: Element, packets: Packets) -> None:
    part = _add(root, "TelemetryMetaData")
    types, parameters, containers = (
        _add(part, f"{x}Set") for x in ("ParameterType", "Parameter", "Container")
    )
    for name, bits in HEADER.items():
        kind = _add(types, "IntegerParameterType", name=f"{name}_type", signed="false")
        _add(kind, "UnitSet")
        _add(kind, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
        _add(parameters, "Parameter", name=name, parameterTypeRef=f"{name}_type")
    _entries(_add(containers, "SequenceContainer", name="CCSDSPacket", abstract="true"), HEADER)
    alarms = packets.dictionary.alarms()
    for report, items in packets.reports.items():
        for item in items:
            kind = _type(types, f"{item.name}_type", item, "Parameter")
            alarm = alarms.get(
                item.name,
                alarms.get(item.name.rpartition("_")[0]) if item.spec and item.spec.shape else None,
            )
            if alarm is not None:
                bounds = {"minInclusive": -alarm, "maxInclusive": alarm}
                _add(kind, "DefaultAlarm", "StaticAlarmRanges", "WarningRange", **bounds)
            _add(
                parameters,
                "Parameter",
                name=item.name,
                parameterTypeRef=f"{item.name}_type",
                shortDescription=item.doc,
            )
        container = _add(containers, "SequenceContainer", name=report.title())
        _entries(container, (item.name for item in items))
        base = _add(container, "BaseContainer", containerRef="CCSDSPacket")
        _add(
            base,
            "RestrictionCriteria",
            "Comparison",
            parameterRef="PKT_APID",
            value=APIDS[report],
            useCalibratedValue="false",
        )


def _command(types: Element, commands: Element, command: Command, time: Item) -> None:
    items = (time, *command.items)
    element = _add(commands, "MetaCommand", name=command.name, shortDescription=command.doc)
    arguments = _add(element, "ArgumentList")
    entries = _add(_add(element, "CommandContainer", name=f"{command.name}_packet"), "EntryList")
    fixed = {
        "identity": 0x1000 | COMMAND_APID,
        "sequence": 0xC000,
        "length": layout(items).size + 1,
        "opcode": command.opcode,
    }
    for name, value in fixed.items():
        _add(entries, "FixedValueEntry", name=name, binaryValue=f"{value:04X}", sizeInBits=16)
    for item in items:
        kind = f"{command.name}_{item.name}_type"
        _type(types, kind, item, "Argument")
        usual = "0" * (item is time or item.name.startswith("spin"))
        _add(
            arguments,
            "Argument",
            name=item.name,
            argumentTypeRef=kind,
            initialValue=usual,
            shortDescription=item.doc,
        )
        _add(entries, "ArgumentRefEntry", argumentRef=item.name)
    if command.hazardous:
        _add(
            element,
            "DefaultSignificance",
            consequenceLevel="critical",
            reasonForWarning="The console asks first.",
        )


def xtce(packets: Packets, name: str) -> bytes:
    root = Element("SpaceSystem", name="slewkit", shortDescription=printable(name), xmlns=SPACE)
    root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    root.set("xsi:schemaLocation", f"{SPACE} {SCHEMA}")
    _add(root, "Header", version=1, validationStatus="Working")
    _telemetry(root, packets)
    part = _add(root, "CommandMetaData")
    types, commands = _add(part, "ArgumentTypeSet"), _add(part, "MetaCommandSet")
    for command in packets.commands.values():
        _command(types, commands, command, packets.time)
    indent(root)
    text: bytes = tostring(root, "UTF-8", xml_declaration=True)
    return text
