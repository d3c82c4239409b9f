"""Talks AAP to node 1 byte by byte, and fails on any answer but the right one."""

import os
import socket
import struct
import time

ACK, NACK, PING = b"\x10", b"\x11", b"\x18"


def text(words):
    return struct.pack(">H", len(words)) + words


def register(service):
    return b"\x12" + text(service)


def carrying(kind, endpoint, payload):
    return kind + text(endpoint) + struct.pack(">Q", len(payload)) + payload


def expect(client, wanted):
    found = client.recv(len(wanted), socket.MSG_WAITALL)
    assert found == wanted, (found[:40], wanted[:40])


def connect():
    client = socket.socket(socket.AF_UNIX)
    client.connect(os.environ["LIGHTLAG_AAP_SOCKET"])
    expect(client, b"\x17" + text(b"ipn:1.0"))
    return client


def ask(client, request, answer):
    client.sendall(request)
    expect(client, answer)


sender, receiver = connect(), connect()
ask(sender, carrying(b"\x13", b"ipn:1.5", b"too early"), NACK)
ask(receiver, register(b"5"), ACK)
for service in (b"5", b"0", b"inbox", b"\xff"):
    ask(sender, register(service), NACK)
for byte in register(b"6"):
    sender.sendall(bytes([byte]))
    time.sleep(0.01)
expect(sender, ACK)
refused = [carrying(b"\x13", to, b"\x18" * 9) for to in (b"dtn://earth/", b"ipn:3.0", b"")]
refused += [carrying(b"\x19", b"ipn:3.5", b"inner"), b"\x16" + bytes(8)]
ask(sender, PING + b"".join(refused) + PING, ACK + NACK * len(refused) + ACK)
ask(sender, PING * 20_000, ACK * 20_000)

payloads = [b"short", os.urandom(3_000_000)]
for payload in payloads:
    ask(sender, carrying(b"\x13", b"ipn:1.5", payload), b"\x15")
    assert sender.recv(8)[0] >> 6 == 0b10
deliveries = [carrying(b"\x14", b"ipn:1.6", payload) for payload in payloads]
for delivery in deliveries:
    expect(receiver, delivery[:-1])
    receiver.close()
    receiver = connect()
    ask(receiver, register(b"5"), ACK + delivery)

ask(receiver, register(b""), ACK)
ask(sender, register(b"5"), ACK)
sender.sendall(b"GET / HTTP/1.0\r\n")
assert sender.recv(1) == b""
ask(receiver, register(b"5"), ACK)
