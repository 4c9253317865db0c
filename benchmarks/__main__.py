"""Times the bridge, OLA and a plain script. Run it through scripts/benchmark."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import measure, report
from benchmarks.load import Load
from benchmarks.programs import BRIDGE, CORES, OLA, SCRIPT


def cases(seconds: float) -> dict[str, Callable[[], measure.Figures]]:
    stream, usual = partial(measure.stream, seconds=seconds), Load(8, 8)
    found: dict[str, Callable[[], measure.Figures]] = {}
    for size in report.SIZES:
        load = Load(max(size // 8, 1), min(size, 8))
        share = 1 if size in (1, 64) else 0.25  # The others are only for the plot.
        for program in (SCRIPT, OLA, BRIDGE):
            found[f"{program.name} {size}"] = partial(
                measure.stream, program, load, seconds * share
            )
    return found | {
        "clients": partial(stream, BRIDGE, usual, clients=True),
        "Art-Net": partial(stream, BRIDGE, Load(8, 8, "artnet")),
        "merging": partial(stream, BRIDGE, Load(8, 8, sources=2)),
        "bridge 640": partial(stream, BRIDGE, Load(16, 40)),
        "OLA all cores": partial(stream, OLA, usual, all_cores=True),
        "bridge all cores": partial(stream, BRIDGE, usual, all_cores=True),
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
    options = parser.parse_args()
    os.sched_setaffinity(0, CORES[:1])
    results: report.Results = {}
    for number in range(1, options.rounds + 1):
        for name, run in cases(options.seconds).items():
            figures = run()
            results.setdefault(name, []).append(figures)
            shown = ", ".join(f"{key} {value:.3g}" for key, value in figures.items())
            print(f"Round {number}, {name}: {shown}", file=sys.stderr)
    print(report.table(results))
    if options.plot:
        report.plot(results, options.plot)


main()
