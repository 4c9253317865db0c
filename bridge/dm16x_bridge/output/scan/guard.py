"""Opens a matrix's devices, forks the scanner, and turns the rows off if the scanner stalls.

It runs as a program of its own. After the fork both processes hold the GPIO lines, so the guard can
turn the rows off while the scanner is stopped, or still dying.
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

_CHECK_S = 0.025  # No row's turn is this long, so one that is on at two checks has stalled.
_FINAL_CHECKS = 4


def _serve(bridge: socket.socket, memory_descriptor: int, stack: ExitStack) -> None:
    job: messages.ScanJob = pickle.loads(bridge.recv(messages.LONGEST))
    spi, lines = job.devices.open(stack)
    shared = SharedMemory(memory_descriptor, job.plan.frame_bytes)
    rows = Rows(job.plan, spi, lines.setter)
    set_idle_levels = lines.setter(job.devices.idle)
    lines.setter(job.plan.running)()
    scheduling.sharpen_timers()
    gc.disable()
    guards_end, scanners_end = socket.socketpair()  # Each sees it close when the other has gone.
    if (scanner_pid := os.fork()) == 0:
        guards_end.close()
        _scan(Scanner(rows, job.plan.turn_s, shared, bridge, scanners_end), bridge, set_idle_levels)
    try:
        scanners_end.close()
        scheduling.favour(Priority.GUARD)
        bridge.send(messages.READY)
        _stand_guard(shared, rows, [bridge, guards_end], sys.maxsize)
        # A healthy scanner now ends by itself and turns its row off. That is safer than a kill.
        _stand_guard(shared, rows, [guards_end], _FINAL_CHECKS)
    finally:
        os.kill(scanner_pid, signal.SIGKILL)
        with suppress(OSError):
            rows.turn_off()  # A scanner that hangs in the kernel may take long to end.
        os.waitpid(scanner_pid, 0)
        set_idle_levels()


def _scan(
    scanner: Scanner, bridge: socket.socket, set_idle_levels: Callable[[], object]
) -> NoReturn:
    try:
        scanner.run()
    except OSError as error:
        _report(bridge, str(error.strerror or error))
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            set_idle_levels()
        os._exit(0)


def _stand_guard(shared: SharedMemory, rows: Rows, peers: list[socket.socket], checks: int) -> None:
    """Turns off a row that stays on, until a peer has gone or `checks` have been made."""
    hangups = select.poll()
    last_pulse = 0
    for peer in peers:
        hangups.register(peer, select.POLLHUP)
    for _ in range(checks):
        if hangups.poll(1000 * _CHECK_S):
            return
        pulse = shared.pulse[0]
        if pulse == last_pulse and pulse & 1:
            rows.turn_off()
        last_pulse = pulse


def _report(bridge: socket.socket, problem: str) -> None:
    with suppress(OSError):
        bridge.send(messages.FAILED + problem.encode(), socket.MSG_DONTWAIT)


def main(bridge_version: str, socket_descriptor: str, memory_descriptor: str) -> int:
    """Runs the guard, and returns the exit status. That is 0 only if the rows are off."""
    # A signal to a whole group or service must not end both at once. They end with the bridge.
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    bridge = socket.socket(fileno=int(socket_descriptor))
    try:
        if bridge_version != __version__:
            raise BridgeError(f"Version {__version__} has been installed. Restart the bridge.")
        with ExitStack() as stack:
            _serve(bridge, int(memory_descriptor), stack)
    except (BridgeError, OSError) as error:
        _report(bridge, str(error))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
