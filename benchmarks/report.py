"""The figures of a run as a table against the targets, and as a plot."""

import statistics
from pathlib import Path

from benchmarks.measure import Figures

Results = dict[str, list[Figures]]  # By case, with a set of figures for each round.
SIZES = (1, 8, 16, 32, 64)
_UNITS = {
    "median": "ms",
    "p99": "ms",
    "gap": "ms",
    "cpu": "%",
    "share": "%",
    "mb": "MB",
    "fps": "frames/s",
}
# What is measured, its case and figure, the case that it is divided by, and the limit. A negative
# limit is one to stay above.
_ROWS: list[tuple[str, str, str, str | None, float | None]] = [
    ("1 universe, median latency", "bridge 1", "median", "OLA 1", 1.25),
    ("64 universes, median latency", "bridge 64", "median", "OLA 64", 1),
    ("64 universes, 99th percentile latency", "bridge 64", "p99", "OLA 64", 1.5),
    ("64 universes, CPU", "bridge 64", "cpu", "OLA 64", 1),
    ("64 universes, CPU", "bridge 64", "cpu", "script 64", 0.1),
    ("64 universes, median latency", "bridge 64", "median", "script 64", None),
    ("Art-Net, CPU", "Art-Net", "cpu", "bridge 64", 1.1),
    ("Two sources merging, CPU", "merging", "cpu", "bridge 64", 2),
    ("640 universes, CPU", "bridge 640", "cpu", "bridge 64", 10),
    ("640 universes, memory", "bridge 640", "mb", "bridge 64", 10),
    ("Six clients, 99th percentile latency", "clients", "p99", "bridge 64", 2),
    ("All cores open, median latency", "bridge all cores", "median", "OLA all cores", None),
    ("All cores open, CPU", "bridge all cores", "cpu", "OLA all cores", None),
    ("A full bus at 25 MHz, share of the wire's rate", "full 25", "share", None, -90),
    ("A full bus at 8 MHz, share of the wire's rate", "full 8", "share", None, -90),
    ("500 lights fading, rate", "fades", "fps", None, -100),
    ("500 lights fading, longest gap", "fades", "gap", None, 16),
    ("Idle with 64 universes patched, CPU", "idle", "cpu", None, 0.5),
    ("Idle with 64 universes patched, memory", "idle", "mb", None, 80),
]


def _spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def table(results: Results) -> str:
    lines = ["| Load | Bridge | Against | Ratio | Target | Met |", "| --- " * 6 + "|"]
    for title, case, figure, against, limit in _ROWS:
        own = judged = [run[figure] for run in results[case]]
        cells = [title, f"{_spread(own)} {_UNITS[figure]}", "", "", "none", ""]
        if against:
            other = [run[figure] for run in results[against]]
            judged = [a / b for a, b in zip(own, other, strict=True)]
            cells[2:4] = f"{against}: {statistics.median(other):.3g}", _spread(judged)
        if limit:
            value = statistics.median(judged)
            met = value <= limit if limit > 0 else value >= -limit
            cells[4:] = f"{'≤' if limit > 0 else '≥'} {abs(limit):g}", "yes" if met else "**no**"
        lines.append(f"| {' | '.join(cells)} |")
    for figure in ("lost", "torn"):
        totals = {case: sum(run.get(figure, 0) for run in runs) for case, runs in results.items()}
        found = ", ".join(f"{total:g} in {case}" for case, total in totals.items() if total)
        lines.append(f"\nFrames {figure}, over all rounds: {found or 'none'}.")
    return "\n".join(lines)


def plot(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    titles = {"median": "Median latency, ms", "cpu": "CPU, % of a core"}
    for axes, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for name, marker in (("bridge", "o"), ("OLA", "s"), ("script", "^")):
            sizes = [size for size in (*SIZES, 640) if f"{name} {size}" in results]
            values = [statistics.median(run[key] for run in results[f"{name} {n}"]) for n in sizes]
            axes.loglog(sizes, values, marker=marker, label=name)
        axes.set(title=title, xlabel="Universes at 44 Hz")
        axes.set_xticks([*SIZES, 640], map(str, [*SIZES, 640]))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=110)
