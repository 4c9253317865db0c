"""Starts a scan in a process of its own, and is the bridge's end of it."""

import errno
import logging
import os
import pickle
import signal
import socket
import subprocess
import time
from contextlib import suppress

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux.opening import Devices
from dm16x_bridge.hardware.linux.pins import ScanPlan
from dm16x_bridge.output.scan import messages
from dm16x_bridge.output.scan.shared import SharedMemory
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.children import start_module

_LOG = logging.getLogger(__name__)
_START_S = 30.0
_STOP_S = 0.25
_ROWS_OFF_TRIES = 200
_ROWS_OFF_PAUSE_S = 0.005
_ENDED = "the scan's process has ended"
_STANDS_STILL = "the scan stands still"


class ScanProcess:
    """Gives frames to a matrix's scan, and raises OSError once that has failed or hung."""

    def __init__(self, devices: Devices, plan: ScanPlan, hung_s: float) -> None:
        """Starts the scan dark, or raises BridgeError. It has hung if a row takes `hung_s`."""
        self._devices = devices
        self._plan = plan
        self._hung_s = hung_s
        self._socket, guards_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._failure: str | None = None
        self._started = False
        try:
            with guards_end, open(os.memfd_create("dm16x-scan"), "r+b") as memory:
                memory.truncate(SharedMemory.size(plan.frame_bytes))
                self._shared = SharedMemory(memory.fileno(), plan.frame_bytes)
                descriptors = guards_end.fileno(), memory.fileno()
                self._guard = start_module(f"{__package__}.guard", descriptors=descriptors)
        except OSError as error:
            self._socket.close()
            raise BridgeError(f"Cannot start the matrix's scan: {error.strerror}.") from error
        scheduling.give_every_core(self._guard.pid)
        try:
            self._socket.send(pickle.dumps(messages.ScanJob(devices, plan)))
            self._receive(_START_S)
        except OSError as error:
            self.stop()
            raise BridgeError(error.strerror) from error
        self._started = True
        self._last_pulse = self._shared.pulse[0]
        self._last_pulse_at = time.monotonic()

    def show(self, data: bytes) -> None:
        self._shared.post(data)
        self._receive(0)
        pulse = self._shared.pulse[0]
        now = time.monotonic()
        if pulse != self._last_pulse:
            self._last_pulse = pulse
            self._last_pulse_at = now
        elif now - self._last_pulse_at > self._hung_s:
            raise self._fail(_STANDS_STILL)

    def exchange(self, ahead: bytes) -> bytes:
        """Has the scan send `ahead` before a row's data, and returns what came back on MISO."""
        self._receive(0)
        self._socket.send(messages.QUESTION + ahead)
        return self._receive(self._hung_s * len(self._plan.rows))

    def stop(self) -> None:
        """Ends the scan, by force if need be, and leaves the rows off."""
        if self._socket.fileno() < 0:
            return
        self._failure = self._failure or _ENDED
        self._socket.close()
        with suppress(subprocess.TimeoutExpired):
            if self._guard.wait(_STOP_S) == 0:
                return
        with suppress(ProcessLookupError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            self._guard.wait(_STOP_S)
        if self._started:
            self._turn_rows_off()

    def _receive(self, seconds: float) -> bytes:
        """Waits for a message, and raises OSError if the scan has failed. With 0, only checks."""
        deadline = time.monotonic() + seconds
        while not self._failure:
            pulse = self._shared.pulse[0]
            self._socket.settimeout(min(seconds, self._hung_s))
            try:
                message = self._socket.recv(messages.LONGEST)
            except BlockingIOError:
                return b""
            except ConnectionError:
                raise self._fail(_ENDED) from None
            except TimeoutError:
                stuck = self._started and pulse == self._shared.pulse[0]
                if stuck or time.monotonic() > deadline:
                    raise self._fail(_STANDS_STILL) from None
                continue
            if message[:1] in (messages.READY, messages.ANSWER):
                return message[1:]
            raise self._fail(message[1:].decode() or _ENDED)
        raise self._fail(self._failure)

    def _fail(self, cause: str) -> OSError:
        self._failure = cause
        self.stop()
        return OSError(errno.EIO, cause)

    def _turn_rows_off(self) -> None:
        for _ in range(_ROWS_OFF_TRIES):
            try:
                return self._devices.leave_at(self._plan.rows_off)
            except BridgeError:
                time.sleep(_ROWS_OFF_PAUSE_S)  # The kernel frees the lines a moment after the kill.
        _LOG.error("Cannot turn the matrix's rows off. If one is lit, cut the LED supply")
        return None
