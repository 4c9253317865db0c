"""Sets up the process around the bridge: its log, its limits, and its messages to systemd."""

import asyncio
import logging
import os
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.scheduling import Priority, glibc
from dm16x_bridge.text import printable

LOG_LINES = 20
LOG_WINDOW_S = 60.0
_M_ARENA_MAX = -8


class LogLimit(logging.Filter):
    """Lets each logging call write at most LOG_LINES in LOG_WINDOW_S, as printable text."""

    def __init__(self) -> None:
        super().__init__()
        self._since = time.monotonic()
        self._counts: Counter[tuple[str, int]] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._since >= LOG_WINDOW_S:
            self._since = time.monotonic()
            self._counts.clear()
        call_site = record.pathname, record.lineno
        self._counts[call_site] += 1
        record.msg = printable(record.getMessage())
        record.args = None
        if record.name.startswith("aiohttp") and record.exc_info and record.exc_info[1]:
            # aiohttp quotes the request line or header that it refused, which may hold the token.
            record.msg += f" ({type(record.exc_info[1]).__name__})"
            record.exc_info = None
        if self._counts[call_site] == LOG_LINES:
            record.msg += " (more like this are left out for a minute)"
        return self._counts[call_site] <= LOG_LINES


def set_up_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(LogLimit())
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(format=stamp + "%(levelname)s %(message)s", handlers=[handler])
    logging.getLogger("dm16x_bridge").setLevel(level)
    logging.getLogger("zeroconf").setLevel(logging.ERROR)


@contextmanager
def without_system_tables() -> Iterator[None]:
    """Keeps aiohttp from loading CA certificates and file types as it is imported.

    The bridge calls no server over TLS, and the page names the types of its own files.
    """
    import mimetypes

    mimetypes.knownfiles.clear()
    before = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    try:
        yield
    finally:
        if before is None:
            del os.environ["SSL_CERT_FILE"]
        else:
            os.environ["SSL_CERT_FILE"] = before


def prepare() -> None:
    """Sets the process's limits on heaps and open files. Call it before any thread starts."""
    glibc("mallopt")(_M_ARENA_MAX, 1)  # The threads take turns, so they can share one heap.
    if sys.platform != "win32":
        import resource

        # A large rig holds many sockets for its multicast groups.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 8192)), hard))


def favour_frames() -> None:
    """Makes all other work give way to frames. Call it on the event loop, before any frame."""
    sys.setswitchinterval(0.0005)  # How long a frame may wait for other Python work. 5 ms is usual.
    chores = ThreadPoolExecutor(initializer=GOVERNOR.enrol, initargs=(Priority.CHORES,))
    asyncio.get_running_loop().set_default_executor(chores)
    GOVERNOR.enrol(Priority.CHORES)
    GOVERNOR.start()


def release_free_memory() -> None:
    """Gives back to the system what starting up has used and freed."""
    glibc("malloc_trim")(0)


def notify_systemd(message: str) -> None:
    if sys.platform == "linux" and (address := os.environ.get("NOTIFY_SOCKET")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.setblocking(False)
            if address.startswith("@"):  # It is an abstract socket.
                address = "\0" + address[1:]
            systemd.sendto(message.encode(), address)
