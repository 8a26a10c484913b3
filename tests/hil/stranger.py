"""A board written from docs/wire.md alone. It imports nothing of slewkit.

It serves ideal sensors, ideal actuators, or PD with K = 5 and P = 10 as flight.
"""

import zlib

import msgpack
from cobs import cobs


def pd(readings):
    _, (w, *vector), rate = readings[:3]
    sigma = [(x if w >= 0 else -x) / (1 + abs(w)) for x in vector]
    return [[-5 * s - 10 * r for s, r in zip(sigma, rate, strict=True)]]


class Stranger:
    def __init__(self, version=1, roles=7, layout=None):
        self.version, self.roles, self.layout = version, roles, layout
        self.session = self.number = self.reply = self.role = None
        self.steps, self.pending = [], b""

    def serve(self, kind, body):
        if kind == 1:
            self.role = body[1]
            return [self.version, self.roles, self.layout or body[2], "stranger", 0, 0]
        if kind != 4:
            return []
        tick, record = body
        self.steps.append((tick, record))
        if self.role == 1:
            return [tick, 0, pd(record), 1, [], None]
        return [tick, 0, record[:-1] if self.role == 0 else record]

    def datagram(self, frame):
        if len(frame) < 5 or zlib.crc32(frame[:-4]).to_bytes(4, "little") != frame[-4:]:
            return b""
        kind, session, number, *body = msgpack.unpackb(frame[:-4], strict_map_key=False)
        if session == self.session and number <= self.number:
            return self.reply if number == self.number else b""
        if session == self.session or kind == 1:
            self.session, self.number = session, number
            message = [kind + 64, session, number, *self.serve(kind, body)]
        else:
            message = [127, session, number, 2, 0]
        payload = msgpack.packb(message)
        self.reply = payload + zlib.crc32(payload).to_bytes(4, "little")
        return self.reply

    def stream(self, data):
        *pieces, self.pending = (self.pending + data).split(b"\0")
        replies = [self.datagram(cobs.decode(piece)) for piece in pieces if piece]
        return b"".join(b"\0" + cobs.encode(reply) + b"\0" for reply in replies if reply)
