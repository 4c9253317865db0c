"""Defines the base class of the threads that make and send frames."""

import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.scheduling import Priority

T = TypeVar("T")
_LOG = logging.getLogger(__name__)
_THREAD_TIMEOUT_S = 2.0


class Worker(ABC):
    """Runs a thread that owns some state. Other threads change that state through `call`."""

    def __init__(self, name: str) -> None:
        self.crashed = False
        self._running = True
        self._calls: deque[Callable[[], None]] = deque()
        self._has_priority = threading.Event()
        # A daemon, so that a call that hangs in the kernel cannot keep the process alive.
        self._thread = threading.Thread(target=self._run_and_report_crash, name=name, daemon=True)

    def call(self, function: Callable[[], T]) -> "Future[T]":
        """Has the worker's thread call `function`, and returns a future for the result.

        A BridgeError only fails the call. Any other exception is a bug, and also ends the thread.
        """
        future: Future[T] = Future()

        def run() -> None:
            if not future.set_running_or_notify_cancel():
                return
            try:
                future.set_result(function())
            except BridgeError as refusal:
                future.set_exception(refusal)
            except Exception as error:
                future.set_exception(error)
                raise

        self._calls.append(run)
        self._wake()
        return future

    def ask_to_stop(self) -> None:
        self._running = False
        self._wake()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(_THREAD_TIMEOUT_S)

    def _start_thread(self) -> None:
        """Starts the thread, and waits until it has its priority.

        A new thread is an ordinary one. It would get no turn while its real-time starter is busy.
        """
        self._thread.start()
        self._has_priority.wait(_THREAD_TIMEOUT_S)

    def _run_calls(self, count: int) -> None:
        for _ in range(count):
            self._calls.popleft()()

    def _run_and_report_crash(self) -> None:
        try:
            with GOVERNOR.enrolled(Priority.FRAMES):
                self._has_priority.set()
                self._run()
        except BaseException:
            _LOG.exception("Thread %s failed. This is a bug; please report it", self._thread.name)
            self.crashed = True

    @abstractmethod
    def _run(self) -> None: ...

    @abstractmethod
    def _wake(self) -> None: ...
