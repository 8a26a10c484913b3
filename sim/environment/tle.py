"""Two-line element sets, as people paste them and as catalogues list them."""

import re
from typing import Any

from fsw.records.errors import InputError, shown
from sim.environment.catalogue import Entry, Listing

WIDTH = 69
# Each line's fields, so that one whose runs of spaces were collapsed in pasting can be restored.
LINE_1 = re.compile(
    r"1 +([A-Z]?\d{1,5})([UCS]?) +(?:(\d{5}[A-Z]{0,3}) +)?(\d\d[ \d]{3}\.\d{8}) +([-+0]?\.\d{8}) +"
    r"([-+]?\d{5}[-+ ]\d) +([-+]?\d{5}[-+ ]\d) +(?:(\d) +)?(\d{0,4})(\d)"
)
LINE_2 = re.compile(
    r"2 +(\w{1,5}) +(\d+\.\d{4}) +(\d+\.\d{4}) +(\d{7}) +(\d+\.\d{4}) +(\d+\.\d{4}) +"
    r"(\d+\.\d{8}) *(\d{0,5})(\d)"
)
COLUMNS_1 = "1 {:>5}{:1} {:8} {} {:>10} {:>8} {:>8} {:1} {:>4}{}"
COLUMNS_2 = "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>5}{}"


def _checksum(line: str) -> int:
    return sum(int(c) if c.isdigit() else c == "-" for c in line[: WIDTH - 1]) % 10


def _lacks_checksum(number: int, text: str) -> bool:
    """Only a line whose columns stand as they should can be told from one that lost a space."""
    points = ((23, 34), (11, 20, 37, 46, 54))[number - 1]
    return len(text) == WIDTH - 1 and all(text[place] == "." for place in points)


def _line(number: int, text: str) -> str:
    if bare := _lacks_checksum(number, text):
        text += "0"
    match = (LINE_1, LINE_2)[number - 1].fullmatch(text.upper()[:WIDTH].strip())
    if not match:
        raise InputError(
            f"line {number} is not laid out as a TLE's: {shown(text)}. Paste it again."
        )
    line = (COLUMNS_1, COLUMNS_2)[number - 1].format(*match.groups(""))
    if not bare and _checksum(line) != int(line[-1]):
        raise InputError(
            f"line {number} has a bad checksum: it ends in {line[-1]}, but its digits give "
            f"{_checksum(line)}. A character was changed or lost; paste it again."
        )
    return line[:-1] if bare else line


def listings(typed: Any) -> list[Listing]:
    """Each pair of lines, with the line before as its name."""
    text = "\n".join(map(str, typed)) if isinstance(typed, list | tuple) else str(typed)
    text = re.sub(r"[\t\u00a0]", " ", text.replace("\\n", "\n"))
    text = re.sub(r"(?<=\d) +(?=2 +\w{1,5} +\d+\.\d{4} )", "\n", text)  # both pasted on one line
    lines = ["", *filter(None, (line.strip() for line in text.splitlines()))]
    first, second = (
        [i for i, line in enumerate(lines) if re.match(rf"{n} +\w.{{30}}", line)] for n in (1, 2)
    )
    if not first or len(first) != len(second):
        other = " An OMM goes in orbit.omm." * ("MEAN_MOTION" in text.upper())
        raise InputError(
            f"needs a line that starts with 1 for each that starts with 2, but has {len(first)} "
            f"and {len(second)}.{other}"
        )
    found, taken = [], {*first, *second}
    for i, k in zip(first, second, strict=True):
        name = "" if min(i, k) - 1 in taken else lines[min(i, k) - 1].removeprefix("0 ")
        number, designator = re.findall(r"1 +([A-Za-z]?\d*)\S* *(\d{5}[A-Za-z]+)?", lines[i])[0]
        found.append(Listing(name[:60], number, designator, (lines[i], lines[k])))
    return found


def entry(listing: Listing) -> Entry:
    """With the two lines in their standard columns."""
    pair = _line(1, listing.body[0]), _line(2, listing.body[1])
    if pair[0][2:7].lstrip(" 0") != pair[1][2:7].lstrip(" 0"):
        raise InputError("its two lines are of different satellites.")
    if not (found := Entry("tle", pair)).shape[0] > 0:
        raise InputError("its mean motion is zero.")
    return found
