"""The rows of scripts/bench that are about the virtual clock."""

import shutil
from collections.abc import Iterator

from bench_rows import Row, Skipped, figures, reference
from runs import Json

SCRIPT = "scripts/virtual-clock"
PEERS = {"ion": "ionadmin", "dtn7": "dtnd"}


def needs(program: str) -> None:
    if not shutil.which(program):
        raise Skipped(f"`{program}` is not on PATH")


def describe(it: Json) -> str:
    verdict = "valid" if it["exit_status"] in (0, 1) else f"exit {it['exit_status']}"
    return f"{it['delivered']:,} of {it['bundles']:,} delivered in {it['wall_s']:.1f} s, {verdict}"


def with_speed(it: Json) -> str:
    return f"{describe(it)}; {it['plan_s'] / it['wall_s']:,.0f} times real time"


def clock_mars() -> Iterator[Row]:
    needs(PEERS["ion"])
    it = figures(SCRIPT, "mars")
    virtual = it["virtual"]
    yield Row(
        "ION on `mars-relay`",
        with_speed(virtual),
        f"`time_scale: 360`: {describe(it['wall'])}",
        "100 of 100 in 15 s",
        virtual["exit_status"] == 0 and virtual["delivered"] == 100 and virtual["wall_s"] < 15,
    )


def clock_repeat() -> Iterator[Row]:
    def differences(it: Json) -> str:
        return f"{it['paths_differ']} paths differ, times by {it['times_differ_s'] * 1000:,.3f} ms"

    needs(PEERS["ion"])
    it = figures(SCRIPT, "repeat")
    virtual = it["virtual"]
    yield Row(
        "Ten such runs, three beside two busy loops",
        f"{differences(virtual)}; {min(virtual['wall_s'])} to {max(virtual['wall_s'])} s each",
        f"two on the wall clock: {differences(it['wall'])}",
        "same paths, 1 ms",
        virtual["paths_differ"] == 0 and virtual["times_differ_s"] <= 0.001,
    )


def clock_agree() -> Iterator[Row]:
    for stack in ["builtin", *(name for name, program in PEERS.items() if shutil.which(program))]:
        for layer, it in figures(SCRIPT, "agree", stack).items():
            virtual = it["virtual"]
            counts = [each["delivered"] for each in it["wall"]]
            medians = [each["median_s"] or 0 for each in it["wall"]]
            median = virtual["median_s"] or 0
            # Five runs seldom show the whole spread, and the host's own delays are all one way.
            margin = max(max(medians) - min(medians), 0.01)
            yield Row(
                f"`leo-relay`, {stack} over {layer}",
                f"{virtual['delivered']} delivered, median at {median} s, in {virtual['wall_s']} s",
                f"five in real time: {min(counts)} to {max(counts)}, "
                f"at {min(medians)} to {max(medians)} s",
                "within their spread",
                min(counts) <= virtual["delivered"] <= max(counts)
                and min(abs(median - each) for each in medians) <= margin,
            )


def clock_ccsds_mars() -> Iterator[Row]:
    needs(PEERS["ion"])
    it = figures(SCRIPT, "ccsds-mars", reference("ccsds/mars"))
    virtual = it["virtual"]
    yield Row(
        "ION on CCSDS Mars from 9 h, for 2 h",
        with_speed(virtual),
        f"`time_scale: 60`: {describe(it['wall'])}",
        "3 min, valid",
        virtual["exit_status"] == 0 and virtual["wall_s"] < 180,
    )


def clock_ccsds_leo() -> Iterator[Row]:
    it = figures(SCRIPT, "ccsds-leo", reference("ccsds/leo"))
    yield Row(
        "CCSDS LEO for 2 min, as its 10 Gbit/s downlink opens",
        describe(it["virtual"]),
        f"real time: {describe(it['wall'])}",
        "valid",
        it["virtual"]["exit_status"] == 0,
    )


def clock_trip() -> Iterator[Row]:
    needs("ping")
    it = figures(SCRIPT, "trip")
    seen = "; ".join(f"{name} {seconds:,.3f} s" for name, seconds in it["seen_s"].items())
    yield Row(
        "A round trip of 40 minutes",
        f"{seen}; in {it['wall_s']} s",
        "real time: 2,400 s, not run",
        "2,400 s, in seconds",
        all(abs(seconds - 2400) < 0.01 for seconds in it["seen_s"].values()) and it["wall_s"] < 10,
    )


def clock_large() -> Iterator[Row]:
    def count(runs: list[Json]) -> str:
        valid = sum(it["exit_status"] == 0 for it in runs)
        return f"{valid} of 5 valid, in at most {max(it['whole_s'] for it in runs):.0f} s"

    virtual = [figures("scripts/scale", "large", "--clock=virtual") for _ in range(5)]
    wall = [figures("scripts/scale", "large") for _ in range(5)]
    yield Row(
        "1,000 nodes, five times",
        count(virtual),
        f"real time: {count(wall)}",
        "5 of 5 valid",
        all(it["exit_status"] == 0 for it in virtual),
    )


MEASUREMENTS = [
    *[clock_mars, clock_repeat, clock_agree, clock_ccsds_mars, clock_ccsds_leo, clock_trip],
    clock_large,
]
