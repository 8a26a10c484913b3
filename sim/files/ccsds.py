"""The two notations of CCSDS navigation messages, KVN and XML, as one run of names and values."""

import re
from collections.abc import Iterator

from fsw.records.errors import InputError

ASSIGNMENT = re.compile(r"(\w+)\s*=\s*(.*?)\s*(?:\[[^]]*\])?")


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def _xml(text: str) -> Iterator[tuple[str, str, str]]:
    from xml.etree import ElementTree

    if "<!ENTITY" in text:
        raise InputError("defines XML entities, which no CCSDS message does.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML: {error}.") from None
    for element in root.iter():
        name = element.tag.rpartition("}")[2].upper()
        if name != "COMMENT":
            yield name, (element.text or "").strip(), name
        yield from ((key.upper(), value, name) for key, value in element.items())


def entries(text: str) -> Iterator[tuple[str, str, str]]:
    """A name in capitals, its value and its place. A line of KVN with no = has no name."""
    if is_xml(text):
        yield from _xml(text)
        return
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.upper().startswith(("COMMENT", "#")):
            match = ASSIGNMENT.fullmatch(line) if "=" in line and len(line) < 1000 else None
            name, value = (match[1].upper(), match[2]) if match else ("", line)
            yield name, value, f"line {number}"
