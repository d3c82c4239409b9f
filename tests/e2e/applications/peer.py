"""Stands for another stack on node 1, and sends node 2 bundles of its own over UDP."""

import json
import os
import socket
import time


def cbor(item):
    def head(kind, number):
        if number < 24:
            return bytes([kind << 5 | number])
        return bytes([kind << 5 | 27]) + number.to_bytes(8, "big")

    if isinstance(item, int):
        return head(0, item)
    if isinstance(item, bytes):
        return head(2, len(item)) + item
    if isinstance(item, str):
        return head(3, len(item.encode())) + item.encode()
    return head(4, len(item)) + b"".join(map(cbor, item))


def send(source, destination, flags=0, ahead_ms=0):
    stamp = int((time.time() - 946_684_800) * 1000) + ahead_ms
    primary = [7, flags, 0, destination, source, [1, 0], [stamp, 0], 60_000]
    bundle = b"\x9f" + cbor(primary) + cbor([1, 1, 0, 0, b"hello"]) + b"\xff"
    link.sendto(bundle, (neighbour["address"], neighbour["port"]))
    time.sleep(0.01)


with open(os.environ["LIGHTLAG_NODE_FILE"]) as file:
    neighbour = json.load(file)["neighbours"][0]
link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
time.sleep(3)
send([1, '//</script><b>"=1+1",\n/'], [2, [2, 5]])
send([2, [1, 5]], [2, [2, 5]], ahead_ms=3_600_000)
send([2, [1, 0]], [2, [2, 5]], flags=2)
send([2, [1, 0]], [2, [2, 0]])
time.sleep(3600)
