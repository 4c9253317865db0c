"""Times the bridge, OLA and a plain script. Run it through scripts/benchmark."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import matrix, measure, pictures, report, shows, startup
from benchmarks.load import Load
from benchmarks.programs import BRIDGE, CORES, OLA, SCRIPT, bridge
from tests.support.process import command

Cases = dict[str, Callable[[], measure.Figures]]


def cases(seconds: float, others: dict[str, str]) -> Cases:
    """`others` are more installs of the bridge, by name, beside the compiled one."""
    stream, one, usual = partial(measure.stream, seconds=seconds), Load(1, 1), Load(8, 8)
    found: Cases = {}
    for size in report.SIZES:
        load = Load(max(size // 8, 1), min(size, 8))
        whole = size in (1, 64)  # The other sizes are only for the plot.
        more = [bridge(*other) for other in others.items() if whole]
        for program in (SCRIPT, OLA, BRIDGE, *more):
            found[f"{program.name} {size}"] = partial(
                measure.stream, program, load, seconds if whole else seconds / 4
            )
    found["bridge dressed"] = partial(stream, BRIDGE, Load(8, 8, dressed=True))
    found["bridge balanced"] = partial(stream, BRIDGE, Load(8, 8, balanced=True))
    found["bridge shaped"] = partial(stream, BRIDGE, Load(8, 8, shaped=True))
    for program in (OLA, BRIDGE):
        found[f"{program.name} deep"] = partial(stream, program, Load(8, 8, deep=True))
        found[f"{program.name} busy"] = partial(stream, program, one, busy=True)
        found[f"{program.name} start"] = partial(startup.first_light, program, one)
    if "before" in others:
        found["before start"] = partial(
            startup.first_light, bridge("before", others["before"]), one
        )
    found["unprivileged busy"] = partial(stream, BRIDGE, one, busy=True, privileged=False)
    for mood in ("quiet", "busy"):
        scan = partial(matrix.scan, seconds=seconds, busy=mood == "busy")
        for name, program in {"C": None, "bridge": command(), **others}.items():
            found[f"{name} matrix {mood}"] = partial(scan, program)
    found["unprivileged matrix busy"] = partial(scan, command(), privileged=False)
    found["bridge matrix scrolling"] = partial(matrix.scrolling, command(), seconds)
    return found | {
        "clients": partial(stream, BRIDGE, usual, clients=True),
        "show": partial(shows.play, usual, seconds),
        "show ten times as long": partial(shows.play, usual, seconds, 1000),
        "show on a stalling disk": partial(shows.play, usual, seconds, stalls=True),
        "recording": partial(shows.record, usual, seconds),
        "recording on a stalling disk": partial(shows.record, usual, seconds, stalls=True),
        "scenes with pictures": pictures.scenes,
        "WebP photo": partial(pictures.photo, "WEBP", method=0),
        "Art-Net": partial(stream, BRIDGE, Load(8, 8, "artnet")),
        "DDP": partial(stream, BRIDGE, Load(8, 8, "ddp")),
        "merging": partial(stream, BRIDGE, Load(8, 8, sources=2)),
        "bridge 640": partial(stream, BRIDGE, Load(16, 40)),
        "full 25": partial(measure.full_bus, 25_000_000, seconds / 2),
        "full 8": partial(measure.full_bus, 8_000_000, seconds / 2),
        "fades": partial(measure.fades, seconds / 2),
        "idle": partial(measure.idle, usual, seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--plot", type=Path, help="write a PNG here")
    parser.add_argument("--only", default="", help="run the cases that match this pattern")
    parser.add_argument("--plain", help="the command of a bridge that is not compiled")
    parser.add_argument("--before", help="the command of an earlier bridge, to compare with")
    options = parser.parse_args()
    others = {name: install for name in ("plain", "before") if (install := getattr(options, name))}
    os.sched_setaffinity(0, CORES[:1])
    results: report.Results = {}
    for number in range(1, options.rounds + 1):
        for name, run in cases(options.seconds, others).items():
            if re.search(options.only, name):
                figures = run()
                results.setdefault(name, []).append(figures)
                shown = ", ".join(f"{key} {value:.3g}" for key, value in figures.items())
                print(f"Round {number}, {name}: {shown}", file=sys.stderr)
    print(report.table(results))
    if options.plot:
        report.plot(results, options.plot)


main()
