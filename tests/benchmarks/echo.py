"""A bare Python echo on standard input: KIND REQUEST_BYTES REPLY_BYTES"""

import os
import socket
import sys

kind, asked, reply = sys.argv[1], int(sys.argv[2]), b"x" * int(sys.argv[3])
if kind == "udp":
    link = socket.socket(fileno=0)
    while True:
        link.sendto(reply, link.recvfrom(65536)[1])
while True:
    heard = 0
    while heard < asked:
        heard += len(os.read(0, 65536))
    os.write(0, reply)
