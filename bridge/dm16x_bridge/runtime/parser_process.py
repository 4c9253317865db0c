"""Parses files and large requests in a process of its own.

A parser written in C or Rust keeps the GIL until it is done, and no frame can be made meanwhile.
The process starts when it is needed, and ends when its input is closed, however the bridge ends.
"""

import asyncio
import logging
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import TypeVar

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.system import scheduling
from dm16x_bridge.system.children import start_module
from dm16x_bridge.version import __version__

T = TypeVar("T")
IDLE_S = 60.0
_LOG = logging.getLogger(__name__)


class ParserProcess:
    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._turn = asyncio.Lock()  # Those who wait do not tie up the threads that save the state.
        self._pipes = threading.Lock()  # A job that was cancelled runs on in its thread.
        self._used_at = 0.0

    async def run(self, parse: Callable[..., T], *arguments: object) -> T:
        """`parse` is a module's own function, changes nothing, and may raise BridgeError."""
        async with self._turn:
            return await asyncio.to_thread(self._run, parse, arguments)

    async def end_if_idle(self) -> None:
        if self._child and not self._turn.locked() and time.monotonic() - self._used_at > IDLE_S:
            await self.close()

    async def close(self) -> None:
        if child := self._child:
            self._child = None
            await asyncio.to_thread(_end, child)

    def _run(self, parse: Callable[..., T], arguments: tuple[object, ...]) -> T:
        with self._pipes:
            try:
                outcome: T | BridgeError = self._ask(parse, arguments)
            except Exception as error:
                # A late frame is better than a bridge that cannot be configured.
                _LOG.warning("The parser's process failed (%r), so the bridge parses itself", error)
                if child := self._child:
                    self._child = None
                    _end(child)
                return parse(*arguments)
            finally:
                self._used_at = time.monotonic()
        if isinstance(outcome, BridgeError):
            raise outcome
        return outcome

    def _ask(self, parse: Callable[..., T], arguments: tuple[object, ...]) -> T | BridgeError:
        child = self._child = self._child or _start()
        assert child.stdin and child.stdout
        pickle.dump((parse, arguments), child.stdin)
        child.stdin.flush()
        outcome: T | BridgeError = pickle.load(child.stdout)  # Each read lets go of the GIL.
        return outcome


def _start() -> "subprocess.Popen[bytes]":
    child = start_module(__name__, pipes=True)
    scheduling.keep_from_frames(child.pid)
    return child


def _end(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), child:
        child.kill()


def _serve(bridge_version: str) -> None:
    if bridge_version != __version__:
        sys.exit(f"Version {__version__} has been installed. Restart the bridge to use it.")
    answers = sys.stdout.buffer
    # What a library prints must not get among the answers.
    with suppress(EOFError, BrokenPipeError), redirect_stdout(sys.stderr):
        while True:
            parse, arguments = pickle.load(sys.stdin.buffer)
            try:
                outcome = parse(*arguments)
            except BridgeError as refusal:
                outcome = refusal
            pickle.dump(outcome, answers)
            answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
