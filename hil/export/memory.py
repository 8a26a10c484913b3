"""How much memory a build of flight takes, worked out with no compiler."""

import re
from collections.abc import Iterable, Mapping

import cffi

from fsw._native import ffi, lib
from fsw.executive.config import FlightConfig
from fsw.executive.flight import Flight
from fsw.memory import pointer
from fsw.records import layout
from fsw.sources import Build

DECLARATION = re.compile(r"(?ms)^(?:typedef \w+ [\w ]*|enum )\{(?:[^\n]*\}[^\n]*;$|.*?^\}[^\n]*;)")
WIDER_POINTERS = 1024  # bytes by which a law's state may outgrow a 32-bit computer's figure


def struct_bytes(headers: Iterable[str], macros: Mapping[str, int], bits: int) -> int:
    """sizeof(Flight), where a pointer has that many bits. `headers` are active texts, in order."""
    found = [each for text in headers for each in DECLARATION.findall(text)]
    text = "\n".join(each for each in found if "sizeof" not in each).replace("FSW_ADDRESSABLE", "")
    text = re.sub(r"KALMAN_SIZE\((\w+)\)", r"\1 * (\1 + 1) / 2", text)
    text = re.sub(r"(?m)^ +(?:(?:const )?(?:unsigned )?\w+ \*|size_t )", f"uint{bits}_t ", text)
    parser = cffi.FFI()
    numbers = "".join(f"#define {name} {value}\n" for name, value in macros.items())
    parser.cdef(numbers + text.replace(", *", ", "))
    size: int = parser.sizeof("Flight")
    return size


def array_bytes(config: FlightConfig, build: Build) -> int:
    """Of the law's state and commissioning's arrays, which follow the struct."""
    struct = layout.pack(config)
    size = lib.flight_law_bytes(pointer(struct)) + WIDER_POINTERS * (ffi.sizeof("void *") < 8)
    size += lib.flight_commissioning_bytes(pointer(struct)) * ("COMMISSIONING" in build.parts)
    return int(-(-size // 8) * 8)


def saved_bytes(config: FlightConfig) -> int:
    flight = Flight(config)
    return int(lib.flight_saved_bytes(flight.address))
