"""Turns a matrix's rows off if the bridge is killed, from a process of its own.

A row that stays on carries eight times its usual current, and a released GPIO line may keep its
level. The guard waits on a pipe that only the bridge holds, so it wakes however the bridge ends.
"""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Mapping

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.wire.gpio_lines import GpioLines

_TRIES, _PAUSE_S = 200, 0.005


class RowGuard:
    def __init__(self, path: str, offsets: Mapping[str, int], off: bool) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, json.dumps([path, dict(offsets), off])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._process.stdout
        if not self._process.stdout.read(1):
            raise BridgeError("The process that guards the matrix's rows did not start.")

    def close(self) -> None:
        """Call it once the lines are released. The guard turns the rows off once more, and ends."""
        self._process.communicate()


def _guard(path: str, offsets: dict[str, int], off: bool) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    print(flush=True)
    sys.stdin.read()
    for _ in range(_TRIES):
        try:
            return GpioLines(path, offsets, dict.fromkeys(offsets, off)).close()
        except BridgeError:
            time.sleep(_PAUSE_S)  # The kernel may close the pipe before it frees the lines.
    sys.exit(f"Could not turn off the matrix's rows on {path}. Cut the LED supply.")


if __name__ == "__main__":
    _guard(*json.loads(sys.argv[1]))
