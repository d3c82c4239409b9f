#!/usr/bin/env python3
"""A lightlag driver for uD3TN 0.13: JSON lines on one side, its application protocol on the other.

In the scenario, `config: {args: [...]}` adds arguments for the daemon.
"""

from __future__ import annotations

import base64
import json
import math
import os
import queue
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

Json = dict[str, Any]

SOCKET = "/run/ud3tn.sock"  # /run is the node's own
CONFIG_SERVICE = 9000
DTN_EPOCH_S = 946_684_800
RATE_SHARE = 0.94  # it counts no headers when it fills a contact
# The message types of AAP version 1.
ACK, REGISTER, SEND, RECEIVE, CONFIRM, WELCOME = 0x10, 0x12, 0x13, 0x14, 0x15, 0x17

output = threading.Lock()


def say(**message: Any) -> None:
    with output:
        print(json.dumps(message), flush=True)


def fail(message: str) -> NoReturn:
    say(type="error", message=message)
    os._exit(1)


class Application:
    """One registered service number."""

    def __init__(self, service: int) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        while self.socket.connect_ex(SOCKET) != 0:
            time.sleep(0.02)
        self.input = self.socket.makefile("rb")
        self.answers: queue.SimpleQueue[int] = queue.SimpleQueue()
        threading.Thread(target=self.listen, daemon=True).start()
        if self.ask(bytes([REGISTER]) + field("H", str(service).encode())) != ACK:
            fail(f"uD3TN would not register service {service}")

    def send(self, destination: str, payload: bytes) -> None:
        if (
            self.ask(bytes([SEND]) + field("H", destination.encode()) + field("Q", payload))
            != CONFIRM
        ):
            fail(f"uD3TN would not take a bundle for {destination}")

    def ask(self, message: bytes) -> int:
        # The daemon handles one message for each read, so the next must wait for the answer.
        self.socket.sendall(message)
        return self.answers.get()

    def listen(self) -> None:
        while kind := self.input.read(1):
            if kind[0] == WELCOME:
                self.read_field("H")
            elif kind[0] == RECEIVE:
                _source, payload = self.read_field("H"), self.read_field("Q")
                say(type="delivered", payload=base64.b64encode(payload).decode())
            else:
                self.input.read(8 if kind[0] == CONFIRM else 0)
                self.answers.put(kind[0])

    def read_field(self, width: str) -> bytes:
        (length,) = struct.unpack(f">{width}", self.input.read(struct.calcsize(f">{width}")))
        return self.input.read(length)


def field(width: str, data: bytes) -> bytes:
    return struct.pack(f">{width}", len(data)) + data


class Driver:
    def __init__(self, start: Json) -> None:
        self.start, self.node = start, start["node"]
        self.is_stopping = False
        if not shutil.which("ud3tn"):
            fail(
                "there is no `ud3tn` on PATH; build it, or name its folder with the stack's `path`"
            )
        arguments = self.arguments()
        Path("ud3tn.args").write_text(" ".join(arguments) + "\n")
        # Our standard input and output are the testbed's, so the daemon must not inherit them.
        self.daemon = subprocess.Popen(
            ["ud3tn", *arguments], stdin=subprocess.DEVNULL, stdout=sys.stderr
        )
        threading.Thread(target=self.watch, daemon=True).start()
        services = {*self.node["services"], *self.node["source_services"]}
        self.applications = {service: Application(service) for service in sorted(services)}

    def arguments(self) -> list[str]:
        layers = {f"{it['layer']}:0.0.0.0,{it['port']}" for it in self.node["neighbours"]}
        own = [flow for flow in self.start["flows"] if self.node["id"] in flow["from"]]
        # It has one lifetime, for every bundle that it creates.
        lifetime_ms = max((flow["longest_lifetime_ms"] for flow in own), default=86_400_000)
        more = self.start["config"].get("args", [])
        return [
            *("--eid", f"ipn:{self.node['id']}.0"),
            *("--cla", ";".join(sorted(layers)) or "mtcp:127.0.0.1,4224"),
            *("--lifetime", str(math.ceil(lifetime_ms / 1000))),
            *("--aap-socket", SOCKET, "--aap2-socket", SOCKET + "2", "--log-level", "3"),
            *(more.split() if isinstance(more, str) else map(str, more)),
        ]

    def watch(self) -> None:
        status = self.daemon.wait()
        if not self.is_stopping:
            fail(f"ud3tn ended with status {status}")

    def load_plan(self, epoch_s: float) -> None:
        taken = {*self.applications, *self.node["endpoints"]}
        planner = Application(next(it for it in range(1, CONFIG_SERVICE) if it not in taken))
        orders = [self.order(it, round(epoch_s) - DTN_EPOCH_S) for it in self.node["neighbours"]]
        Path("contacts.txt").write_text("".join(order + "\n" for order in orders))
        for order in orders:
            planner.send(f"ipn:{self.node['id']}.{CONFIG_SERVICE}", order.encode())

    def order(self, neighbour: Json, epoch_s: int) -> str:
        """Adds a neighbour, with its contacts and the nodes that lie behind it during each."""
        hops = [
            hop for hop in self.start["next_hops"] if hop["via"] == neighbour["id"] != hop["to"]
        ]
        contacts = []
        for contact in self.start["contacts"]:
            start, end = math.ceil(contact["start_s"]), math.floor(contact["end_s"])
            is_ours = (contact["from"], contact["to"]) == (self.node["id"], neighbour["id"])
            if is_ours and start < end and epoch_s + end > time.time() - DTN_EPOCH_S:
                behind = {
                    hop["to"] for hop in hops if hop["start_s"] < end and start < hop["end_s"]
                }
                nodes = ",".join(f"(ipn:{node}.0)" for node in sorted(behind))
                rate = max(1, int(contact["rate_bps"] * RATE_SHARE / 8))
                items = [epoch_s + start, epoch_s + end, rate, *([f"[{nodes}]"] if nodes else [])]
                contacts.append("{" + ",".join(map(str, items)) + "}")
        address = f"{neighbour['layer']}:{neighbour['address']}:{neighbour['port']}"
        plan = f"::[{','.join(contacts)}]" if contacts else ""
        return f"1(ipn:{neighbour['id']}.0):({address}){plan};"

    def send(self, message: Json) -> None:
        application = self.applications[int(message["source"].split(".")[1])]
        application.send(message["destination"], base64.b64decode(message["payload"]))

    def stop(self) -> None:
        self.is_stopping = True
        self.daemon.terminate()
        self.daemon.wait()


def main() -> None:
    driver = Driver(json.loads(sys.stdin.readline()))
    say(type="ok", lead_s=0.5, whole_second=True)
    for message in map(json.loads, sys.stdin):
        if message["type"] == "stop":
            break
        if message["type"] == "epoch":
            driver.load_plan(message["unix_s"])
        elif message["type"] == "send":
            driver.send(message)
        say(type="ok")
    driver.stop()


if __name__ == "__main__":
    main()
