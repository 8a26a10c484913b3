"""The C codec against Python's msgpack, cobs and zlib."""

import ctypes
import struct
import subprocess

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil import sources
from hil.boards.emulated import Board
from hil.wire import frames
from hil.wire.frames import Kind
from tests.fuzz.seeds import stream, upload
from tests.support import ROOT, need

many = settings(max_examples=300)


class Cursor(ctypes.Structure):
    _fields_ = (("at", ctypes.c_void_p), ("end", ctypes.c_void_p), ("failed", ctypes.c_bool))


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    need("cc")
    folder = tmp_path_factory.mktemp("codec")
    for name, text in sources.generated().items():
        (folder / name).write_text(text, encoding="utf-8")
    files = ["hil/wire/pack.c", "hil/wire/frame.c", "fsw/math/crc.c", "fsw/math/addition.c"]
    files.append("-DFSW_OWN_ADDITION")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-I.", f"-I{folder}", *files, "-o", folder / "c.so"],
        cwd=ROOT,
        check=True,
    )
    library = ctypes.CDLL(str(folder / "c.so"))
    library.read_number.restype = ctypes.c_double
    return library


def cursor(buffer):
    return Cursor(ctypes.addressof(buffer), ctypes.addressof(buffer) + len(buffer), False)


@many
@given(st.integers(0, 2**32 - 1), st.floats(allow_nan=False), st.integers(0, 300))
def test_c_writes_what_msgpack_writes(c, whole, real, count):
    out = cursor(buffer := ctypes.create_string_buffer(64))
    c.write_whole(ctypes.byref(out), ctypes.c_uint32(whole))
    c.write_real(ctypes.byref(out), ctypes.c_double(real))
    c.write_array(ctypes.byref(out), count)
    expected = (
        msgpack.packb(whole) + msgpack.packb(real) + msgpack.Packer().pack_array_header(count)
    )
    assert buffer.raw[: out.at - ctypes.addressof(buffer)] == expected


@many
@given(
    st.integers(-(2**63), 2**64 - 1)
    | st.floats(allow_nan=False, width=32)
    | st.floats(allow_nan=False)
    | st.booleans(),
    st.booleans(),
)
def test_c_reads_what_msgpack_writes_and_fails_on_any_less(c, value, single):
    data = msgpack.packb(value, use_single_float=single and abs(value) < 1e38)
    for length in range(len(data) + 1):
        source = cursor(_buffer := ctypes.create_string_buffer(data[:length], length))
        read = c.read_number(ctypes.byref(source))
        assert source.failed == (length < len(data))
    assert read == float(msgpack.unpackb(data))


@many
@given(st.binary(min_size=1, max_size=600) | st.integers(250, 520).map(lambda n: b"x" * n))
def test_c_seals_and_stuffs_as_python_does(c, payload):
    message = frames.encode([1, 2, 3, payload])
    frame, out = ctypes.create_string_buffer(message[:-4], 1000), ctypes.create_string_buffer(1000)
    written = c.frame_stuff(frame, c.crc_seal(frame, len(message) - 4), out)
    assert frames.Unstuffer().feed(out.raw[:written]) == [message]


@given(st.binary(max_size=300), st.integers(1, 40), st.integers(1, 50))
def test_both_decoders_recover_after_any_garbage(garbage, repeats, piece):
    data = garbage * repeats + stream(upload("pd-regulator")[:1])
    board, ours = Board("flight"), frames.Unstuffer()
    replies = b"".join(board.stream(data[i : i + piece]) for i in range(0, len(data), piece))
    ours.feed(garbage * repeats)
    assert frames.decode(ours.feed(replies)[-1])[0] == Kind.HELLO + frames.REPLY


def test_a_repeated_frame_is_answered_again_and_never_stepped_again():
    board, start = Board("flight"), upload("pd-regulator")
    board.stream(stream(start))
    step = [Kind.STEP.value, 1, len(start) + 1, 0, [3, [1, 0, 0, 0], [0.1, 0, 0]]]
    first = board.datagram(frames.encode(step))
    assert frames.decode(first)[5][0] == [-1]
    assert board.datagram(frames.encode([*step[:4], [3, [1, 0, 0, 0], [9, 0, 0]]])) == first
    step[2] += 1
    assert frames.decode(board.datagram(frames.encode(step)))[3] == frames.Refusal.OLD_TICK


@settings(max_examples=2000)
@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(-2, 2), st.integers(0, 60))
def test_the_software_addition_rounds_as_hardware_does(c, a, ratio, gap):
    add, b = c.slewkit_add, a * 2.0**-gap / 2 * ratio
    add.restype = ctypes.c_uint64
    bits = [ctypes.c_uint64(*struct.unpack("Q", struct.pack("d", x))) for x in (a, b)]
    assert struct.pack("Q", add(*bits)) == struct.pack("d", a + b)
