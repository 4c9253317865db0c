"""Other programs on the bridge's machine."""

import sys
import time
from contextlib import ExitStack, contextmanager

from tests.support.peers import running


def cpu_seconds(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # The clock of all of a process's threads.


@contextmanager
def busy_neighbours(cores):
    """Keeps each of these cores busy, and yields the programs that do."""
    spin = [sys.executable, "-c", "while True: pass"]
    with ExitStack() as stack:
        yield [stack.enter_context(running(["taskset", "-c", str(n), *spin])) for n in cores]
