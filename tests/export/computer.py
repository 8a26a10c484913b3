"""A flight computer that knows slewkit only by an exported header, and flies a simulated plant."""

import re

import cffi

from sim._native import lib
from sim.loop.loop import Loop
from tests.export.toolchains import make, run


class Computer:
    def __init__(self, folder):
        make(folder, "gcc", "-O0 -fPIC", "libslewkit.a")
        whole = "-Wl,--whole-archive", "libslewkit.a", "-Wl,--no-whole-archive"
        run("gcc", "-shared", *whole, "-lm", "-o", "flight.so", folder=folder)
        text = (folder / "slewkit_flight.h").read_text(encoding="utf-8")
        text = re.sub(r"(?s)#ifdef __cplusplus.*?#endif", "", text)
        text = re.sub(r"(?m)^#(?!define SLEWKIT_(VALID|SAVED)).*", "", text)
        self.ffi = cffi.FFI()
        self.ffi.cdef(re.sub(r"sizeof\(void \*\) > 4 \? (\d+) : \d+", r"\1", text))
        self.c = self.ffi.dlopen(str(folder / "flight.so"))
        self.flight = self.new("Flight")
        self.reset()

    def new(self, name, *values):
        return self.ffi.new(f"Slewkit{name} *", *values)

    def reset(self, saved=None):
        """What was in its memory is lost. Returns what slewkit_restore does."""
        self.ffi.buffer(self.flight)[:] = b"\xa5" * self.ffi.sizeof(self.flight[0])
        self.events, self.telemetry = [], []
        if saved is None:
            return self.c.slewkit_init(self.flight)
        return self.c.slewkit_restore(self.flight, saved, len(saved))

    def save(self):
        saved = self.ffi.new("uint8_t[]", self.c.SLEWKIT_SAVED_BYTES)
        assert self.c.slewkit_save(self.flight, saved)
        return bytes(saved)

    def command(self, **fields):
        answer = self.new("Answer")
        self.c.slewkit_command(self.flight, self.new("Telecommand", fields), answer)
        return answer

    def step(self, given, into):
        readings, commands = self.new("Readings"), self.new("Commands")
        for name in dir(readings):
            room = getattr(readings, name)
            value = given[name].tolist()
            setattr(readings, name, value if name == "valid" else value[: len(room)])
        self.c.slewkit_step(self.flight, readings, commands)
        for name in dir(commands):
            values = list(getattr(commands, name))
            into[name][: len(values)] = values
        while self.c.slewkit_event(self.flight, event := self.new("Event")):
            self.events.append(event)
        if self.c.slewkit_telemetry(self.flight, telemetry := self.new("Telemetry")):
            self.telemetry.append(telemetry)

    def fly(self, loop: Loop, seconds):
        """The true error at each tick."""
        errors = []
        for _ in range(round(seconds * loop.scenario.description.rate)):
            loop.prepare()
            lib.loop_read_sensors(loop.address)
            self.step(loop.shared["readings"], loop.shared["commands"])
            lib.loop_drive_actuators(loop.address)
            lib.loop_finish_tick(loop.address)
            errors.append(float(loop.truth["error_angle"]))
        return errors
