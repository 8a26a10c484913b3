"""A recording's topics as protobuf messages, which viewers decode and which keep every bit.

A record's fields are numbered as on the wire, from 2, so they too only grow.
"""

import functools
from collections.abc import Mapping
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2
from google.protobuf.message import DecodeError

from fsw.devices.signals import Commands, Readings
from fsw.executive.telecommands import Telecommand, Telemetry
from fsw.records import layout
from fsw.records.fields import Spec
from fsw.records.record import Record, specs
from sim.plant.body import RECORDED_TRUTH, Truth

Field = descriptor_pb2.FieldDescriptorProto
SCALARS = {
    "real": Field.TYPE_DOUBLE,
    "whole": Field.TYPE_INT64,
    "flag": Field.TYPE_BOOL,
    "text": Field.TYPE_STRING,
}
TOPICS = {
    **{
        name: f"slewkit.{name.title()}"
        for name in ("step", "truth", "telemetry", "event", "telecommand", "order", "restart")
    },
    "pose": "foxglove.PoseInFrame",
    "frame": "foxglove.FrameTransform",
}
# Each message's fields in order, by kind or by type. Those that Foxglove draws are as it has them.
Fields = Mapping[str, str | Spec]
FOXGLOVE: dict[str, Fields] = {
    "Vector3": dict.fromkeys("xyz", "real"),
    "Quaternion": dict.fromkeys("xyzw", "real"),
    "Pose": {"position": ".foxglove.Vector3", "orientation": ".foxglove.Quaternion"},
    "PoseInFrame": {
        "timestamp": ".google.protobuf.Timestamp",
        "frame_id": "text",
        "pose": ".foxglove.Pose",
    },
    "FrameTransform": {
        "timestamp": ".google.protobuf.Timestamp",
        "parent_frame_id": "text",
        "child_frame_id": "text",
        "translation": ".foxglove.Vector3",
        "rotation": ".foxglove.Quaternion",
    },
}
NAMED = {"Vector": "xyz", "Quaternion": "wxyz"}


def _of(record: type[Record]) -> Fields:
    return {leaf.path: leaf.spec for leaf in layout.leaves(record)}


def _messages() -> dict[str, Fields]:
    ticked: dict[str, Fields] = {
        "Readings": _of(Readings),
        "Commands": _of(Commands),
        "Step": {"readings": ".slewkit.Readings", "commands": ".slewkit.Commands"},
        "Truth": {name: specs(Truth)[name] for name in RECORDED_TRUTH},
        "Telemetry": _of(Telemetry),
        "Telecommand": _of(Telecommand),
        "Event": dict.fromkeys(("code", "severity", "text"), "text"),
        "Order": dict.fromkeys(("text", "verdict", "message"), "text")
        | {"accepted": "flag", "id": "whole"},
        "Restart": {},
    }
    named = {name: dict.fromkeys(axes, "real") for name, axes in NAMED.items()}
    return {**named, **{name: {"tick": "whole", **fields} for name, fields in ticked.items()}}


def _declare(message: Any, name: str, kind: str | Spec) -> None:
    field = message.field.add(name=name, number=len(message.field) + 1, label=Field.LABEL_OPTIONAL)
    if isinstance(kind, str):
        field.MergeFrom(
            Field(type=SCALARS[kind])
            if kind in SCALARS
            else Field(type=Field.TYPE_MESSAGE, type_name=kind)
        )
    elif kind.choices:  # in a message of its own, as two enums may share a word
        words = message.nested_type.add(name=name.title()).enum_type.add(name="Choice")
        for number, word in enumerate(kind.choices):
            words.value.add(name=word.replace("-", "_"), number=number)
        field.type, field.type_name = (
            Field.TYPE_ENUM,
            f".slewkit.{message.name}.{name.title()}.Choice",
        )
    elif kind.shape in ((3,), (4,)):
        field.type, field.type_name = (
            Field.TYPE_MESSAGE,
            f".slewkit.{list(NAMED)[kind.shape[0] - 3]}",
        )
    else:
        field.type = SCALARS[kind.kind]
        if kind.shape:
            field.label, field.options.packed = Field.LABEL_REPEATED, True


@functools.cache
def descriptors(package: str) -> Any:
    """As proto2, in which a zero is written as any other number is."""
    files = descriptor_pb2.FileDescriptorSet()
    if package == "foxglove":
        timestamp_pb2.DESCRIPTOR.CopyToProto(files.file.add())
    needed = [each.name for each in files.file]
    own = files.file.add(name=f"{package}.proto", package=package, dependency=needed)
    for name, fields in (FOXGLOVE if package == "foxglove" else _messages()).items():
        message = own.message_type.add(name=name)
        for field, kind in fields.items():
            _declare(message, field, kind)
    return files


@functools.cache
def _class(topic: str) -> Any:
    pool = descriptor_pool.DescriptorPool()
    for file in descriptors(TOPICS[topic].partition(".")[0]).file:
        pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(TOPICS[topic]))


@functools.cache
def _axes(descriptor: Any) -> dict[str, Any]:
    """For each field that is a message: the names of its numbers, or else its own descriptor."""
    inner = {field.name: field.message_type for field in descriptor.fields if field.message_type}
    return {name: NAMED.get(x.full_name.removeprefix("slewkit."), x) for name, x in inner.items()}


def _named(descriptor: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(values)
    for name, axes in _axes(descriptor).items():
        if (value := values.get(name)) is not None:
            found[name] = (
                dict(zip(axes, value, strict=True))
                if isinstance(axes, str)
                else _named(axes, value)
            )
    return found


def encode(topic: str, values: Mapping[str, Any]) -> bytes:
    """From lists and numbers by name, as a Binding gives them."""
    kind = _class(topic)
    data: bytes = kind(**_named(kind.DESCRIPTOR, values)).SerializeToString()
    return data


def _plain(message: Any) -> dict[str, Any]:
    found, inner = {}, _axes(message.DESCRIPTOR)
    for field, value in message.ListFields():
        if (axes := inner.get(field.name)) is not None:
            value = [getattr(value, x) for x in axes] if isinstance(axes, str) else _plain(value)
        found[field.name] = value if isinstance(value, int | float | str | dict) else list(value)
    return found


def decode(topic: str, data: bytes) -> dict[str, Any]:
    """The inverse, without the lists that are empty. Raises ValueError for damage."""
    try:
        return _plain(_class(topic).FromString(data))
    except DecodeError as error:
        raise ValueError(error) from None
