#!/usr/bin/env python3
"""A toy DTN stack, to show `stack: {command: ...}`: BPv7 over UDP, stored until a link opens.

`stack.py run` is the daemon. `stack.py send` and `stack.py contact` are hooks, which pass what
the testbed put in their environment on to it.
"""

from __future__ import annotations

import json
import os
import select
import socket
import sys
import time
from pathlib import Path
from typing import Any

CONTROL = "/run/stack.sock"  # /run is the node's own
PORT = 4556
DTN_EPOCH_MS = 946_684_800_000
UNSIGNED, BYTES, ARRAY = 0, 2, 4

Bundle = list[Any]


def encode(item: Any) -> bytes:
    """The little of CBOR that these bundles need."""
    if isinstance(item, int):
        return head(UNSIGNED, item)
    if isinstance(item, bytes):
        return head(BYTES, len(item)) + item
    return head(ARRAY, len(item)) + b"".join(map(encode, item))


def head(kind: int, value: int) -> bytes:
    if value < 24:
        return bytes([kind << 5 | value])
    size = next(size for size in range(4) if value < 256 ** (1 << size))
    return bytes([kind << 5 | 24 + size]) + value.to_bytes(1 << size, "big")


def decode(data: bytes, at: int) -> tuple[Any, int]:
    """The item at `at`, and where the next one starts."""
    kind, value, at = data[at] >> 5, data[at] & 31, at + 1
    is_indefinite = value == 31
    if 24 <= value < 28:
        width = 1 << (value - 24)
        value, at = int.from_bytes(data[at : at + width], "big"), at + width
    if kind == UNSIGNED:
        return value, at
    if kind != ARRAY:
        return data[at : at + value], at + value
    items: list[Any] = []
    while data[at] != 0xFF if is_indefinite else len(items) < value:
        item, at = decode(data, at)
        items.append(item)
    return items, at


def endpoint(text: str) -> list[Any]:
    return [2, [int(number) for number in text.removeprefix("ipn:").split(".")]]


def hook_file(name: str) -> Any:
    return json.loads(Path(os.environ[f"LIGHTLAG_{name}_FILE"]).read_text())


class Stack:
    def __init__(self, node: Any = None, plan: Any = None) -> None:
        """Hooks find both in files. A driver is told them."""
        if node is None:
            node, plan = hook_file("NODE"), hook_file("PLAN")
        self.id: int = node["id"]
        self.addresses: dict[int, str] = {n["id"]: n["address"] for n in node["neighbours"]}
        self.plan = plan
        self.open: set[int] = set()
        self.store: list[Bundle] = []
        self.count = 0
        self.link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.link.bind((node["address"], PORT))

    def run(self) -> None:
        control = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        control.bind(CONTROL)
        while True:
            ready, _, _ = select.select([self.link, control], [], [])
            if self.link in ready:
                self.store.append(decode(self.link.recv(65_536), 0)[0])
            if control in ready:
                self.obey(json.loads(control.recv(65_536)))
            self.forward()

    def forward(self) -> None:
        self.store = [bundle for bundle in self.store if not self.dispatch(bundle)]

    def obey(self, hook: dict[str, str]) -> None:
        if "LIGHTLAG_PAYLOAD" in hook:
            ends = hook["LIGHTLAG_SOURCE"], hook["LIGHTLAG_DESTINATION"]
            payload = Path(hook["LIGHTLAG_PAYLOAD"]).read_bytes()
            self.create(*ends, int(hook["LIGHTLAG_LIFETIME_MS"]), payload)
        elif hook["LIGHTLAG_LINK"] == "up":
            self.open.add(int(hook["LIGHTLAG_PEER_ID"]))
        else:
            self.open.discard(int(hook["LIGHTLAG_PEER_ID"]))

    def create(self, source: str, destination: str, lifetime_ms: int, payload: bytes) -> None:
        self.count += 1
        to, origin = endpoint(destination), endpoint(source)
        stamp = [time.time_ns() // 1_000_000 - DTN_EPOCH_MS, self.count]
        primary = [7, 0, 0, to, origin, origin, stamp, lifetime_ms]
        self.store.append([primary, [1, 1, 0, 0, payload]])

    def deliver(self, payload: bytes) -> None:
        self.count += 1
        Path(os.environ["LIGHTLAG_INBOX"], str(self.count)).write_bytes(payload)

    def dispatch(self, bundle: Bundle) -> bool:
        """Delivers, drops or forwards a bundle. Returns False if it must wait."""
        _, _, _, (_, (destination, _)), _, _, (created, _), lifetime, *_ = bundle[0]
        if time.time() * 1000 - DTN_EPOCH_MS > created + lifetime:
            return True
        if destination == self.id:
            self.deliver(bundle[-1][4])
            return True
        for neighbour in self.next_hops(destination) & self.open:
            data = b"\x9f" + b"".join(map(encode, bundle)) + b"\xff"
            self.link.sendto(data, (self.addresses[neighbour], PORT))
            return True
        return False

    def next_hops(self, destination: int) -> set[int]:
        """The neighbours from which the destination is fewest planned hops away."""
        reached = {destination}
        while not reached & self.addresses.keys():
            wider = reached | {c["from"] for c in self.plan if c["to"] in reached}
            if wider == reached:
                break
            reached = wider
        return reached & self.addresses.keys()


def main() -> None:
    if sys.argv[1:] == ["run"]:
        Stack().run()
    hook = {name: value for name, value in os.environ.items() if name.startswith("LIGHTLAG_")}
    socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(json.dumps(hook).encode(), CONTROL)


if __name__ == "__main__":
    main()
