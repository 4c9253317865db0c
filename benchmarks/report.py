"""The figures of a run as a table against the targets, and as a plot."""

import math
import operator
import statistics
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import Figures

Results = dict[str, list[Figures]]  # By case, with a set of figures for each round.
SIZES = (1, 8, 16, 32, 64)
_FIGURES = {
    "median": "median latency, ms",
    "p99": "99th percentile latency, ms",
    "gap": "longest gap, ms",
    "cpu": "CPU, %",
    "share": "share of the wire's rate, %",
    "mb": "memory, MB",
    "pss": "proportional memory, MB",
    "first light": "start to first light, s",
    "fps": "frames a second",
    "stalls": "stalls of one second",
    "hz": "refresh rate, Hz",
    "lit": "lit time, %",
    "uneven": "uneven rows, %",
    "scan cpu": "CPU of the scan, %",
    "scan mb": "memory of the scan, MB",
    "recalled mb": "added memory after storing or recalling all, MB",
    "restarted mb": "added memory after a restart, MB",
    "recall s": "time to recall one, s",
    "peak mb": "most memory of the parser's process, MB",
}


class Row(NamedTuple):
    """With `against`, the limit is on the ratio to that case, or for uneven rows the difference."""

    case: str
    figure: str
    against: str | None = None
    most: float | None = None
    least: float | None = None


_ROWS = [
    Row("bridge 64", "median", "OLA 64", 0.6),
    Row("bridge 64", "cpu", "OLA 64", 0.75),
    Row("bridge 64", "p99", "OLA 64", 1),
    Row("bridge 64", "cpu", "script 64", 0.1),
    *(
        Row(case, figure, against, 1)
        for case, against in (
            ("bridge dressed", "OLA 64"),
            ("bridge balanced", "OLA 64"),
            ("bridge deep", "OLA deep"),
        )
        for figure in ("median", "cpu")
    ),
    Row("bridge 1", "median", "OLA 1", 1.1),
    Row("bridge start", "first light", "OLA start", 8),
    Row("bridge start", "pss", "OLA start", 3.4),
    *(Row("bridge start", figure, "before start", 1) for figure in ("first light", "pss")),
    *(Row("bridge 64", figure, "before 64", 1) for figure in ("median", "p99", "cpu")),
    Row("bridge 1", "median", "before 1", 1),
    Row("bridge busy", "p99", "OLA busy", 2),
    Row("unprivileged busy", "p99", "OLA busy"),
    Row("plain 1", "median", "OLA 1"),
    *(Row("plain 64", figure, "OLA 64") for figure in ("median", "cpu")),
    *(Row("plain 64", figure, "before 64", 1) for figure in ("median", "cpu")),
    *(
        Row(f"{install} {load}", "mb", f"before {load}", 1)
        for install in ("bridge", "plain")
        for load in ("1", "64", "matrix quiet")
    ),
    *(
        Row(f"{install} matrix {mood}", figure, f"C matrix {mood}", **limit)
        for install in ("bridge", "plain")
        for mood in ("quiet", "busy")
        for figure, limit in (
            ("hz", {"least": 0.99}),
            ("lit", {"least": 0.95}),
            ("uneven", {"most": 3}),
        )
    ),
    *(Row("unprivileged matrix busy", figure, "C matrix busy") for figure in ("hz", "uneven")),
    *(Row("bridge matrix quiet", figure) for figure in ("scan cpu", "scan mb")),
    Row("bridge matrix scrolling", "hz", "bridge matrix quiet", least=0.99),
    Row("bridge matrix scrolling", "uneven", "bridge matrix quiet", most=1),
    Row("bridge matrix scrolling", "cpu"),
    Row("show", "cpu", "bridge 64", 1),
    Row("show ten times as long", "mb", "show", 1.02),
    Row("recording", "cpu", "bridge 64", 1.33),
    *(Row(f"{case} on a stalling disk", "stalls", least=1) for case in ("show", "recording")),
    *(Row("scenes with pictures", figure, most=40) for figure in ("recalled mb", "restarted mb")),
    Row("scenes with pictures", "recall s"),
    Row("WebP photo", "peak mb", most=185),
    Row("Art-Net", "cpu", "bridge 64", 1.1),
    Row("bridge shaped", "cpu", "bridge 64", 1.2),
    Row("DDP", "cpu", "bridge 64", 1),
    Row("merging", "cpu", "bridge 64", 2),
    Row("bridge 640", "cpu", "bridge 64", 10),
    Row("bridge 640", "mb", "bridge 64", 10),
    Row("clients", "p99", "bridge 64", 2),
    Row("full 25", "share", least=90),
    Row("full 8", "share", least=90),
    Row("fades", "fps", least=100),
    Row("fades", "gap", most=16),
    Row("idle", "cpu", most=0.5),
    Row("idle", "mb", most=80),
]


def _spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def _cells(row: Row, results: Results) -> list[str]:
    values = judged = [run[row.figure] for run in results[row.case]]
    against = compared = target = met = ""
    if row.against:
        other = [run[row.figure] for run in results[row.against]]
        compare = operator.sub if row.figure == "uneven" else operator.truediv
        judged = list(map(compare, values, other))
        against, compared = f"{row.against}: {statistics.median(other):.3g}", _spread(judged)
    if row.most or row.least:
        target = f"≤ {row.most:g}" if row.most else f"≥ {row.least:g}"
        within = (row.least or -math.inf) <= statistics.median(judged) <= (row.most or math.inf)
        met = "yes" if within else "**no**"
    return [row.case, _FIGURES[row.figure], _spread(values), against, compared, target, met]


def table(results: Results) -> str:
    """Holds the rows whose cases were run."""
    lines = ["| Case | Figure | Value | Against | Compared | Target | Met |", "| --- " * 7 + "|"]
    for row in _ROWS:
        if {row.case, row.against or row.case} <= results.keys():
            lines.append(f"| {' | '.join(_cells(row, results))} |")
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
