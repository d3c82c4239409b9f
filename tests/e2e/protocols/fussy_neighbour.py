#!/usr/bin/env python3
"""A TCPCLv4 receiver that takes only small bundles, and logs the length of each transfer.

The argument says how it turns large ones away: `mru`, or an XFER_REFUSE reason code. With `tls` it
keeps no session at all.
"""

import socket
import struct
import sys

MODE = sys.argv[1]
LARGEST = 700


def serve(stream):
    def send(data):
        stream.write(data)
        stream.flush()

    def read(layout):
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))

    read("6s")
    send(b"dtn!\x04" + (b"\x01" if MODE == "tls" else b"\x00"))
    *_, name_length = read("!BHQQH")
    read(f"!{name_length}sI")
    if MODE == "tls":
        return send(bytes([5, 0, 4]))
    mru = LARGEST if MODE == "mru" else 1 << 20
    send(struct.pack("!BHQQH7sI", 7, 0, 1 << 20, mru, 7, b"ipn:2.0", 0))
    while True:
        _, flags, transfer, _, length = read("!BBQIQ")
        read(f"{length}s")
        with open("transfers", "a") as log:
            print(length, file=log)
        if length > LARGEST:
            send(struct.pack("!BBQ", 3, int(MODE), transfer))
        else:
            send(struct.pack("!BBQQ", 2, flags, transfer, length))


with socket.create_server(("", 4556)) as listener:
    while True:
        connection, _ = listener.accept()
        with connection, connection.makefile("rwb") as both_ways:
            try:
                serve(both_ways)
            except (OSError, struct.error):
                continue
