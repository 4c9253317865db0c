"""Parses files and large requests in a process of its own.

A parser written in C or Rust keeps the GIL until it is done, and no frame can be made meanwhile.
A file may also cost more memory or time than the bridge can spare. So a child process does the
work. It starts when it is needed, and never outlives the bridge.
"""

import asyncio
import logging
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

from dm16x_bridge.errors import BridgeError, RefusedError, TooLittleMemoryError
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.children import start_module
from dm16x_bridge.realtime.free_memory import free_bytes
from dm16x_bridge.version import __version__

T = TypeVar("T")
IDLE_S = 60.0
LONGEST_JOB_S = 170.0
UPLOAD_MEMORY_BYTES = 400 << 20  # An upload gets less if less is free.
_LEFT_FREE_BYTES = 24 << 20  # For the bridge, which takes the answer, and for the system.
_LARGE_JOB_BYTES = 10 << 20
_READY = b"R"
_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_BROKEN_PIPE_ERRORS = (OSError, EOFError, ValueError, pickle.UnpicklingError)
_LOG = logging.getLogger(__name__)


class _Job(NamedTuple):
    """Holds a call for the child to make, and its limits."""

    parse: Callable[..., Any]
    arguments: tuple[object, ...]
    memory_bytes: int | None  # The most that it may use. Only an upload has a limit.
    seconds: float


class _CannotStartError(Exception):
    """Says that the child ended before it was given a job."""


class ParserProcess:
    """Runs one parsing job at a time in the child, which it starts and replaces as needed."""

    def __init__(self) -> None:
        self.upload_turn = asyncio.Lock()  # Whoever holds an upload in memory holds this.
        self._child: subprocess.Popen[bytes] | None = None
        # Jobs wait here, so that they do not tie up the threads that save the state.
        self._job_lock = asyncio.Lock()
        self._pipe_lock = threading.Lock()  # A cancelled job runs on in its thread.
        self._used_at = 0.0

    async def run(self, parse: Callable[..., T], *arguments: object) -> T:
        """Calls `parse` in the child. It is a module's function, and may raise BridgeError.

        If no child can be started, the bridge calls it itself: a late frame is better than a bridge
        that cannot be configured. A job that ended the child is never tried that way.
        """
        async with self._job_lock:
            try:
                job = _Job(parse, arguments, None, LONGEST_JOB_S)
                result: T = await asyncio.to_thread(self._run, job)
            except _CannotStartError:
                _LOG.warning("The parser's process does not start, so the bridge parses itself")
                result = await asyncio.to_thread(parse, *arguments)
            return result

    async def run_on_upload(self, parse: Callable[..., T], *arguments: object) -> T:
        """Calls `parse` as `run` does, but in the memory that is free, and never in the bridge."""
        async with self._job_lock:
            try:
                job = _Job(parse, arguments, UPLOAD_MEMORY_BYTES, LONGEST_JOB_S)
                result: T = await asyncio.to_thread(self._run_upload, job)
            except _CannotStartError:
                raise RefusedError(
                    "The bridge cannot start the process that reads files; its log says why. "
                    "Restart the bridge, and try again."
                ) from None
            return result

    async def end_if_idle(self) -> None:
        is_idle = not self._job_lock.locked() and time.monotonic() - self._used_at > IDLE_S
        if self._child and is_idle:
            await self.close()

    async def close(self) -> None:
        if child := self._child:
            self._child = None
            await asyncio.to_thread(_kill, child)

    def _run_upload(self, job: _Job) -> Any:
        # Or glibc would keep the room of each large answer, once for each thread that took one.
        scheduling.glibc("mallopt")(_M_MMAP_THRESHOLD, 2 << 20)
        scheduling.glibc("mallopt")(_M_TRIM_THRESHOLD, 4 << 20)
        return self._run(job)

    def _run(self, job: _Job) -> Any:
        with self._pipe_lock:
            child = self._ready_child()
            try:
                outcome = _ask(child, job)
            except _BROKEN_PIPE_ERRORS:
                self._child = None
                _kill(child)
                raise _error_for_ended_child(child, job) from None
            finally:
                self._used_at = time.monotonic()
        if isinstance(outcome, BridgeError):
            raise outcome
        return outcome

    def _ready_child(self) -> "subprocess.Popen[bytes]":
        """Returns a child that has just answered. One that died while idle is replaced."""
        child = self._child
        if child and _is_responsive(child):
            return child
        if child:
            _kill(child)
        self._child = None
        try:
            child = start_module(__name__, pipes=True)
        except OSError as error:
            _LOG.warning("Cannot start the parser's process: %s", error)
            raise _CannotStartError from error
        scheduling.keep_from_frames(child.pid)
        if not _is_responsive(child):
            _kill(child)
            raise _CannotStartError
        self._child = child
        return child


def _is_responsive(child: "subprocess.Popen[bytes]") -> bool:
    assert child.stdin and child.stdout
    try:
        child.stdin.write(_READY)
        child.stdin.flush()
        return child.stdout.read(1) == _READY
    except _BROKEN_PIPE_ERRORS:
        return False


def _ask(child: "subprocess.Popen[bytes]", job: _Job) -> object:
    assert child.stdin and child.stdout
    pickle.dump(tuple(job), child.stdin)
    child.stdin.flush()
    return pickle.load(child.stdout)  # Each read lets go of the GIL.


def _kill(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), child:
        child.kill()


def _error_for_ended_child(child: "subprocess.Popen[bytes]", job: _Job) -> BridgeError:
    _LOG.warning("The parser's process ended with status %s", child.returncode)
    if sys.platform == "linux" and child.returncode == -signal.SIGALRM:
        return BridgeError(f"Reading this takes longer than the limit of {job.seconds:g} s.")
    return BridgeError(
        "The process that was reading this has ended, probably for lack of memory. "
        "Nothing was changed. Try a smaller file."
    )


# What follows runs in the child.


def _serve(bridge_version: str) -> None:
    if bridge_version != __version__:
        sys.exit(f"Version {__version__} has been installed. Restart the bridge to use it.")
    _give_way_to_the_bridge()
    requests = sys.stdin.buffer
    answers = sys.stdout.buffer
    # What a library prints must not get among the answers.
    with suppress(EOFError, BrokenPipeError), redirect_stdout(sys.stderr):
        while requests.read(1) == _READY:
            answers.write(_READY)
            answers.flush()
            job = _Job(*pickle.load(requests))
            if not _answer(job, answers):
                return


def _answer(job: _Job, answers: BinaryIO) -> bool:
    """Does a job, and returns whether this process should stay for the next.

    After a large upload it should not, since it keeps much of what it took. After a lack of memory,
    it may also have imported half of a library.
    """
    before = _own_memory("VmRSS")
    outcome = _outcome_of(job)
    pickle.dump(outcome, answers, protocol=5)  # This protocol copies no array.
    answers.flush()
    has_grown = _own_memory("VmHWM") - before > _LARGE_JOB_BYTES
    return not (job.memory_bytes and (has_grown or isinstance(outcome, TooLittleMemoryError)))


def _own_memory(key: str) -> int:
    """Returns one of Linux's figures for this process's memory, in bytes. Elsewhere it is 0."""
    with suppress(OSError):
        if found := re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) << 10
    return 0


def _outcome_of(job: _Job) -> object:
    free = free_bytes() if job.memory_bytes else None
    if job.memory_bytes and free is not None:
        job = job._replace(
            memory_bytes=min(job.memory_bytes, max(free - _LEFT_FREE_BYTES, free // 2))
        )
    try:
        with _limits_of(job):
            return job.parse(*job.arguments)
    except BridgeError as refusal:
        return refusal
    except MemoryError:
        pass  # Leaving this block frees what the job held.
    if job.memory_bytes is not None and job.memory_bytes < UPLOAD_MEMORY_BYTES:
        return TooLittleMemoryError(
            f"Reading this takes more memory than the {job.memory_bytes >> 20} MiB that are free "
            "for it. Try a smaller file, or stop other programs."
        )
    return TooLittleMemoryError(
        "Reading this takes more memory than the bridge allows. Try a smaller file."
    )


def _give_way_to_the_bridge() -> None:
    """Has Linux end this process with the bridge, and before it when memory runs out."""
    if sys.platform == "linux":
        scheduling.glibc("prctl")(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


@contextmanager
def _limits_of(job: _Job) -> Iterator[None]:
    if sys.platform != "linux":
        yield
        return
    import resource

    # This counts what a process can write to, and not the code of the libraries that it loads.
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if job.memory_bytes is not None:
        limit = _own_memory("VmData") + job.memory_bytes
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))
    signal.setitimer(signal.ITIMER_REAL, job.seconds)  # SIGALRM ends the process.
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


if __name__ == "__main__":
    _serve(sys.argv[1])
