"""The program that opens a matrix's devices, forks the scanner, and stands guard over it.

After the fork both hold the GPIO lines, so the guard can turn the rows off while the scanner is
stopped, or still dying.
"""

import gc
import os
import pickle
import select
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NoReturn

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.output.scan import messages
from dm16x_bridge.output.scan.rows import Rows
from dm16x_bridge.output.scan.scanner import Scanner
from dm16x_bridge.output.scan.shared import SharedMemory
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.version import __version__

_LOOK_S = 0.025  # A row that is on at two looks in a row is turned off. No turn is this long.
_LAST_LOOKS = 4


def _serve(bridge: socket.socket, memory: int, stack: ExitStack) -> None:
    job: messages.ScanJob = pickle.loads(bridge.recv(messages.LONGEST))
    spi, lines = job.devices.open(stack)
    shared, rows = SharedMemory(memory, job.plan.frame_bytes), Rows(job.plan, spi, lines.setter)
    rest = lines.setter(job.devices.idle)
    lines.setter(job.plan.running)()
    scheduling.sharpen_timers()
    gc.disable()
    own_end, scanners_end = socket.socketpair()  # Each sees it close when the other has gone.
    if (scanner := os.fork()) == 0:
        own_end.close()
        _scan(Scanner(rows, job.plan.turn_s, shared, bridge, scanners_end), bridge, rest)
    try:
        scanners_end.close()
        scheduling.favour(Priority.GUARD)
        bridge.send(messages.READY)
        _stand_guard(shared, rows, [bridge, own_end], sys.maxsize)
        # A scanner that is well ends by itself. Killed, it would leave a row to the guard alone.
        _stand_guard(shared, rows, [own_end], _LAST_LOOKS)
    finally:
        os.kill(scanner, signal.SIGKILL)
        with suppress(OSError):
            rows.turn_off()  # A scanner that hangs in the kernel may take long to end.
        os.waitpid(scanner, 0)
        rest()


def _scan(scanner: Scanner, bridge: socket.socket, rest: Callable[[], object]) -> NoReturn:
    try:
        scanner.run()
    except OSError as error:
        _report(bridge, str(error.strerror or error))
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            rest()
        os._exit(0)


def _stand_guard(shared: SharedMemory, rows: Rows, others: list[socket.socket], looks: int) -> None:
    """Returns when one of the others has gone, or after so many looks."""
    gone, before = select.poll(), 0
    for other in others:
        gone.register(other, select.POLLHUP)
    for _ in range(looks):
        if gone.poll(1000 * _LOOK_S):
            return
        pulse = shared.pulse[0]
        if pulse == before and pulse & 1:
            rows.turn_off()
        before = pulse


def _report(bridge: socket.socket, problem: str) -> None:
    with suppress(OSError):
        bridge.send(messages.FAILED + problem.encode(), socket.MSG_DONTWAIT)


def main(bridge_version: str, link: str, memory: str) -> int:
    """Returns 0 only if it has left the rows off."""
    # A signal to a whole group or service must not end both at once. They end with the bridge.
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    bridge = socket.socket(fileno=int(link))
    try:
        if bridge_version != __version__:
            raise BridgeError(f"Version {__version__} has been installed. Restart the bridge.")
        with ExitStack() as stack:
            _serve(bridge, int(memory), stack)
    except (BridgeError, OSError) as error:
        _report(bridge, str(error))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
