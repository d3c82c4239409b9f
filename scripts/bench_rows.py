"""What the rows of scripts/bench share: their shape, and how they run a measurement."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Row(NamedTuple):
    figure: str
    measured: str
    baseline: str
    target: str
    met: bool


class Skipped(Exception):
    """The host lacks what a row needs."""


def output(*command: str | Path, **variables: str) -> str:
    environment = os.environ | variables
    return subprocess.check_output(command, cwd=ROOT, env=environment, text=True)


@cache
def programs() -> dict[str, str]:
    """The optimised `lightlag` and `links`, built before anything is timed."""
    build = ["cargo", "bench", "--bench=links", "--no-run"]
    messages = map(
        json.loads, output(*build, "--message-format=json-render-diagnostics").splitlines()
    )
    return {it["target"]["name"]: it["executable"] for it in messages if it.get("executable")}


def report(*command: str | Path) -> str:
    text = output(*command, LIGHTLAG=programs()["lightlag"])
    print(text, end="", file=sys.stderr)
    return text


def figures(*command: str | Path) -> Any:
    return json.loads(report(*command))


def reference(path: str) -> Path:
    if not (folder := os.environ.get("LIGHTLAG_REFERENCE")):
        raise Skipped("LIGHTLAG_REFERENCE is not set")
    return Path(folder, path).resolve()
