"""Times a program from its start to its first light, under a console that is already sending."""

import re
import time
from pathlib import Path

from benchmarks.load import RATE_HZ, Load, Sender
from benchmarks.measure import DARK, TORN, Figures, latched_at, looks_shown, owned, scratch
from benchmarks.programs import OLA, Program, launcher
from tests.support.process import descendants

_WATCHED_S = 4


def first_light(program: Program, load: Load) -> Figures:
    """A first start stores the patch and fills the disk cache. The second one is timed.

    Frames are counted from the first that shows, while the rest of the program starts behind it.
    """
    sender = Sender(load)
    with scratch() as (folder, stack):
        launch = launcher(load, folder)
        first = program.start(load, folder, launch)
        first.terminate()
        first.wait()
        (folder / "wire").write_bytes(b"")
        began = time.monotonic_ns()
        arguments = first.args[3:]  # Without the launcher's "taskset -c CORES".
        pid = owned(stack, launch(arguments, chips=program is not OLA))
        sent = sender.play(_WATCHED_S * RATE_HZ)
        memory = sum(map(_proportional_mb, [pid, *descendants(pid)]))
        stack.close()
        buses = looks_shown(folder / "wire", program, load)
    lit_at = max(next(ns for ns, shown in bus if shown not in (DARK, TORN)) for bus in buses)
    later = [(look, first_ns) for look, first_ns, _ in sent if first_ns > lit_at]
    lost = sum(latched_at(buses, look, first_ns) is None for look, first_ns in later)
    return {"first light": (lit_at - began) / 1e9, "pss": memory, "lost": lost}


def _proportional_mb(pid: int) -> float:
    """Returns a process's memory, with each shared page divided among those that share it."""
    (kilobytes,) = re.findall(r"^Pss:\s+(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)
    return int(kilobytes) * 1024 / 1e6
