"""Recordings, in MCAP. Each message goes to the file at once, so one survives `kill -9`."""

import contextlib
import json
import math
import os
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgpack
from mcap import exceptions, records
from mcap.stream_reader import StreamReader
from mcap.writer import IndexType, Writer

from fsw.records import numbers
from fsw.records.errors import InputError
from sim.files.whole import cannot_write, naming, writing
from sim.scenario.load import Scenario, load

VERSION = 2  # the first had msgpack maps, with no schemas
MAGIC = b"\x89MCAP0\r\n"
POSE_PERIOD = 0.04  # s, at least, between the poses that a viewer draws
LONGEST_RECORD = 64 << 20


class Diverted:
    """The writer's file, which is changed under it once the head is safely in place."""

    def __init__(self, file: Any) -> None:
        self.file, self.written = file, 0

    def write(self, data: bytes) -> None:
        self.file.write(data)
        self.written += len(data)

    def tell(self) -> int:
        return self.written


class Channels:
    """Writes messages, stamped with the run's own time, and a pose for each attitude in them."""

    def __init__(self, writer: Writer, about: Mapping[str, str], rate: float) -> None:
        from hil.recordings import schemas

        self.writer, self.rate, self._encode = writer, rate, schemas.encode
        writer.start(library="slewkit")
        writer.add_metadata("slewkit", {**about, "version": str(VERSION)})
        self._numbers, self._posed, self._has_truth = {}, -math.inf, False
        for topic, name in schemas.TOPICS.items():
            files = schemas.descriptors(name.partition(".")[0]).SerializeToString()
            schema = writer.register_schema(name, "protobuf", files)
            self._numbers[topic] = writer.register_channel(topic, "protobuf", schema)

    def _add(self, topic: str, stamp: int, values: Mapping[str, Any]) -> None:
        self.writer.add_message(self._numbers[topic], stamp, self._encode(topic, values), stamp)

    def write(self, topic: str, tick: int, message: Mapping[str, Any]) -> None:
        stamp = round((time := tick / self.rate) * 1e9)
        self._add(topic, stamp, {"tick": tick, **message})
        self._has_truth |= topic == "step"
        q = message.get("quaternion" if self._has_truth else "attitude")
        if q and abs(time - self._posed) >= POSE_PERIOD and math.isfinite(sum(q)) and any(q):
            self._posed, turn = time, dict(zip("wxyz", q, strict=True))
            when, origin = (
                {"seconds": stamp // 10**9, "nanos": stamp % 10**9},
                dict.fromkeys("xyz", 0),
            )
            pose = {"position": origin, "orientation": turn}
            self._add("pose", stamp, {"timestamp": when, "frame_id": "inertial", "pose": pose})
            frames = {"parent_frame_id": "inertial", "child_frame_id": "body"}
            self._add(
                "frame",
                stamp,
                {"timestamp": when, "translation": origin, "rotation": turn} | frames,
            )


class Recorder:
    def __init__(self, path: Path, scenario: Scenario) -> None:
        self.path = path
        with writing(path) as draft:
            self._file = Diverted(draft)
            writer = Writer(
                self._file,  # type: ignore[arg-type]
                use_chunking=False,
                index_types=IndexType.METADATA,
                enable_data_crcs=True,
            )
            about = {
                "name": scenario.name,
                "revision": str(len(numbers.revisions())),
                "scenario": json.dumps(scenario.document),
            }
            self._channels = Channels(writer, about, scenario.description.rate)
            self.write("restart", 0, {})
        with naming(path):
            self._file.file = path.open("ab")

    def write(self, topic: str, tick: int, message: dict[str, Any]) -> None:
        try:
            self._channels.write(topic, tick, message)
            self._file.file.flush()
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def close(self) -> None:
        with naming(self.path), self._file.file:
            self._channels.writer.finish()  # type: ignore[no-untyped-call]


class Recording:
    """A recording, whole or cut short."""

    def __init__(self, path: Path) -> None:
        self.path, self.complete = path, False
        head = (each for each, _ in zip(self._records(), range(20), strict=False))
        about = next(
            (
                each.metadata
                for each in head
                if isinstance(each, records.Metadata) and each.name == "slewkit"
            ),
            None,
        )
        if about is None or not about.get("version", "").isdecimal():
            raise InputError(
                "is not a slewkit recording. Make one with `slewkit hil --record`.",
                source=str(path),
            )
        if int(about["version"]) > VERSION:
            raise InputError(
                f"is of version {about['version']}, but this slewkit reads up to {VERSION}. "
                "Upgrade it.",
                source=str(path),
            )
        try:
            document = json.loads(about["scenario"])
        except (KeyError, ValueError, RecursionError):
            raise InputError("is damaged: its scenario cannot be read.", source=str(path)) from None
        self.about, self.version = about, int(about["version"])
        self.name, self.document = about.get("name", path.name), document
        self.older = about.get("revision") != str(len(numbers.revisions()))

    def scenario(self, overrides: dict[str, Any] | None = None) -> Scenario:
        return load(dict(self.document), overrides, name=self.name)

    def _records(self) -> Iterator[Any]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}.", source=str(self.path)) from None
        cut_short = (exceptions.McapError, struct.error, ValueError, OverflowError)
        with file, contextlib.suppress(*cut_short):
            yield from StreamReader(
                file, validate_crcs=True, record_size_limit=LONGEST_RECORD
            ).records
            self.complete = True

    def messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """All but the poses, which only repeat the rest."""
        from hil.recordings import schemas

        topics, kept = {}, [topic for topic, name in schemas.TOPICS.items() if "slewkit" in name]
        for each in self._records():
            if isinstance(each, records.Channel):
                topics[each.id] = each.topic
            elif isinstance(each, records.Message):
                try:
                    if (topic := topics[each.channel_id]) not in kept:
                        continue
                    message = (
                        schemas.decode(topic, each.data)
                        if self.version > 1
                        else msgpack.unpackb(each.data)
                    )
                    if not 0 <= message["tick"] < 2**31:
                        return
                except (ValueError, TypeError, KeyError):  # the last may have been cut anywhere
                    return
                yield topic, message

    def checked_messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Raises ValueError if, in a file that was closed, they stop early or fail a checksum."""
        yield from self.messages()
        with naming(self.path), self.path.open("rb") as file:
            file.seek(-len(MAGIC), os.SEEK_END)
            if not self.complete and file.read() == MAGIC:
                raise ValueError("the rest cannot be read")
