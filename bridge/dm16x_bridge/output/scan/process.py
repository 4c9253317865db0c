"""The bridge's end of a scan that runs in a process of its own."""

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
_START_S, _STOP_S = 30.0, 0.25
_TRIES, _PAUSE_S = 200, 0.005
_ENDED, _STANDS_STILL = "the scan's process has ended", "the scan stands still"


class ScanProcess:
    def __init__(self, devices: Devices, plan: ScanPlan, patience_s: float) -> None:
        """Starts it dark, or raises BridgeError. It has hung if a row takes `patience_s`."""
        self._devices, self._plan, self._patience_s = devices, plan, patience_s
        self._link, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._failure: str | None = None
        self._started = False
        try:
            with theirs, open(os.memfd_create("dm16x-scan"), "r+b") as memory:
                memory.truncate(SharedMemory.size(plan.frame_bytes))
                self._shared = SharedMemory(memory.fileno(), plan.frame_bytes)
                descriptors = theirs.fileno(), memory.fileno()
                self._guard = start_module(f"{__package__}.guard", descriptors=descriptors)
        except OSError as error:
            self._link.close()
            raise BridgeError(f"Cannot start the matrix's scan: {error.strerror}.") from error
        scheduling.give_every_core(self._guard.pid)
        try:
            self._link.send(pickle.dumps(messages.ScanJob(devices, plan)))
            self._receive(_START_S)
        except OSError as error:
            self.stop()
            raise BridgeError(error.strerror) from error
        self._started = True
        self._pulse = self._shared.pulse[0], time.monotonic()

    def show(self, data: bytes) -> None:
        self._shared.post(data)
        self._receive(0)
        pulse, now = self._shared.pulse[0], time.monotonic()
        if pulse != self._pulse[0]:
            self._pulse = pulse, now
        elif now - self._pulse[1] > self._patience_s:
            raise self._fail(_STANDS_STILL)

    def exchange(self, ahead: bytes) -> bytes:
        self._receive(0)
        self._link.send(messages.QUESTION + ahead)
        return self._receive(self._patience_s * len(self._plan.rows))

    def stop(self) -> None:
        if self._link.fileno() < 0:
            return
        self._failure = self._failure or _ENDED
        self._link.close()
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
            self._link.settimeout(min(seconds, self._patience_s))
            try:
                message = self._link.recv(messages.LONGEST)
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
        for _ in range(_TRIES):
            try:
                return self._devices.leave_at(self._plan.rows_off)
            except BridgeError:
                time.sleep(_PAUSE_S)  # The kernel frees the lines a moment after the kill.
        _LOG.error("Cannot turn the matrix's rows off. If one is lit, cut the LED supply")
        return None
