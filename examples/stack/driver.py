"""The toy stack of stack.py behind the driver protocol, to show `stack: {driver: ...}`."""

from __future__ import annotations

import base64
import json
import queue
import sys
import threading
import time
from typing import Any

from stack import Stack, decode

Json = dict[str, Any]


def say(**message: Any) -> None:
    print(json.dumps(message), flush=True)


class DrivenStack(Stack):
    """It routes by the testbed's table of next hops, and hands its deliveries back."""

    def __init__(self, start: Json) -> None:
        super().__init__(start["node"], start["contacts"])
        self.table: list[Json] = start["next_hops"]
        self.epoch = 0.0

    def next_hops(self, destination: int) -> set[int]:
        now = time.time() - self.epoch + 0.001  # a float holds the date only to a microsecond
        hops = (hop for hop in self.table if hop["start_s"] <= now < hop["end_s"])
        return {hop["via"] for hop in hops if hop["to"] == destination}

    def deliver(self, payload: bytes) -> None:
        say(type="delivered", payload=base64.b64encode(payload).decode())

    def follow(self, message: Json) -> None:
        if message["type"] == "epoch":
            self.epoch = message["unix_s"]
        elif message["type"] == "link":
            (self.open.add if message["up"] else self.open.discard)(message["neighbour"])
        elif message["type"] == "send":
            payload = base64.b64decode(message["payload"])
            self.create(message["source"], message["destination"], message["lifetime_ms"], payload)


def main() -> None:
    stack = DrivenStack(json.loads(sys.stdin.readline()))
    inputs: queue.SimpleQueue[Json | bytes] = queue.SimpleQueue()

    def read_orders() -> None:
        for line in sys.stdin:
            inputs.put(json.loads(line))

    def read_link() -> None:
        while True:
            inputs.put(stack.link.recv(65_536))

    threading.Thread(target=read_orders).start()
    threading.Thread(target=read_link, daemon=True).start()
    say(type="ok")
    while True:
        match inputs.get():
            case bytes(datagram):
                stack.store.append(decode(datagram, 0)[0])
            case {"type": "stop"}:
                print(f"stopped with {len(stack.store)} bundles in store", file=sys.stderr)
                return
            case dict(message):
                stack.follow(message)
                say(type="ok")
        stack.forward()


if __name__ == "__main__":
    main()
