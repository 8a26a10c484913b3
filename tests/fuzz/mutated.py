"""Feeds the parsers that are written in Python with seeded mutations of sound packets.

Anything but a parser's documented error is a failure. The C that they hand telecommands and
readings to is under the sanitizers in the libFuzzer targets.
"""

import dis
import itertools
import math
import random
import struct
import sys
import time
import traceback
import zlib

import msgpack
import numpy as np

import sim
from fsw.devices.signals import Commands, Readings
from fsw.executive.flight import Flight
from fsw.executive.telecommands import Answer, Telemetry
from fsw.records import layout
from ground.ccsds import packets
from hil.wire import frames
from hil.wire.records import Binding
from sim.commanding.dictionary import Dictionary
from sim.commanding.language import parse
from sim.commanding.uplink import Uplink
from tests.fuzz import seeds
from tests.fuzz.rig import Outcome, processor_time

NUMBERS = [struct.pack(">d", x) for x in seeds.AWKWARD]
TRACED = 20_000  # of the first inputs, as to trace lines is slow
PASSED_ON = 32  # one accepted packet in this many, as the console takes 20 times the parser's time
FLIGHT_LIFE = 64  # commands, before a fresh flight takes over from one that they have worn


def mutate(data, draw, words):
    """One change, and then each further one half as often. Most keep the length."""
    data = bytearray(data)
    while True:
        how, at = draw(8), draw(16) % (len(data) + 1)
        if how < 96:
            data[at : at + 1] = (draw(8),)
        elif how < 144 and at < len(data):
            data[at] ^= 1 << draw(3)
        elif how < 208:
            word = words[draw(16) % len(words)]
            at -= at % 8 * (how % 2)
            data[at : at + len(word)] = word
        elif how < 232:
            data[at:at] = words[draw(16) % len(words)]
        elif how < 248:
            del data[at : at + 1 + draw(3)]
        else:
            del data[at:]
        if draw(1):
            return data


class Ccsds:
    """A space packet. Some go on as in the console: from words to telecommands, and into flight."""

    parsers = packets.Packets.command, packets._typed
    words = NUMBERS + [word.encode() for word in (*seeds.TYPED, " ", "e999", "9" * 20, "−", "²")]

    def __init__(self):
        self.config = sim.load("cubesat-day").flight
        self.packets = packets.Packets(Dictionary(self.config))
        self.readings, self.commands = layout.blank(Readings), layout.blank(Commands)
        Binding(Readings, self.readings).put(seeds.READINGS)
        self.sent = 0
        self.sound = []
        for command in self.packets.commands.values():
            form = packets.layout((self.packets.time, *command.items))
            rows = [[0.5 if item.code == "d" else 1 for item in command.items]]
            rows = [[text.encode()] for text in seeds.TYPED] if command.name == "text" else rows
            for row in rows:
                size = 1 + form.size
                head = struct.pack(
                    ">4H", 0x1000 | packets.COMMAND_APID, 0xC000, size, command.opcode
                )
                self.sound.append(head + form.pack(0, *row))

    def repair(self, data):
        if len(data) > 7:
            data[4:6] = (len(data) - 7).to_bytes(2)
        return data

    def trial(self, data):
        try:
            text = self.packets.command(data)
        except sim.InputError as error:
            self.packets.packed("answer", [0, False, str(error)])
            return False
        if not zlib.crc32(data) % PASSED_ON:
            self._fly(text)
        return True

    def _fly(self, text):
        if not (tick := self.sent % FLIGHT_LIFE):
            self.flight = Flight(self.config)
            self.uplink = Uplink(self.flight, self.config.controller.law, lambda *_: None)
        try:
            order = parse(text, self.packets.dictionary, self.uplink.law)
        except sim.InputError:
            return
        self.sent += 1
        if self.uplink.carry_out(tick, order).accepted:
            self.flight.step_in_place(tick, self.readings, self.commands)
            assert np.isfinite(np.frombuffer(self.commands.tobytes())).all()


class Replies:
    """A board's frame, as the harness takes it from a byte stream into a record."""

    parsers = frames.Unstuffer.feed, frames.decode, Binding.put
    words = tuple(map(msgpack.packb, (*seeds.AWKWARD, None, [], [[]], {}, "x", 2**64 - 1, True)))

    def __init__(self):
        records = Readings, Commands, Answer, Telemetry
        self.bindings = [Binding(each, layout.blank(each)) for each in records]
        self.sound = [
            frames.encode(
                [frames.REPLY + 4, 1, n, [x[:3] if type(x) is list else x for x in fields]]
            )
            for n, fields in enumerate(each.get() for each in self.bindings)
        ]
        self.sound.append(frames.encode([frames.REPLY + 4, 1, 0, seeds.READINGS]))

    def repair(self, data):
        data[-4:] = zlib.crc32(data[:-4]).to_bytes(4, "little")
        return frames.stuff(bytes(data))

    def trial(self, data):
        for frame in frames.Unstuffer().feed(data + b"\0"):
            if message := frames.decode(frame):
                try:
                    self.bindings[message[2] % len(self.bindings)].put(message[-1])
                except ValueError:
                    return False
                return True
        return False


TARGETS = {"ccsds": Ccsds, "replies": Replies}


def fuzz(name, inputs, seconds=0, seed=0):
    """As `rig.fuzz`. One input in eight keeps its wrong length or checksum."""
    target, draw = TARGETS[name](), random.Random(seed or None).getrandbits
    codes = {each.__code__ for each in target.parsers}
    lines = {(x, n) for x in codes for _, n in dis.findlinestarts(x) if n and n > x.co_firstlineno}
    reached = set()

    def trace(frame, *_):
        reached.add((frame.f_code, frame.f_lineno))
        return trace if frame.f_code in codes else None

    count, accepted, failure, began = 0, 0, "", processor_time()
    before, deadline = sys.gettrace(), time.monotonic() + (seconds or math.inf)
    sys.settrace(trace)
    for count, sound in zip(range(1, inputs + 1), itertools.cycle(target.sound)):
        data = mutate(sound, draw, target.words)
        data = bytes(target.repair(data) if draw(3) else data)
        try:
            accepted += target.trial(data)
        except Exception:
            failure = f"{data!r}\n{traceback.format_exc()}"
        if count == TRACED:
            sys.settrace(before)
        if failure or time.monotonic() > deadline:
            break
    sys.settrace(before)
    coverage = f"{len(reached & lines)} of {len(lines)} lines"
    return Outcome(count, processor_time() - began, accepted, coverage, failure)
