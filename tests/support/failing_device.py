"""A wiretap model with no chips, whose every call fails while a file exists.

usage: python -m tests.support.failing_device SOCKET FILE
"""

import errno
import signal
import sys
from pathlib import Path

from tests.wiretap import wiretap


def answer(event):
    if Path(sys.argv[2]).exists():
        raise OSError(errno.EIO, "")
    return bytes(len(event.data)) if event.kind == wiretap.SPI else b""


if __name__ == "__main__":
    wiretap.serve(Path(sys.argv[1]), answer)
    signal.pause()
